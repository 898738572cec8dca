"""Whole columns of numbers at once, in the table's own way of writing decimals."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neobench.support.arrays import Array
from neobench.tables.cells import PLAIN_NUMBER, THOUSAND_OR_DECIMAL


def matches(column: pa.Array, pattern: str) -> Array:
    found: Array = pc.match_substring_regex(column, f"^(?:{pattern})$").to_numpy(False)
    return found


def decimal_mark(columns: Sequence[pa.Array], delimiter: str | None) -> str | None:
    """The mark that the table's unambiguous numbers use, else the one its delimiter implies."""
    shown = set()
    for mark in ".,":
        for column in columns:
            marked = column.filter(pc.match_substring(column, mark))
            decimals = matches(marked, rf"[+-]?[0-9:]*[{mark}][0-9]+([eE][+-]?[0-9]+)?")
            if (decimals & ~matches(marked, THOUSAND_OR_DECIMAL)).any():
                shown.add(mark)
                break
    if shown:
        return shown.pop() if len(shown) == 1 else None
    return "," if delimiter == ";" else "."


def plain_numbers(values: pa.Array, mark: str | None) -> Array:
    """NaN for each cell that needs a closer look."""
    doubtful = np.zeros(len(values), bool) if mark == "." else matches(values, THOUSAND_OR_DECIMAL)
    if mark == ",":
        doubtful &= ~pc.match_substring(values, ",").to_numpy(False)
        values = pc.replace_substring(values, ",", ".")
    plain = matches(values, PLAIN_NUMBER) & ~doubtful
    numbers = np.full(len(values), np.nan)
    numbers[plain] = values.filter(pa.array(plain)).cast(pa.float64()).to_numpy()
    return numbers
