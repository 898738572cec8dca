"""The header of a CSV of samples, and its cells as numbers."""

import csv
import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from neobench.arrays import Array
from neobench.errors import NeobenchError
from neobench.tables.cells import BLANK_WORDS, PLAIN_NUMBER
from neobench.tables.headers import SEARCHED_ROWS
from neobench.tables.table import quoted
from neobench_datasets.readers.contents import MAX_CHANNELS
from neobench_datasets.readers.edf_header import decode
from neobench_datasets.readers.units import known_unit

_NUMBER = re.compile(PLAIN_NUMBER)


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))


def _cells(line: bytes, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([decode(line)], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


@dataclass(frozen=True)
class Layout:
    name: str
    delimiter: str
    # Blank where the file has no header.
    labels: list[str]
    # Columns that hold words or clock times, not numbers.
    worded: frozenset[int]
    n_header_lines: int

    def numbers(self, block: bytes, columns: list[int], first_line: int) -> Array:
        """(rows, columns) in double precision, with NaN for a blank."""
        try:
            table = self._table(block, columns, pa.float64())
        except pa.ArrowInvalid:
            table = self._from_text(block, columns, first_line)
        numbers = np.column_stack([column.to_numpy() for column in table.columns])
        numbers[~(np.abs(numbers) < 1e30)] = np.nan
        return numbers

    def _table(self, block: bytes, columns: list[int], kind: pa.DataType) -> pa.Table:
        names, wanted = [str(n) for n in range(len(self.labels))], [str(n) for n in columns]
        return pyarrow.csv.read_csv(
            pa.py_buffer(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            # With one column, an empty line is a missing sample.
            pyarrow.csv.ParseOptions(self.delimiter, ignore_empty_lines=len(names) > 1),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, kind), include_columns=wanted
            ),
        )

    def _from_text(self, block: bytes, columns: list[int], first_line: int) -> pa.Table:
        """The slower way, for decimal commas, padded cells and other words for a blank."""
        try:
            parsed = {}
            table = self._table(re.sub(rb"(?m)^[ \t]+$", b"", block), columns, pa.string())
            for column, cells in zip(table.column_names, table.columns, strict=True):
                text = pc.replace_substring(pc.utf8_trim(cells, ' \t\xa0"'), "−", "-")
                if self.delimiter != ",":
                    text = pc.replace_substring(text, ",", ".")
                blank = pc.is_in(pc.utf8_lower(text), pa.array(sorted(BLANK_WORDS)))
                parsed[column] = pc.if_else(blank, None, text).cast(pa.float64())
            return pa.table(parsed)
        except pa.ArrowInvalid:
            raise self._fault(block, columns, first_line) from None

    def _fault(self, block: bytes, columns: list[int], first_line: int) -> NeobenchError:
        for number, line in enumerate(block.split(b"\n"), first_line):
            cells, where = _cells(line, self.delimiter), f"{self.name} line {number:,}"
            if line.strip() and len(cells) != len(self.labels):
                return NeobenchError(
                    f"{where} has {len(cells)} cells, not {len(self.labels)}. If the file was cut "
                    "short there, copy it again."
                )
            for cell in (cells[column] for column in columns if line.strip()):
                grouped = self.delimiter == "," and "," in cell
                if grouped or not (_is_number(cell) or cell.lower() in BLANK_WORDS):
                    return NeobenchError(f"{where} has {quoted(cell)}, which is not a number.")
        return NeobenchError(f"{self.name} has a cell that is no number after line {first_line:,}.")


def find_layout(block: bytes, name: str) -> Layout:
    """The first line that is mostly numbers starts the samples. The one before names them."""
    lines = list(islice(block.split(b"\n", 2 * SEARCHED_ROWS), 2 * SEARCHED_ROWS))
    filled = [(number, line) for number, line in enumerate(lines) if line.strip(b"\t;, ")]
    if not filled:
        raise NeobenchError(f"{name} is empty. It needs a header, and a row for each sample.")
    last = filled[-1][1]
    delimiter = next((mark for mark in "\t;|," if mark.encode() in last), ",")
    # One column with decimal commas looks like two, but its header does not.
    if (
        delimiter == ","
        and last.count(b",") == 1
        and all(b"," not in line for _, line in filled if re.search(rb"[A-DF-Za-df-z]", line))
        and not re.match(rb"[-+\d.]", filled[0][1])
    ):
        delimiter = ";"
    rows = [(number, _cells(line, delimiter)) for number, line in filled]
    width = max(len(cells) for _, cells in rows[-2:])
    if not 0 < width <= MAX_CHANNELS:
        raise NeobenchError(
            f"{name} has {width:,} columns, and the limit is {MAX_CHANNELS:,}. It needs a column "
            "for each channel and a row for each sample."
        )
    rows = [(number, cells) for number, cells in rows if len(cells) == width]
    words = [
        {
            n
            for n, cell in enumerate(cells)
            if not _is_number(cell) and cell.lower() not in BLANK_WORDS
        }
        for _, cells in rows
    ]
    fewest = min(map(len, words))
    first = next(
        n
        for n, found in enumerate(words)
        if 2 * len(found) <= width + fewest - 1 or len(found) == fewest
    )
    if fewest == width:
        raise NeobenchError(f"{name} has no rows of numbers. It needs a row for each sample.")
    headers = [cells for _, cells in rows[:first]]
    labels = _labels(headers) if headers else [""] * width
    worded = frozenset(
        n
        for n in range(width)
        if any(n in found for found in words[first:])
        and not any(_is_number(cells[n]) for _, cells in rows[first:])
    )
    start = rows[first - 1][0] + 1 if headers else rows[0][0]
    return Layout(name, delimiter, labels, worded, start)


def _labels(headers: list[list[str]]) -> list[str]:
    """The last header row, unless that holds the units of the one above it."""
    *above, last = headers
    if above and any(known_unit(cell.strip("()[]'")) for cell in last):
        pairs = zip(above[-1], (cell.strip("()[]'") for cell in last), strict=True)
        return [f"{label} ({unit})" if unit else label for label, unit in pairs]
    return last
