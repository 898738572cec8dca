"""The lasting record of who is held out, `hidden.json`. It outlives any version of a cohort.

A split with a private part says the same, so either can be lost. Whatever such a split says and
the record lacks is added to the record when it is next read.
"""

import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from filelock import FileLock

from neobench.cohort.layout import MANIFEST
from neobench.cohort.reader import Cohort, all_cohorts
from neobench.splits.benchmark import FeedbackRule
from neobench.splits.files import read_split, split_files
from neobench.support.documents import digest_of, read_document, write_document
from neobench.support.errors import NeobenchError
from neobench.support.workspace import Workspace

FORMAT_VERSION = 1
PARTS = ("train", "public", "private")
_KIND = "hidden"


def _signal_marks(cohort: Cohort) -> list[tuple[str, str]]:
    """Each recording's infant, and a mark that finds its samples again without naming them."""
    rows = zip(cohort.recordings["subject"], cohort.recordings["digest"], strict=True)
    return [(subject, digest_of([_KIND, digest])[:32]) for subject, digest in rows]


def _no_one() -> dict[str, set[str]]:
    return {part: set() for part in PARTS}


@dataclass
class Holdout:
    """The infants of each part, by their ids and by their EEG."""

    # None if its versions were deleted before it was recorded. Its ids then hold in every cohort.
    cohort: str | None
    feedback: FeedbackRule = "full"
    subjects: dict[str, set[str]] = field(default_factory=_no_one)
    signals: dict[str, set[str]] = field(default_factory=_no_one)

    def parts_in(self, cohort: Cohort) -> dict[str, set[str]]:
        marks, named = _signal_marks(cohort), self.cohort in (None, cohort.name)
        return {
            part: {
                subject
                for subject, mark in marks
                if mark in self.signals[part] or (named and subject in self.subjects[part])
            }
            for part in PARTS
        }

    def hidden_in(self, cohort: Cohort) -> set[str]:
        parts = self.parts_in(cohort)
        return parts["public"] | parts["private"]


def record_path(home: Workspace) -> Path:
    return home.root / "hidden.json"


def _as_json(holdouts: Iterable[Holdout]) -> dict[str, Any]:
    return {
        one.cohort: {
            "feedback": one.feedback,
            "subjects": {part: sorted(one.subjects[part]) for part in PARTS},
            "signals": {part: sorted(one.signals[part]) for part in PARTS},
        }
        for one in holdouts
        if one.cohort
    }


def recorded_holdouts(home: Workspace) -> list[Holdout]:
    if not (path := record_path(home)).exists():
        return []
    try:
        body = read_document(path, _KIND, FORMAT_VERSION)
        if body.get("digest") != digest_of(body.get("cohorts")):
            raise NeobenchError(f"{path} is damaged: it has changed since it was written.")
    except (NeobenchError, ValueError) as error:
        raise NeobenchError(
            f"{error} It says whose labels are hidden, so no label is given out until it can be "
            "read. Restore it from a backup."
        ) from None
    return [
        Holdout(
            name,
            one["feedback"],
            *({part: set(one[key][part]) for part in PARTS} for key in ("subjects", "signals")),
        )
        for name, one in body["cohorts"].items()
    ]


def _write(home: Workspace, holdouts: Iterable[Holdout]) -> None:
    cohorts = _as_json(holdouts)
    body = {"cohorts": cohorts, "digest": digest_of(cohorts)}
    write_document(record_path(home), _KIND, FORMAT_VERSION, body)


def _add_split(holdout: Holdout, split: Mapping[str, Any]) -> None:
    train, test = (
        {subject for fold in split["folds"] for names in fold[side].values() for subject in names}
        for side in ("train", "test")
    )
    private = set(split["private"])
    for part, subjects in zip(PARTS, (train, test - private, private), strict=True):
        holdout.subjects[part] |= subjects
    if split["feedback"] == "ladder":
        holdout.feedback = "ladder"


def _gathered(home: Workspace) -> list[Holdout]:
    """The record, with all that the splits and the versions of its cohorts add to it."""
    holdouts = recorded_holdouts(home)
    hosted = [(p.parent.name, one) for p in split_files(home) if (one := read_split(p))["private"]]
    cohorts = all_cohorts(home) if holdouts or hosted else []
    for digest, split in hosted:
        names = {one.name for one in cohorts if digest in (one.digest, one.manifest.parent)}
        if not names:
            holdouts += _of_lost_cohort(split, holdouts)
        for name in sorted(names):
            if name not in [one.cohort for one in holdouts]:
                holdouts.append(Holdout(name))
            _add_split(next(one for one in holdouts if one.cohort == name), split)
    for holdout in holdouts:
        for cohort in (one for one in cohorts if holdout.cohort in (None, one.name)):
            for subject, mark in _signal_marks(cohort):
                for part in (part for part in PARTS if subject in holdout.subjects[part]):
                    holdout.signals[part].add(mark)
    return holdouts


def _of_lost_cohort(split: Mapping[str, Any], known: list[Holdout]) -> list[Holdout]:
    lost = Holdout(None)
    _add_split(lost, split)
    recorded = any(all(lost.subjects[p] <= one.subjects[p] for p in PARTS) for one in known)
    return [] if recorded else [lost]


def _discard_cards(home: Workspace, holdouts: list[Holdout]) -> None:
    """Remove the cards, of any version, that were written when nothing was hidden."""
    cohorts = all_cohorts(home)
    names = {one.cohort for one in holdouts if one.cohort}
    names |= {c.name for c in cohorts for one in holdouts if one.hidden_in(c)}
    for name in names:
        for path in sorted((home.root / "cards").glob(f"{name}@*")):
            with suppress(NeobenchError, KeyError):
                if read_document(path.with_suffix(".json"), "card", 1)["labels"]["hidden_subjects"]:
                    continue
            path.unlink(missing_ok=True)
    shutil.rmtree(home.cache / "cards", ignore_errors=True)


def _lock(home: Workspace) -> FileLock:
    return FileLock(home.root / ".hidden.lock")


def record_holdouts(home: Workspace) -> None:
    """Bring the record up to date with the splits."""
    with _lock(home):
        holdouts = _gathered(home)
        _discard_cards(home, holdouts)
        _write(home, holdouts)


def _state(home: Workspace) -> tuple[object, ...]:
    paths = [record_path(home), *split_files(home), *sorted(home.cohorts.glob(f"*/*/{MANIFEST}"))]
    found = [(path, path.stat()) for path in paths if path.exists()]
    return tuple((path, one.st_ino, one.st_ctime_ns, one.st_size) for path, one in found)


@lru_cache(maxsize=4)
def _read(home: Workspace, _files: tuple[object, ...]) -> tuple[Holdout, ...]:
    holdouts = _gathered(home)
    if _as_json(holdouts) != _as_json(recorded_holdouts(home)):
        # A board may be served from a workspace that it cannot write to.
        with suppress(OSError, NeobenchError):
            record_holdouts(home)
    return tuple(holdouts)


def read_holdouts(home: Workspace) -> tuple[Holdout, ...]:
    """It fails if the record or any split cannot be read, since either could hide someone."""
    return _read(home, _state(home))


def forget_infant(home: Workspace, cohort: str, subject: str) -> None:
    """Drop an erased infant's id, once no split names it. A copy of its EEG stays hidden."""
    with _lock(home):
        holdouts = recorded_holdouts(home)
        before = _as_json(holdouts)
        for holdout in (one for one in holdouts if one.cohort == cohort):
            for part in PARTS:
                holdout.subjects[part].discard(subject)
        if _as_json(holdouts) != before:
            _write(home, holdouts)
