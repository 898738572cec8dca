"""EDF, EDF+ and BDF, read a few records at a time.

pyedflib refuses many hospital files. edfio closes gaps, and holds BDF whole in memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

from neobench.support.arrays import Array, Float32
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.contents import Channel, Contents, Start
from neobench_datasets.readers.edf.annotations import ROUNDED_TO_S, Notes, place_records
from neobench_datasets.readers.edf.header import Header, Signal, read_header

_STEP_BYTES = 2**20


def _integers(raw: Array, sample_bytes: int) -> Array:
    """Rows of little-endian bytes as rows of signed samples."""
    if sample_bytes == 2:
        return raw.view("<i2")
    wide = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
    wide[:, :, 1:] = raw.reshape(len(raw), -1, 3)
    return np.asarray(wide.view("<i4")[:, :, 0] >> 8)


@dataclass(frozen=True)
class _Records:
    path: Path
    name: str
    header: Header
    signals: Sequence[Signal]

    def read(self, rows: Sequence[int], start: int, stop: int) -> Float32:
        out = np.empty((len(rows), stop - start), np.float32)
        signals = [self.signals[row] for row in rows]
        if not out.size:
            return out
        done = 0
        for pieces in self.pieces(signals, start, stop):
            for target, signal, piece in zip(out, signals, pieces, strict=True):
                digital = _integers(piece, self.header.sample_bytes)
                part = target[done : done + digital.size].reshape(digital.shape)
                np.add(digital, np.float32(signal.offset), out=part, dtype=np.float32)
                part *= np.float32(signal.gain)
            done += digital.size
        return out

    def pieces(self, signals: Sequence[Signal], start: int, stop: int) -> Iterator[list[Array]]:
        """For signals of one rate, the bytes of a span: a row for each record, or part of one."""
        header, per_record = self.header, signals[0].per_record
        width, most = header.sample_bytes, _STEP_BYTES // header.record_bytes
        with self.path.open("rb") as file:

            def load(position: int, n_rows: int, n_bytes: int) -> Array:
                raw = np.empty((n_rows, n_bytes), np.uint8)
                file.seek(position)
                if file.readinto(raw.data) != raw.size:
                    raise NeobenchError(f"{self.name} became shorter while it was being read.")
                return raw

            while start < stop:
                record, skipped = divmod(start, per_record)
                origin = header.data_start + record * header.record_bytes
                if count := 0 if skipped else min(most, (stop - start) // per_record):
                    raw, length = load(origin, count, header.record_bytes), per_record * width
                    yield [raw[:, one.first_byte : one.first_byte + length] for one in signals]
                    start += count * per_record
                else:
                    count = min(per_record - skipped, stop - start)
                    origin += skipped * width
                    yield [load(origin + one.first_byte, 1, count * width) for one in signals]
                    start += count


def _notes(records: _Records, first: int, stop: int) -> Notes:
    """What the annotation signals hold in a span of records."""
    notes = Notes()
    for number, signal in enumerate(one for one in records.header.signals if one.is_annotation):
        span = first * signal.per_record, stop * signal.per_record
        for (piece,) in records.pieces([signal], *span):
            for row in piece:
                notes.add(row.tobytes(), keeps_time=number == 0)
    return notes


def _is_unbroken(records: _Records, first: Notes) -> bool:
    """Whether the last record starts when it would if there were no gaps."""
    header = records.header
    if not first.starts_s:
        return True
    last = _notes(records, header.n_records - 1, header.n_records)
    due_s = first.starts_s[0] + float((header.n_records - 1) * header.record_s)
    return abs(last.starts_s[0] - due_s) < ROUNDED_TO_S


def read_edf(path: Path, name: str, *, skim: bool = False) -> Contents:
    header = read_header(path, name)
    signals = [signal for signal in header.signals if not signal.is_annotation]
    records = _Records(path, name, header, signals)
    whole = cache(lambda: _notes(records, 0, header.n_records))
    notes = _notes(records, 0, 1)
    if not (skim and _is_unbroken(records, notes)):
        notes = whole()
    stretches, warnings = place_records(name, header, notes)
    if notes.unreadable:
        warnings.append(f"{notes.unreadable} annotations have no readable time, and are left out.")
    channels = [
        Channel(one.label, one.per_record / header.record_s, one.unit, one.fault) for one in signals
    ]
    # The header has whole seconds. EDF+ may add the fraction, in its first record.
    later_s = Fraction(round(notes.origin_s * 10**7), 10**7)
    tick_s = Fraction(1) if later_s.denominator == 1 else Fraction(str(ROUNDED_TO_S))
    return Contents(
        channels,
        stretches,
        records,
        lambda: whole().annotations(),
        header.warnings + warnings,
        start=Start.at(header.start, later_s=later_s, tick_s=tick_s) if header.start else None,
        format="EDF" if header.sample_bytes == 2 else "BDF",
        patient=header.patient,
    )
