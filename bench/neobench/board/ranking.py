"""Ranks, and how far each could move, from tests of every pair of entries."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from neobench.board.derived import remembered
from neobench.board.marks import Ranking
from neobench.board.recipes import Recipe, members_of
from neobench.board.scored import summaries
from neobench.board.view import View
from neobench.scoring.metrics import METRICS
from neobench.scoring.paired import AllPairs
from neobench.scoring.resampling import draw
from neobench.store.entry import Entry


@dataclass(frozen=True)
class Ranks:
    """One of each for every entry."""

    rank: list[int]
    low: list[int]
    high: list[int]
    tied_with_leader: list[bool]
    too_few_infants: bool


def all_pairs(view: View, entries: Sequence[Entry], metric: str) -> AllPairs:
    groups = [members_of(entry) for entry in entries]
    every = [one for group in groups for one in group]
    found = summaries(view, every, counts_only=not METRICS[metric].needs_scores)
    each = iter(found)
    seeds = [[next(each) for _ in group] for group in groups]
    return AllPairs(seeds, metric, draw(len(found[0].confusion)))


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
    ids = [[one.id for one in members_of(entry)] for entry in entries]
    name = f"{metric}/{ranking}" + "/pooled" * isinstance(entries[0], Recipe)
    kept = remembered(view, name, ids, lambda: asdict(ranks_from(all_pairs(view, entries, metric))))
    return Ranks(**kept)
