"""Takes an infant out of splits. Every other infant stays where it was."""

from collections.abc import Collection, Mapping

from neobench.splits.benchmark import Member
from neobench.upkeep.boards import StoredSplit
from neobench.upkeep.erasure.infant import Infant


def split_without(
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
