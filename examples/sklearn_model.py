"""neobench run demo --model examples/sklearn_model.py:Forest"""

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from neobench_baselines import from_sklearn


def amplitudes(eeg_uv):
    """From (batch, channels, samples) to percentiles of each window's amplitude."""
    return np.percentile(abs(eeg_uv), [25, 50, 75, 95], axis=(1, 2)).T


pipeline = make_pipeline(FunctionTransformer(amplitudes), RandomForestClassifier(30, max_depth=8))
Forest = from_sklearn(pipeline, rate_hz=32, window_s=10, band_hz=(2, 15))
