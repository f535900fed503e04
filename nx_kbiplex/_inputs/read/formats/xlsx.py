"""Excel workbooks, through openpyxl. Cells become the text that the sheet shows."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator
from itertools import islice
from typing import Any

from nx_kbiplex._input_errors import InputError, excerpt, import_extra, listing, option
from nx_kbiplex._inputs.cells import Row, filled, used_width
from nx_kbiplex._inputs.read.formats.numbered import read_by
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.table import SAMPLE_ROWS, Table

MAX_SHEET_ROWS = 2**20  # Excel's own limit
_EXACT_BELOW = 10**15  # Excel keeps 15 digits of a number


def read_xlsx(data: bytes, options: ReadOptions) -> Table:
    openpyxl = import_extra("openpyxl", "xlsx")
    with read_by("openpyxl", "a valid xlsx workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        rows = _rows(_choose_sheet(book, options.sheet), MAX_SHEET_ROWS + 1)
    if len(rows) > MAX_SHEET_ROWS:
        raise InputError(f"the sheet has more than the limit of {MAX_SHEET_ROWS:,} rows")
    while rows and not rows[-1]:
        rows.pop()
    width = max(map(len, rows), default=0)

    def padded() -> Iterator[Row]:
        for i, row in enumerate(rows):
            if i < options.skip_rows or (len(row) == 1 and row[0].startswith(("#", "%"))):
                yield []
            else:  # an empty row is a row of gaps, but one stray cell must not make it long
                yield row + [""] * (width - len(row)) if row else ["", ""]

    return Table(padded)


def _choose_sheet(book: Any, name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        if name not in sheets:
            raise InputError(f"there is no sheet {excerpt(name)}; there are: {listing([*sheets])}")
        return sheets[name]
    tables = [title for title, sheet in sheets.items() if _holds_table(sheet)]
    tables = [title for title in tables if sheets[title].sheet_state == "visible"] or tables
    if len(tables) > 1:
        raise InputError(f"several sheets hold a table ({listing(tables)}); pass {option('sheet')}")
    return sheets[tables[0]] if tables else book.worksheets[0]


def _holds_table(sheet: Any) -> bool:
    return sum(len(filled(row)) > 1 for row in _rows(sheet, SAMPLE_ROWS)) > 1


def _rows(sheet: Any, limit: int) -> list[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    rows = ([_shown(cell) for cell in row] for row in islice(sheet.iter_rows(), limit))
    return [row[: used_width(row)] for row in rows]


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and abs(value) >= _EXACT_BELOW:
        return f"{value:.16E}"  # marks the id as rounded
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        pattern = cell.number_format or ""
        return str(int(value)).zfill(0 if pattern.strip("0") else len(pattern))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)
