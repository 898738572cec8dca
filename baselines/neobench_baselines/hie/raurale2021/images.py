"""The images that the network of raurale2021 sees (section 3.1)."""

from dataclasses import replace

import numpy as np

from neobench.signals.cache import cached
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench_baselines.hie.downsampling import RATE_HZ, downsampled
from neobench_baselines.hie.tfd import SeparableTFD
from neobench_baselines.shared.windows import Windows, cut

# From 2 Hz up to 30 Hz, at 0.25 Hz a column.
_COLUMNS = slice(8, 120)
_FLOOR = 1e-12
_AT_ONCE = 12


def log_distributions(segments: Array, tfd: SeparableTFD) -> Array:
    """(segments, 256, 112) from (segments, samples) at 64 Hz."""
    whitened = np.diff(segments, axis=1, append=segments[:, -1:])
    images: Array = np.log(abs(tfd(whitened)[..., _COLUMNS]) + _FLOOR)
    return images


@cached
def _images(recording: Recording, window_s: float, hop_s: float, doppler: int, lag: int) -> Array:
    windows = cut(recording, downsampled(recording), RATE_HZ, window_s, hop_s)
    tfd = SeparableTFD(windows.values.shape[2], doppler, lag)
    # Half precision holds a logarithm to 0.01, and a cohort of 169 hours in 1.8 GB.
    shape = (*windows.valid.shape, tfd.n_times, _COLUMNS.stop - _COLUMNS.start)
    images = np.zeros(shape, np.float16)
    channel, at = np.nonzero(windows.valid)
    for first in range(0, len(at), _AT_ONCE):
        some = channel[first : first + _AT_ONCE], at[first : first + _AT_ONCE]
        images[some] = log_distributions(windows.values[some], tfd)
    return images


def tfd_images(
    recording: Recording, window_s: float, hop_s: float, doppler_length: int, lag_length: int
) -> Windows:
    windows = cut(recording, downsampled(recording), RATE_HZ, window_s, hop_s)
    return replace(windows, values=_images(recording, window_s, hop_s, doppler_length, lag_length))
