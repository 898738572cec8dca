"""neobench run demo --model examples/sklearn_model.py:AmplitudeForest"""

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from neobench import prepare


def features(recording):
    eeg = prepare(recording, 32, (2, 15))
    seconds = eeg[:, : eeg.shape[1] // 32 * 32].reshape(len(eeg), -1, 32)
    return np.nanpercentile(np.ptp(seconds, axis=2), [5, 25, 50, 75, 95])


class AmplitudeForest:
    """A random forest on percentiles of each second's peak-to-peak amplitude."""

    def fit(self, recordings, labels):
        self.forest = RandomForestClassifier().fit([features(r) for r in recordings], labels)

    def predict(self, recordings):
        return self.forest.predict([features(r) for r in recordings])
