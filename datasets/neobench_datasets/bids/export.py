"""Writes a cohort or a benchmark as BIDS-EEG. See `docs/reference/versions.md`."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from neobench.board.downloads import template_files
from neobench.cohort.reader import Cohort, open_cohort
from neobench.splits.hidden import hidden_subjects, tested_subjects
from neobench.splits.protocols import open_benchmark
from neobench.support import atomic, progress
from neobench.support.documents import write_document
from neobench.support.workspace import WorkspaceLike
from neobench.tables.writer import csv_text
from neobench_datasets.bids import sidecars
from neobench_datasets.bids.segments import back_to_back
from neobench_datasets.readers.brainvision import write_brainvision
from neobench_datasets.space import require_space

_EVENT_COLUMNS = ["onset", "duration", "trial_type", "value", "rater", "id"]


@dataclass(frozen=True)
class Exported:
    folder: Path
    n_subjects: int
    n_recordings: int
    # Infants whose EEG was written without labels.
    n_withheld: int


def _write_json(path: Path, body: Mapping[str, Any]) -> None:
    path.write_bytes((json.dumps(body, indent=2, ensure_ascii=False) + "\n").encode())


def _write_tsv(path: Path, frame: pd.DataFrame) -> None:
    path.write_bytes(csv_text(frame, delimiter="\t", blank=sidecars.BLANK).encode())


def _participants(subjects: Iterable[str]) -> dict[str, str]:
    """BIDS allows letters and digits only. Ids that would then clash are all numbered instead."""
    labels = {one: re.sub("[^A-Za-z0-9]", "", one.removeprefix("sub-")) for one in subjects}
    if len({label.lower() for label in labels.values() if label}) < len(labels):
        labels = {one: f"{number:04d}" for number, one in enumerate(labels, 1)}
    return {one: f"sub-{label}" for one, label in labels.items()}


def _label_events(cohort: Cohort, withheld: set[str], *, scored_only: bool) -> pd.DataFrame:
    """Each rater's labels or, for the `withheld` infants, only what is to be predicted."""
    rows, labels, task = cohort.recordings.set_index("recording"), cohort.labels, cohort.task
    scored = labels["id"].isin(cohort.truth["id"])
    secret = labels["recording"].map(rows["subject"]).isin(withheld)
    shown = labels[~secret & (scored | (not scored_only))].rename(columns={"label": "value"})
    shown["trial_type"] = shown["value"].map(dict(zip(task.labels, task.label_names, strict=True)))
    asked = labels.loc[secret & scored, ["id", "recording", "onset", "duration"]].drop_duplicates(
        "id"
    )
    if task.rate_hz:
        # Whole recordings: the spans would tell where the labels change.
        asked["onset"] = 0.0
        asked["duration"] = asked["recording"].map(rows["n_samples"] / rows["rate_hz"])
    return pd.concat([shown, asked.assign(trial_type=sidecars.UNLABELLED)], ignore_index=True)


def _write_recording(
    stem: Path, cohort: Cohort, row: Mapping[Any, Any], events: pd.DataFrame
) -> None:
    recording = cohort.recording(row["recording"])
    gaps = [{**gap, "trial_type": sidecars.GAP} for gap in row["gaps"]]
    blind = events[events["trial_type"] == sidecars.UNLABELLED]
    if joined := bool((blind["duration"] < recording.duration_s - 1 / recording.rate_hz).any()):
        (recording, events), gaps = back_to_back(recording, blind), []
    write_brainvision(Path(f"{stem}_eeg.vhdr"), recording)
    _write_json(
        Path(f"{stem}_eeg.json"), sidecars.eeg_sidecar(recording, cohort.task, joined=joined)
    )
    channels = pd.DataFrame({"name": recording.channels, "type": "EEG", "units": "µV"})
    _write_tsv(Path(f"{stem}_channels.tsv"), channels)
    if rows := [*events.to_dict("records"), *gaps]:
        frame = pd.DataFrame(rows, columns=_EVENT_COLUMNS).astype({"value": "Int64"})
        _write_tsv(Path(f"{stem}_events.tsv"), frame.sort_values("onset", kind="stable"))


def _write_infants(
    root: Path, cohort: Cohort, recordings: pd.DataFrame, events: pd.DataFrame
) -> None:
    subjects = cohort.subjects[cohort.subjects["subject"].isin(recordings["subject"])]
    participants, task = _participants(subjects["subject"]), re.sub(r"[\W_]", "", cohort.task.name)
    positions = events.groupby("recording").indices
    with progress.bar(f"Exporting {cohort.name}", len(recordings)) as advance:
        for subject, rows in recordings.groupby("subject"):
            name, scans = participants[str(subject)], []
            (root / name / "eeg").mkdir(parents=True)
            for run, row in enumerate(rows.to_dict("records"), 1):
                stem = f"eeg/{name}_task-{task}_run-{run:02d}"
                own = events.iloc[positions.get(row["recording"], [])]
                _write_recording(root / name / stem, cohort, row, own)
                scans.append((f"{stem}_eeg.vhdr", row["recording"], row["age_h"]))
                advance(1)
            columns = ["filename", *sidecars.SCAN_COLUMNS]
            _write_tsv(root / name / f"{name}_scans.tsv", pd.DataFrame(scans, columns=columns))
    table = subjects.rename(columns={"subject": "subject_id"})[list(sidecars.PARTICIPANT_COLUMNS)]
    table.insert(0, "participant_id", table["subject_id"].map(participants))
    _write_tsv(root / "participants.tsv", table)
    _write_json(root / "participants.json", sidecars.PARTICIPANT_COLUMNS)
    _write_json(root / "scans.json", sidecars.SCAN_COLUMNS)
    _write_json(root / f"task-{task}_events.json", sidecars.event_columns(cohort.task))


def _write_origin(root: Path, cohort: Cohort, *, whole: bool) -> None:
    manifest = cohort.manifest
    origin = {key: getattr(manifest, key) for key in ("task", "title", "simulated", "open")}
    origin["splits"] = manifest.splits if whole else {}
    write_document(
        root / sidecars.ORIGIN_FILE, sidecars.ORIGIN_KIND, sidecars.ORIGIN_VERSION, origin
    )
    _write_json(root / "dataset_description.json", sidecars.description(cohort))


def export_bids(
    name: str,
    folder: str | os.PathLike[str] | None = None,
    *,
    labels: bool = True,
    test_only: bool = False,
    workspace: WorkspaceLike = None,
) -> Exported:
    """Write `COHORT`, or what `COHORT/PROTOCOL` uses of it, to a new folder.

    A benchmark comes with its folds and a blank predictions file; `test_only` keeps only the
    infants it tests. Hidden labels are never written, and with `labels=False` none are.
    """
    of_benchmark = "/" in name or test_only
    if of_benchmark:
        benchmark = open_benchmark(name, workspace=workspace)
        cohort, subjects = benchmark.cohort, tested_subjects(benchmark)
        if not test_only:
            training = (member for fold in benchmark.folds for member in fold.train)
            subjects |= {subject for digest, subject in training if digest == cohort.digest}
            for other in (one for one in benchmark.cohorts.values() if one.digest != cohort.digest):
                progress.say(f"It trains on {other.versioned_name}, which needs its own export.")
        files = template_files(benchmark, workspace=workspace)
    else:
        cohort, files = open_cohort(name, workspace=workspace), {}
        subjects = set(cohort.subjects["subject"])
    withheld = hidden_subjects(cohort, workspace) & subjects if labels else subjects
    events = _label_events(cohort, withheld, scored_only=of_benchmark)
    recordings = cohort.recordings[cohort.recordings["subject"].isin(subjects)]
    if of_benchmark:
        recordings = recordings[recordings["recording"].isin(events["recording"])]
    if len(truth := cohort.truth[cohort.truth["subject"].isin(subjects - withheld)]):
        files["truth.csv"] = csv_text(truth)
    target = Path(folder or re.sub("[/@]", "-", name) + "-bids").expanduser().resolve()
    n_bytes = 4 * (recordings["n_samples"] * recordings["channels"].map(len)).sum()
    require_space([(target, int(n_bytes))], "--out")
    with atomic.new_folder(target) as root:
        _write_infants(root, cohort, recordings, events)
        _write_origin(root, cohort, whole=not (of_benchmark or withheld))
        (root / "README").write_bytes(sidecars.readme(cohort, withholds=bool(withheld)).encode())
        for file, text in files.items():
            (root / "code" / file).write_bytes(text.encode())
    return Exported(target, len(subjects), len(recordings), len(withheld))
