"""Scores one rater against another, on what both labelled."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from neobench.scoring.confusion import mean_of_defined
from neobench.scoring.metrics import Weighted, of_each_infant
from neobench.scoring.resampling import Estimate, draw, estimate, median_estimate
from neobench.scoring.summary import Summary
from neobench.scoring.truth import label_positions
from neobench.signals.intervals import UNSCORED, first_cell, to_cells
from neobench.support.arrays import Array
from neobench.tasks.task import Task


class RaterScore(NamedTuple):
    estimate: Estimate
    # The infants, and the items or cells of time, that two or more raters labelled.
    subjects: int
    items: int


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
    infant, distinct = pd.factorize(subjects, sort=True)
    count = len(task.labels)
    shape = (len(distinct), count, count + 1)
    summaries = []
    for true, other in permutations([label_positions(task, row) for row in votes], 2):
        if (both := (true < count) & (other < count)).any():
            places = np.ravel_multi_index((infant[both], true[both], other[both]), shape)
            counts = np.bincount(places, minlength=int(np.prod(shape)))
            summaries.append(Summary(counts.reshape(shape)))
    return summaries


def score_raters(task: Task, labels: pd.DataFrame, metric: str) -> RaterScore | None:
    """The mean over every ordered pair of raters. `labels` is a cohort's, with `subject`."""
    votes, subjects = _votes(task, labels)
    shared = (votes != UNSCORED).sum(axis=0) > 1
    if not (pairs := _pair_summaries(task, votes[:, shared], subjects[shared])):
        return None
    resamples = draw(len(pairs[0].confusion))
    if metric == "median_mcc":
        found = median_estimate(
            mean_of_defined(np.stack([of_each_infant("mcc", s) for s in pairs]))
        )
    else:
        draws = np.stack([Weighted(summary, resamples.weights).metric(metric) for summary in pairs])
        found = estimate(mean_of_defined(draws), resamples)
    return RaterScore(found, resamples.n_infants, int(shared.sum()))
