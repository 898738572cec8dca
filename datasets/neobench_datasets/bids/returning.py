"""Reads what `export` wrote, exactly as it was: the same samples, ids, raters and spans."""

from pathlib import Path

import numpy as np

from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.documents import read_document
from neobench.support.errors import NeobenchError
from neobench.support.workspace import check_name
from neobench.tables.reader import BLANK, Table, read_table
from neobench.tasks.task import get_task
from neobench_datasets.bids import sidecars
from neobench_datasets.bids.dataset import Dataset, read_json
from neobench_datasets.meanings.sheet import texts
from neobench_datasets.readers.brainvision import read_brainvision
from neobench_datasets.readers.formats import companions

_ORIGIN_TYPES = {"task": str, "title": str, "simulated": bool, "open": bool, "splits": dict}
_CHANGED = f"To read a changed export as anyone's BIDS, delete {sidecars.ORIGIN_FILE}."


def _table(dataset: Dataset, path: Path, *columns: str) -> Table:
    dataset.intake.ledger.use("table", dataset.show(path), "read as `export` wrote it")
    return read_table(path, required=columns, name=dataset.show(path))


def _describe(dataset: Dataset) -> None:
    path = dataset.top / sidecars.ORIGIN_FILE
    origin = read_document(path, sidecars.ORIGIN_KIND, sidecars.ORIGIN_VERSION)
    if {key: type(origin.get(key)) for key in _ORIGIN_TYPES} != _ORIGIN_TYPES:
        raise NeobenchError(f"{path} is damaged. Export the cohort again.")
    about = read_json(dataset.top / "dataset_description.json")
    for one in (path, dataset.top / "dataset_description.json"):
        dataset.intake.ledger.use("file", dataset.show(one), "read as `export` wrote it")
    dataset.intake.describe(
        formats=["BrainVision"],
        task=get_task(origin["task"]).name,
        title=origin["title"],
        simulated=origin["simulated"] or dataset.intake.simulated,
        open=origin["open"],
        license=str(about.get("License", "")),
        citation=str(about.get("HowToAcknowledge", "")),
    )
    for protocol, folds in origin["splits"].items():
        dataset.intake.add_split(check_name("split", protocol), folds)


def _recording(dataset: Dataset, path: Path, id: str, subject: str) -> Recording:
    stored = read_brainvision(path, dataset.show(path), dataset.stated_rate_hz(path))
    if {one.unit for one in stored.channels} != {"µV"}:
        raise NeobenchError(f"{dataset.show(path)} is no longer in µV. {_CHANGED}")
    channels, rate_hz = tuple(one.label for one in stored.channels), stored.channels[0].rate_hz
    n_samples = int(stored.stretches[0].duration_s * rate_hz)
    stated_s = read_json(path.with_suffix(".json")).get("RecordingDuration")
    if stated_s != n_samples / float(rate_hz):
        raise NeobenchError(f"The samples of {dataset.show(path)} are cut short. Copy them again.")
    for one in (path, path.with_suffix(".json"), *companions(path)):
        dataset.intake.ledger.use("file", dataset.show(one), "read as `export` wrote it")
    return Recording(id, subject, channels, float(rate_hz), n_samples, stored.samples)


def _add_labels(dataset: Dataset, path: Path, recording: str) -> bool:
    """Returns whether there were any."""
    if not (found := dataset.sidecars(path, "events.tsv")):
        return False
    intake = dataset.intake
    table = _table(dataset, found[-1], "onset", "duration", "value", "rater", "id")
    labels = table.labels("value", intake.task, blank_ok=True)
    table = table.rows(kept := np.flatnonzero(labels != BLANK))
    spans = table.times("onset").tolist(), table.times("duration").tolist()
    for label, rater, id, onset_s, duration_s in zip(
        labels[kept].tolist(), table.text("rater"), table.text("id"), *spans, strict=True
    ):
        span = {"onset_s": onset_s, "duration_s": duration_s}
        intake.add_label(recording, label, rater=rater, item=id, **span)
    return bool(len(table))


def _scans(dataset: Dataset) -> dict[Path, tuple[str, str, float]]:
    """The id, infant and age of each file that the export lists."""
    columns = ("participant_id", *sidecars.PARTICIPANT_COLUMNS)
    people = _table(dataset, dataset.top / "participants.tsv", *columns)
    scans: dict[Path, tuple[str, str, float]] = {}
    names = people.text("participant_id"), people.text("subject_id")
    about = texts(people, "site"), texts(people, "gestation")
    for name, subject, site, gestation in zip(*names, *about, strict=True):
        with dataset.intake.problems.collect():
            dataset.intake.add_subject(subject, site=site, gestation=gestation)
            folder = dataset.top / name
            table = _table(
                dataset, folder / f"{name}_scans.tsv", "filename", *sidecars.SCAN_COLUMNS
            )
            ages_h = table.numbers("age_h", blank_ok=True).tolist()
            files = zip(table.text("filename"), table.text("recording_id"), ages_h, strict=True)
            scans |= {folder / file: (id, subject, age_h) for file, id, age_h in files}
    return scans


def read_export(dataset: Dataset) -> None:
    intake, unlabelled = dataset.intake, 0
    _describe(dataset)
    scans = _scans(dataset)
    for path in sorted(scans.keys() - set(dataset.eeg)):
        intake.problems.add(f"{dataset.show(path)} is listed, but absent. Copy the export again.")
    for path in progress.track(dataset.eeg, "Reading"):
        with intake.problems.collect():
            if path not in scans:
                raise NeobenchError(f"{dataset.show(path)} is not part of the export. {_CHANGED}")
            id, subject, age_h = scans[path]
            intake.add_recording(_recording(dataset, path, id, subject), age_h=age_h)
            unlabelled += not _add_labels(dataset, path, id)
    if unlabelled:
        intake.note(f"Recordings without labels, which are kept but not scored: {unlabelled}.")
