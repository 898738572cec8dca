"""Whose labels are hidden. Whatever shows or exports labels asks here first."""

from neobench.cohort.reader import Cohort
from neobench.splits.benchmark import Benchmark
from neobench.splits.protocols import all_benchmarks
from neobench.support.workspace import WorkspaceLike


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


def labels_are_secret(benchmark: Benchmark) -> bool:
    """Hiding the labels of a published cohort keeps no one from downloading them."""
    manifest = benchmark.cohort.manifest
    return benchmark.hidden and (manifest.simulated or not manifest.open)
