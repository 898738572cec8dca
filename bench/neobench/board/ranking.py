"""Ranks, and how far each could move, from tests of every pair of entries."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from neobench.board.marks import Ranking
from neobench.board.scored import best_effort, summaries
from neobench.board.view import View
from neobench.scoring.metrics import METRICS, task_metrics
from neobench.scoring.paired import AllPairs
from neobench.scoring.resampling import draw
from neobench.scoring.scores import SCORER_VERSION
from neobench.store.entry import Entry
from neobench.support.documents import digest_of
from neobench.support.errors import unknown
from neobench.tasks.task import Task


@dataclass(frozen=True)
class Ranks:
    """One of each for every entry."""

    rank: list[int]
    low: list[int]
    high: list[int]
    tied_with_leader: list[bool]
    too_few_infants: bool


def chosen_metric(task: Task, metric: str | None) -> str:
    if metric and metric not in task_metrics(task):
        raise unknown(f"metric for {task.name}", metric, task_metrics(task))
    return metric or task.ranked_by


def all_pairs(view: View, entries: Sequence[Entry], metric: str) -> AllPairs:
    found = summaries(view, entries, counts_only=not METRICS[metric].needs_scores)
    return AllPairs(found, metric, draw(len(found[0].confusion)))


def ranks_from(pairs: AllPairs) -> Ranks:
    """An entry could rank just below those that clearly beat it, or just above those it beats.

    Holm's correction covers every pair, so the intervals hold for all the entries at once.
    """
    beats, leaders = pairs.beats, pairs.ranks == 1
    return Ranks(
        pairs.ranks.tolist(),
        (1 + beats.sum(axis=0)).tolist(),
        (len(beats) - beats.sum(axis=1)).tolist(),
        np.logical_not(beats[leaders].any(axis=0)).tolist(),
        pairs.too_few_infants,
    )


def ranks_of(view: View, entries: Sequence[Entry], metric: str, ranking: Ranking) -> Ranks:
    slot = "/".join([view.benchmark.digest, view.key, metric, ranking])
    inputs = digest_of([SCORER_VERSION, [entry.id for entry in entries]])
    with view.store.transaction() as db:
        query = "SELECT ranking FROM rankings WHERE slot = ? AND inputs = ?"
        kept = db.execute(query, (slot, inputs)).fetchone()
    if kept:
        return Ranks(**json.loads(kept[0]))
    ranks = ranks_from(all_pairs(view, entries, metric))
    with best_effort(), view.store.transaction(write=True) as db:
        values = (slot, inputs, json.dumps(asdict(ranks)))
        db.execute("INSERT OR REPLACE INTO rankings VALUES (?, ?, ?)", values)
    return ranks
