"""What a signal file holds, whatever its format, and how much of it is believed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from fractions import Fraction

from neobench.signals.recording import Source
from neobench.support.errors import NeobenchError

MAX_DAYS = 21
MAX_CHANNELS = 1024
MAX_RATE_HZ = 100_000
MAX_BYTES = 250 * 10**9
# The date that EDF+ prescribes where the real one is withheld.
_NO_DATE = datetime(1985, 1, 1)


@dataclass(frozen=True)
class Channel:
    label: str
    rate_hz: Fraction
    # As the file states it.
    unit: str
    # Why it has no usable samples.
    fault: str = ""
    # What it was recorded against, where the file says so apart from the label.
    reference: str = ""
    # What the file says that it is, if that is not EEG.
    kind: str = ""


@dataclass(frozen=True)
class Annotation:
    """Times count from the first sample. `text` may name a patient, so it is never stored."""

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Stretch:
    """Samples without a gap among them. A file stores its stretches back to back."""

    onset_s: Fraction
    duration_s: Fraction


@dataclass(frozen=True)
class Start:
    """When the first sample was taken. It serves to join files, and is never stored or shown."""

    seconds: Fraction = field(repr=False)
    # How finely the file's clock is written.
    tick_s: Fraction = Fraction(0)
    # False where the date is withheld, and only the time of day means anything.
    dated: bool = True
    # False for a count of seconds from an unknown moment, as in a CSV's column of times.
    by_clock: bool = True

    @classmethod
    def at(cls, moment: datetime, *, tick_s: Fraction, later_s: Fraction = Fraction(0)) -> "Start":
        microseconds = (moment.replace(tzinfo=None) - _NO_DATE) // timedelta(microseconds=1)
        dated = moment.date() != _NO_DATE.date()
        return cls(Fraction(microseconds, 10**6) + later_s, tick_s, dated)


@dataclass(frozen=True)
class Contents:
    channels: Sequence[Channel]
    stretches: Sequence[Stretch]
    # Gives channels of one rate as stored: in their own unit, and without the gaps.
    samples: Source
    # Called only if they are wanted, as they may be spread through the whole file.
    annotations: Callable[[], Sequence[Annotation]] = tuple
    warnings: Sequence[str] = field(default_factory=list)
    # The unit of a channel that states none, where the format has a custom.
    usual_unit: str | None = None
    start: Start | None = None
    format: str = ""
    # A hash of whom the header names, to notice files of two patients being joined. Never stored.
    patient: bytes = field(default=b"", repr=False)


def check_duration(name: str, duration_s: float) -> None:
    if duration_s > MAX_DAYS * 86_400:
        raise NeobenchError(
            f"{name} claims to span {duration_s / 86_400:,.0f} days, and the limit is {MAX_DAYS}. "
            "Its times are damaged, or it needs exporting in parts."
        )
