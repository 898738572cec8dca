"""The truth as arrays, with one element for each item or scored cell of time."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from neobench.scoring.spans import read_spans
from neobench.signals.intervals import first_cell
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError, Problems, first_few
from neobench.support.progress import warn
from neobench.tables.ids import look_alikes
from neobench.tables.reader import Table, read_table
from neobench.tasks.task import Task

TableLike = str | os.PathLike[str] | pd.DataFrame | bytes

ID_ALIASES = ("file_id", "file", "filename", "recording")
_ALIASES = {"id": ID_ALIASES, "subject": ("baby_id", "subject_id", "infant"), "label": ("grade",)}
_MOST_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Truth:
    """`item`, `infant` and `label` are positions in `ids`, `subjects` and the task's labels.

    Ids and subjects are sorted, so that nothing depends on the order of a file's rows.
    """

    task: Task
    ids: tuple[str, ...]
    subjects: tuple[str, ...]
    item: Array
    infant: Array
    label: Array
    # The cell of time within its recording. All zero for a task without a rate.
    cell: Array

    def only(self, kept: Array) -> "Truth":
        """The elements where `kept` holds, and only their infants."""
        present, infant = np.unique(self.infant[kept], return_inverse=True)
        return replace(
            self,
            subjects=tuple(self.subjects[index] for index in present),
            item=self.item[kept],
            infant=infant,
            label=self.label[kept],
            cell=self.cell[kept],
        )


def _numbered(names: list[str]) -> tuple[Array, tuple[str, ...]]:
    positions, distinct = pd.factorize(pd.Series(names), sort=True)
    return positions, tuple(distinct)


def _warn_of_lookalikes(subjects: tuple[str, ...]) -> None:
    """One infant spelt two ways would count as two, and narrow every interval."""
    if alike := [" and ".join(map(repr, group)) for group in look_alikes(subjects)]:
        warn(
            f"These subjects look alike, and count as different infants: {first_few(alike)}. "
            "If they are one infant, spell them alike."
        )


def label_positions(task: Task, labels: Array) -> Array:
    """Each label's position in the task's labels. An abstention comes after them all."""
    positions = np.full(len(labels), len(task.labels), dtype=np.int16)
    for position, label in enumerate(task.labels):
        positions[labels == label] = position
    return positions


def _cells(onset_s: Array, duration_s: Array, item: Array, rate_hz: float) -> tuple[Array, Array]:
    """The row and the number of each cell that the spans cover, by recording and then by time."""
    rows = np.flatnonzero(duration_s > 0)
    rows = rows[np.lexsort((onset_s[rows], item[rows]))]
    start = first_cell(onset_s[rows], rate_hz)
    stop = first_cell(onset_s[rows] + duration_s[rows], rate_hz)
    follows = item[rows][1:] == item[rows][:-1]
    stop[:-1] = np.where(follows, np.minimum(stop[:-1], start[1:]), stop[:-1])
    lengths = stop - start
    if lengths.sum() > _MOST_CELLS:
        raise NeobenchError(
            f"The truth spans {lengths.sum() / rate_hz / 3600:,.0f} hours, which is too much to "
            "score at once. Are onset and duration in seconds?"
        )
    shift = np.repeat(start - (np.cumsum(lengths) - lengths), lengths)
    return np.repeat(rows, lengths), np.arange(lengths.sum()) + shift


def read_truth_table(source: TableLike, task: Task) -> Table:
    spans = ("onset", "duration") if task.rate_hz else ()
    return read_table(source, required=("id", "subject", *spans, "label"), aliases=_ALIASES)


def read_truth(source: TableLike, task: Task) -> Truth:
    """Read `id,subject,label`, with `onset,duration` for a task that has a rate."""
    return truth_of(read_truth_table(source, task), task)


def truth_of(table: Table, task: Task) -> Truth:
    spans = task.rate_hz is not None
    problems = Problems()
    item = infant = None
    with problems.collect():
        item, ids = _numbered(table.ids("id"))
    with problems.collect():
        infant, subjects = _numbered(table.ids("subject"))
    with problems.collect():
        label = label_positions(task, table.labels("label", task))
    if task.rate_hz:
        onset_s, duration_s = read_spans(table, item, problems)
    if item is not None and infant is not None:
        rows_of = np.unique(item * len(subjects) + infant) // len(subjects) if spans else item
        if repeated := [ids[index] for index in np.flatnonzero(np.bincount(rows_of) > 1)]:
            fault = "belong to more than one subject" if spans else "are repeated"
            problems.add(f"These ids {fault}: {first_few(repeated)}.")
    problems.raise_if_any(f"The truth in {table.name} is refused")
    assert item is not None and infant is not None
    _warn_of_lookalikes(subjects)
    if task.rate_hz:
        rows, cell = _cells(onset_s, duration_s, item, task.rate_hz)
    else:
        rows, cell = np.argsort(item), np.zeros(len(item), dtype=np.int64)
    if not len(rows):
        raise NeobenchError(f"The truth in {table.name} has nothing to score.")
    truth = Truth(task, ids, subjects, item[rows], infant[rows], label[rows], cell)
    every_infant_is_scored = np.bincount(truth.infant, minlength=len(subjects)).all()
    return truth if every_infant_is_scored else truth.only(np.ones(len(rows), dtype=bool))
