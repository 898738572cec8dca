"""The mean of a metric over runs that differ only in their seed, with both kinds of luck.

Resampling infants already shows the part of the seeds' spread that comes from each seed erring on
other infants. What is left is that some seeds are better on all infants. Its variance is estimated
as the rest of their spread, and added to that of the infants. Resampling seeds as well would count
the first part twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from neobench.scoring.confusion import mean_of_defined, ratio
from neobench.scoring.metrics import METRICS, Weighted, of_each_infant
from neobench.scoring.resampling import (
    ALPHA,
    TIE,
    TOO_FEW,
    UNDEFINED,
    Estimate,
    Resamples,
    estimate,
    median_estimate,
)
from neobench.scoring.summary import Summary
from neobench.support.arrays import Array

# The range of each metric that is not a share.
_RANGES = {"brier": (0.0, 2.0)} | {
    name: (-1.0, 1.0) for name in METRICS if name.endswith(("kappa", "mcc"))
}


@dataclass(frozen=True, eq=False)
class SeedLuck:
    """What seeds add to the variance of a mean, or of each of many."""

    variance: Array
    # Its square over its degrees of freedom, which adds up over recipes as in Welch's test.
    doubt: Array

    def __getitem__(self, index: int | slice | Array) -> "SeedLuck":
        return SeedLuck(self.variance[index], self.doubt[index])

    def __add__(self, other: "SeedLuck") -> "SeedLuck":
        return SeedLuck(self.variance + other.variance, self.doubt + other.doubt)

    def _freedom(self, infant_variance: Array, infants: int) -> Array:
        """The harmonic mean of the infants' and the seeds' own, weighted by their variances.

        Satterthwaite's rule here gives intervals that are too short where seeds matter most.
        """
        inverse = infant_variance / (infants - 1) + np.nan_to_num(ratio(self.doubt, self.variance))
        return np.fmin(ratio(infant_variance + self.variance, inverse), infants - 1)

    def widen(self, found: Estimate, infants: int) -> Estimate:
        """An interval over infants, widened on each side so that it keeps its skew."""
        if self.variance <= TIE**2 or found.flag in (TOO_FEW, UNDEFINED):
            return found
        sides = np.array([found.value - found.low, found.high - found.value])
        errors = sides / stdtrit(infants - 1, 1 - ALPHA / 2)
        freedom = self._freedom(errors.mean() ** 2, infants)
        down, up = np.maximum(
            sides, stdtrit(freedom, 1 - ALPHA / 2) * np.sqrt(errors**2 + self.variance)
        )
        return Estimate(found.value, found.value - float(down), found.value + float(up))

    def weaken(self, p: Array, difference: Array, infants: int) -> Array:
        """P-values over infants, through the standard error that each of them implies."""
        if not self.variance.any():
            return p
        t = stdtrit(infants - 1, np.clip(p, 1e-100, 1 - TIE) / 2)
        infant_variance = (difference / t) ** 2
        t = -np.abs(difference) / np.sqrt(infant_variance + self.variance + TIE**2)
        weaker = 2 * stdtr(self._freedom(infant_variance, infants), t)
        return np.where(self.variance > 0, np.fmax(p, weaker), p)


def _luck(draws: Array, resamples: Resamples) -> tuple[float, float]:
    observed, resampled, _ = resamples.split(draws)
    seeds = len(draws)
    if seeds < 2 or not np.isfinite(observed).all():
        return 0.0, 0.0
    spread = observed.var(ddof=1)
    from_infants = mean_of_defined((resampled - observed[:, None]).var(axis=0, ddof=1))
    rest = float(spread - np.nan_to_num(from_infants))
    return (rest / seeds, (rest / seeds) ** 2 / (seeds - 1)) if rest > TIE**2 else (0.0, 0.0)


def pool(
    groups: Sequence[Sequence[Summary]], metric: str, resamples: Resamples
) -> tuple[Array, SeedLuck]:
    """For each group of seeds: its mean under each row of the weights, and its luck."""
    means, lucks = [], []
    for seeds in groups:
        draws = np.stack([Weighted(one, resamples.weights).metric(metric) for one in seeds])
        means.append(draws.mean(axis=0))
        lucks.append(_luck(draws, resamples))
    return np.stack(means), SeedLuck(*np.array(lucks).T)


def pooled_estimate(seeds: Sequence[Summary], metric: str, resamples: Resamples) -> Estimate:
    means, luck = pool([seeds], metric, resamples)
    if metric == "median_mcc":
        each = [median_estimate(of_each_infant("mcc", one)) for one in seeds]
        value, low, high = np.mean(
            [(one.value, one.low, one.high) for one in each], axis=0
        ).tolist()
        flags = {one.flag for one in each}
        found = Estimate(value, low, high, flags.pop() if len(flags) == 1 else None)
    else:
        found = estimate(means[0], resamples)
    if metric in ("mcc", "weighted_mcc") and found.flag == UNDEFINED:
        return Estimate(0.0, 0.0, 0.0, UNDEFINED)
    found = luck[0].widen(found, resamples.n_infants)
    low, high = np.clip([found.low, found.high], *_RANGES.get(metric, (0.0, 1.0))).tolist()
    return Estimate(found.value, low, high, found.flag)
