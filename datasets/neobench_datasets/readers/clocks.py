"""When each of a recording's files begins. Only the differences leave this module."""

import math
from collections.abc import Sequence
from fractions import Fraction

from neobench.support.errors import NeobenchError, first_few
from neobench_datasets.readers.contents import Start
from neobench_datasets.readers.files import EegFile

ADVICE = "give each file's start in seconds, in a column `file_start` of the table."
_DAY_S = 86_400
# Parts that follow one another over midnight by less than this probably did so.
_PROMPTLY_S = 60


def _given(files: Sequence[EegFile], starts_s: Sequence[float | None]) -> list[Start]:
    """Nothing if no start is given."""
    known = [one for one in starts_s if one is not None and not math.isnan(one)]
    if known and (len(known) != len(files) or not all(map(math.isfinite, known))):
        raise NeobenchError(
            f"Of {first_few(file.name for file in files)}, only some have a `file_start` in "
            "seconds. Give one for all of a recording's files, or for none."
        )
    return [Start(Fraction(round(one * 10**7), 10**7), by_clock=False) for one in known]


def _side_by_side(files: Sequence[EegFile]) -> bool:
    names = [name for file in files for name in set(file.names) if name]
    return len(names) == len(set(names)) and len({file.duration_s for file in files}) == 1


def _round_the_clock(files: Sequence[EegFile], starts: Sequence[Start]) -> list[Fraction]:
    """Files of one date may have lost their own to an anonymiser, and run over midnight."""
    times = [start.seconds for start in starts]
    spans = sorted((time, time + file.length_s) for time, file in zip(times, files, strict=True))
    # Each pause, by the start that ends it.
    pauses: dict[Fraction, Fraction] = {}
    reached = spans[0][1]
    for start, end in spans[1:]:
        if start > spans[0][0]:
            pauses.setdefault(start, start - reached)
        reached = max(reached, end)
    if not pauses:
        return times
    overnight = spans[0][0] + _DAY_S - reached
    if all(start.dated for start in starts):
        doubt = abs(overnight) < _PROMPTLY_S < max(pauses.values())
    else:
        pauses[spans[0][0]] = overnight
        *_, second, first = sorted(pauses, key=pauses.__getitem__)
        doubt = pauses[first] <= 2 * max(pauses[second], Fraction(_PROMPTLY_S))
        times = [time + _DAY_S * (time < first) for time in times]
    if doubt:
        raise NeobenchError(
            f"{first_few(file.name for file in files)} bear one date, and their times of day do "
            f"not show which came first. To settle it, {ADVICE}"
        )
    return times


def _abutting(files: Sequence[EegFile], times: list[Fraction], tick_s: Fraction) -> list[Fraction]:
    """A part that starts within a tick of the clock from another's end follows it directly."""
    moved: dict[Fraction, Fraction] = {}
    ends: list[Fraction] = []
    for time, file in sorted(zip(times, files, strict=True), key=lambda pair: pair[0]):
        near = [end for end in ends if abs(end - time) < tick_s]
        ends.append(moved.setdefault(time, max(near, default=time)) + file.length_s)
    return [moved[time] for time in times]


def offsets(
    files: Sequence[EegFile], starts_s: Sequence[float | None] | None
) -> tuple[list[Fraction], list[str]]:
    """Seconds from the earliest start to each file's, and notes on what was assumed."""
    given = _given(files, starts_s or ())
    starts = given or [file.contents.start for file in files if file.contents.start]
    if len(starts) < len(files):
        if len({start.seconds for start in starts}) < 2 and _side_by_side(files):
            note = "Its files are equally long, and are taken to start together."
            return [Fraction(0)] * len(files), [note]
        raise NeobenchError(
            f"There is no start time in {first_few(f.name for f in files if not f.contents.start)}"
            f". To join the files, {ADVICE}"
        )
    times, notes = [start.seconds for start in starts], []
    one_date = len({time // _DAY_S for time in times}) == 1
    if one_date and all(start.by_clock for start in starts) and len(set(times)) > 1:
        times = _round_the_clock(files, starts)
        if not all(start.dated for start in starts):
            notes.append("Its files have no dates, and are placed by time of day within 24 hours.")
    slowest_hz = min(one.rate_hz for file in files for one in file.channels)
    times = _abutting(files, times, max(1 / slowest_hz / 2, *(start.tick_s for start in starts)))
    return [time - min(times) for time in times], notes
