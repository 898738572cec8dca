"""Graders that classify the median of their features over channels, and vote over time."""

from collections.abc import Sequence

import numpy as np

from neobench.models.model import Prediction, WindowOutputs
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench_baselines.hie.feature_graders.summaries import median_of_known
from neobench_baselines.hie.voting import ChannelChoice, majority, voters
from neobench_baselines.shared.features import Example, FeatureBaseline, require_two_labels
from neobench_baselines.shared.windows import Windows

MEDIAN = "median"
CHOICES = (
    "The classifier is trained on, and grades, the median of each feature over channels. It is "
    "applied to each channel too: with `channels`, those channels vote in place of the median.",
    "A tied vote goes to the higher mean probability.",
)


def with_median(recording: Recording, window_s: float, hop_s: float, features: Array) -> Windows:
    """`features` (channels, windows, features), NaN where void, and their median as a last row."""
    values = np.concatenate([features, median_of_known(features)[None]])
    valid = np.isfinite(values).all(axis=2)
    channels, onset_s = (*recording.channels, MEDIAN), np.arange(values.shape[1]) * hop_s
    return Windows(channels, onset_s, window_s, values, valid, recording.duration_s)


def median_rows(examples: Sequence[Example]) -> tuple[Array, Array]:
    """The median features of every training window, and its label."""
    rows = [one.features.values[-1, one.features.valid[-1]] for one in examples]
    labels = np.repeat([one.label for one in examples], [len(one) for one in rows])
    require_two_labels(labels)
    return np.vstack(rows).astype(float), labels


class ChannelMedian(FeatureBaseline):
    """`features` must end with the row that `with_median` adds."""

    tasks = ("hie",)
    settings: ChannelChoice

    def decide(self, outputs: WindowOutputs) -> Prediction:
        return majority(voters(outputs, self.settings.channels or [MEDIAN]), self.task.labels)
