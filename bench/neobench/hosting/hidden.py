"""Whose labels are hidden. Whatever shows or exports labels asks here first."""

import sqlite3

from neobench.benchmark import Benchmark
from neobench.cohort.reader import Cohort
from neobench.splits import all_benchmarks
from neobench.workspace import WorkspaceLike


def tested_subjects(benchmark: Benchmark) -> set[str]:
    return {subject for fold in benchmark.folds for _, subject in fold.test}


def same_infants(cohort: Cohort, other: Cohort, subjects: set[str]) -> set[str]:
    """Who in `cohort` is one of these `subjects` of `other`, by name or by their EEG."""
    theirs, ours = other.recordings, cohort.recordings
    signals = theirs.loc[theirs["subject"].isin(subjects), "digest"]
    same = ours["digest"].isin(signals)
    if cohort.name == other.name:
        same |= ours["subject"].isin(subjects)
    return set(ours.loc[same, "subject"])


def hidden_subjects(cohort: Cohort, workspace: WorkspaceLike = None) -> set[str]:
    """The infants of `cohort` that any hidden-label benchmark holds out, closed or not.

    They stay hidden in every version of the cohort, and in a copy under another name.
    """
    hidden: set[str] = set()
    for benchmark in all_benchmarks(workspace):
        if benchmark.hidden:
            hidden |= same_infants(cohort, benchmark.cohort, tested_subjects(benchmark))
    return hidden


def last_entry_before_closing(db: sqlite3.Connection, benchmark: Benchmark) -> int | None:
    """None while the benchmark is open."""
    query = "SELECT last_entry FROM closings WHERE benchmark = ?"
    row = db.execute(query, (benchmark.digest,)).fetchone()
    return None if row is None else int(row[0])


def labels_are_secret(benchmark: Benchmark) -> bool:
    """Hiding the labels of a published cohort keeps no one from downloading them."""
    manifest = benchmark.cohort.manifest
    return benchmark.hidden and (manifest.simulated or not manifest.open)
