"""Every metric, as a function of the weight that a resample gives each infant."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neobench.scoring import confusion
from neobench.scoring.confusion import mean_of_defined, ratio
from neobench.scoring.summary import Summary, curve_labels
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError, unknown
from neobench.tasks.task import Task


@dataclass(frozen=True)
class Metric:
    title: str
    description: str
    higher_is_better: bool = True
    # For a mean or median over infants: the metric that is taken of each infant.
    of_each_infant: str | None = None
    needs_scores: bool = False


METRICS = {
    "accuracy": Metric("Accuracy", "The share of answers that are right."),
    "kappa": Metric("Kappa", "Cohen's agreement beyond chance: 0 is chance and 1 is perfect."),
    "mcc": Metric("MCC", "Matthews correlation with the truth: 0 is chance and 1 is perfect."),
    "median_mcc": Metric("Median MCC", "The median of each infant's MCC.", of_each_infant="mcc"),
    "balanced_accuracy": Metric("Balanced accuracy", "The mean of each label's sensitivity."),
    "macro_f1": Metric("Macro F1", "The mean of each label's F1 score."),
    "quadratic_kappa": Metric("Quadratic kappa", "Kappa, with an error costing its size squared."),
    "weighted_mcc": Metric("Weighted MCC", "MCC, with an error counted once for each grade off."),
    "sensitivity": Metric("Sensitivity", "The share of true events that are found."),
    "specificity": Metric("Specificity", "The share of non-events that are called so."),
    "precision": Metric("Precision", "The share of detections that are true (PPV)."),
    "auc": Metric("AUC", "The area under the ROC curve: 0.5 is chance.", needs_scores=True),
    "brier": Metric(
        "Brier score",
        "The mean squared error of the probabilities. Lower is better.",
        higher_is_better=False,
        needs_scores=True,
    ),
    "ece": Metric(
        "Calibration error",
        "The mean gap between confidence and accuracy, in ten bins. Lower is better.",
        higher_is_better=False,
        needs_scores=True,
    ),
}
_AVERAGED = ("accuracy", "sensitivity", "specificity", "precision", "auc")
METRICS |= {
    f"mean_{name}": Metric(
        f"Mean {'AUC' if name == 'auc' else name}",
        f"{METRICS[name].title} of each infant, averaged.",
        of_each_infant=name,
        needs_scores=METRICS[name].needs_scores,
    )
    for name in _AVERAGED
}

_OF_COUNTS: dict[str, Callable[[Array], Array]] = {
    "accuracy": confusion.accuracy,
    "kappa": confusion.kappa,
    "mcc": confusion.mcc,
    "balanced_accuracy": confusion.balanced_accuracy,
    "macro_f1": confusion.macro_f1,
    "quadratic_kappa": confusion.quadratic_kappa,
    "weighted_mcc": confusion.weighted_mcc,
    "sensitivity": lambda counts: confusion.sensitivities(counts)[1],
    "specificity": lambda counts: confusion.specificities(counts)[1],
    "precision": lambda counts: confusion.precisions(counts)[1],
}


def task_metrics(task: Task) -> list[str]:
    """The metrics that suit a task, whether or not an entry has the scores that some need."""
    names = {"accuracy", "kappa", "mcc", "balanced_accuracy", "macro_f1", "auc", "brier", "ece"}
    if len(task.labels) > 2:
        names |= {"quadratic_kappa", "weighted_mcc"}
    else:
        names |= {"sensitivity", "specificity", "precision"}
        if not task.rate_hz:
            names |= {f"mean_{name}" for name in _AVERAGED}
    if task.ranked_by not in METRICS:
        raise unknown(f"metric, to rank {task.name} by,", task.ranked_by, METRICS)
    return [name for name in METRICS if name in names or name == task.ranked_by]


def can_compute(metric: str, summary: Summary) -> bool:
    if metric in ("brier", "ece"):
        return summary.squared_error is not None
    return summary.has_scores or not METRICS[metric].needs_scores


def check_metric(metric: str, task: Task, *summaries: Summary) -> None:
    if metric not in task_metrics(task):
        raise unknown(f"metric for {task.name}", metric, task_metrics(task))
    if not all(can_compute(metric, summary) for summary in summaries):
        raise NeobenchError(f"{metric} needs probabilities or scores. Choose another metric.")


def _wins_from_ranks(ranks: Array, weights: Array, count: int) -> Array:
    infant, label, *curves = ranks
    wins = np.empty((len(curves), len(weights)))
    for out, rank, k in zip(wins, curves, curve_labels(count), strict=True):
        positive, negative, levels = label == k, label != k, rank.max() + 1
        above, below = (rank[positive], infant[positive]), (rank[negative], infant[negative])
        for row, weight in enumerate(weights):
            negatives = np.bincount(below[0], weight[below[1]], levels)
            out[row] = (np.cumsum(negatives) - negatives / 2)[above[0]] @ weight[above[1]]
    return wins


def _auc(wins: Array, counts: Array) -> Array:
    """The mean over labels of the AUC of each against the rest."""
    true = counts.sum(axis=1)
    positives = true[list(curve_labels(len(counts)))]
    return mean_of_defined(ratio(wins, positives * (true.sum(axis=0) - positives)))


def of_each_infant(metric: str, summary: Summary) -> Array:
    """A pooled metric taken of each infant alone, NaN where it is undefined."""
    counts = summary.confusion.transpose(1, 2, 0).astype(float)
    if metric != "auc":
        return _OF_COUNTS[metric](counts)
    if summary.wins is not None:
        return _auc(np.diagonal(summary.wins, axis1=1, axis2=2), counts)
    assert summary.ranks is not None
    alone = [
        _wins_from_ranks(summary.ranks[:, summary.ranks[0] == infant], ones, len(counts))
        for ones in [np.ones((1, len(summary.confusion)))]
        for infant in range(len(summary.confusion))
    ]
    return _auc(np.hstack(alone), counts)


def _weighted_median(values: Array, weights: Array) -> Array:
    order = np.argsort(values)[: np.isfinite(values).sum()]
    if not len(order):
        return np.full(len(weights), np.nan)
    reached = np.cumsum(weights[:, order], axis=1)
    half = reached[:, -1:] / 2
    lower, upper = (reached >= half).argmax(axis=1), (reached > half).argmax(axis=1)
    return np.where(half[:, 0] > 0, (values[order][lower] + values[order][upper]) / 2, np.nan)


class Weighted:
    """A summary under each row of `weights`, which is (resamples, infants)."""

    def __init__(self, summary: Summary, weights: Array) -> None:
        self.summary = summary
        self.weights = weights

    @cached_property
    def counts(self) -> Array:
        """Every resample's confusion matrix, by one matrix product."""
        stack = self.summary.confusion
        flat: Array = stack.reshape(len(stack), -1).T.astype(float) @ self.weights.T
        return flat.reshape(*stack.shape[1:], -1)

    def metric(self, name: str) -> Array:
        summary, weights = self.summary, self.weights
        if each := METRICS[name].of_each_infant:
            values = of_each_infant(each, summary)
            if name.startswith("median_"):
                return _weighted_median(values, weights)
            return ratio(weights @ np.nan_to_num(values), weights @ np.isfinite(values))
        if name == "auc":
            return _auc(self._wins(), self.counts)
        if name == "brier":
            assert summary.squared_error is not None
            return ratio(weights @ summary.squared_error, self.counts.sum(axis=(0, 1)))
        if name == "ece":
            assert summary.overconfidence is not None
            gaps = np.abs(weights @ summary.overconfidence).sum(axis=1)
            return ratio(gaps, self.counts.sum(axis=(0, 1)))
        return _OF_COUNTS[name](self.counts)

    def _wins(self) -> Array:
        summary, weights = self.summary, self.weights
        if summary.wins is not None:
            return np.stack([np.einsum("ri,ri->r", weights @ w, weights) for w in summary.wins])
        assert summary.ranks is not None
        return _wins_from_ranks(summary.ranks, weights, len(self.counts))
