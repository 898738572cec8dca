"""The header of an EDF or BDF file. Its start and its patient are read only to join files."""

import hashlib
import re
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

from neobench.support.errors import NeobenchError
from neobench_datasets.readers import contents

_BLOCK = 256
_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
_RANGE = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
_SHIFTS = (-1, 1, -2, 2, -3, 3, -4, 4)
_AGAIN = "Export it again."


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    per_record: int
    first_byte: int
    # Physical value = (digital value + offset) * gain.
    gain: float
    offset: float
    fault: str

    @property
    def is_annotation(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    signals: list[Signal]
    sample_bytes: int
    data_start: int
    record_bytes: int
    record_s: Fraction
    n_records: int
    discontinuous: bool
    warnings: list[str]
    start: datetime | None = field(repr=False)
    patient: bytes = field(repr=False)


def decode(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _text(raw: bytes) -> str:
    return decode(raw.replace(b"\0", b" ").strip())


@lru_cache(maxsize=4096)
def _number(raw: bytes) -> Fraction | None:
    text = raw.replace(b",", b".").strip(b" \0\t")
    return Fraction(text.decode()) if _NUMBER.fullmatch(text) else None


def _whole(raw: bytes) -> int | None:
    number = _number(raw)
    return int(number) if number is not None and number.denominator == 1 else None


def _fields(block: bytes, count: int) -> list[dict[str, bytes]]:
    rows: list[dict[str, bytes]] = [{} for _ in range(count)]
    start = 0
    for name, width in _FIELDS.items():
        for row in rows:
            row[name], start = block[start : start + width], start + width
    return rows


@lru_cache(maxsize=1024)
def _scaling(*limits: bytes) -> tuple[float, float, str]:
    numbers = [_number(limit) for limit in limits]
    if None in numbers:
        return 0.0, 0.0, f"its {_RANGE[numbers.index(None)]} is not a number"
    low, high, digital_low, digital_high = (number or Fraction(0) for number in numbers)
    if low == high or digital_low == digital_high:
        return 0.0, 0.0, "its minimum equals its maximum"
    gain = (high - low) / (digital_high - digital_low)
    offset = high / gain - digital_high
    if not (1e-20 < abs(gain) < 1e20 and abs(offset) < 1e12):
        return 0.0, 0.0, "its range is beyond belief"
    return float(gain), float(offset), ""


def _misalignment(head: bytes, size: int, count: int, sample_bytes: int) -> int | None:
    """By how many bytes the header is too long, if moving it by that explains the file's size."""
    for shift in _SHIFTS:
        rows = _fields(head[_BLOCK + shift :], count)
        lengths = [_whole(row["samples per record"]) or 0 for row in rows]
        data_bytes = size - shift - _BLOCK * (count + 1)
        if min(lengths) > 0 and data_bytes % (sum(lengths) * sample_bytes) == 0:
            return shift
    return None


def _damaged(name: str, head: bytes, size: int, sample_bytes: int, fault: str) -> NeobenchError:
    for count in {_whole(head[252 + shift : 256 + shift]) or 0 for shift in (0, *_SHIFTS)}:
        if 0 < count <= contents.MAX_CHANNELS and (
            shift := _misalignment(head, size, count, sample_bytes)
        ):
            amount = f"{abs(shift)} byte{'s' * (abs(shift) > 1)} too"
            fault = f"it is {amount} {'long' if shift > 0 else 'short'}, so its fields are shifted"
    return NeobenchError(f"The header of {name} is damaged: {fault}. {_AGAIN}")


def _record_count(
    name: str, declared: int, data_bytes: int, record_bytes: int, record_s: Fraction
) -> tuple[int, list[str]]:
    if (claimed := max(declared * record_bytes, record_bytes, data_bytes)) > contents.MAX_BYTES:
        raise NeobenchError(
            f"{name} claims {claimed / 1e9:,.0f} GB of samples, and the limit is "
            f"{contents.MAX_BYTES / 1e9:.0f} GB. Its header is damaged, or it needs exporting in "
            "parts."
        )
    found, spare = divmod(data_bytes, record_bytes)
    contents.check_duration(name, float(max(declared, found) * record_s))
    if not found:
        raise NeobenchError(f"{name} holds no whole record of samples. {_AGAIN}")
    if found == declared and not spare:
        return found, []
    stated = f"{declared} records" + (f" ({float(declared * record_s):g} s)" * (declared >= 0))
    rest = f" and {spare:,} bytes more" if spare else ""
    return found, [
        f"The header declares {stated}, but the file holds {found} "
        f"({float(found * record_s):g} s){rest}. The whole records are read."
    ]


def _start(head: bytes) -> datetime | None:
    """A time of day without a readable date gets the date that stands for none."""
    date, time = (list(map(int, re.findall(rb"\d+", head[at : at + 8]))) for at in (168, 176))
    for numbers in (date, [1, 1, 85]):
        try:
            (day, month, year), (hour, minute, second) = numbers, time
            return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
        except ValueError:
            continue
    return None


def _patient(head: bytes) -> bytes:
    words = [word for word in head[8:88].replace(b"\0", b" ").lower().split() if word != b"x"]
    return hashlib.sha256(b" ".join(words)).digest() if words else b""


def read_header(path: Path, name: str) -> Header:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_BLOCK * (contents.MAX_CHANNELS + 2))
    sample_bytes = 3 if head.startswith(b"\xffBIOSEMI") else 2
    if size < _BLOCK or (sample_bytes == 2 and head[:8].strip(b" \0") != b"0"):
        raise NeobenchError(
            f"{name} is not an EDF or BDF file: "
            f"{'it does not start as one' if size >= _BLOCK else f'it has only {size} bytes'}. "
            "Export the recording as EDF from the program that made it."
        )

    def damaged(fault: str) -> NeobenchError:
        return _damaged(name, head, size, sample_bytes, fault)

    count, declared, record_s = _whole(head[252:256]), _whole(head[236:244]), _number(head[244:252])
    if count is None or not 0 < count <= contents.MAX_CHANNELS:
        raise damaged(f"the number of signals is not from 1 to {contents.MAX_CHANNELS}")
    data_start = _BLOCK * (count + 1)
    if size < data_start:
        raise damaged(f"the file ends after {size} of its {data_start} bytes")
    if declared is None or record_s is None or record_s < 0:
        raise damaged("the number or the length of the records is not a number")
    signals, record_bytes = [], 0
    for number, fields in enumerate(_fields(head[_BLOCK:], count), 1):
        per_record = _whole(fields["samples per record"])
        if per_record is None or per_record < 1:
            raise damaged(f"signal {number} has no number of samples per record")
        label, unit = _text(fields["label"]), _text(fields["unit"])
        scaling = _scaling(*(fields[limit] for limit in _RANGE))
        signals.append(Signal(label, unit, per_record, record_bytes, *scaling))
        record_bytes += per_record * sample_bytes
    # A file of whole records vouches for its layout. Any other might be read out of step.
    if (size - data_start) % record_bytes:
        if (stated := _whole(head[184:192])) not in (None, data_start):
            raise damaged(f"it claims {stated} bytes, but {count} signals need {data_start}")
        if all(signal.fault for signal in signals):
            raise damaged("no signal has a usable range")
    if all(signal.is_annotation for signal in signals):
        raise NeobenchError(f"{name} holds annotations, but no samples. Name the file of the EEG.")
    if not record_s:
        raise damaged("it gives its records a length of 0 s, so the rate is unknown")
    n_records, warnings = _record_count(name, declared, size - data_start, record_bytes, record_s)
    if (fastest := max(signal.per_record for signal in signals) / record_s) > contents.MAX_RATE_HZ:
        raise damaged(f"it claims {float(fastest):,.0f} Hz, above {contents.MAX_RATE_HZ:,}")
    layout = (sample_bytes, data_start, record_bytes, record_s, n_records)
    discontinuous = head[192:197] in (b"EDF+D", b"BDF+D")
    return Header(signals, *layout, discontinuous, warnings, _start(head), _patient(head))
