"""How each version of a cohort differs from the one it was made from."""

from collections import defaultdict
from dataclasses import dataclass

from neobench.cohort.reader import Cohort, all_cohorts, open_cohort
from neobench.support.workspace import WorkspaceLike


@dataclass(frozen=True, kw_only=True)
class Version:
    """Changes are given by id and never by label, as labels may be hidden."""

    name: str
    digest: str
    # The version it was amended from. None for one that was imported.
    parent: str | None
    reason: str
    counts: dict[str, int]
    excluded_subjects: tuple[str, ...] = ()
    # Those of infants that remain.
    excluded_recordings: tuple[str, ...] = ()
    # Those of recordings that remain.
    excluded_items: tuple[str, ...] = ()
    corrected: tuple[str, ...] = ()


def _labels_by_id(cohort: Cohort, recordings: set[str]) -> dict[str, set[tuple[object, ...]]]:
    found = defaultdict(set)
    for row in cohort.labels[cohort.labels["recording"].isin(recordings)].itertuples(index=False):
        found[str(row.id)].add(tuple(row))
    return found


def _changes(old: Cohort, new: Cohort) -> dict[str, tuple[str, ...]]:
    subjects, recordings = set(new.subjects["subject"]), set(new.recordings["recording"])
    of_remaining = old.recordings[old.recordings["subject"].isin(subjects)]
    before, after = _labels_by_id(old, recordings), _labels_by_id(new, recordings)
    changes = {
        "excluded_subjects": set(old.subjects["subject"]) - subjects,
        "excluded_recordings": set(of_remaining["recording"]) - recordings,
        "excluded_items": set(before) - set(after),
        "corrected": {id for id, labels in after.items() if labels != before.get(id)},
    }
    return {kind: tuple(sorted(ids)) for kind, ids in changes.items()}


def cohort_history(cohort: str, *, workspace: WorkspaceLike = None) -> list[Version]:
    """Every version of a cohort, from the oldest."""
    name = open_cohort(cohort, workspace=workspace).name
    history = []
    earlier: dict[str | None, Cohort] = {}
    for one in (one for one in all_cohorts(workspace) if one.name == name):
        parent = earlier.get(one.manifest.parent)
        history.append(
            Version(
                name=one.versioned_name,
                digest=one.digest,
                parent=parent.versioned_name if parent else None,
                reason=one.manifest.reason,
                counts=one.manifest.counts,
                **(_changes(parent, one) if parent else {}),
            )
        )
        earlier[one.digest] = one
    return history
