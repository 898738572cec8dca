"""Excel workbooks (xlsx): the one sheet that holds the table."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from neobench.support.errors import NeobenchError, first_few
from neobench.tables.cells import THOUSAND_OR_DECIMAL
from neobench.tables.grid import Grid, Row, check_size, transposed
from neobench.tables.headers import SEARCHED_ROWS, Wanted

MAX_EXPANDED_BYTES = 128 * 2**20
MAX_SHEET_CELLS = 5_000_000
_EXCEL_ROWS = 2**20


def _check_archive(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile stops at each member's declared size, so the declared sizes can be trusted.
        if sum(member.file_size for member in archive.infolist()) > MAX_EXPANDED_BYTES:
            raise NeobenchError(
                f"{name} expands to over {MAX_EXPANDED_BYTES // 2**20} MB, the limit for a "
                "workbook. Save the sheet as CSV."
            )
        if not any(member.startswith("xl/") for member in archive.namelist()):
            raise NeobenchError(
                f"{name} is an archive or another program's file, not an Excel workbook. "
                "Unpack it, or save the table as CSV or xlsx."
            )
        for member in archive.infolist():
            with archive.open(member) as file:
                # Entities expand after unzipping, and no spreadsheet program writes any.
                if b"<!DOCTYPE" in file.read(2**16).replace(b"\0", b""):
                    raise NeobenchError(f"{name} declares XML entities. Save it again, or as CSV.")


def clock_text(seconds: float) -> str:
    """Seconds as h:mm:ss, to the microsecond."""
    minutes, microseconds = divmod(round(abs(seconds) * 1e6), 60_000_000)
    text = f"{minutes // 60}:{minutes % 60:02d}:{microseconds / 1e6:09.6f}"
    return "-" * (seconds < 0) + text.rstrip("0").rstrip(".")


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value < datetime.datetime(1900, 3, 1):
        # A time of 24 hours or more, in a cell that is formatted as a time of day.
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        text = clock_text(value.total_seconds())
        # Excel takes a typed 12:30 for hours and minutes. It stays as ambiguous as it was typed.
        return text if "s" in cell.number_format.lower() else text.removesuffix(":00")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float) and re.fullmatch(THOUSAND_OR_DECIMAL, str(value)):
        # A fourth decimal tells this number from the same characters typed as text.
        return f"{value}0"
    return "" if value is None else str(value)


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    # Many programs declare a wrong size, which would cut the sheet short or pad it.
    sheet.reset_dimensions()
    n_cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        n_cells += len(row)
        if n_cells > MAX_SHEET_CELLS or number > _EXCEL_ROWS:
            raise NeobenchError(
                f"{name} has a sheet of over {MAX_SHEET_CELLS:,} cells or {_EXCEL_ROWS:,} rows, "
                "the limit for a workbook. Save it as CSV."
            )
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            check_size(name, 1, len(cells))
            yield number, cells


def _read_sheet(book: Any, wanted: Wanted, name: str) -> Grid:
    sheets = []
    for sheet in book.worksheets:
        rows = _rows(sheet, name)
        if sheet.sheet_state == "visible" and (head := list(islice(rows, SEARCHED_ROWS))):
            index, matches = wanted.header_row(head)
            sheets.append((matches, sheet.title, head[index][1], chain(head[index + 1 :], rows)))
    if not sheets:
        raise NeobenchError(f"{name} is empty. It needs a header row, and rows below it.")
    fitting = [sheet for sheet in sheets if not wanted.missing(sheet[2])]
    if not wanted.required:
        fitting = [sheet for sheet in fitting if sheet[0]] or fitting
    if len(fitting) > 1:
        raise NeobenchError(
            f"{name} has several sheets that could be the table: "
            f"{first_few(repr(sheet[1]) for sheet in fitting)}. Hide or delete all but one."
        )
    _, _, header, body = max(fitting or sheets, key=lambda sheet: sheet[0])
    rows_below = list(body)
    check_size(name, len(rows_below), len(header))
    return Grid(header, *transposed(rows_below, len(header)), local_numbers=True)


def read_workbook(data: bytes, wanted: Wanted, name: str) -> Grid:
    import openpyxl

    try:
        _check_archive(data, name)
        with warnings.catch_warnings():
            # About styles and extensions, which hold no cell's value.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            try:
                return _read_sheet(book, wanted, name)
            finally:
                book.close()
    except NeobenchError:
        raise
    except Exception as error:  # A damaged workbook makes openpyxl raise errors of any kind.
        raise NeobenchError(
            f"{name} is a damaged workbook ({type(error).__name__}). Save it again, or as CSV."
        ) from error
