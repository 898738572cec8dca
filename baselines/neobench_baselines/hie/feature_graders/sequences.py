"""A recording as sequences of frames, each frame with the 55 features of Ahmed 2016."""

import numpy as np

from neobench.signals.cache import cached
from neobench.signals.preprocess import prepare
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench_baselines.hie.feature_graders.frame_features import (
    FRAME_S,
    NAMES,
    RATE_HZ,
    frame_features,
)
from neobench_baselines.shared.windows import Windows, cut

_BAND_HZ = (0.5, 12.8)
_AT_ONCE = 256
_LEAST_VALID_SHARE = 0.75


@cached
def _sequences(recording: Recording, hop_s: float, length: int) -> Array:
    frames = cut(recording, prepare(recording, RATE_HZ, _BAND_HZ), RATE_HZ, FRAME_S, hop_s).values
    count = -(-frames.shape[1] // length)
    features = np.full((len(frames), count * length, len(NAMES)), np.nan, np.float32)
    for channel, target in zip(frames, features, strict=True):
        for first in range(0, len(channel), _AT_ONCE):
            some = channel[first : first + _AT_ONCE]
            target[first : first + len(some)] = frame_features(some)
    return features.reshape(len(frames), count, length, len(NAMES))


def sequences(recording: Recording, window_s: float, hop_s: float) -> Windows:
    """`values` is (channels, sequences, frames, 55), and NaN for a void frame.

    A sequence is valid with three quarters of its frames.
    """
    length = round(window_s / hop_s)
    values = _sequences(recording, hop_s, length)
    valid = np.isfinite(values[..., 0]).sum(axis=2) >= _LEAST_VALID_SHARE * length
    onset_s = np.arange(values.shape[1]) * window_s
    return Windows(recording.channels, onset_s, window_s, values, valid, recording.duration_s)
