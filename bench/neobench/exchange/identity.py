"""What makes two labs' benchmarks the same: the task, the ids, the labels and the folds.

A benchmark's own digest also covers the samples, and those differ between Cork as EDF and as CSV.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

from neobench.cohort.reader import Cohort
from neobench.splits.benchmark import Benchmark
from neobench.splits.hidden import hidden_subjects
from neobench.support.documents import digest_of
from neobench.support.errors import NeobenchError, first_few
from neobench.support.workspace import WorkspaceLike

Identity = Mapping[str, Any]


def is_private(benchmark: Benchmark) -> bool:
    return not all(cohort.manifest.open for cohort in benchmark.cohorts.values())


def hides_labels(benchmark: Benchmark, workspace: WorkspaceLike) -> bool:
    cohorts = benchmark.cohorts.values()
    return benchmark.hidden or any(hidden_subjects(cohort, workspace) for cohort in cohorts)


def refuse_hidden(benchmark: Benchmark, workspace: WorkspaceLike, consequence: str) -> None:
    """A digest of hidden labels, or a comparison with one, would test guesses of them for free."""
    if hides_labels(benchmark, workspace):
        raise NeobenchError(f"{benchmark.name} has infants with hidden labels, so {consequence}")


def _labels_digest(cohort: Cohort) -> str:
    truth = cohort.truth
    columns = [name for name in ("id", "subject", "onset", "duration", "label") if name in truth]
    rows = sorted(zip(*(truth[name].tolist() for name in columns), strict=True))
    # A few dozen labels can be guessed from good predictions until their digest matches. Mixing
    # in the digests of the samples leaves that only to someone who holds the EEG.
    secret = [] if cohort.manifest.open else sorted(cohort.recordings["digest"])
    return digest_of([rows, secret])


@lru_cache(maxsize=16)
def identity_of(benchmark: Benchmark) -> Identity:
    """Call `refuse_hidden` first."""
    labels = {digest: _labels_digest(cohort) for digest, cohort in benchmark.cohorts.items()}
    # The tested cohort goes unnamed, so that other labels do not also read as other folds.
    names = {**labels, benchmark.cohort.digest: ""}
    return {
        "task": benchmark.task.name,
        "task_version": benchmark.task.version,
        "simulated": benchmark.simulated,
        "private": is_private(benchmark),
        "folds": sorted(
            (
                {
                    "test": sorted(subject for _, subject in fold.test),
                    "train": digest_of(sorted([names[of], subject] for of, subject in fold.train)),
                }
                for fold in benchmark.folds
            ),
            key=lambda fold: fold["test"],
        ),
        "labels": labels[benchmark.cohort.digest],
    }


def _apart(what: str, theirs: Collection[str], ours: Collection[str]) -> list[str]:
    sides = {"in the file": set(theirs) - set(ours), "here": set(ours) - set(theirs)}
    told = [f"only {side}: {first_few(sorted(only))}" for side, only in sides.items() if only]
    return [f"the {what} differ ({'; '.join(told)})"] if told else []


def _folds_apart(theirs: list[dict[str, Any]], ours: list[dict[str, Any]]) -> list[str]:
    if len(theirs) != len(ours):
        return [f"the folds differ (the file has {len(theirs)}, and here there are {len(ours)})"]
    if other := [fold["test"] for fold in theirs if fold["test"] not in [f["test"] for f in ours]]:
        return [f"the folds differ (no fold here tests just {first_few(other[0])})"]
    return [] if theirs == ours else ["the folds differ (they train on other infants or labels)"]


def differences(theirs: Identity, their_ids: Collection[str], benchmark: Benchmark) -> list[str]:
    """How a file's benchmark differs from this one. Nothing, if they are the same."""
    ours = identity_of(benchmark)
    tasks = [f"{one['task']}, version {one['task_version']}" for one in (theirs, ours)]
    if tasks[0] != tasks[1]:
        return [f"the task differs ({tasks[0]} in the file; {tasks[1]} here)"]
    tested = [[name for fold in one["folds"] for name in fold["test"]] for one in (theirs, ours)]
    if apart := _apart("test infants", *tested):
        return apart
    found = _folds_apart(theirs["folds"], ours["folds"])
    for key, words in (("simulated", ("real", "simulated")), ("private", ("open", "private"))):
        if theirs[key] != ours[key]:
            found.append(f"the file's cohort is {words[theirs[key]]}, and this {words[ours[key]]}")
    if theirs["private"] == ours["private"] and theirs["labels"] != ours["labels"]:
        what = "labels or the private EEG" if ours["private"] else "labels"
        found += _apart("ids", their_ids, benchmark.truth["id"]) or [f"the {what} differ"]
    return found
