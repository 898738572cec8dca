"""The annotation signal of EDF+: when each record starts, and what was noted (EDF+ section 2.2)."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.contents import Annotation, Stretch, check_duration
from neobench_datasets.readers.edf.header import Header, decode

_TIME = rb"\d{1,12}(?:[.,]\d*)?"
_ENTRY = re.compile(rb"\s*([+-]%b)(?:\x15(%b)?)?\x14(.*)" % (_TIME, _TIME), re.DOTALL)
_TIMEKEEPING = re.compile(rb"\s*([+-]%b)(?:\x15%b)?\x14\x14" % (_TIME, _TIME))
ROUNDED_TO_S = 0.001


def _seconds(raw: bytes | None) -> float:
    return float(raw.replace(b",", b".")) if raw else 0.0


@dataclass
class Notes:
    """Gathers the annotation signal, record by record. Times count from the header's start."""

    starts_s: list[float] = field(default_factory=list)
    found: list[Annotation] = field(default_factory=list)
    unreadable: int = 0

    def add(self, raw: bytes, *, keeps_time: bool) -> None:
        raw = raw.rstrip(b"\0")
        if keeps_time:
            stamp = _TIMEKEEPING.match(raw)
            self.starts_s.append(_seconds(stamp[1]) if stamp else np.nan)
            if stamp and stamp.end() == len(raw):
                return
            # Some writers start the next entry without the NUL that should end this one.
            following = stamp and _ENTRY.match(raw[stamp.end() :].partition(b"\0")[0])
            if stamp and following and following[3]:
                raw = raw[stamp.end() :]
        for part in filter(bytes.strip, raw.split(b"\0")):
            if entry := _ENTRY.match(part):
                span = _seconds(entry[1]), _seconds(entry[2])
                texts = filter(None, entry[3].split(b"\x14"))
                self.found += [Annotation(*span, decode(text)) for text in texts]
            else:
                self.unreadable += 1

    @property
    def origin_s(self) -> float:
        return float(np.nan_to_num(self.starts_s[0])) if self.starts_s else 0.0

    def annotations(self) -> list[Annotation]:
        """In order of time, counted from the first sample."""
        origin_s = self.origin_s
        return [
            Annotation(round(one.onset_s - origin_s, 9), one.duration_s, one.text)
            for one in sorted(self.found, key=lambda one: one.onset_s)
        ]


def _disorder(starts_s: Array, early: Array) -> str:
    if (missing := np.flatnonzero(np.isnan(starts_s))).size:
        return f"record {missing[0] + 1} has no start time"
    if early.any():
        return f"record {np.flatnonzero(early)[0] + 2} starts before the one before it ends"
    return ""


def place_records(name: str, header: Header, notes: Notes) -> tuple[list[Stretch], list[str]]:
    """The stretches of a file, and any warning about them."""
    whole = [Stretch(Fraction(0), header.n_records * header.record_s)]
    if not notes.starts_s:
        if header.discontinuous:
            raise NeobenchError(
                f"{name} is marked as having gaps (EDF+D), but has no annotation signal to say "
                "where. Export it again."
            )
        return whole, []
    starts_s, record_s = np.array(notes.starts_s), float(header.record_s)
    most = max(signal.per_record for signal in header.signals if not signal.is_annotation)
    slack_s = max(record_s / most / 2, ROUNDED_TO_S)
    pauses_s = np.diff(starts_s) - record_s
    if fault := _disorder(starts_s, pauses_s < -slack_s):
        if header.discontinuous:
            raise NeobenchError(f"{name} may have gaps (EDF+D), but {fault}. Export it again.")
        return whole, [f"The records are read back to back, although {fault}."]
    check_duration(name, starts_s[-1] - starts_s[0] + record_s)
    firsts = [0, *(np.flatnonzero(pauses_s > slack_s) + 1).tolist()]
    stretches = [
        Stretch(
            Fraction(round((starts_s[first] - starts_s[0]) * 10**7), 10**7),
            (last - first) * header.record_s,
        )
        for first, last in zip(firsts, [*firsts[1:], header.n_records], strict=True)
    ]
    if len(stretches) > 1 and not header.discontinuous:
        return stretches, [
            "It is not marked EDF+D, but its records' times show gaps. They are kept."
        ]
    return stretches, []
