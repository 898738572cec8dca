"""A folder of EEG files with marked spans, wherever the marks are kept.

A file's marks come from the folder's table of intervals, else from files named after it, else
from its own annotations.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from neobench import progress
from neobench.cohort.layout import CONSENSUS
from neobench.errors import NeobenchError, first_few
from neobench.recording import Recording
from neobench.tables.reader import Table
from neobench.tables.table import quoted
from neobench_datasets.adapters.columns import Row, note_spare, read_columns, read_rows
from neobench_datasets.adapters.folder import TABLE_SUFFIXES, Folder, stem
from neobench_datasets.adapters.grades import rater_name
from neobench_datasets.adapters.marks import (
    MARK_COLUMNS,
    Mark,
    MarkSettings,
    annotation_marks,
    refuse_outside,
    table_marks,
)
from neobench_datasets.adapters.masks import mask_marks
from neobench_datasets.adapters.matching import account_for, files_of
from neobench_datasets.readers.electrodes import canonical
from neobench_datasets.readers.files import CSV_SUFFIXES, EegFile

# Times in a table are rounded, so a label may overrun its file by this much.
SLACK_S = 0.05
_RATER_ENDING = r"(?:[._ -](?:rater|expert|reviewer)?[._ -]?([a-z]|\d{1,2}|consensus))?"
_SIDECAR = re.compile(
    rf"(.+?)(?:[._ -](masks?|annotations?|events|labels){_RATER_ENDING})?", re.IGNORECASE
)


@dataclass(frozen=True)
class Marked:
    """A recording that has been added, and its marks."""

    recording: Recording
    marks: list[Mark]


class MarkedFolder:
    def __init__(self, folder: Folder, settings: MarkSettings) -> None:
        self._folder, self._settings, self._intake = folder, settings, folder.intake
        self._rows: dict[Path, list[Row]] = defaultdict(list)
        self._listed: dict[Path, list[Mark]] = defaultdict(list)
        self._sidecars: dict[Path, list[tuple[Path, str, bool]]] = defaultdict(list)
        self._ignored: list[str] = []
        self._read_tables(self._find_sidecars())
        # With a table in doubt, a file that seems unlabelled may well not be.
        self._tables_sound = not self._intake.problems.found

    def recordings(self) -> Iterator[Marked]:
        """Adds each file's recording: one for each channel, if its marks name channels."""
        folder, intake, unlabelled = self._folder, self._intake, []
        for path in progress.track(folder.eeg, "Importing"):
            found: list[Marked] = []
            with intake.problems.collect():
                found = self._add_file(path)
                unlabelled += [] if found or not self._tables_sound else [path]
            yield from found
        if self._ignored:
            intake.note(
                f"Annotations that are no label, and are left out: {len(self._ignored)}.",
                private=f"They read {first_few(map(quoted, dict.fromkeys(self._ignored)))}. "
                "--set positive=WORD gives one a meaning.",
            )
        nameless = [p for p in folder.eeg if not any(row.subject for row in self._rows[p])]
        if (
            len(nameless := [path for path in nameless if path not in unlabelled]) > 1
            and self._tables_sound
        ):
            intake.note(
                f"Files that are each taken to be of a different infant: {len(nameless)}. If an "
                "infant has several, add a table with the columns file and subject."
            )
        account_for(folder, unlabelled, self._settings)

    def _find_sidecars(self) -> list[Path]:
        """Returns the tables that belong to no one file."""
        folder, rest = self._folder, []
        by_stem = defaultdict(list)
        for path in folder.eeg:
            by_stem[stem(path.name).lower()].append(path)
        for path in folder.others:
            named = _SIDECAR.fullmatch(stem(path.name))
            if not named or not path.name.lower().endswith(
                (*TABLE_SUFFIXES, *CSV_SUFFIXES, ".mat")
            ):
                continue
            owners = by_stem[named[1].lower()]
            owners = [owner for owner in owners if owner.parent == path.parent] or owners
            is_mask = path.suffix.lower() == ".mat" or (named[2] or "").lower().startswith("mask")
            if len(owners) == 1:
                self._sidecars[owners[0]].append((path, rater_name(named[3] or ""), is_mask))
            elif is_mask:
                progress.warn(
                    f"{folder.show(path)} is not named after one EEG file, and is not read."
                )
            else:
                rest.append(path)
        return rest

    def _read_tables(self, paths: list[Path]) -> None:
        folder, chosen = self._folder, self._settings.labels
        tables: dict[Path, Table] = {}
        if chosen:
            tables[folder.given(chosen)] = read_columns(
                folder, folder.given(chosen), MARK_COLUMNS, ["file"]
            )
        for path in (path for path in paths if path.resolve() not in tables):
            try:
                table = read_columns(
                    folder, path, MARK_COLUMNS, ["file"], strict=len(paths) == 1 and not chosen
                )
            except NeobenchError as error:
                vital = not chosen and not self._sidecars and path.suffix.lower() != ".txt"
                (self._intake.problems.add if vital and len(paths) == 1 else progress.warn)(
                    str(error)
                )
                continue
            if not (
                "onset" in table.columns
                and any("onset" in t.columns for t in tables.values() if chosen)
            ):
                tables[path] = table
        timed = [path for path, table in tables.items() if "onset" in table.columns]
        endings = {
            path: re.fullmatch(rf".+?{_RATER_ENDING}", stem(path.name), re.I) for path in timed
        }
        raters = {path: rater_name((found and found[1]) or "") for path, found in endings.items()}
        if len(set(raters.values())) < len(timed):
            raise NeobenchError(
                f"There are several tables of intervals: {first_few(map(folder.show, timed))}. "
                "Name one with --labels, or end each name with its rater: _A, _B."
            )
        for path, table in tables.items():
            with self._intake.problems.collect():
                self._read_table(table, raters.get(path, "") if len(timed) > 1 else CONSENSUS)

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

    def _marks(self, path: Path, file: EegFile, recording: Recording) -> list[Mark]:
        folder, task, settings = self._folder, self._intake.task, self._settings
        marks = list(self._listed[path])
        if marks and self._sidecars[path]:
            progress.warn(f"{file.name} is in the table, so the files named after it are not read.")
        for sidecar, rater, is_mask in [] if marks else self._sidecars[path]:
            table = None if is_mask else read_columns(folder, sidecar, MARK_COLUMNS, strict=False)
            if table is not None and "onset" in table.columns:
                marks += table_marks(table, task, settings, rater)
            else:
                marks += mask_marks(
                    sidecar, folder.show(sidecar), recording, rater, settings.mask_rate_hz
                )
        if marks:
            self._ignored += [one.text for one in file.annotations]
            return marks
        marks, others = annotation_marks(file, task, settings)
        self._ignored += others
        return marks

    def _add_file(self, path: Path) -> list[Marked]:
        folder, intake, rows = self._folder, self._intake, self._rows[path]
        name, file = folder.show(path), folder.open(path)
        if len(subjects := sorted({row.subject for row in rows} - {""})) > 1:
            raise NeobenchError(f"{name} is given to several infants: {first_few(subjects)}.")
        subject = subjects[0] if subjects else stem(name)
        whole, notes = folder.recording(file, stem(name) if intake.simulated else name, subject)
        marks = self._marks(path, file, whole)
        refuse_outside(marks, name, whole.duration_s, SLACK_S)
        for site, gestation in dict.fromkeys((row.site, row.gestation) for row in rows):
            intake.add_subject(subject, site=site, gestation=gestation)
        age_h = next((row.age_h for row in rows if row.age_h is not None), None)
        named = {label: _channel(file, label) for label in {mark.channel for mark in marks} - {""}}
        channels = sorted(set(named.values())) or [_channel(file, self._settings.channel or "")]
        found = []
        for channel in channels if marks else []:
            recording = _picked(whole, channel)
            if len(channels) > 1:
                recording = replace(recording, id=f"{whole.id}@{channel}")
            intake.add_recording(recording, age_h=age_h, notes=notes)
            found.append(
                Marked(recording, [m for m in marks if named.get(m.channel, channel) == channel])
            )
        return found


def _channel(file: EegFile, label: str) -> str:
    own = {one.label.lower(): name for one, name in zip(file.channels, file.names, strict=True)}
    if label and not (own.get(label.lower()) or canonical(label)):
        raise NeobenchError(
            f"The labels of {file.name} name {quoted(label)}, which is no EEG channel."
        )
    return own.get(label.lower()) or canonical(label) or "" if label else ""


def _picked(whole: Recording, channel: str) -> Recording:
    return whole.pick([channel]) if channel else whole
