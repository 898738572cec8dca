"""Stored samples on their way to a recording: in microvolts, with their gaps, at one rate."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import DTypeLike

from neobench.signals.recording import Source
from neobench.support.arrays import Array, Float32
from neobench_datasets.readers.contents import Contents

# Longer than the resampling filter reaches, so that blocks join without a seam.
_MARGIN_SAMPLES = 256


class Placed:
    """Channels of one rate in microvolts, each stretch at its own time and NaN between."""

    def __init__(self, contents: Contents, rows: Sequence[int], scales: Sequence[float]) -> None:
        self.rate_hz = contents.channels[rows[0]].rate_hz
        self._samples, self._rows = contents.samples, rows
        self._scales = np.array(scales, np.float32)[:, np.newaxis]
        # For each stretch: its start and stop here, and its start in the file.
        self.spans: list[tuple[int, int, int]] = []
        stop = stored = 0
        for stretch in contents.stretches:
            start = max(stop, round(stretch.onset_s * self.rate_hz))
            stop = start + round(stretch.duration_s * self.rate_hz)
            self.spans.append((start, stop, stored))
            stored += stop - start
        self.n_samples, self.n_stored = stop, stored

    def stored(self, rows: Sequence[int], start: int, stop: int) -> Float32:
        samples = self._samples.read([self._rows[row] for row in rows], start, stop)
        if ((scales := self._scales[list(rows)]) != 1).any():
            samples *= scales
        return samples.astype(np.float32, copy=False)

    def read(self, rows: Sequence[int], start: int, stop: int) -> Float32:
        if len(self.spans) == 1 and stop <= self.n_samples:
            return self.stored(rows, start, stop)
        out = np.full((len(rows), stop - start), np.nan, np.float32)
        skipped = bisect_right(self.spans, start, key=lambda span: span[1])
        for index in range(skipped, len(self.spans)):
            begin, end, stored = self.spans[index]
            if begin >= stop:
                break
            first, last = max(start, begin), min(stop, end)
            part = self.stored(rows, stored + first - begin, stored + last - begin)
            out[:, first - start : last - start] = part
        return out


class Upsampled:
    """A slower channel at the rate of the fastest, a window at a time."""

    def __init__(self, source: Source, from_hz: Fraction, n_samples: int, to_hz: Fraction) -> None:
        self._source, self._n_samples = source, n_samples
        self._from_hz, self._to_hz = from_hz, to_hz

    def read(self, rows: Sequence[int], start: int, stop: int) -> Float32:
        from neobench.signals.resample import resample

        up, down = (self._to_hz / self._from_hz).as_integer_ratio()
        # Windows start where the two grids of samples coincide.
        margin = math.ceil(_MARGIN_SAMPLES / down)
        first, last = max(0, start // up - margin), stop // up + 1 + margin
        window = self._source.read(rows, first * down, min(last * down, self._n_samples))
        part = resample(window, float(self._from_hz), float(self._to_hz))
        part = part[:, start - first * up : stop - first * up]
        return np.pad(part, ((0, 0), (0, stop - start - part.shape[1])), constant_values=np.nan)


@dataclass(frozen=True)
class Piece:
    """Samples `start` to `stop` of a whole, which are those of `source` from `first` on."""

    start: int
    stop: int
    source: Source
    first: int
    # The source's row for each of the whole's that it has.
    rows: Mapping[int, int]


class Spliced:
    """Pieces of other sources, one after another or side by side. What none covers is NaN."""

    def __init__(self, pieces: Sequence[Piece], dtype: DTypeLike = np.float32) -> None:
        self._pieces, self._dtype = pieces, dtype
        self._starts, self._stops = np.array([(one.start, one.stop) for one in pieces]).T

    def read(self, rows: Sequence[int], start: int, stop: int) -> Array:
        out = np.full((len(rows), stop - start), np.nan, self._dtype)
        for index in np.flatnonzero((self._starts < stop) & (self._stops > start)).tolist():
            piece = self._pieces[index]
            first, last = max(start, piece.start), min(stop, piece.stop)
            places = [place for place, row in enumerate(rows) if row in piece.rows]
            if places and first < last:
                theirs, shift = [piece.rows[rows[one]] for one in places], piece.first - piece.start
                part = piece.source.read(theirs, first + shift, last + shift)
                out[places, first - start : last - start] = part
        return out


class Joined:
    """Rows drawn from several sources. A row without one is zero."""

    def __init__(self, rows: Sequence[tuple[Source, int] | None]) -> None:
        self._rows = rows

    def read(self, rows: Sequence[int], start: int, stop: int) -> Float32:
        groups: dict[Source, tuple[list[int], list[int]]] = {}
        for place, row in enumerate(rows):
            if origin := self._rows[row]:
                places, theirs = groups.setdefault(origin[0], ([], []))
                places.append(place)
                theirs.append(origin[1])
        out = np.zeros((len(rows), stop - start), np.float32)
        for source, (places, theirs) in groups.items():
            if len(places) == len(rows):
                return source.read(theirs, start, stop)
            out[places] = source.read(theirs, start, stop)
        return out
