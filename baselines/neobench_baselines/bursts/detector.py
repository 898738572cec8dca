"""The trained burst detector of O'Toole et al. (Med. Eng. Phys. 45, 2017), for one channel.

The constants are those of the authors' burst_detector software, © John M. O'Toole, University
College Cork, under the BSD 3-Clause licence.
"""

import numpy as np

from neobench.support.arrays import Array, runs
from neobench_baselines.bursts.detector_features import RATE_HZ, burst_features

SHORTEST_INTER_BURST_S = 1.1
SHORTEST_BURST_S = 0.9

_INTERCEPT = 1.9547538994
_SHIFT, _SCALE, _WEIGHT = np.transpose(
    [
        (2.2236308408, 1.1129990355, 1.7231474420),  # envelope, 0.5–3 Hz
        (-1.4936074444, 0.1944487737, 1.0944716357),  # minus the Higuchi dimension
        (-2.3027523468, 1.8773426456, 0.7363681617),  # envelope-derivative operator
        (0.6397162426, 0.0742902277, 0.2108197753),  # instantaneous frequency, 15–30 Hz
        (0.8560832002, 0.0454168958, 0.1599842615),  # r² of the log–log spectrum, 0.5–3 Hz
        (-0.4875872867, 0.6524400618, 1.2797596631),  # envelope, 15–30 Hz
        (-0.1620584674, 0.8130292037, 0.1359372078),  # envelope, 8–15 Hz
        (-5.5624983363, 1.1720334471, -0.4639574088),  # relative power, 15–30 Hz
    ]
)
PUBLISHED_WEIGHTS: Array = _WEIGHT / _SCALE
PUBLISHED_BIAS = float(_INTERCEPT - PUBLISHED_WEIGHTS @ _SHIFT)


def published_score(samples_uv: Array) -> Array:
    """The score of each sample of one bipolar channel at 64 Hz. A burst is at 0 or above.

    It is NaN in a gap, and within 1 s of a gap or an end.
    """
    return (
        np.asarray(PUBLISHED_WEIGHTS.astype(np.float32) @ burst_features(samples_uv))
        + PUBLISHED_BIAS
    )


def burst_mask(
    score: Array,
    shortest_inter_burst_s: float = SHORTEST_INTER_BURST_S,
    shortest_burst_s: float = SHORTEST_BURST_S,
) -> Array:
    """1 in a burst, 0 between bursts and NaN where `score`, which is at 64 Hz, is."""
    mask = np.where(np.isnan(score), np.nan, score >= 0)
    for label, shortest_s in ((0, shortest_inter_burst_s), (1, shortest_burst_s)):
        for start, stop in runs(mask == label):
            # The authors measure a run from its first sample to its last.
            if stop - start - 1 < shortest_s * RATE_HZ:
                mask[start:stop] = 1 - label
    return mask
