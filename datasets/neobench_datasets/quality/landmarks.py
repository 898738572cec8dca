"""A fingerprint of one channel that survives cropping, resampling, and a change of gain or sign.

Each peak that is the largest within half a second is a landmark. Its code is the sign of the
signal at 32 instants around it. Two copies of one EEG share many codes, all at one time offset.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from neobench.signals.cache import cached
from neobench.signals.recording import Recording
from neobench.signals.resample import resample
from neobench.support.arrays import Array

_RATE_HZ = 64
# The Ricker wavelet passes about 3–10 Hz: clear of drift, mains and most machines' filters.
_LEAD = 12
_WIDTHS = np.arange(-_LEAD, _LEAD + 1) / 2.4
_RICKER = (1 - _WIDTHS**2) * np.exp(-(_WIDTHS**2) / 2)
_TAPS = ((_RICKER - _RICKER.mean()) / abs(_RICKER).sum()).astype(np.float32)
_INSTANTS = np.r_[-17:-1, 2:18] * 4.5
_REACH = 80
_BLOCK_S, _MARGIN_S = 1200, 4
_TICK_HZ = 256
_SLACK_TICKS = 4
# A code that recurs within a recording comes from a machine or a heart, not from a brain.
_MOST_REPEATS = 2
_NEIGHBOURS = 32
_SORTED_AT_ONCE = 2_000_000
_SILENCE_UV = 1e-4
_WINDOW_S, _SHORTEST_S = 20.0, 4.0
# Of the correlation of signs: 0.7 is about 0.9 for the signals themselves.
_LEAST_LIKENESS = 0.7
_MOST_ECHO = 0.75
_ECHO_S = (0.3, 4.0)


@dataclass(frozen=True)
class Match:
    """Two tracks share landmarks at `times_s` in the first, and `offset_s` later in the second."""

    first: int
    second: int
    times_s: Array
    offset_s: float


def _filtered(channel: Recording, onset_s: float, duration_s: float) -> tuple[Array, float]:
    """A stretch at _RATE_HZ, zero where it is missing, and the exact time of its first sample."""
    start = max(0, round(onset_s * channel.rate_hz))
    raw = channel.read_samples(start, round((onset_s + duration_s) * channel.rate_hz))[0]
    slow = resample(raw, channel.rate_hz, _RATE_HZ)
    if len(slow) < len(_TAPS):
        return np.zeros(1, np.float32), 0.0
    wave = ndimage.correlate1d(slow, _TAPS)[_LEAD:-_LEAD]
    wave[~(abs(wave) > _SILENCE_UV)] = 0
    return wave, start / channel.rate_hz + _LEAD / _RATE_HZ


def _codes(wave: Array) -> tuple[Array, Array]:
    """Each landmark's code, and its place in samples."""
    size = abs(wave)
    peaks = np.flatnonzero((size == ndimage.maximum_filter1d(size, _RATE_HZ + 1)) & (size > 0))
    peaks = peaks[(peaks >= _REACH) & (peaks < len(wave) - _REACH)]
    before, top, after = wave[peaks - 1], wave[peaks], wave[peaks + 1]
    bend = 2 * (before - 2 * top + after)
    places = peaks + (before - after) / np.where(bend == 0, 1, bend)
    share, whole = np.modf(places[:, None] + _INSTANTS)
    left = whole.astype(int)
    around = wave[left] * (1 - share) + wave[left + 1] * share
    return np.packbits(around * top[:, None] > 0, axis=1).view("<u4")[:, 0], places


@cached
def landmarks(channel: Recording) -> Array:
    """Two rows for a recording of one channel: its codes, in order, and their times in ticks."""
    parts = [np.empty((2, 0), np.uint32)]
    for onset_s in range(0, int(channel.duration_s), _BLOCK_S):
        wave, origin_s = _filtered(channel, onset_s - _MARGIN_S, _BLOCK_S + 2 * _MARGIN_S)
        codes, places = _codes(wave)
        times_s = origin_s + places / _RATE_HZ
        own = (times_s >= onset_s) & (times_s < onset_s + _BLOCK_S)
        parts.append(np.stack([codes[own], np.rint(times_s[own] * _TICK_HZ).astype(np.uint32)]))
    found = np.concatenate(parts, axis=1)
    found = found[:, found[0].argsort()]
    repeats = np.unique_counts(found[0]).counts
    return found[:, np.repeat(repeats <= _MOST_REPEATS, repeats)]


def _shared_codes(tracks: Sequence[Array]) -> Iterator[Array]:
    """Rows of (track, later track, tick, offset in ticks), a range of codes at a time."""
    n_ranges = 1 + sum(track.shape[1] for track in tracks) // _SORTED_AT_ONCE
    bounds = (np.arange(1, n_ranges) * 2**32 // n_ranges).astype(np.uint32)
    pieces = [np.split(track, track[0].searchsorted(bounds), axis=1) for track in tracks]
    for parts in zip(*pieces, strict=True):
        codes, ticks = np.concatenate(parts, axis=1)
        owners = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        order = codes.argsort(kind="stable")
        codes, ticks, owners = codes[order], ticks[order].astype(np.int64), owners[order]
        for step in range(1, _NEIGHBOURS + 1):
            a = np.flatnonzero(codes[:-step] == codes[step:])
            if not len(a):
                break
            a = a[owners[a] != owners[a + step]]
            yield np.c_[owners[a], owners[a + step], ticks[a], ticks[a + step] - ticks[a]]


def matches(tracks: Sequence[Array]) -> Iterator[Match]:
    """Wherever two tracks of `landmarks` share several codes at one offset."""
    votes = np.concatenate([np.empty((0, 4), np.int64), *_shared_codes(tracks)])
    votes = votes[np.lexsort((votes[:, 3], votes[:, 1], votes[:, 0]))]
    steps = np.diff(votes, axis=0)
    edges = np.r_[0, 1 + np.flatnonzero(steps[:, :2].any(axis=1) | (steps[:, 3] > _SLACK_TICKS))]
    sizes = np.diff(edges, append=len(votes))
    for start, size in zip(edges[sizes > 1], sizes[sizes > 1], strict=True):
        group = votes[start : start + size]
        group = group[group[:, 2].argsort()]
        # Taken near the middle, where `is_same` looks, since two clocks may drift apart.
        offset = np.median(group[max(0, size // 2 - 5) : size // 2 + 5, 3])
        first, second = group[0, :2].tolist()
        yield Match(first, second, group[:, 2] / _TICK_HZ, float(offset) / _TICK_HZ)


def _signs(channel: Recording, times_s: Array) -> Array:
    wave, origin_s = _filtered(channel, times_s[0] - 1, times_s[-1] - times_s[0] + 2)
    places = (times_s - origin_s) * _RATE_HZ
    signs: Array = np.sign(np.interp(places, np.arange(len(wave)), wave, left=0, right=0))
    return signs


def is_same(first: Recording, second: Recording, times_s: Array, offset_s: float) -> bool:
    """Whether two channels have one waveform about the middle of `times_s`, at this offset only.

    Hum, a heartbeat or a calibration signal would also match a period later. Signs are compared,
    so that a few large waves cannot carry the verdict.
    """
    middle_s = times_s[len(times_s) // 2]
    start_s = max(times_s[0] - _SHORTEST_S / 2, middle_s - _WINDOW_S / 2)
    stop_s = min(times_s[-1] + _SHORTEST_S / 2, middle_s + _WINDOW_S / 2)
    grid_s = np.arange(start_s, stop_s, 1 / _RATE_HZ)
    ours, theirs = _signs(first, grid_s), _signs(second, grid_s + offset_s)
    present = np.count_nonzero(ours * theirs)
    if present < min(_SHORTEST_S, first.duration_s / 2, second.duration_s / 2) * _RATE_HZ:
        return False
    sums = abs(np.correlate(ours, theirs, "full"))
    lag_s = abs(np.arange(len(sums)) - len(ours) + 1) / _RATE_HZ
    overlap = np.correlate(abs(ours), abs(theirs), "full")
    echoes = (lag_s >= _ECHO_S[0]) & (lag_s <= _ECHO_S[1]) & (2 * overlap > present)
    likeness = sums[len(ours) - 1] / present
    echo = (sums[echoes] / overlap[echoes]).max(initial=0)
    return bool(likeness >= _LEAST_LIKENESS and echo < _MOST_ECHO * likeness)
