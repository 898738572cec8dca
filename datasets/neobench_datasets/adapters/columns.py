"""The columns that people's tables have, and what the rows say of a file and its infant."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError, first_few
from neobench.tables import cells
from neobench.tables.headers import normalise
from neobench.tables.reader import Table, read_table
from neobench.tables.table import quoted
from neobench_datasets.adapters.folder import Folder

T = TypeVar("T")

_INFANT = ("subject", "baby", "infant", "patient", "participant", "neonate")
ABOUT = {
    "file": (
        "file_id",
        "filename",
        "eeg_file",
        "edf",
        "edf_file",
        "recording",
        "recording_id",
        "path",
    ),
    "subject": (
        *_INFANT,
        *(f"{word}_{end}" for word in (*_INFANT, "study") for end in ("id", "no", "number")),
    ),
    "site": ("centre", "center", "hospital", "site_id"),
    "age_h": tuple(
        f"{word}{end}"
        for word in ("age", "postnatal_age", "pna")
        for end in ("", "_h", "_hr", "_hrs", "_hours", "_in_hours")
    ),
    "gestation": tuple(
        f"{word}{end}" for word in ("ga", "gestation", "gestational_age") for end in ("", "_weeks")
    ),
}
# `id` is the file only where no other column is, as it may as well be the infant.
_FILE_IDS = ("id", "epoch_id")
SPANS = {
    "onset": ("start", "start_s", "onset_s", "begin", "from", "epoch_start"),
    "duration": ("duration_s", "length", "dur"),
    "end": ("end_s", "stop", "stop_s", "end_time", "offset", "to", "epoch_end"),
    "rater": ("reviewer", "expert", "annotator", "grader", "reader"),
}


def _mapping(folder: Folder, aliases: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The user's header for each of our columns."""
    mapping: dict[str, str] = {}
    for theirs, given in folder.intake.columns.items():
        ours = normalise(given)
        ours = next((name for name in aliases if ours in aliases[name]), ours)
        if ours == "none":
            ours = f"{normalise(theirs)} (ignored)"
        elif ours in mapping or not (ours in aliases or ours.startswith("grade_")):
            raise NeobenchError(
                f"--column maps {theirs!r} to {given!r}. Write your header first, then none or one "
                f"of {', '.join(aliases)}, each at most once."
            )
        mapping[ours] = theirs
    return mapping


def read_columns(
    folder: Folder,
    path: Path,
    aliases: Mapping[str, Sequence[str]],
    required: Sequence[str] = (),
    *,
    strict: bool = True,
) -> Table:
    """A table under our column names. If `strict`, it must have each one that `--column` names."""
    mapping, name = _mapping(folder, aliases), folder.show(path)
    if mapping and not strict:
        headers = {normalise(theirs): () for theirs in mapping.values()}
        present = read_table(path, aliases=headers, name=name).columns
        mapping = {ours: theirs for ours, theirs in mapping.items() if normalise(theirs) in present}
    table = read_table(path, aliases=aliases, mapping=mapping, name=name)
    if "file" not in table.columns and (ids := [c for c in _FILE_IDS if c in table.columns]):
        table = read_table(path, aliases=aliases, mapping={**mapping, "file": ids[0]}, name=name)
    if missing := [column for column in required if column not in table.columns]:
        raise NeobenchError(
            f"{name} has no column {' or '.join(missing)}. It has {first_few(table.columns, 12)}. "
            f'Rename one, or pass --column "YOUR HEADER={missing[0]}".'
        )
    return table


def gathered(folder: Folder, read: Callable[[], T], otherwise: T) -> T:
    """Notes a column's mistakes and goes on, so that the other columns are checked too."""
    with folder.intake.problems.collect():
        return read()
    return otherwise


def texts(table: Table, column: str) -> list[str]:
    """Blank where the cell is blank or the column absent."""
    values = table.text(column) if column in table.columns else [""] * len(table)
    return ["" if value.lower() in cells.BLANK_WORDS else value for value in values]


def spans(table: Table, *, blank_ok: bool) -> tuple[Array, Array]:
    """Onsets and durations in seconds, with NaN where there is none."""
    blank = np.full(len(table), np.nan)
    onsets = table.times("onset", blank_ok) if "onset" in table.columns else blank
    durations, ends = (
        table.times(name, True) if name in table.columns else blank for name in ("duration", "end")
    )
    faults = {
        "its duration and its end disagree": np.abs(onsets + durations - ends) > 0.02,
        "it starts before the recording": onsets < 0,
        "it ends before it starts": (durations < 0) | (ends < onsets),
    }
    for fault, rows in faults.items():
        if rows.any():
            places = first_few(table.where(row) for row in np.flatnonzero(rows).tolist())
            raise NeobenchError(f"{places}: {fault}. Times count from the start of the file.")
    return onsets, np.where(np.isnan(durations), ends - onsets, durations)


def _ages_h(table: Table) -> list[float | None]:
    ages: list[float | None] = []
    for row, text in enumerate(texts(table, "age_h")):
        bare = re.sub(r"(?<=\d)\s*(h|hrs?|hours?)$", "", text, flags=re.IGNORECASE)
        try:
            ages.append(cells.number(bare.replace(",", "."), lambda: ".") if text else None)
        except ValueError:
            raise NeobenchError(
                f"{table.where(row)}: the age {quoted(text)} is not a number of hours since birth."
            ) from None
    return ages


@dataclass(frozen=True)
class Row:
    where: str
    file: str
    subject: str
    site: str
    gestation: str
    age_h: float | None


def read_rows(folder: Folder, table: Table) -> list[Row]:
    """What each row says of its file. The subject is blank if the table has no such column."""
    files = gathered(folder, lambda: table.ids("file"), table.text("file"))
    subjects = texts(table, "subject")
    if "subject" in table.columns:
        subjects = gathered(folder, lambda: table.ids("subject"), subjects)
    ages: list[float | None] = gathered(folder, lambda: _ages_h(table), [None] * len(table))
    spellings: dict[str, str] = {}
    for subject in dict.fromkeys(subjects):
        plain = re.sub(r"(?<!\d)0+(?=\d)|\s", "", subject.casefold())
        if (other := spellings.setdefault(plain, subject)) != subject:
            folder.intake.problems.add(
                f"{table.name} has the infants {quoted(other)} and {quoted(subject)}. If they are "
                "one infant, spell them alike; if not, give them plainly different ids."
            )
    places = map(table.where, range(len(table)))
    about = texts(table, "site"), texts(table, "gestation"), ages
    return [Row(*row) for row in zip(places, files, subjects, *about, strict=True)]


def note_spare(folder: Folder, table: Table, used: Sequence[str]) -> None:
    if spare := [column for column in table.columns if column not in used]:
        folder.intake.note(
            f"Columns that are neither read nor stored: {len(spare)}.",
            private=f"In {table.name}: {first_few(spare, 12)}. --column gives one a meaning.",
        )
