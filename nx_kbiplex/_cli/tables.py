"""A result as a table, of its nodes or of its part of the file, safe to open in a spreadsheet."""

from __future__ import annotations

import io
import re
import sys
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from nx_kbiplex._cli.pages import Page
from nx_kbiplex._result import Biplex
from nx_kbiplex._wording import SIDE_NAMES, in_order, label_text, printable

# The label comes first: there, its quotes hold even in a spreadsheet that splits at semicolons.
HEADER = ("node", "side", "biplex", "edges", "missing", "optimal")

MAX_CELL_LENGTH = 32_767  # Excel's limit
MAX_SHEET = (2**20, 2**14)

# A label that starts with an apostrophe gets another, so that removing one restores any label.
_STARTS_A_FORMULA = re.compile(r"[\t\r\n']|[\s\x00-\x1f\ufeff]*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+([.,][0-9]+)?")
_NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# A sheet would drop the zeros of 007 and round a long id, so those stay text.
_EXACT_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][-+][0-9]{1,2})?")
# What XML cannot carry, and text that looks like the _x001B_ that workbooks write for it.
_NOT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class _Bare(str):
    """Text that is written without quotes, because it is a number or the command's own word."""


# Any other string is the user's text, and stays text.
Cells = Sequence[str | int | bool]


def node_rows(biplexes: list[Biplex]) -> list[Cells]:
    rows: list[Cells] = [list(map(_Bare, HEADER))]
    for rank, biplex in enumerate(biplexes, 1):
        rows += _rows_of_biplex(rank, biplex)
    return rows


def _rows_of_biplex(rank: int, biplex: Biplex) -> list[Cells]:
    rows: list[Cells] = []
    sides = tuple(biplex)
    for side, name in enumerate(SIDE_NAMES):
        misses = Counter(pair[side] for pair in biplex.missing_edges)
        for node in in_order(sides[side]):
            edges = len(sides[1 - side]) - misses[node]
            rows.append((str(node), name, rank, edges, misses[node], biplex.optimal))
    return rows


def delimited_page(page: Page, delimiter: str) -> str:
    """The text of `_rows_of_biplex` for each, from three phrases a row: node, biplex and counts."""
    phrases, lengths = page.roster.phrases, page.side_sizes.ravel()
    nodes = page.roster.worded(_quoted_label)[page.members]
    top, bottom = (f'{delimiter}"{name}"{delimiter}' for name in SIDE_NAMES)
    sides = phrases.add(
        side + number for number in map(str, page.numbers) for side in (top, bottom)
    )
    misses = page.misses()
    n_kinds = int(misses.max()) + 1
    others, kinds = np.unique(page.side_sizes[:, ::-1].ravel(), return_inverse=True)
    endings = phrases.add(
        delimiter.join(("", str(size - n), str(n), "True\n"))
        for size in others.tolist()
        for n in range(n_kinds)
    )
    counts = endings[kinds.repeat(lengths) * n_kinds + misses]
    return phrases.join(np.column_stack((nodes, sides.repeat(lengths), counts)).ravel())


def _quoted_label(label: Hashable) -> str:
    return _delimited_cell(str(label))


def subtable_rows(table: list[list[str]], n_labels: int) -> list[Cells]:
    """Each row's labels are text. Other cells are numbers if they look like numbers."""
    rows: list[Cells] = [table[0]]
    for row in table[1:]:
        cells = (_Bare(c) if not c or _NUMBER.fullmatch(c) else c for c in row[n_labels:])
        rows.append([*row[:n_labels], *cells])
    return rows


def as_delimited(rows: list[Cells], delimiter: str = ",") -> str:
    return "".join(delimiter.join(map(_delimited_cell, row)) + "\n" for row in rows)


def for_standard_output(text: str) -> str:
    """A table is exact in a pipe, and harmless on a terminal."""
    if sys.stdout is not None and sys.stdout.isatty():
        return "\n".join(map(printable, text.split("\n")))
    return text


def _delimited_cell(cell: str | int | bool) -> str:
    if isinstance(cell, _Bare) or not isinstance(cell, str):
        return str(cell)
    is_formula = _STARTS_A_FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell)
    return '"' + ("'" if is_formula else "") + cell.replace('"', '""') + '"'


def as_delimited_file(rows: list[Cells], delimiter: str) -> bytes:
    text = as_delimited(rows, delimiter)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def as_workbook(rows: list[Cells]) -> bytes:
    if len(rows) > MAX_SHEET[0] or len(rows[0]) > MAX_SHEET[1]:
        raise OSError("the table is larger than a sheet can be; save it as .csv")
    workbook = import_module("openpyxl").Workbook()
    sheet = workbook.worksheets[0]
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            _fill(sheet.cell(i, j), value)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _fill(cell: Any, value: str | int | bool) -> None:
    if not isinstance(value, str):
        cell.value = value
    elif isinstance(value, _Bare) and _EXACT_NUMBER.fullmatch(value):
        cell.value = float(value)
    elif value:
        text = _NOT_FOR_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        if len(text) > MAX_CELL_LENGTH:
            message = f"{label_text(value)} was cut to fit a cell; .csv and .json keep it whole"
            warnings.warn(message, stacklevel=1)
        cell.value = text
        cell.data_type, cell.number_format = "s", "@"  # text, also once it is edited
