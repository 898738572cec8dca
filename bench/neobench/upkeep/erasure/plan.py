"""Works out all that an erasure changes, and changes nothing."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from neobench.cohort.amend import checked_reason
from neobench.cohort.erased import marks_of, read_erasures
from neobench.cohort.reader import Cohort, all_cohorts
from neobench.splits.benchmark import Member
from neobench.splits.files import folds_of, read_split, split_files
from neobench.splits.hidden import hidden_members
from neobench.store import Store, database
from neobench.store.entry import Entry
from neobench.support.errors import NeobenchError
from neobench.support.workspace import Workspace
from neobench.upkeep import inventory
from neobench.upkeep.boards import StoredSplit
from neobench.upkeep.erasure import derived
from neobench.upkeep.erasure.entries import BoardChange, EntryChange, plan_entry
from neobench.upkeep.erasure.infant import Infant, cohorts_named, find_infant
from neobench.upkeep.erasure.report import Erasure, beyond_reach
from neobench.upkeep.erasure.splits import split_without
from neobench.upkeep.erasure.versions import VersionChange, plan_versions
from neobench.upkeep.erasure.wording import Censor


@dataclass(frozen=True)
class Plan:
    """It is stored before its first step, and each step can be repeated."""

    report: Erasure
    # What `erasures.json` gains.
    record: dict[str, Any]
    versions: list[VersionChange]
    # The new body of each split file.
    splits: dict[str, dict[str, Any]]
    # The new digest of each benchmark.
    benchmarks: dict[str, str]
    entries: list[EntryChange]
    deleted: list[str]

    @classmethod
    def from_json(cls, body: Mapping[str, Any]) -> "Plan":
        parts = {
            "report": Erasure(**body["report"]),
            "versions": [VersionChange(**one) for one in body["versions"]],
            "entries": [EntryChange(**one) for one in body["entries"]],
        }
        return cls(**{**body, **parts})


def _items(cohort: Cohort, infant: Infant, subjects: Collection[str] | None = None) -> set[str]:
    """The ids that stay in predictions on a cohort."""
    rows, labels = cohort.recordings, cohort.labels
    rows = rows if subjects is None else rows[rows["subject"].isin(subjects)]
    kept = set(rows["recording"]) - infant.recordings.get(cohort.digest, set())
    return set(labels["id"][labels["recording"].isin(kept)])


def _board_change(
    cohort: Cohort,
    old: StoredSplit,
    new: StoredSplit | None,
    infant: Infant,
    renamed: Mapping[str, str],
    hidden: Collection[Member],
) -> BoardChange:
    if new is None:
        return BoardChange(None, lambda id: False, renamed)
    tested = {subject for fold in folds_of(new.body) for _, subject in fold.test}
    trained = {member for fold in folds_of(old.body) for member in fold.train}
    return BoardChange(
        new.benchmark_digest(cohort.manifest.task),
        _items(cohort, infant, tested).__contains__,
        {**renamed, old.digest: new.digest},
        sum(infant.is_member(*one) for one in trained if one in hidden),
    )


def _orphan_change(
    entry: Entry, cohorts: Sequence[Cohort], infant: Infant, renamed: Mapping[str, str]
) -> BoardChange | None:
    """For an entry whose version or split was deleted: only ids known as others' can stay."""
    named = cohorts_named(entry)
    if not named.keys() & infant.subjects.keys():
        return None
    versions = (one for one in cohorts if one.name in named.values())
    kept = {id for one in versions for id in _items(one, infant)}
    return BoardChange(entry.benchmark_digest, kept.__contains__, renamed)


def _marks(cohorts: Sequence[Cohort], infant: Infant) -> list[str]:
    marks, seen = set(), set()
    for cohort in cohorts:
        for row in cohort.table("recordings").to_pylist():
            if row["recording"] in infant.recordings.get(cohort.digest, ()):
                marks |= marks_of(row["digest"], None)
                # Damaged samples must not stand in the way of their erasure.
                with suppress(NeobenchError):
                    if row["digest"] not in seen:
                        marks |= marks_of(row["digest"], cohort.recording(row["recording"]))
                seen.add(row["digest"])
    return sorted(marks)


def _unknown_tables(store: Store) -> list[str]:
    with store.transaction() as db:
        rows = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    return [f"the table {row[0]} of the store" for row in rows if row[0] not in inventory.TABLES]


def make_plan(home: Workspace, name: str, id: str, reason: str) -> Plan:
    cohorts, store = all_cohorts(home), Store(home)
    splits = [StoredSplit(path, read_split(path)) for path in split_files(home)]
    entries = store.entries()
    infant = find_infant(name, id, cohorts, splits, entries)
    touched = {one.name for one in cohorts if one.digest in infant.recordings} | infant.ids.keys()
    censors = {
        one: Censor.of(infant, one, [cohort for cohort in cohorts if cohort.name == one])
        for one in sorted(touched)
    }
    for censor in censors.values():
        reason = censor.blanked(reason)
    reason = checked_reason(reason, [one for one in cohorts if one.name == name])
    number = len(read_erasures(home)) + 1

    # Of two cohorts with one digest, the first is the one that entries are shown on.
    by_digest = {one.digest: one for one in reversed(cohorts)}
    taken = {*by_digest, *(split.cohort_digest for split in splits)}
    versions, digests = plan_versions(home, cohorts, infant, censors, taken)
    renamed = {old: new for old, new in digests.items() if new}
    hidden = hidden_members(cohorts, home)
    written, deleted = {}, []
    boards: dict[str, BoardChange | None] = {}
    names: dict[str, set[str]] = {}
    kept_boards: list[str] = []
    lost_boards: list[str] = []
    for old in splits:
        new = split_without(old, infant, digests, hidden)
        cohort = by_digest.get(old.cohort_digest)
        if cohort:
            digest = old.benchmark_digest(cohort.manifest.task)
            used = {one for one, _ in old.members}
            names[digest] = {one.name for one in cohorts if one.digest in used}
            boards[digest] = None
        if new == old:
            continue
        if new:
            written[inventory.relative(home, new.path)] = new.body
        if not new or new.path != old.path:
            deleted.append(old.path)
        if cohort:
            boards[digest] = _board_change(cohort, old, new, infant, renamed, hidden)
            (kept_boards if new else lost_boards).append(f"{cohort.versioned_name}/{old.path.stem}")
    deleted += [home.splits / old for old in digests]

    changes = []
    for entry in entries:
        digest = entry.benchmark_digest
        board = boards.get(digest)
        if digest not in boards:
            board = _orphan_change(entry, cohorts, infant, renamed)
        own = sorted(names.get(digest, set(cohorts_named(entry).values())) & censors.keys())
        if change := plan_entry(store, entry, board, (censors[one] for one in own), number):
            changes.append(change)
    rescored = [one.id for one in changes if one.dropped_ids is not None]
    jobs, outputs = derived.doomed_jobs(home, cohorts, infant, entries, set(rescored))
    cards = derived.doomed_cards(home, cohorts, infant, censors)
    downloads = derived.doomed_downloads(home, cohorts, infant)
    deleted += [*jobs, *outputs, *cards, *downloads]

    strangers = [*inventory.strangers(home), *_unknown_tables(store)]
    strangers += [
        f"the name of {one}" for one in kept_boards if any(c.finds(one) for c in censors.values())
    ]
    report = Erasure(
        cohort=name,
        infant=id,
        ids={one: sorted(ids) for one, ids in sorted(infant.ids.items())},
        recordings={
            one.versioned_name: sorted(infant.recordings[one.digest])
            for one in cohorts
            if one.digest in infant.recordings
        },
        benchmarks=sorted(kept_boards),
        entries=[one.id for one in changes if one.id in rescored and not one.withdrawn],
        removed=[one.versioned_name for one in cohorts if digests.get(one.digest, "") is None]
        + sorted(lost_boards),
        withdrawn=[one.id for one in changes if one.withdrawn],
        jobs=len(jobs),
        outputs=sum(path.suffix != ".json" for path in outputs),
        files=[inventory.relative(home, path) for path in (*cards, *downloads)],
        beyond_reach=beyond_reach(strangers),
    )
    record = {"number": number, "erased": database.now(), "cohort": name, "reason": reason}
    return Plan(
        report,
        {**record, "marks": _marks(cohorts, infant)},
        versions,
        written,
        {old: board.digest for old, board in boards.items() if board and board.digest},
        changes,
        [inventory.relative(home, path) for path in deleted],
    )
