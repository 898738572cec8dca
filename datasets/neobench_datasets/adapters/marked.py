"""A folder of EEG files with marked spans.

A file's marks come from the folder's table of intervals, else from files named after it, else
from its own annotations.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few
from neobench.tables.reader import Table
from neobench.tables.table import quoted
from neobench_datasets.adapters.columns import Row, note_spare, read_columns, read_rows
from neobench_datasets.adapters.folder import Folder, stem
from neobench_datasets.adapters.mark_files import Sidecar, find_sidecars, shared_tables
from neobench_datasets.adapters.marks import (
    MARK_COLUMNS,
    Mark,
    MarkSettings,
    annotation_marks,
    refuse_outside,
    table_marks,
)
from neobench_datasets.adapters.masks import mask_marks
from neobench_datasets.adapters.matching import account_for, files_of, infant_of
from neobench_datasets.readers.electrodes import canonical
from neobench_datasets.readers.files import EegFile


@dataclass(frozen=True)
class Marked:
    """A recording that has been added, and its marks."""

    recording: Recording
    marks: list[Mark]


def _channel(file: EegFile, label: str) -> str:
    own = {one.label.lower(): name for one, name in zip(file.channels, file.names, strict=True)}
    if not (name := own.get(label.lower()) or canonical(label)):
        raise NeobenchError(f"The labels of {file.name} name {quoted(label)}: no EEG channel.")
    return name


def _by_channel(file: EegFile, whole: Recording, marks: list[Mark], usual: str) -> list[Marked]:
    """A recording for each channel that is named. A mark that names none is about them all."""
    labels = {mark.channel for mark in marks} - {""} or {usual} - {""}
    names = {label: _channel(file, label) for label in labels}
    found = []
    for name in (distinct := sorted(set(names.values()))):
        id = f"{whole.id}@{name}" if len(distinct) > 1 else whole.id
        own = [mark for mark in marks if names.get(mark.channel, name) == name]
        found.append(Marked(replace(whole.pick([name]), id=id), own))
    return found or [Marked(whole, marks)]


class MarkedFolder:
    def __init__(self, folder: Folder, settings: MarkSettings) -> None:
        self._folder, self._settings, self._intake = folder, settings, folder.intake
        self._rows: dict[Path, list[Row]] = defaultdict(list)
        self._listed: dict[Path, list[Mark]] = defaultdict(list)
        self._ignored: list[str] = []
        self._sidecars: dict[Path, list[Sidecar]] = {}
        shared = self._find_sidecars()
        # With a table in doubt, a file that seems to have no labels may well have some.
        self._tables_read = False
        with folder.intake.problems.collect():
            for table, rater in shared_tables(self._folder, shared, alone=not self._sidecars):
                self._read_table(table, rater)
            self._tables_read = True

    def recordings(self) -> Iterator[Marked]:
        """Adds each recording, and yields it for its labels to be added."""
        intake, unlabelled, n_nameless = self._intake, [], 0
        for path in progress.track(self._folder.eeg, "Importing"):
            found: list[Marked] = []
            with intake.problems.collect():
                found = self._add_file(path)
                if not found and self._tables_read:
                    unlabelled.append(path)
            n_nameless += bool(found) and not any(row.subject for row in self._rows[path])
            yield from found
        if self._ignored:
            intake.note(
                f"Annotations that are not used as labels: {len(self._ignored)}.",
                private=f"They read {first_few(map(quoted, dict.fromkeys(self._ignored)))}. "
                "--set positive=WORD gives one a meaning.",
            )
        if n_nameless > 1:
            intake.note(
                f"Files that are each taken to be of a different infant: {n_nameless}. If an "
                "infant has several, add a table with the columns file and subject."
            )
        account_for(self._folder, unlabelled, self._settings)

    def _find_sidecars(self) -> list[Path]:
        """Returns the tables that belong to no one file."""
        self._sidecars, shared = find_sidecars(self._folder)
        return shared

    def _read_table(self, table: Table, rater: str) -> None:
        rows = read_rows(self._folder, table)
        files = files_of(self._folder, rows, self._settings)
        note_spare(self._folder, table, list(MARK_COLUMNS))
        for path, row in zip(files, rows, strict=True):
            if path:
                self._rows[path].append(row)
        if "onset" in table.columns:
            marks = table_marks(table, self._intake.task, self._settings, rater)
            for path, mark in zip(files, marks, strict=True):
                if path:
                    self._listed[path].append(mark)

    def _sidecar_marks(self, sidecar: Sidecar, recording: Recording) -> list[Mark]:
        if not sidecar.is_mask:
            table = read_columns(self._folder, sidecar.path, MARK_COLUMNS, strict=False)
            # A mask may have a column of times too, but it has a row for each sample.
            if "onset" in table.columns and abs(len(table) - recording.n_samples) > 1:
                return table_marks(table, self._intake.task, self._settings, sidecar.rater)
        name = self._folder.show(sidecar.path)
        return mask_marks(sidecar.path, name, recording, sidecar.rater, self._settings.mask_rate_hz)

    def _marks(self, path: Path, file: EegFile, recording: Recording) -> list[Mark]:
        marks, sidecars = self._listed.pop(path, []), self._sidecars.get(path, [])
        if marks and sidecars:
            progress.warn(f"{file.name} is in the table, so the files named after it are not read.")
        marks = marks or [mark for one in sidecars for mark in self._sidecar_marks(one, recording)]
        unused = [annotation.text for annotation in file.annotations]
        if not marks:
            marks, unused = annotation_marks(file, self._intake.task, self._settings)
        self._ignored += unused
        return marks

    def _add_file(self, path: Path) -> list[Marked]:
        folder, intake, rows = self._folder, self._intake, self._rows[path]
        name, file = folder.show(path), folder.open(path)
        subject = infant_of(folder, name, rows)
        whole, notes = folder.recording(file, stem(name) if intake.simulated else name, subject)
        if not (marks := self._marks(path, file, whole)):
            return []
        refuse_outside(marks, name, whole.duration_s)
        age_h = next((row.age_h for row in rows if row.age_h is not None), None)
        found = _by_channel(file, whole, marks, self._settings.channel or "")
        for one in found:
            intake.add_recording(one.recording, age_h=age_h, notes=notes)
        return found
