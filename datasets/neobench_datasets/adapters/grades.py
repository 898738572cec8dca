"""A table of HIE grades: a row for each epoch, with a column or a row for each rater."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from neobench.cohort.layout import CONSENSUS
from neobench.support.errors import NeobenchError, first_few
from neobench.tables.reader import BLANK, Table
from neobench_datasets.adapters.columns import ABOUT, SPANS, Row, gathered, read_rows, spans, texts
from neobench_datasets.adapters.folder import Folder

_AGREED = ("consensus", "consensus_grade", "grade_consensus", "final_grade", "agreed_grade")
GRADE_COLUMNS = {**ABOUT, **SPANS, "grade": ("label", "class", "hie_grade", "eeg_grade", *_AGREED)}
_RATER = r"(?:rater|expert|reviewer|grader|reader)"
_RATER_COLUMN = re.compile(
    rf"grade[\W_]*{_RATER}?[\W_]*(\w+?)\W*|{_RATER}[\W_]*(\w+?)(?:_grade)?|(\w+?)_grade"
)
_NO_RATER = re.compile(
    r"comment|note|date|time|confiden|certain|reason|name|sarnat|mri|^(by|d_by|id)$"
)


@dataclass(frozen=True)
class Graded:
    row: Row
    # By rater. Empty for an epoch that has no grade.
    grades: dict[str, int]
    onset_s: float
    duration_s: float


def rater_name(text: str) -> str:
    name = re.sub(rf"^{_RATER}[\W_]*(?=\w)", "", text.strip().lower())
    return name.upper() if len(name) == 1 else name or CONSENSUS


def rater_columns(table: Table) -> dict[str, str]:
    """The rater of each column of grades. `grade` is the consensus."""
    found = {"grade": CONSENSUS} if "grade" in table.columns else {}
    for column in table.columns:
        if column not in GRADE_COLUMNS and (named := _RATER_COLUMN.fullmatch(column)):
            name = next(filter(None, named.groups()))
            if not _NO_RATER.search(name):
                found[column] = rater_name(name)
    return found


def read_grades(folder: Folder, table: Table) -> list[Graded]:
    raters, problems = rater_columns(table), folder.intake.problems
    if not raters:
        raise NeobenchError(
            f"{table.name} has no column grade, nor one for each rater (grade_A, grade_B). It has "
            f'{first_few(table.columns, 12)}. Rename one, or pass --column "YOUR HEADER=grade".'
        )
    if len(set(raters.values())) < len(raters):
        problems.add(f"{table.name} has two columns for one rater among {', '.join(raters)}.")
    blank = np.full(len(table), BLANK)
    labels = {
        rater: gathered(folder, partial(table.labels, column, "hie", True, zero_ok=True), blank)
        for column, rater in raters.items()
    }
    zeros = sum(
        bool(re.fullmatch(r"(grade ?)?0+([.,]0*)?", text.lower()))
        for column in raters
        for text in table.text(column)
    )
    if zeros:
        folder.intake.note(f"Grades of 0, which merge into grade 1: {zeros}.")
    onsets = durations = np.full(len(table), np.nan)
    if "onset" in table.columns:
        onsets, durations = gathered(folder, lambda: spans(table, blank_ok=True), (onsets, onsets))
    elif "end" in table.columns:
        problems.add(
            f"{table.name} says where epochs end, but has no column onset. Add one, or pass "
            '--column "YOUR HEADER=none" to grade whole files.'
        )
    own = [rater_name(text) for text in texts(table, "rater")]
    return [
        Graded(
            row,
            {
                own[n] if rater == CONSENSUS else rater: int(values[n])
                for rater, values in labels.items()
                if values[n] != BLANK
            },
            float(onsets[n]),
            float(durations[n]),
        )
        for n, row in enumerate(read_rows(folder, table))
    ]


def merged(rows: Sequence[Graded]) -> dict[str, int]:
    """The grades of one epoch, from all the rows that are about it."""
    grades: dict[str, int] = {}
    for one in rows:
        if one.grades.keys() & grades.keys():
            raise NeobenchError(
                f"{first_few(other.row.where for other in rows)} grade the same EEG. Delete a row, "
                "or tell them apart with a column `rater` or `onset`."
            )
        grades |= one.grades
    return grades
