"""Takes an infant out of splits. Every other infant stays where it was."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from neobench.cohort.reader import Cohort
from neobench.splits.benchmark import Member
from neobench.splits.files import folds_of
from neobench.store.entry import Entry
from neobench.upkeep.boards import StoredSplit
from neobench.upkeep.erasure.entries import BoardChange
from neobench.upkeep.erasure.infant import Infant, cohorts_named


def _without(
    split: StoredSplit,
    infant: Infant,
    digests: Mapping[str, str | None],
    hidden: Collection[Member],
) -> StoredSplit | None:
    """The split under its cohort's new digest, or None if no fold is left.

    A fold goes if that leaves it no one to test, or no one to train on.
    """
    old = split.cohort_digest

    def side(names: Mapping[str, list[str]]) -> dict[str, list[str]]:
        return {
            digests.get(digest) or digest: kept
            for digest, subjects in names.items()
            if (kept := [one for one in subjects if not infant.is_member(digest, one)])
        }

    folds = [
        {**fold, "train": side(fold["train"]), "test": side(fold["test"])}
        for fold in split.body["folds"]
    ]
    if not (folds := [fold for fold in folds if fold["train"] and fold["test"]]):
        return None
    were_hidden = sum((old, one) in hidden for one in infant.subjects.get(old, ()))
    body = {
        **split.body,
        "folds": folds,
        "private": [one for one in split.body["private"] if not infant.is_member(old, one)],
        "blind_to": max(0, split.body["blind_to"] - were_hidden),
    }
    return StoredSplit(split.path.parents[1] / (digests.get(old) or old) / split.path.name, body)


class Boards:
    """What becomes of each split, and so of the entries that were made on it."""

    def __init__(
        self,
        cohorts: Sequence[Cohort],
        splits: Sequence[StoredSplit],
        infant: Infant,
        digests: Mapping[str, str | None],
        hidden: Collection[Member],
    ) -> None:
        self.written: list[StoredSplit] = []
        self.deleted: list[Path] = []
        # The names of the benchmarks that change, and of those that are left without a fold.
        self.kept: list[str] = []
        self.lost: list[str] = []
        self._cohorts, self._infant, self._hidden = cohorts, infant, hidden
        self._renamed = {old: new for old, new in digests.items() if new}
        # Both by the old digest of the benchmark.
        self._changes: dict[str, BoardChange] = {}
        self._names: dict[str, set[str]] = {}
        for old in splits:
            self._add(old, _without(old, infant, digests, hidden))

    def new_digests(self) -> dict[str, str]:
        return {old: one.digest for old, one in self._changes.items() if one.digest}

    def cohorts_of(self, entry: Entry) -> set[str]:
        return self._names.get(entry.benchmark_digest) or set(cohorts_named(entry).values())

    def change_for(self, entry: Entry) -> BoardChange | None:
        if entry.benchmark_digest in self._names:
            return self._changes.get(entry.benchmark_digest)
        # Its version or its split was deleted, so only ids that are known as others' can stay.
        named = cohorts_named(entry)
        if not named.keys() & self._infant.subjects.keys():
            return None
        versions = (one for one in self._cohorts if one.name in named.values())
        kept = {id for one in versions for id in self._items(one, set(one.subjects["subject"]))}
        return BoardChange(entry.benchmark_digest, frozenset(kept), self._renamed)

    def _add(self, old: StoredSplit, new: StoredSplit | None) -> None:
        if new and new != old:
            self.written.append(new)
        if not new or new.path != old.path:
            self.deleted.append(old.path)
        cohort = next((one for one in self._cohorts if one.digest == old.cohort_digest), None)
        if cohort is None:
            return
        digest, used = old.benchmark_digest(cohort.manifest.task), dict(old.members)
        self._names[digest] = {one.name for one in self._cohorts if one.digest in used}
        if new != old:
            self._changes[digest] = self._change(cohort, old, new)
            (self.kept if new else self.lost).append(f"{cohort.versioned_name}/{old.path.stem}")

    def _change(self, cohort: Cohort, old: StoredSplit, new: StoredSplit | None) -> BoardChange:
        if new is None:
            return BoardChange(None, frozenset(), self._renamed)
        tested = {subject for fold in folds_of(new.body) for _, subject in fold.test}
        trained = {member for fold in folds_of(old.body) for member in fold.train}
        return BoardChange(
            new.benchmark_digest(cohort.manifest.task),
            self._items(cohort, tested),
            {**self._renamed, old.digest: new.digest},
            sum(self._infant.is_member(*one) for one in trained if one in self._hidden),
        )

    def _items(self, cohort: Cohort, subjects: Collection[str]) -> frozenset[str]:
        """The ids of these infants that stay in predictions."""
        rows, labels = cohort.recordings, cohort.labels
        kept = set(rows["recording"][rows["subject"].isin(subjects)])
        kept -= self._infant.recordings.get(cohort.digest, set())
        return frozenset(labels["id"][labels["recording"].isin(kept)])
