"""The geometry of the plots that the templates draw, which need no script."""

import math
from dataclasses import dataclass

import pandas as pd

from neobench.scoring.scores import Spread
from neobench_leaderboard.axis import Axis, axis_for


@dataclass(frozen=True)
class Agreement:
    """A Bland-Altman plot."""

    # Each infant, the mean of its predicted and true values, and the first less the second.
    points: list[tuple[str, float, float]]
    # The bias, and then the limits of agreement.
    lines: list[float]
    x: Axis
    y: Axis


def agreement_plot(infants: pd.DataFrame, measure: str, spread: Spread) -> Agreement:
    true, predicted = infants[f"true_{measure}"], infants[f"predicted_{measure}"]
    means, differences = ((true + predicted) / 2).tolist(), (predicted - true).tolist()
    lines = [one for one in (spread.mean, *spread.limits_of_agreement) if math.isfinite(one)]
    points = list(zip(infants["subject"], means, differences, strict=True))
    return Agreement(points, lines, axis_for((), *means), axis_for((), 0, *differences, *lines))
