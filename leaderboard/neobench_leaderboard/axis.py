"""The scale that the rows of an interval plot share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from neobench.scoring.resampling import Estimate

_STEPS: tuple[float, ...] = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5)
_STEPS += tuple(float(digit * 10**power) for power in range(9) for digit in (1, 2, 5))
_MOST_STEPS = 6


def has_interval(estimate: Estimate) -> bool:
    return not estimate.flag and math.isfinite(estimate.low) and math.isfinite(estimate.high)


@dataclass(frozen=True)
class Axis:
    ticks: tuple[float, ...]

    def percent(self, value: float) -> float:
        """How far along the axis a value lies."""
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)


def axis_for(estimates: Iterable[Estimate | None], *also: float) -> Axis:
    """Round ticks that enclose every value and every interval that is drawn."""
    values = [*also]
    for one in filter(None, estimates):
        values += [one.value, one.low, one.high] if has_interval(one) else [one.value]
    values = [value for value in values if math.isfinite(value)] or [0, 1]
    if max(values) - min(values) < _STEPS[0]:
        values += [0, 1]
    for step in _STEPS:
        first, last = math.floor(min(values) / step + 1e-9), math.ceil(max(values) / step - 1e-9)
        if last - first <= _MOST_STEPS:
            break
    return Axis(tuple(round(index * step, 3) for index in range(first, last + 1)))
