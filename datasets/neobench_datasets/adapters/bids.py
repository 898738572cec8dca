"""A BIDS-EEG dataset, for any of the tasks. See `docs/reference/versions.md`."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from neobench.cohort.layout import CONSENSUS
from neobench.curation.adapter import Adapter
from neobench.curation.intake import Intake
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.errors import NeobenchError
from neobench.support.settings import require
from neobench_datasets.adapters.anser import AnserSettings, add_file
from neobench_datasets.adapters.grades import Graded
from neobench_datasets.adapters.marked import MarkedFolder
from neobench_datasets.adapters.marks import Mark
from neobench_datasets.adapters.matching import account_for
from neobench_datasets.adapters.preterm_bursts import BurstSettings, add_spans
from neobench_datasets.adapters.sharp_waves import add_segments
from neobench_datasets.bids.dataset import Dataset, find_root
from neobench_datasets.bids.returning import read_export
from neobench_datasets.bids.sidecars import ORIGIN_FILE
from neobench_datasets.bids.tables import Tables
from neobench_datasets.readers.files import EegFile


@dataclass(frozen=True, kw_only=True)
class BidsSettings(BurstSettings, AnserSettings):
    # An export of neobench's says its own.
    task: Literal["hie", "seizure", "burst", "sharp-wave"] = "hie"


class _Marked(MarkedFolder):
    def __init__(self, dataset: Dataset, tables: Tables, settings: BidsSettings) -> None:
        super().__init__(dataset, settings)
        self._tables = tables
        self.n_events = 0
        for path, row in tables.about.items():
            self._rows[path].append(row)

    def _find_sidecars(self) -> list[Path]:
        return []

    def _marks(self, path: Path, file: EegFile, recording: Recording) -> list[Mark]:
        events = self._tables.events(path)
        marks, others = events or (super()._marks(path, file, recording), [])
        self._ignored += others
        self.n_events += sum(mark.label >= 0 for mark in marks)
        if self._intake.task.name != "seizure":
            return marks
        # A seizure is the infant's, whichever channel shows it. No event listed means none seen.
        none = [Mark(0.0, recording.duration_s, 0, CONSENSUS, "", file.name)] if events else []
        return [mark._replace(channel="") for mark in marks] or none


def _read_marks(dataset: Dataset, tables: Tables, settings: BidsSettings) -> None:
    intake, marked = dataset.intake, _Marked(dataset, tables, settings)
    if settings.task == "sharp-wave":
        add_segments(intake, marked.recordings())
    else:
        unmarked = settings.unmarked
        quiet = settings.task == "seizure" and unmarked != "unscored"
        add_spans(intake, list(marked.recordings()), "no seizure" if quiet else unmarked)
    if not marked.n_events:
        raise NeobenchError(
            f"No event is a label of {settings.task}. Say which are, with --set positive=WORD, or "
            'which column holds them, with --column "YOUR HEADER=label".'
        )


def _graded(path: Path, tables: Tables) -> list[Graded]:
    """Grades from the tables of scans or participants, or else the epochs in events.tsv."""
    row = tables.about[path]
    if path in tables.graded:
        return [replace(one, row=replace(row, where=one.row.where)) for one in tables.graded[path]]
    marks, _ = tables.events(path) or ([], [])
    return [
        Graded(replace(row, where=one.where), {one.rater: one.label}, *_span(one))
        for one in marks
        if one.label > 0
    ]


def _span(mark: Mark) -> tuple[float, float]:
    """A grade at the very start, without a duration, is of the whole recording."""
    onset_s = mark.onset_s if mark.onset_s or mark.duration_s else math.nan
    return onset_s, mark.duration_s or math.nan


def _read_grades(dataset: Dataset, tables: Tables, settings: BidsSettings) -> None:
    intake, graded = dataset.intake, {}
    for path in dataset.eeg:
        with intake.problems.collect():
            graded[path] = _graded(path, tables)
    if not any(graded.values()):
        raise NeobenchError(
            "No HIE grade was found in scans.tsv, sessions.tsv, participants.tsv or events.tsv. "
            'Name its column with --column "YOUR HEADER=grade", or choose another task, as with '
            "--set task=seizure."
        )
    for path in progress.track([path for path in graded if graded[path]], "Importing"):
        with intake.problems.collect():
            add_file(dataset, path, graded[path], settings.epoch_s)
    account_for(dataset, [path for path in graded if not graded[path]], settings)


class Bids(Adapter):
    """BIDS-EEG in EDF, BDF or BrainVision files, for any task, or what `export` wrote."""

    task = "hie"
    Settings = BidsSettings

    @classmethod
    def keeps_ids(cls, folder: Path) -> bool:
        return (find_root(folder) / ORIGIN_FILE).is_file()

    def read(self, intake: Intake, settings: BidsSettings) -> None:
        require(not settings.labels, "A BIDS dataset holds its own labels. Leave out --labels.")
        dataset = Dataset(intake, settings)
        if self.keeps_ids(intake.folder):
            require(
                settings == BidsSettings() and not (intake.columns or intake.channels),
                f"An export of neobench's is read as it is, without options. To read it as "
                f"anyone's BIDS, delete {ORIGIN_FILE}.",
            )
            read_export(dataset)
        elif dataset.eeg:
            intake.describe(task=settings.task)
            tables = Tables(dataset, settings)
            with intake.problems.collect():
                (_read_grades if settings.task == "hie" else _read_marks)(dataset, tables, settings)
            tables.refuse_unused_columns()
