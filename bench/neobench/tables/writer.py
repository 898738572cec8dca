"""Writes tables whose text stays text when a spreadsheet opens them."""

import re

import pandas as pd

from neobench.tables.cells import PLAIN_NUMBER

# A spreadsheet that expects another delimiter than the file's starts a new cell after that one.
_FORMULA_START = re.compile(r"""(?:^|(?<=[,;\t\n]))(?=['" ]*[-=+@])""")
_NUMBER = re.compile(PLAIN_NUMBER)


def _guarded(value: object) -> object:
    """Text that could start a formula gets an apostrophe, which `read_table` takes off again."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    return _FORMULA_START.sub("'", value.replace("\r\n", "\n").replace("\r", "\n"))


def csv_text(frame: pd.DataFrame, *, delimiter: str = ",", blank: str = "") -> str:
    """A frame as CSV, without its index. Numbers keep every digit."""
    safe = frame.copy()
    for number, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            cells = [_guarded(value) for value in frame.iloc[:, number].tolist()]
            safe.isetitem(number, pd.array(cells, dtype=object))
    header = [str(_guarded(column)) for column in frame.columns]
    return safe.to_csv(index=False, header=header, sep=delimiter, na_rep=blank, lineterminator="\n")
