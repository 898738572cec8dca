"""A private HIE cohort: a folder of EEG files and a table of grades."""

from collections import defaultdict
from dataclasses import replace
from typing import ClassVar

from neobench.curation.adapter import Adapter
from neobench.curation.intake import Intake
from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few
from neobench_datasets.adapters.epochs import AnserSettings, add_epochs
from neobench_datasets.adapters.folder import Folder
from neobench_datasets.adapters.matching import account_for, refuse_unused_channels, with_files
from neobench_datasets.meanings.grade_kinds import has_grades
from neobench_datasets.meanings.grades import read_grades
from neobench_datasets.meanings.headers import GRADE_COLUMNS
from neobench_datasets.meanings.sheet import Sheet


def _grade_sheet(folder: Folder, settings: AnserSettings) -> Sheet:
    paths = [folder.given(settings.labels)] if settings.labels else folder.tables()
    graded = []
    for path in paths if len(paths) > 1 else ():
        try:
            graded += [path] * has_grades(folder.sheet(path, GRADE_COLUMNS, ["file"]))
        except NeobenchError as error:
            if path.suffix.lower() in (".xls", ".xlsx") and "has no column" not in str(error):
                folder.intake.ledger.warn(f"Not read: {error}")
    if len(paths := graded or paths) != 1:
        found = f"There are several tables: {first_few(map(folder.show, paths))}"
        raise NeobenchError(
            f"{found if paths else f'There is no table in {folder.root}'}. Name the one of grades "
            "with --labels. It needs the columns file, subject and grade."
        )
    return folder.sheet(paths[0], GRADE_COLUMNS, ["file", "subject"])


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
        sheet = _grade_sheet(folder, settings)
        graded, by_file = read_grades(sheet), defaultdict(list)
        sheet.close("the grades")
        rows = with_files(folder, [one.row for one in graded], settings)
        for one, row in zip(graded, rows, strict=True):
            if row.path:
                by_file[folder.parts.of(row.path)[0]].append(replace(one, row=row))
        listed = {path for first in by_file for path in folder.parts.of(first)}
        account_for(folder, set(folder.eeg) - listed, settings)
        ungraded = 0
        for path in progress.track(sorted(by_file), "Reading"):
            with intake.problems.collect():
                ungraded += add_epochs(folder, path, by_file[path], settings)
        if ungraded and not intake.problems.found:
            intake.note(f"Epochs without a grade, which are kept but not scored: {ungraded}.")
        refuse_unused_channels(folder)
