"""How much of a window lies between bursts, and for how long at a stretch (Raurale 2019)."""

import numpy as np

from neobench.signals.cache import cached
from neobench.signals.preprocess import prepare
from neobench.signals.recording import Recording
from neobench.support.arrays import Array, runs
from neobench_baselines.bursts.detector import burst_mask, published_score
from neobench_baselines.bursts.detector_features import RATE_HZ
from neobench_baselines.shared.windows import cut

_UNKNOWN = -1
_LEAST_KNOWN_SHARE = 0.5


@cached
def _burst_masks(recording: Recording) -> Array:
    masks = [burst_mask(published_score(channel)) for channel in prepare(recording, RATE_HZ)]
    return np.nan_to_num(masks, nan=_UNKNOWN).astype(np.int8)


def measure(mask: Array, percentile: float) -> tuple[float, float]:
    """The percentage of known time between bursts, and that percentile of the intervals in seconds.

    `mask` is 1 in a burst, 0 between bursts and -1 where unknown. Mostly unknown gives NaN.
    """
    known = np.count_nonzero(mask != _UNKNOWN)
    if known < _LEAST_KNOWN_SHARE * len(mask):
        return np.nan, np.nan
    lengths = [stop - start for start, stop in runs(mask == 0)] or [0]
    return 100 * sum(lengths) / known, float(np.percentile(lengths, percentile)) / RATE_HZ


@cached
def inter_bursts(recording: Recording, window_s: float, hop_s: float, percentile: float) -> Array:
    """(channels, windows, 2): the percentage of time, and log(1 + the longest interval)."""
    windows = cut(recording, _burst_masks(recording), RATE_HZ, window_s, hop_s)
    measures = np.empty((*windows.valid.shape, 2), np.float32)
    for index in np.ndindex(windows.valid.shape):
        percentage, longest_s = measure(windows.values[index], percentile)
        measures[index] = percentage, np.log1p(longest_s)
    return measures
