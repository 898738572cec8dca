"""Plots that several papers have."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neobench.scoring import Estimate
from neobench.scoring.curves import roc_curves
from neobench.scoring.predictions import align, read_predictions
from neobench.scoring.truth import read_truth
from neobench_baselines.papers.study import Run

OURS, THEIRS = "#0072b2", "#d55e00"


def draw_estimates(axes: Axes, places: Sequence[Any], estimates: Sequence[Estimate]) -> None:
    """A point and an interval at each place on the horizontal axis."""
    axes.plot(places, [one.value for one in estimates], "o", color=OURS, label="here")
    for place, one in zip(places, estimates, strict=True):
        if not one.flag:
            axes.plot([place] * 2, [one.low, one.high], color=OURS)
    axes.grid(axis="y", color="#e4e4e4")


def draw_spread(axes: Axes, values: Mapping[str, Sequence[float]]) -> None:
    """A box for each name, with every value as a point."""
    known = [np.array(one)[np.isfinite(one)] for one in values.values()]
    axes.boxplot(known, tick_labels=list(values), showfliers=False, medianprops={"color": "black"})
    for place, one in enumerate(known, 1):
        beside = place + 0.1 * np.sin(np.arange(len(one)) * 2.4)
        axes.plot(beside, one, "o", color=OURS, alpha=0.6, markersize=4)


def draw_roc(axes: Axes, run: Run, name: str = "{}") -> None:
    """A curve for each label that has one. `name` gets the label."""
    truth = read_truth(run.benchmark.truth, run.benchmark.task)
    curves = roc_curves(
        truth, align(read_predictions(run.predictions, truth.task, truth.ids), truth)
    )
    for label, curve in [] if curves is None else curves.groupby("label"):
        x, y = curve["false_positive_rate"].to_numpy(), curve["sensitivity"].to_numpy()
        axes.plot(x, y, label=f"{name.format(label)} (AUC {np.trapezoid(y, x):.3f})")
    axes.plot([0, 1], [0, 1], ":", color="#999999")
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
    axes.legend(loc="lower right", fontsize="small")


def draw_learning_curve(curve: Sequence[Mapping[str, float]], figure: Figure) -> None:
    loss, auc = figure.subplots(1, 2)
    lines = [(loss, "loss", "training"), (loss, "validation_loss", "validation")]
    for axes, key, name in [*lines, (auc, "validation_auc", "validation")]:
        steps, values = ([point[k] for point in curve if key in point] for k in ("step", key))
        axes.plot(steps, values, ".-", label=name, color=OURS if key == "loss" else THEIRS)
    loss.set(xlabel="Step", ylabel="Loss")
    auc.set(xlabel="Step", ylabel="AUC of validation windows")
    loss.legend()
