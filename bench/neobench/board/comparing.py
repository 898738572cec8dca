"""`compare`: two entries of a board, or every pair, with the board's own correction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neobench.board.marks import Ranking, ranking_of
from neobench.board.ranking import all_pairs
from neobench.board.recipes import row_for
from neobench.board.scored import shown_scores
from neobench.board.table import has_metric, standing
from neobench.board.view import BenchmarkLike, Part, View, open_view
from neobench.scoring.metrics import METRICS
from neobench.scoring.paired import Comparison
from neobench.store import find_entry
from neobench.store.entry import Entry
from neobench.support.errors import NeobenchError
from neobench.support.workspace import WorkspaceLike

EntryLike = str | int | Entry
_PAIR_COLUMNS = ["first", "second", "difference", "p_value", "p_holm", "verdict"]


def _family(view: View, rankings: Sequence[Ranking], metric: str, pooled: bool) -> list[Entry]:
    return [
        entry
        for entry, scores in standing(view, pooled=pooled)
        if ranking_of(view, entry) in rankings and has_metric(scores, metric)
    ]


def compare(
    benchmark: BenchmarkLike,
    first: EntryLike,
    second: EntryLike,
    *,
    metric: str | None = None,
    part: Part | None = None,
    pooled: bool = False,
    workspace: WorkspaceLike = None,
) -> Comparison:
    """First less second. `p_holm` is corrected over every pair in the rankings they belong to.

    If `pooled`, each entry stands for its recipe, with all its seeds.
    """
    view = open_view(benchmark, workspace, part)
    metric = view.metric(metric)
    pair = [find_entry(text, workspace, benchmark=view.benchmark) for text in (first, second)]
    if pair[0].id == pair[1].id:
        raise NeobenchError(f"Both are entry {pair[0].id}. Name two different entries.")
    for entry, scores in zip(pair, shown_scores(view, pair), strict=True):
        if not has_metric(scores, metric):
            needs = METRICS[metric].needs_scores and metric not in scores.metrics
            why = "needs probabilities or scores" if needs else "is undefined for its answers"
            raise NeobenchError(f"{entry.name!r} has no {metric}, which {why}. Choose another.")
    family = _family(view, [ranking_of(view, entry) for entry in pair], metric, pooled)
    pair = [row_for(entry, family) for entry in pair]
    if pair[0].id == pair[1].id:
        raise NeobenchError(f"Both are seeds of {pair[0].name!r}. Name two different recipes.")
    family += [entry for entry in pair if entry.id not in {one.id for one in family}]
    ids = [entry.id for entry in family]
    found = all_pairs(view, family, metric).comparison(ids.index(pair[0].id), ids.index(pair[1].id))
    return view.shown_comparison(found)


@dataclass(frozen=True, eq=False)
class PairMatrix:
    metric: str
    # The name of each entry that is shown, by id, from best to worst.
    names: dict[int, str]
    # A row for each ordered pair: ids `first` and `second`, `difference`, `p_value`, `p_holm`
    # and the `verdict` on the first.
    pairs: pd.DataFrame
    # Of the whole ranking, which is what the correction covers.
    entries: int
    comparisons: int


def pair_matrix(
    benchmark: BenchmarkLike,
    *,
    metric: str | None = None,
    ranking: Ranking = "verified",
    top: int = 30,
    part: Part | None = None,
    pooled: bool = False,
    workspace: WorkspaceLike = None,
) -> PairMatrix:
    """Every pair among the `top` entries of a ranking."""
    view = open_view(benchmark, workspace, part)
    metric = view.metric(metric)
    if not (family := _family(view, [ranking], metric, pooled)):
        return PairMatrix(metric, {}, pd.DataFrame(columns=_PAIR_COLUMNS), 0, 0)
    pairs = all_pairs(view, family, metric)
    best = np.argsort(pairs.ranks, kind="stable")[:top].tolist()
    rows = [
        [
            *(family[a].id, family[b].id),
            view.shown_number(float(pairs.values[a] - pairs.values[b])),
            *(view.shown_p(float(p[a, b])) for p in (pairs.p_values, pairs.p_holm)),
            pairs.verdict(a, b),
        ]
        for a in best
        for b in best
        if a != b
    ]
    names = {family[index].id: family[index].name for index in best}
    frame = pd.DataFrame(rows, columns=_PAIR_COLUMNS)
    return PairMatrix(metric, names, frame, len(family), pairs.comparisons)
