"""How well a cohort's raters agree with each other: the reference line of a board."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from neobench.arrays import Array
from neobench.board.ranking import chosen_metric
from neobench.board.view import BenchmarkLike, open_view
from neobench.cohort.layout import CONSENSUS
from neobench.intervals import UNSCORED, first_cell, to_cells
from neobench.scoring.confusion import mean_of_defined
from neobench.scoring.metrics import METRICS, Weighted, of_each_infant
from neobench.scoring.resampling import Estimate, draw, estimate, median_estimate
from neobench.scoring.summary import Summary
from neobench.scoring.truth import label_positions
from neobench.task import Task
from neobench.workspace import WorkspaceLike


@dataclass(frozen=True)
class Agreement:
    """One rater scored against another, averaged over every ordered pair of raters."""

    metric: str
    estimate: Estimate
    raters: int
    subjects: int
    # A sentence to show with the line.
    note: str


def _votes(task: Task, labels: pd.DataFrame) -> tuple[Array, Array]:
    """Labels as (raters, items or cells), UNSCORED where not given, and each column's subject."""
    if task.rate_hz is None:
        table = labels.pivot(index=["subject", "id"], columns="rater", values="label")
        votes = table.fillna(UNSCORED).to_numpy(dtype=np.int64).T
        return votes, table.index.get_level_values("subject").to_numpy(dtype=str)
    raters, blocks, subjects = sorted(labels["rater"].unique()), [], []
    for _, rows in labels.groupby("id"):
        n_cells = int(first_cell((rows["onset"] + rows["duration"]).max(), task.rate_hz))
        cells = [
            to_cells(s["onset"], s["duration"], s["label"], n_cells=n_cells, rate_hz=task.rate_hz)
            for s in (rows[rows["rater"] == rater] for rater in raters)
        ]
        blocks.append(np.stack(cells))
        subjects.append(np.full(n_cells, rows["subject"].iloc[0]))
    return np.hstack(blocks), np.concatenate(subjects)


def _pair_summaries(task: Task, votes: Array, subjects: Array) -> list[Summary]:
    shared = (votes != UNSCORED).sum(axis=0) > 1
    infant, distinct = pd.factorize(subjects[shared], sort=True)
    count = len(task.labels)
    shape = (len(distinct), count, count + 1)
    summaries = []
    for true, other in permutations([label_positions(task, row[shared]) for row in votes], 2):
        if (both := (true < count) & (other < count)).any():
            places = np.ravel_multi_index((infant[both], true[both], other[both]), shape)
            counts = np.bincount(places, minlength=int(np.prod(shape)))
            summaries.append(Summary(counts.reshape(shape)))
    return summaries


def rater_agreement(task: Task, labels: pd.DataFrame, metric: str) -> tuple[Estimate, int] | None:
    """The mean over pairs, and the infants behind it. `labels` is a cohort's, with `subject`."""
    if not (pairs := _pair_summaries(task, *_votes(task, labels))):
        return None
    resamples = draw(len(pairs[0].confusion))
    if metric == "median_mcc":
        found = median_estimate(
            mean_of_defined(np.stack([of_each_infant("mcc", s) for s in pairs]))
        )
    else:
        draws = np.stack([Weighted(summary, resamples.weights).metric(metric) for summary in pairs])
        found = estimate(mean_of_defined(draws), resamples)
    return None if np.isnan(found.value) else (found, resamples.n_infants)


def expert_agreement(
    benchmark: BenchmarkLike, *, metric: str | None = None, workspace: WorkspaceLike = None
) -> Agreement | None:
    """None where no two raters label the same EEG, or for a metric that needs probabilities.

    Hidden labels are never used: a benchmark that has them gets its training infants' agreement.
    """
    view = open_view(benchmark, workspace)
    cohort, task = view.benchmark.cohort, view.benchmark.task
    metric = chosen_metric(task, metric)
    labels = cohort.labels[cohort.labels["rater"] != CONSENSUS]
    subject = labels["recording"].map(cohort.recordings.set_index("recording")["subject"])
    kept = ~subject.isin(view.hidden) if view.part else subject.isin(view.scored)
    labels = labels.assign(subject=subject)[kept]
    raters = labels["rater"].nunique()
    if raters < 2 or METRICS[metric].needs_scores:
        return None
    if not (found := rater_agreement(task, labels, metric)):
        return None
    who = "simulated raters" if cohort.manifest.simulated else "experts"
    infants = "training infants" if view.part else "infants"
    note = (
        f"Agreement between {raters} {who}, one against another, on {found[1]} {infants}. "
        "Models are scored against the label they settle on, which is an easier target."
    )
    return Agreement(metric, found[0], raters, found[1], note)
