"""EDF, EDF+ and BDF, read a few records at a time.

pyedflib refuses many hospital files. edfio closes gaps, and holds BDF whole in memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neobench.support.arrays import Array, Float32
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.contents import Channel, Contents
from neobench_datasets.readers.edf_annotations import Notes, place_records
from neobench_datasets.readers.edf_header import Header, Signal, read_header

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


def read_edf(path: Path, name: str) -> Contents:
    header = read_header(path, name)
    signals = [signal for signal in header.signals if not signal.is_annotation]
    records, notes = _Records(path, name, header, signals), Notes()
    for number, signal in enumerate(one for one in header.signals if one.is_annotation):
        for (piece,) in records.pieces([signal], 0, header.n_records * signal.per_record):
            for row in piece:
                notes.add(row.tobytes(), keeps_time=number == 0)
    stretches, warnings = place_records(name, header, notes)
    if notes.unreadable:
        warnings.append(f"{notes.unreadable} annotations have no readable time, and are left out.")
    channels = [
        Channel(one.label, one.per_record / header.record_s, one.unit, one.fault) for one in signals
    ]
    return Contents(channels, stretches, records, notes.annotations(), header.warnings + warnings)
