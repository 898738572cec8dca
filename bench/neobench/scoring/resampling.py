"""Resamples of infants, and the 95 % intervals that follow from them.

The default is Efron's BCa interval, widened for few infants as in Hesterberg's expanded
percentile interval: 1.96 becomes sqrt(n / (n - 1)) times the t quantile.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy.special import bdtr, ndtr, ndtri, stdtrit

from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError, unknown

Method = Literal["expanded-bca", "percentile"]
ALPHA = 0.05
# The percentile interval has raurale2021's number of resamples.
RESAMPLES: dict[str, int] = {"expanded-bca": 2000, "percentile": 1000}
ZERO_WIDTH = "zero width"
TOO_FEW = "too few infants"
UNDEFINED = "undefined"
# Values closer than this differ only by rounding.
TIE = 1e-9
# With more infants than this, the jackknife leaves out a group of them at a time.
_MOST_JACKKNIFE_GROUPS = 500
_MOST_RESAMPLES = 100_000


@dataclass(frozen=True)
class Estimate:
    """A value and its 95 % interval. With a `flag`, the interval is not to be believed."""

    value: float
    low: float
    high: float
    flag: str | None = None

    def __str__(self) -> str:
        if math.isnan(self.value):
            return UNDEFINED
        if self.flag:
            return f"{self.value:z.3f} (no interval: {self.flag})"
        if math.isnan(self.low) or math.isnan(self.high):
            return f"{self.value:z.3f}"
        return f"{self.value:z.3f} ({self.low:z.3f} to {self.high:z.3f})"

    def to_json(self) -> dict[str, float | str | None]:
        numbers = {"value": self.value, "low": self.low, "high": self.high}
        return {**{k: None if math.isnan(v) else v for k, v in numbers.items()}, "flag": self.flag}

    @classmethod
    def from_json(cls, body: Mapping[str, Any]) -> "Estimate":
        given = (body["value"], body.get("low"), body.get("high"))
        value, low, high = (math.nan if one is None else float(one) for one in given)
        return cls(value, low, high, body.get("flag"))

    def rounded(self, decimals: int) -> "Estimate":
        value, low, high = (round(x, decimals) for x in (self.value, self.low, self.high))
        return Estimate(value, low, high, self.flag)


@dataclass(frozen=True, eq=False)
class Resamples:
    """Rows of weights over infants: the sample itself, then the resamples, then the jackknife."""

    weights: Array
    count: int

    @property
    def n_infants(self) -> int:
        return int(self.weights.shape[1])

    def split(self, values: Array) -> tuple[Array, Array, Array]:
        """Along the last axis: the observed value, the resampled ones and the jackknifed ones."""
        return values[..., 0], values[..., 1 : 1 + self.count], values[..., 1 + self.count :]


@lru_cache(maxsize=8)
def draw(n_infants: int, count: int = RESAMPLES["expanded-bca"], seed: int = 0) -> Resamples:
    """Depends on the arguments alone, so every entry of a benchmark gets the same resamples."""
    groups = min(n_infants, _MOST_JACKKNIFE_GROUPS)
    weights = np.ones((1 + count + groups, n_infants))
    rng = np.random.default_rng(seed)
    step = max(1, 2**20 // n_infants)
    for first in range(0, count, step):
        rows = min(step, count - first)
        picks = rng.integers(n_infants, size=(rows, n_infants))
        picks += np.arange(rows)[:, None] * n_infants
        times_picked = np.bincount(picks.ravel(), minlength=picks.size)
        weights[1 + first : 1 + first + rows] = times_picked.reshape(rows, n_infants)
    weights[1 + count + np.arange(n_infants) % groups, np.arange(n_infants)] = 0
    weights.flags.writeable = False
    return Resamples(weights, count)


def resamples_for(n_infants: int, method: str, count: int | None, seed: int) -> Resamples:
    """`draw`, with a user's choices checked."""
    if method not in RESAMPLES:
        raise unknown("interval", method, RESAMPLES)
    if count is not None and not 100 <= count <= _MOST_RESAMPLES:
        raise NeobenchError(f"Ask for 100 to {_MOST_RESAMPLES:,} resamples, not {count}.")
    if seed < 0:
        raise NeobenchError(f"The seed must be 0 or more, not {seed}.")
    return draw(n_infants, count or RESAMPLES[method], seed)


def expansion(n_infants: int) -> float:
    return math.sqrt(n_infants / (n_infants - 1))


def jackknife_moments(jackknifed: Array) -> tuple[Array, Array]:
    """BCa's acceleration and the standard error, along the last axis."""
    defined = np.isfinite(jackknifed)
    count = np.maximum(defined.sum(axis=-1), 1)
    mean = np.where(defined, jackknifed, 0).sum(axis=-1) / count
    influence = np.where(defined, mean[..., None] - jackknifed, 0)
    squares = influence * influence
    spread = squares.sum(axis=-1)
    skew = (squares * influence).sum(axis=-1) / (6 * np.maximum(spread, TIE**2) ** 1.5)
    return skew, np.sqrt(spread * (count - 1) / count)


def normal_score(share: Array, count: Array | int) -> Array:
    """The normal quantile of a share of resamples, kept finite."""
    z: Array = ndtri(np.clip(share, 0.5 / count, 1 - 0.5 / count))
    return z


def estimate(
    values: Array, resamples: Resamples, method: str = "expanded-bca", *, smooth: bool = True
) -> Estimate:
    """The interval of a statistic that was computed under each row of the weights.

    The jackknife fails for a statistic that is not `smooth`, so that one is only expanded.
    """
    observed, resampled, jackknifed = resamples.split(values)
    value, n = float(observed), resamples.n_infants
    resampled = np.sort(resampled[np.isfinite(resampled)])
    if math.isnan(value):
        return Estimate(value, value, value, UNDEFINED)
    if n < 2 or not len(resampled):
        return Estimate(value, value, value, TOO_FEW)
    levels: Array = np.array([ALPHA / 2, 1 - ALPHA / 2])
    if method != "percentile":
        z = expansion(n) * stdtrit(n - 1, levels)
        if smooth:
            below = np.searchsorted(resampled, [value - TIE, value + TIE]).mean() / len(resampled)
            bias, skew = normal_score(below, len(resampled)), jackknife_moments(jackknifed)[0]
            z = bias + (bias + z) / np.maximum(1 - skew * (bias + z), TIE)
        levels = ndtr(z)
    low, high = np.interp(levels * (len(resampled) - 1), np.arange(len(resampled)), resampled)
    return _flagged(value, min(float(low), value), max(float(high), value))


def _flagged(value: float, low: float, high: float) -> Estimate:
    return Estimate(value, low, high, ZERO_WIDTH if high - low < TIE else None)


def median_estimate(values: Array) -> Estimate:
    """The median, between the order statistics that hold it at least 95 % of the time."""
    ordered = np.sort(values[np.isfinite(values)])
    if not (n := len(ordered)):
        return Estimate(math.nan, math.nan, math.nan, UNDEFINED)
    median = float(np.median(ordered))
    depth = int((bdtr(np.arange(n), n, 0.5) <= ALPHA / 2).sum())
    if not depth:
        return Estimate(median, float(ordered[0]), float(ordered[-1]), TOO_FEW)
    return _flagged(median, float(ordered[depth - 1]), float(ordered[-depth]))
