"""Exclusions and label corrections, as a new version of a cohort."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from filelock import FileLock

from neobench.cohort import layout
from neobench.cohort.changes import Changes, Correction, read_changes
from neobench.cohort.reader import Cohort, open_cohort
from neobench.cohort.writer import cohort_writer
from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few
from neobench.support.workspace import Workspace, WorkspaceLike, open_workspace
from neobench.tables.reader import TableSource

_Label = dict[str, Any]
_MAX_REASON_CHARACTERS = 500
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_IDENTITY = {
    "a date": r"\b(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d{4}|\d\d))\b"
    rf"|\b\d\d?(st|nd|rd|th)?[ -]?{_MONTH}[ -]?\d{{2,4}}\b"
    rf"|\b{_MONTH} \d\d?(st|nd|rd|th)?,? \d{{4}}\b",
    "a hospital number": r"\d{6,}|\b\d{3}[ -]\d{3}[ -]\d{4}\b",
    "a file or folder": r"\.(edf|bdf|csv|xlsx?)\b|(^|[\s(\"'])(~?/\w|[a-z]:[\\/]|\\\\)",
    "an e-mail address": r"\w@[a-z][\w-]*\.[a-z]",
}


def checked_reason(reason: str, cohorts: Iterable[Cohort]) -> str:
    """Refuse a reason that could identify an infant, other than by an id of these cohorts."""
    reason = " ".join(reason.split())
    if not 0 < len(reason) <= _MAX_REASON_CHARACTERS or not reason.isprintable():
        raise NeobenchError(
            f"Say why with --reason, in up to {_MAX_REASON_CHARACTERS} characters of plain text."
        )
    ids = {
        id
        for one in cohorts
        for id in (*one.recordings["recording"], *one.subjects["subject"], *one.labels["id"])
    }
    others = " ".join(word for word in reason.split() if word.strip(".,;:()") not in ids)
    for kind, pattern in _IDENTITY.items():
        if found := re.search(pattern, others, re.IGNORECASE):
            raise NeobenchError(
                f"The reason holds what looks like {kind} ({found[0].strip()!r}). It is stored and "
                "shown, so it must not identify an infant. Use the cohort's ids only."
            )
    return reason


def _painted(rows: list[_Label], one: Correction, span_s: tuple[float, float]) -> list[_Label]:
    """One rater's spans, with `span_s` cut out of them and given the new label."""
    start_s, end_s = span_s
    kept = []
    for row in rows:
        first_s, last_s = row["onset"], row["onset"] + row["duration"]
        if last_s <= start_s or first_s >= end_s:
            kept.append(row)
            continue
        for a, b in ((first_s, start_s), (end_s, last_s)):
            if b - a > 1e-6:
                kept.append({**row, "onset": a, "duration": b - a})
    if one.label is not None:
        names = {"id": one.id, "recording": one.id, "rater": one.rater}
        kept.append({**names, "onset": start_s, "duration": end_s - start_s, "label": one.label})
    return kept


def _settled_spans(cohort: Cohort, id: str) -> list[_Label]:
    """A consensus outranks the raters in a whole recording, so it starts as what they agree on."""
    spans = cohort.truth[cohort.truth["id"] == id][["onset", "duration", "label"]]
    names = {"id": id, "recording": id, "rater": layout.CONSENSUS}
    return [
        {**names, "onset": onset_s, "duration": duration_s, "label": label}
        for onset_s, duration_s, label in spans.itertuples(index=False)
    ]


def _amended_labels(cohort: Cohort, changes: Changes) -> list[_Label]:
    rows: dict[tuple[str, str], list[_Label]] = defaultdict(list)
    items = {}
    for row in cohort.table("labels").to_pylist():
        if row["recording"] not in changes.recordings and row["id"] not in changes.items:
            rows[row["id"], row["rater"]].append(row)
            items[row["id"]] = row
    for one in changes.corrections:
        key = (one.id, one.rater)
        if one.span_s is None:
            item = items.get(
                one.id, {"id": one.id, "recording": one.id, "onset": 0, "duration": None}
            )
            rows[key] = (
                [] if one.label is None else [{**item, "rater": one.rater, "label": one.label}]
            )
            continue
        if one.rater == layout.CONSENSUS and key not in rows:
            rows[key] = _settled_spans(cohort, one.id)
        rows[key] = _painted(rows[key], one, one.span_s)
        if one.rater == layout.CONSENSUS and not rows[key]:
            raise NeobenchError(f"Nothing of {one.id} would be scored. Exclude it without a span.")
    by_raters = {one.id for one in changes.corrections if one.rater != layout.CONSENSUS}
    if outranked := sorted(id for id in by_raters if rows.get((id, layout.CONSENSUS))):
        progress.warn(
            f"The consensus is scored for {first_few(outranked)}, so correcting a rater does not "
            "change the truth there."
        )
    return [row for group in rows.values() for row in group]


def _publish(old: Cohort, changes: Changes, reason: str, workspace: Workspace) -> Cohort:
    recordings = old.table("recordings").to_pylist()
    recordings = [row for row in recordings if row["recording"] not in changes.recordings]
    subjects = {row["subject"] for row in recordings}
    splits = {
        name: [kept for fold in folds if (kept := [one for one in fold if one in subjects])]
        for name, folds in old.manifest.splits.items()
    }
    manifest = replace(old.manifest, parent=old.digest, reason=reason, splits=splits)
    with cohort_writer(workspace, manifest) as writer:
        for row in old.table("subjects").to_pylist():
            writer.add_subject(**row)
        for row in recordings:
            writer.keep_recording(old, row)
        for row in _amended_labels(old, changes):
            span = {"onset_s": row["onset"], "duration_s": row["duration"]}
            writer.add_label(
                row["recording"], row["label"], rater=row["rater"], id=row["id"], **span
            )
        return writer.publish(old.name, new_version=True)


def amend_cohort(
    cohort: str,
    *,
    reason: str,
    exclude: Sequence[str] = (),
    labels: Mapping[str, int | str] | None = None,
    table: TableSource | None = None,
    workspace: WorkspaceLike = None,
) -> Cohort:
    """The next version of a cohort. Earlier versions, and their entries, stay as they are.

    `exclude` names infants, recordings or items, and `labels` gives items a new consensus.
    `table` does both, with the columns `id,label` and optionally `rater,onset,duration`.
    `NAME@VERSION` starts from that version, which undoes the later ones.
    """
    home = open_workspace(workspace)
    name = open_cohort(cohort, workspace=home).name
    # Of two amendments at once, the second must build on the first.
    with FileLock(home.cohorts / ".amend.lock"):
        old, newest = open_cohort(cohort, workspace=home), open_cohort(name, workspace=home)
        reason = checked_reason(reason, [old])
        ids = [exclude] if isinstance(exclude, str) else exclude
        amended = _publish(old, read_changes(old, ids, labels or {}, table), reason, home)
    if amended.version == newest.version:
        raise NeobenchError(
            f"That leaves {newest.versioned_name} as it is, so no version was made. Give "
            "--exclude, --label or --table something to change."
        )
    return amended
