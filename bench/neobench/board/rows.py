"""A row of a board, and the spread of a model's rows over seeds."""

import json
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from neobench.board.marks import Ranking, marks_of, model_of, ranking_of, version_of
from neobench.board.view import View
from neobench.scoring.resampling import Estimate
from neobench.scoring.scores import Scores, estimates_to_json
from neobench.store.entry import About, Entry, Origin


@dataclass(frozen=True, kw_only=True)
class Row:
    """`name`, `about` and `model` are untrusted text."""

    id: int
    name: str
    origin: Origin
    metrics: dict[str, Estimate]
    # Within its `ranking`. None where the entry lacks the board's metric, or is withdrawn.
    rank: int | None = None
    # The best and the worst rank that the test infants leave open.
    rank_low: int | None = None
    rank_high: int | None = None
    # Whether it cannot be told from the leader. True of the leader too.
    tied_with_leader: bool = False
    ranking: Ranking
    model: str | None
    budget: str | None
    seed: int | None
    simulated: bool
    # Keys of MARKS.
    marks: tuple[str, ...]
    version: str
    subjects: int
    items: int
    answered: float
    created: str
    about: About

    def to_json(self) -> dict[str, Any]:
        nested = {"metrics": estimates_to_json(self.metrics), "about": asdict(self.about)}
        return {**vars(self), **nested}


def row_of(view: View, entry: Entry, scores: Scores, **ranks: Any) -> Row:
    return Row(
        id=entry.id,
        name=entry.name,
        origin=entry.origin,
        metrics=scores.metrics,
        ranking=ranking_of(view, entry),
        model=model_of(entry),
        budget=entry.provenance.get("budget"),
        seed=entry.provenance.get("seed"),
        simulated=view.benchmark.simulated,
        marks=marks_of(view, entry),
        version=version_of(entry),
        subjects=scores.subjects,
        items=scores.items,
        answered=scores.answered,
        created=entry.created,
        about=entry.about,
        **ranks,
    )


@dataclass(frozen=True)
class SeedSpread:
    """How a metric varies between runs that differ only in their seed. `sd` divides by n - 1."""

    name: str
    budget: str | None
    seeds: tuple[int, ...]
    entries: tuple[int, ...]
    mean: float
    sd: float
    min: float
    max: float


def seed_spreads(scored: Iterable[tuple[Entry, Scores]], metric: str) -> list[SeedSpread]:
    recipes: dict[str, dict[int, tuple[Entry, float]]] = defaultdict(dict)
    for entry, scores in scored:
        known, seed = entry.provenance, entry.provenance.get("seed")
        if seed is not None and metric in scores.metrics:
            recipe = [known.get(key) for key in ("model", "budget", "settings", "code_digest")]
            if not math.isnan(value := scores.metrics[metric].value):
                recipes[json.dumps(recipe, sort_keys=True)][seed] = entry, value
    spreads = []
    for runs in recipes.values():
        if len(runs) > 1:
            seeds = tuple(sorted(runs))
            first, values = runs[seeds[0]][0], [runs[seed][1] for seed in seeds]
            ids = tuple(runs[seed][0].id for seed in seeds)
            figures = statistics.mean(values), statistics.stdev(values), min(values), max(values)
            spreads.append(
                SeedSpread(first.name, first.provenance.get("budget"), seeds, ids, *figures)
            )
    return spreads
