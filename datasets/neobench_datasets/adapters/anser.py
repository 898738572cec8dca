"""A private HIE cohort: a folder of EEG files and a table of grades."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from neobench.curation.adapter import Adapter
from neobench.curation.intake import Intake
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few
from neobench.support.settings import require
from neobench.tables.reader import Table
from neobench_datasets.adapters.columns import note_spare, read_columns
from neobench_datasets.adapters.folder import Folder
from neobench_datasets.adapters.grades import (
    GRADE_COLUMNS,
    Graded,
    merged,
    rater_columns,
    read_grades,
)
from neobench_datasets.adapters.matching import PrivateSettings, account_for, files_of, infant_of

# A file this many times longer than an epoch has probably lost its column of onsets.
_LONG_EPOCHS = 2


@dataclass(frozen=True, kw_only=True)
class AnserSettings(PrivateSettings):
    # The length of an epoch whose row gives an onset, but no duration or end.
    epoch_s: float = 3600.0

    def __post_init__(self) -> None:
        require(self.epoch_s > 0, f"The setting epoch_s must be above zero, not {self.epoch_s:g}.")


def _grade_table(folder: Folder, settings: AnserSettings) -> Table:
    paths = [folder.given(settings.labels)] if settings.labels else folder.tables()
    if len(paths) > 1:
        paths = [path for path in paths if _has_grades(folder, path)] or paths
    if len(paths) != 1:
        found = f"There are several tables: {first_few(map(folder.show, paths))}"
        raise NeobenchError(
            f"{found if paths else f'There is no table in {folder.root}'}. Name the one of grades "
            "with --labels. It needs the columns file, subject and grade."
        )
    return read_columns(folder, paths[0], GRADE_COLUMNS, ["file", "subject"])


def _has_grades(folder: Folder, path: Path) -> bool:
    try:
        return bool(rater_columns(read_columns(folder, path, GRADE_COLUMNS, ["file"])))
    except NeobenchError:
        return False


def _epoch(whole: Recording, graded: Graded, epoch_s: float) -> Recording:
    if math.isnan(graded.onset_s):
        if whole.duration_s > _LONG_EPOCHS * epoch_s:
            progress.warn(
                f"{whole.id} lasts {whole.duration_s / 3600:.1f} h, and is graded as one epoch. "
                "To grade a part of it, add a column `onset`."
            )
        return whole
    duration_s = epoch_s if math.isnan(graded.duration_s) else graded.duration_s
    if not duration_s or graded.onset_s + duration_s > whole.duration_s + 1 / whole.rate_hz:
        raise NeobenchError(
            f"{graded.row.where}: the epoch runs from {graded.onset_s:g} to "
            f"{graded.onset_s + duration_s:g} s, but {whole.id} lasts {whole.duration_s:g} s. "
            "Times count from the start of the file."
        )
    return replace(
        whole.crop(graded.onset_s, duration_s), id=f"{whole.id} at {graded.onset_s:.10g} s"
    )


def add_file(folder: Folder, path: Path, rows: list[Graded], epoch_s: float) -> int:
    """Each epoch becomes a recording of its own. Returns how many have no grade."""
    intake, name = folder.intake, folder.show(path)
    subject = infant_of(folder, name, [one.row for one in rows])
    whole, notes = folder.recording(folder.open(path), name, subject)
    epochs, ungraded = defaultdict(list), 0
    for one in rows:
        epochs[-1.0 if math.isnan(one.onset_s) else one.onset_s].append(one)
    for _, same in sorted(epochs.items()):
        with intake.problems.collect():
            epoch, grades = _epoch(whole, same[0], epoch_s), merged(same)
            intake.add_recording(epoch, age_h=same[0].row.age_h, notes=notes)
            for rater, grade in grades.items():
                intake.add_label(epoch.id, grade, rater=rater)
            ungraded += not grades
    return ungraded


class Anser(Adapter):
    """ANSeR, or any hospital's own HIE cohort: a folder of EEG files and a table of grades."""

    task = "hie"
    expected: ClassVar = {
        "anser1": {"subjects": 91, "recordings": 338},
        "anser2": {"subjects": 90, "recordings": 315},
        "cork-development": {"subjects": 54},
    }
    Settings = AnserSettings

    def read(self, intake: Intake, settings: AnserSettings) -> None:
        folder = Folder(intake, settings)
        table = _grade_table(folder, settings)
        graded, by_file = read_grades(folder, table), defaultdict(list)
        note_spare(folder, table, [*GRADE_COLUMNS, *rater_columns(table)])
        for one, path in zip(
            graded, files_of(folder, [g.row for g in graded], settings), strict=True
        ):
            if path:
                by_file[path].append(one)
        ungraded = 0
        for path in progress.track(sorted(by_file), "Importing"):
            with intake.problems.collect():
                ungraded += add_file(folder, path, by_file[path], settings.epoch_s)
        if ungraded and not intake.problems.found:
            intake.note(f"Epochs without a grade, which are kept but not scored: {ungraded}.")
        account_for(folder, set(folder.eeg) - set(by_file), settings)
