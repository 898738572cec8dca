"""A benchmark: a cohort, and folds written out as lists of infants."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from neobench.cohort.reader import Cohort
from neobench.support.documents import digest_of
from neobench.support.errors import Problems, first_few
from neobench.tasks.task import Task

# An infant, as (cohort digest, subject).
Member = tuple[str, str]
FeedbackRule = Literal["full", "ladder"]


@dataclass(frozen=True)
class Fold:
    train: tuple[Member, ...]
    test: tuple[Member, ...]


def split_digest(folds: Iterable[Fold]) -> str:
    return digest_of([[sorted(fold.train), sorted(fold.test)] for fold in folds])


def benchmark_digest(task: Task, cohort: str, split: str, private: Iterable[str]) -> str:
    return digest_of([[task.name, task.version], cohort, split, sorted(private)])


@dataclass(frozen=True, eq=False)
class Benchmark:
    """Test infants are always of `cohort`. Training infants may be of any in `cohorts`."""

    cohort: Cohort
    protocol: str
    folds: tuple[Fold, ...]
    cohorts: Mapping[str, Cohort] = field(repr=False)
    # Whether the folds are the published ones of a whole public cohort.
    official: bool = False
    # With hidden labels: the test infants that are scored only once the host closes it.
    private: tuple[str, ...] = ()
    # With hidden labels: whether every submission's scores are shown, or only a clear gain's.
    feedback: FeedbackRule = "full"
    # How many infants were hidden when the folds were drawn, and so had no say in them.
    blind_to: int = 0

    def __post_init__(self) -> None:
        problems = Problems()
        known = {
            (digest, subject)
            for digest, cohort in self.cohorts.items()
            for subject in cohort.subjects["subject"]
        }
        tested: set[Member] = set()
        for number, fold in enumerate(self.folds, 1):
            train, test = set(fold.train), set(fold.test)
            faults = {
                "has infants on both sides": train & test,
                "names infants that are not in the cohort": (train | test) - known,
                "tests infants of another cohort": {m for m in test if m[0] != self.cohort.digest},
                "tests infants that an earlier fold tests": test & tested,
            }
            for fault, members in faults.items():
                if members:
                    problems.add(
                        f"Fold {number} {fault}: {first_few(sorted(m[1] for m in members))}."
                    )
            if not train or not test:
                problems.add(f"Fold {number} needs infants both to train on and to test.")
            tested |= test
        for other in self.cohorts.values():
            if other.manifest.task != self.cohort.manifest.task:
                problems.add(f"{other.name} is for {other.task.name}, not {self.task.name}.")
        if not self.folds:
            problems.add("There are no folds.")
        problems.raise_if_any(f"The split {self.name} is refused")

    @property
    def name(self) -> str:
        """`COHORT/PROTOCOL`, with `@VERSION` once the cohort has more than one."""
        alone = len(list(self.cohort.folder.parent.glob("v[0-9]*"))) == 1
        return f"{self.cohort.name if alone else self.cohort.versioned_name}/{self.protocol}"

    @property
    def task(self) -> Task:
        return self.cohort.task

    @property
    def hidden(self) -> bool:
        return bool(self.private)

    @property
    def simulated(self) -> bool:
        return any(cohort.manifest.simulated for cohort in self.cohorts.values())

    @cached_property
    def split_digest(self) -> str:
        return split_digest(self.folds)

    @cached_property
    def digest(self) -> str:
        return benchmark_digest(self.task, self.cohort.digest, self.split_digest, self.private)

    @cached_property
    def truth(self) -> pd.DataFrame:
        """The truth of every test infant. With hidden labels, none of it may be shown."""
        tested = {subject for fold in self.folds for _, subject in fold.test}
        truth = self.cohort.truth
        return truth[truth["subject"].isin(tested)].reset_index(drop=True)
