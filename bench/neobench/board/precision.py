"""How finely figures are given. Each digit of a score on hidden labels tells something of them."""

import math
from dataclasses import dataclass

from neobench.scoring.resampling import Estimate


@dataclass(frozen=True)
class Precision:
    decimals: int
    # An interval's ends go outwards to 1 / end_steps. None rounds them like values.
    end_steps: int | None = None
    # The only p-values that are given. None rounds them up to the decimals.
    p_values: tuple[float, ...] | None = None

    def number(self, value: float) -> float:
        """Never -0.0, whose sign would say more than the rounding allows."""
        return round(value, self.decimals) + 0.0

    def estimate(self, found: Estimate) -> Estimate:
        value, low, high = map(self.number, (found.value, found.low, found.high))
        steps = self.end_steps
        if steps and not found.flag and math.isfinite(found.high - found.low):
            low = min(value, math.floor(found.low * steps + 1e-9) / steps)
            high = max(value, math.ceil(found.high * steps - 1e-9) / steps)
        return Estimate(value, low, high, found.flag)

    def p(self, value: float) -> float:
        """Rounded up, so nothing looks more certain than it is."""
        if self.p_values:
            return next((step for step in self.p_values if value <= step), 1.0)
        steps = 10.0**self.decimals
        return max(math.ceil(value * steps - 1e-9), 1) / steps


# Given in full, one Brier score could spell out every label.
FINE = Precision(3)
# For a ladder that is open. benchmarks/probing.py measures what it still gives away.
COARSE = Precision(2, end_steps=10, p_values=(0.01, 0.05, 0.2))
