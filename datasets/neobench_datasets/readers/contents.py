"""What a signal file holds, whatever its format, and how much of it is believed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from neobench.signals.recording import Source
from neobench.support.errors import NeobenchError

MAX_DAYS = 21
MAX_CHANNELS = 1024
MAX_RATE_HZ = 100_000
MAX_BYTES = 250 * 10**9


@dataclass(frozen=True)
class Channel:
    label: str
    rate_hz: Fraction
    # As the file states it.
    unit: str
    # Why it has no usable samples.
    fault: str = ""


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
class Contents:
    channels: Sequence[Channel]
    stretches: Sequence[Stretch]
    # Gives channels of one rate as stored: in their own unit, and without the gaps.
    samples: Source
    annotations: Sequence[Annotation] = ()
    warnings: Sequence[str] = field(default_factory=list)
    # The unit of a channel that states none, where the format has a custom.
    usual_unit: str | None = None


def check_duration(name: str, duration_s: float) -> None:
    if duration_s > MAX_DAYS * 86_400:
        raise NeobenchError(
            f"{name} claims to span {duration_s / 86_400:,.0f} days, and the limit is {MAX_DAYS}. "
            "Its times are damaged, or it needs exporting in parts."
        )
