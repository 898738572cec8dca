"""The rate and the gaps that a column of times gives, however those were rounded."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.contents import MAX_RATE_HZ, Stretch, check_duration
from neobench_datasets.readers.spool import Spool

LOWEST_RATE_HZ = 8
_STEP_ROWS = 2**18
# One missing sample doubles a step. Rounding lengthens it by less.
_GAP_STEPS = 1.7
_COARSEST_S = 1.0
_ADVICE = "Mend the times, or delete that column and pass --rate."


def _typical_step(times: Array) -> float:
    lag = max(1, min(256, len(times) // 4))
    return float(np.median(times[lag:] - times[:-lag])) / lag


def _breaks(name: str, times: Spool, step_s: float) -> tuple[list[int], float]:
    """The rows that follow a gap, and the longest step that is none."""
    found, longest_s = [], 0.0
    for start in range(0, times.n_rows - 1, _STEP_ROWS):
        first = max(0, start - 1)
        steps = np.diff(times.read([0], first, min(start + _STEP_ROWS + 2, times.n_rows))[0])
        if (bad := np.flatnonzero(~(steps >= 0))).size:
            raise NeobenchError(
                f"The time in {name} is blank or runs backwards near sample "
                f"{first + bad[0] + 2:,}. {_ADVICE}"
            )
        # Beside a repeated time, a long step is only coarse rounding.
        repeats = np.pad(steps == 0, 1, constant_values=not steps.all())
        rounded = (repeats[:-2] | repeats[2:]) & (steps <= _COARSEST_S * 1.001)
        own = slice(start - first, start - first + _STEP_ROWS)
        is_gap = ((steps > _GAP_STEPS * step_s) & ~rounded)[own]
        found += (np.flatnonzero(is_gap) + start + 1).tolist()
        longest_s = max(longest_s, steps[own][~is_gap].max(initial=0.0))
    return found, longest_s


def _fits(times: Spool, edges: list[int], rate_hz: float, slack_s: float) -> bool:
    for first, last in pairwise(edges):
        origin_s = times.read([0], first, first + 1)[0, 0]
        for start in range(first, last, _STEP_ROWS):
            stop = min(start + _STEP_ROWS, last)
            due_s = origin_s + np.arange(start - first, stop - first) / rate_hz
            if np.abs(times.read([0], start, stop)[0] - due_s).max() > slack_s:
                return False
    return True


def timing(name: str, times: Spool, rate_hz: float | None) -> tuple[Fraction, list[Stretch]]:
    """The rate and the stretches. A whole number of hertz is preferred wherever it fits."""

    def at(row: int) -> float:
        return float(times.read([0], row, row + 1)[0, 0])

    head = times.read([0], 0, min(_STEP_ROWS, times.n_rows))[0]
    head = head[np.isfinite(head)]
    step_s = _typical_step(head) if len(head) > 1 else 0.0
    if not 1 / MAX_RATE_HZ <= step_s <= 1 / LOWEST_RATE_HZ:
        raise NeobenchError(
            f"The times in {name} are {step_s:g} apart, so they are not the seconds of an EEG. "
            "If they count milliseconds or samples, pass --rate."
        )
    breaks, longest_s = _breaks(name, times, step_s)
    edges = [0, *breaks, times.n_rows]
    spanned_s = sum(at(last - 1) - at(first) for first, last in pairwise(edges))
    measured = (times.n_rows - len(edges) + 1) / spanned_s if spanned_s else 1 / step_s
    candidates = [rate_hz] if rate_hz else [round(measured, n) for n in (0, 1, 2, 3, 6)]
    slack_s = 0.999 * longest_s
    rate = next((hz for hz in candidates if hz and _fits(times, edges, hz, slack_s)), None)
    if rate is None:
        fault = f"give {measured:.6g} Hz, not {rate_hz:g}" if rate_hz else "are not evenly spaced"
        raise NeobenchError(f"The times in {name} {fault}. {_ADVICE}")
    check_duration(name, at(times.n_rows - 1) - at(0))
    exact = Fraction(str(rate))
    return exact, [
        Stretch(round((at(first) - at(0)) * rate) / exact, (last - first) / exact)
        for first, last in pairwise(edges)
    ]
