"""`board` and `results`: a benchmark's entries, ranked."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from neobench.board.marks import RANKINGS, Ranking, ranking_of
from neobench.board.ranking import ranks_of
from neobench.board.recipes import Scored, pooled_rows
from neobench.board.rows import Row, SeedSpread, row_of, seed_spreads
from neobench.board.scored import shown_scores
from neobench.board.view import BenchmarkLike, Part, View, open_view
from neobench.scoring.scores import Scores
from neobench.splits.hidden import tested_subjects
from neobench.support.workspace import WorkspaceLike
from neobench.tasks.task import Task


@dataclass(frozen=True, kw_only=True)
class Board:
    benchmark: str
    task: Task
    metric: str
    # Every metric that it could be ranked by.
    metrics: tuple[str, ...]
    # The verified rows and then the unverified, each from best to worst.
    rows: tuple[Row, ...]
    seeds: tuple[SeedSpread, ...]
    simulated: bool
    official: bool
    # None unless its labels are hidden.
    part: Part | None
    closed: bool
    # The rankings in which no difference could reach significance.
    too_few_infants: tuple[Ranking, ...]
    # Sentences that belong above the table.
    notes: tuple[str, ...]
    # Whether a row is a recipe, with the mean over its seeds, and not an entry.
    pooled: bool = False

    def row_with(self, id: int) -> Row | None:
        """The row that an entry counts in, or that has replaced it."""
        return next((row for row in self.rows if id in row.entries + row.replaced), None)

    def only(
        self,
        *,
        origins: Collection[str] | None = None,
        budgets: Collection[str | None] | None = None,
    ) -> "Board":
        """Fewer rows, with the ranks that they have on the whole board. An upload has no budget."""
        rows = tuple(
            row
            for row in self.rows
            if (origins is None or row.origin in origins)
            and (budgets is None or row.budget in budgets)
        )
        ids = {row.id for row in rows}
        return replace(self, rows=rows, seeds=tuple(s for s in self.seeds if s.entries[0] in ids))


def has_metric(scores: Scores, metric: str) -> bool:
    return metric in scores.metrics and not math.isnan(scores.metrics[metric].value)


def standing(view: View, *, pooled: bool = False) -> list[Scored]:
    """The entries that are not withdrawn or, if `pooled`, their recipes."""
    entries = view.entries()
    scored = list(zip(entries, shown_scores(view, entries), strict=True))
    return pooled_rows(view, scored) if pooled else scored


def _notes(view: View, too_few: list[Ranking]) -> tuple[str, ...]:
    notes = view.notes
    if too_few:
        notes.append(
            f"Too few infants: with {len(view.scored)}, no difference among this many "
            f"{' or '.join(too_few)} entries could be significant."
        )
    return tuple(notes)


def board(
    benchmark: BenchmarkLike,
    *,
    metric: str | None = None,
    part: Part | None = None,
    pooled: bool = False,
    workspace: WorkspaceLike = None,
) -> Board:
    """The board of a benchmark, ranked by its task's metric unless another is named.

    If `pooled`, runs that differ only in their seed share a row, whose intervals and tests cover
    both infants and seeds, and a recipe's newest code replaces its older runs.
    """
    view = open_view(benchmark, workspace, part)
    benchmark, task = view.benchmark, view.benchmark.task
    metric = view.metric(metric)
    each = standing(view)
    scored = pooled_rows(view, each) if pooled else each
    rows: list[Row] = []
    too_few: list[Ranking] = []
    for ranking in RANKINGS:
        group = [(e, scores) for e, scores in scored if ranking_of(view, e) == ranking]
        if ranked := [(e, scores) for e, scores in group if has_metric(scores, metric)]:
            ranks = ranks_of(view, [entry for entry, _ in ranked], metric, ranking)
            too_few += [ranking] if ranks.too_few_infants else []
            rows += [
                row_of(
                    view,
                    *ranked[index],
                    rank=ranks.rank[index],
                    rank_low=ranks.low[index],
                    rank_high=ranks.high[index],
                    tied_with_leader=ranks.tied_with_leader[index],
                )
                for index in sorted(range(len(ranked)), key=ranks.rank.__getitem__)
            ]
        rows += [row_of(view, e, scores) for e, scores in group if not has_metric(scores, metric)]
    return Board(
        benchmark=benchmark.name,
        task=task,
        metric=metric,
        metrics=view.metrics,
        rows=tuple(rows),
        seeds=tuple(seed_spreads(view, each, metric)),
        simulated=benchmark.simulated,
        official=benchmark.official and view.scored == tested_subjects(benchmark),
        part=view.part,
        closed=view.closed,
        too_few_infants=tuple(too_few),
        notes=_notes(view, too_few),
        pooled=pooled,
    )


def results(
    benchmark: BenchmarkLike,
    *,
    metric: str | None = None,
    part: Part | None = None,
    pooled: bool = False,
    workspace: WorkspaceLike = None,
) -> list[Row]:
    """The rows of `board`."""
    return list(board(benchmark, metric=metric, part=part, pooled=pooled, workspace=workspace).rows)
