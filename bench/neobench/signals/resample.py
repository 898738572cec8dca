"""Changes a signal's rate, with SciPy's polyphase filter applied as two matrix products."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from neobench.support.arrays import Array, Float32, runs

_ZERO_CROSSINGS = 10
_KAISER_BETA = 5.0
# Past this `up * down` the matrices are mostly zeros, and a plain polyphase filter is quicker.
_LARGEST_MATRIX = 200_000


@lru_cache(maxsize=16)
def _matrices(up: int, down: int) -> tuple[Float32, int]:
    """What a block and the next add to the first one's output, and the samples of lead-in."""
    half = _ZERO_CROSSINGS * max(up, down)
    lead = -(-half // up)
    periods = max(-(-2 * lead // down), -(-16 // up))
    inputs, outputs = np.arange(2 * periods * down) - lead, np.arange(periods * up)
    lag = (outputs * down - inputs[:, None] * up).clip(-half - 1, half + 1)
    window = np.pad(np.kaiser(2 * half + 1, _KAISER_BETA), 1)
    taps = np.sinc(lag / max(up, down)) * window[lag + half + 1]
    # Unit gain in every phase, or an electrode's offset would come out as a ripple.
    taps /= taps.sum(axis=0)
    return taps.astype(np.float32).reshape(2, periods * down, -1), lead


def _resample_run(run: Float32, early: int, up: int, down: int) -> Float32:
    """Output 0 lies `early` input samples before the run, which is mirrored at both ends."""
    count = -(-(early + len(run)) * up // down)
    if up * down > _LARGEST_MATRIX:
        from scipy.signal import resample_poly

        padded = np.pad(run - run.mean(), (early, 1), "reflect")
        plain: Any = resample_poly(padded, up, down, padtype="reflect")
        return np.asarray(plain[:count] + run.mean(), np.float32)
    (first, second), lead = _matrices(up, down)
    size = (-(-count // first.shape[1]) + 1) * len(first)
    padding = (lead + early, size - lead - early - len(run))
    blocks = np.pad(run, padding, "reflect").reshape(-1, len(first))
    out: Float32 = blocks[:-1] @ first
    out += blocks[1:] @ second
    return out.reshape(-1)[:count]


def finite_runs(row: Array) -> Iterator[tuple[int, int]]:
    """The (start, stop) of each stretch between gaps."""
    finite = np.isfinite(row)
    yield from [(0, len(row))] if len(row) and finite.all() else runs(finite)


def resample(samples: Array, from_hz: float, to_hz: float) -> Float32:
    """Resample the last axis. Gaps stay NaN, and nothing is filtered across one."""
    samples = np.asarray(samples, np.float32)
    up, down = Fraction(to_hz / from_hz).limit_denominator(100_000).as_integer_ratio()
    if up == down:
        return samples
    out = np.full((*samples.shape[:-1], -(-samples.shape[-1] * up // down)), np.nan, np.float32)
    for index in np.ndindex(samples.shape[:-1]):
        for start, stop in finite_runs(samples[index]):
            origin, early = divmod(start, down)
            values = _resample_run(samples[index][start:stop], early, up, down)
            first = -(-start * up // down)
            out[index][first : origin * up + len(values)] = values[first - origin * up :]
    return out
