"""Which infants of a benchmark are scored, and how much may be said of them.

Everything on a board is computed from a View, so hidden labels are enforced here.
"""

import json
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from neobench.models.staleness import is_stale
from neobench.scoring.paired import Comparison
from neobench.scoring.scores import Scores
from neobench.scoring.truth import Truth, read_truth
from neobench.splits.benchmark import Benchmark
from neobench.splits.hidden import hidden_subjects, tested_subjects
from neobench.splits.protocols import benchmark_by_digest, open_benchmark
from neobench.store import Store
from neobench.store.closings import last_entry_before_closing
from neobench.store.entry import Entry
from neobench.support.documents import digest_of
from neobench.support.errors import NeobenchError, unknown
from neobench.support.workspace import WorkspaceLike

BenchmarkLike = str | Benchmark
Part = Literal["public", "private"]

# Given in full, one Brier score could spell out every label.
_HIDDEN_DECIMALS = 3
AGGREGATES_ONLY = "This benchmark's labels are hidden, so only overall scores are shown."


@dataclass(frozen=True, eq=False)
class View:
    store: Store
    benchmark: Benchmark
    # None unless the benchmark has hidden labels.
    part: Part | None
    scored: frozenset[str]
    # The cohort's infants whose labels are hidden, by this benchmark or another.
    hidden: frozenset[str]
    last_entry_before_closing: int | None
    _stale: dict[str, bool] = field(default_factory=dict, init=False)

    @property
    def closed(self) -> bool:
        return self.last_entry_before_closing is not None

    def is_stale(self, entry: Entry) -> bool:
        """Source files are read once for all the entries that the same code made."""
        code = json.dumps(entry.provenance.get("code"))
        if code not in self._stale:
            self._stale[code] = is_stale(entry.provenance)
        return self._stale[code]

    @cached_property
    def key(self) -> str:
        return digest_of(sorted(self.scored))[:16]

    @cached_property
    def truth(self) -> Truth:
        whole = read_truth(self.benchmark.truth, self.benchmark.task)
        kept = np.array([subject in self.scored for subject in whole.subjects])
        if not kept.any():
            raise NeobenchError(
                f"Every test infant of {self.benchmark.name} is held out by a benchmark with "
                "hidden labels, so it cannot be scored. Use that benchmark."
            )
        return whole if kept.all() else whole.only(kept[whole.infant])

    @property
    def notes(self) -> list[str]:
        """Sentences that belong beside any of its scores."""
        notes = []
        if self.benchmark.simulated:
            notes.append("Simulated EEG: these scores say nothing of real infants.")
        if self.benchmark.cohort.manifest.partial:
            notes.append("A partial cohort: this is not the official benchmark.")
        return notes + self._notes_on_hiding()

    def _notes_on_hiding(self) -> list[str]:
        if self.part == "private":
            return ["Closed. These are the final scores, on the private part."]
        if self.part and self.closed:
            return ["Closed. These scores are on the public part; the private part is final."]
        if self.part:
            return ["These scores are on the public part. The private part is scored at closing."]
        if left_out := len(tested_subjects(self.benchmark) - self.scored):
            return [f"{left_out} infants with hidden labels are left out of these scores."]
        return []

    def shown(self, scores: Scores) -> Scores:
        """With hidden labels, no counts: the cell that one changed answer moves to is its label."""
        if not self.part:
            return scores
        return Scores(
            subjects=scores.subjects,
            items=scores.items,
            answered=round(scores.answered, _HIDDEN_DECIMALS),
            interval=scores.interval,
            metrics={name: one.rounded(_HIDDEN_DECIMALS) for name, one in scores.metrics.items()},
        )

    def shown_number(self, value: float) -> float:
        return round(value, _HIDDEN_DECIMALS) if self.part else value

    def shown_p(self, p: float) -> float:
        return max(math.ceil(p * 1000 - 1e-9), 1) / 1000 if self.part else p

    def shown_comparison(self, found: Comparison) -> Comparison:
        if not self.part:
            return found
        return replace(
            found,
            first=self.shown_number(found.first),
            second=self.shown_number(found.second),
            difference=found.difference.rounded(_HIDDEN_DECIMALS),
            p_value=self.shown_p(found.p_value),
            p_holm=self.shown_p(found.p_holm),
        )


def open_view(
    benchmark: BenchmarkLike, workspace: WorkspaceLike = None, part: Part | None = None
) -> View:
    """With hidden labels: the public part while it is open, and then the private one."""
    store = Store(workspace)
    benchmark = open_benchmark(benchmark, workspace=store.workspace, create=False)
    tested = frozenset(tested_subjects(benchmark))
    hidden = frozenset(hidden_subjects(benchmark.cohort, store.workspace))
    if part not in (None, "public", "private"):
        raise unknown("part", part, ("public", "private"))
    if not benchmark.hidden:
        if part:
            raise NeobenchError(f"{benchmark.name} has no hidden labels, so it has no {part} part.")
        return View(store, benchmark, None, tested - hidden, hidden, None)
    with store.transaction() as db:
        last_entry = last_entry_before_closing(db, benchmark)
    if part == "private" and last_entry is None:
        raise NeobenchError(f"The private part is scored once the host closes {benchmark.name}.")
    part = part or ("public" if last_entry is None else "private")
    private = frozenset(benchmark.private)
    scored = private if part == "private" else tested - private
    return View(store, benchmark, part, scored, hidden | tested, last_entry)


def view_of_entry(entry: Entry, workspace: WorkspaceLike, part: Part | None = None) -> View:
    return open_view(benchmark_by_digest(entry.benchmark_digest, workspace), workspace, part)
