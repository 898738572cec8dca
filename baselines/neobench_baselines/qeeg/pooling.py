"""From each channel's features to the head's, so that any montage gives the same columns."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from neobench.support.arrays import Array, Float32, runs
from neobench_baselines.qeeg.measures import NAMES, POWERS, RHYTHM, measure
from neobench_baselines.shared.windows import Windows

POOLS = ("median", "highest", "lowest", "most_rhythmic")
COLUMNS = (
    *(f"{pool} {name}" for pool in POOLS for name in NAMES),
    *(f"asymmetry {name}" for name in POWERS),
)
# Even an inactive EEG has the amplifier's noise, of about 1 µV. Less is a dead channel.
_DEAD_UV = 0.05
# Samples of a channel that are measured at once, so that they stay in the processor's cache.
_STEP_SAMPLES = 2**16


def mirrored_pairs(channels: Sequence[str]) -> list[tuple[int, int]]:
    """The rows of each channel and its twin on the other side, as F3-C3 and F4-C4."""

    def across(found: re.Match[str]) -> str:
        return str(int(found[0]) + (1 if int(found[0]) % 2 else -1))

    rows = {frozenset(name.split("-")): row for row, name in enumerate(channels)}
    twins = [rows.get(frozenset(re.sub(r"\d+", across, name).split("-")), -1) for name in channels]
    return [(row, twin) for row, twin in enumerate(twins) if row < twin]


def _asymmetry(values: Float32, channels: Sequence[str]) -> Array:
    """The mean of |left − right| / (left + right) in each band. Zero where no pair is there."""
    first = NAMES.index(POWERS[0])
    powers = values[:, :, first : first + len(POWERS)]
    left, right = np.array(mirrored_pairs(channels), int).reshape(-1, 2).T
    # The powers are logarithms, of which that ratio is the hyperbolic tangent.
    ratios = np.tanh(abs(powers[left] - powers[right]) / 2)
    found: Array = np.nansum(ratios, axis=0) / np.isfinite(ratios).sum(axis=0).clip(min=1)
    return found


def pool(values: Float32, channels: Sequence[str]) -> Float32:
    """(windows, COLUMNS) of (channels, windows, NAMES), in which a missing window is NaN.

    The median describes the background. The extremes keep an event that one channel has, and the
    most rhythmic channel keeps its features together.
    """
    dead = values[:, :, NAMES.index("rms")] < np.log(_DEAD_UV)
    live = np.isfinite(values[:, :, 0]) & ~dead
    values = np.where((dead & live.any(axis=0))[:, :, None], np.float32(np.nan), values)
    count, at = np.isfinite(values[:, :, 0]).sum(axis=0), np.arange(values.shape[1])
    # NaN sorts last, so the channels that are there come first.
    ranked = np.sort(values, axis=0)
    rhythms = values[:, :, [NAMES.index(name) for name in RHYTHM]].sum(axis=2)
    pools = [
        (ranked[(count - 1) // 2, at] + ranked[count // 2, at]) / 2,
        ranked[count - 1, at],
        ranked[0],
        values[np.nan_to_num(rhythms, nan=-1).argmax(axis=0), at],
        _asymmetry(values, channels),
    ]
    return np.hstack(pools, dtype=np.float32)


def running_mean(values: Array, size: int) -> Array:
    """Along the first axis, within each stretch of rows that begin with a number."""
    out = np.full_like(values, np.nan)
    for start, stop in runs(np.isfinite(values[:, 0])):
        out[start:stop] = uniform_filter1d(values[start:stop], size, axis=0, mode="reflect")
    return out


def pooled(windows: Windows, rate_hz: float, averaged: int = 1) -> Float32:
    """(windows, COLUMNS) of windows of samples. A window that no channel has begins with NaN.

    Each channel's features are first averaged over `averaged` windows. An event that stays in one
    channel survives that, and the highest of many channels' chance values does not.
    """
    values = np.full((*windows.valid.shape, len(NAMES)), np.nan, np.float32)
    step = max(1, _STEP_SAMPLES // windows.values.shape[2])
    for found, samples, valid in zip(values, windows.values, windows.valid, strict=True):
        rows = np.flatnonzero(valid)
        for start in range(0, len(rows), step):
            found[rows[start : start + step]] = measure(
                samples[rows[start : start + step]], rate_hz
            )
        if averaged > 1:
            found[:] = running_mean(found, averaged)
    parts = np.array_split(values, 1 + values.shape[1] // step, axis=1)
    return np.vstack([pool(part, windows.channels) for part in parts])
