"""A result as a table with one row for each node, safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from nx_kbiplex._result import Biplex
from nx_kbiplex._wording import SIDE_NAMES, in_order, label_text

# The label comes first: there, its quotes hold even in a spreadsheet that splits at semicolons.
HEADER = ("node", "side", "biplex", "edges", "missing", "optimal")

MAX_CELL_LENGTH = 32_767  # Excel's limit

# A label that starts with an apostrophe gets another, so that removing one restores any label.
_STARTS_A_FORMULA = re.compile(r"[\t\r\n']|[\s\x00-\x1f\ufeff]*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
# What XML cannot carry, and text that looks like the _x001B_ that workbooks write for it.
_NOT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def _rows(biplexes: list[Biplex]) -> Iterator[tuple[Any, ...]]:
    for rank, biplex in enumerate(biplexes, 1):
        sides = tuple(biplex)
        for side, name in enumerate(SIDE_NAMES):
            misses = Counter(pair[side] for pair in biplex.missing_edges)
            for node in in_order(sides[side]):
                edges = len(sides[1 - side]) - misses[node]
                yield str(node), name, rank, edges, misses[node], biplex.optimal


def as_delimited(biplexes: list[Biplex], delimiter: str = ",") -> str:
    text = io.StringIO()
    text.write(delimiter.join(HEADER) + "\n")
    writer = csv.writer(
        text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    for label, *rest in _rows(biplexes):
        is_formula = _STARTS_A_FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label)
        writer.writerow(["'" + label if is_formula else label, *rest])
    return text.getvalue()


def as_delimited_file(biplexes: list[Biplex], delimiter: str) -> bytes:
    text = as_delimited(biplexes, delimiter)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def as_workbook(biplexes: list[Biplex]) -> bytes:
    workbook = import_module("openpyxl").Workbook()
    sheet = workbook.worksheets[0]
    sheet.append(HEADER)
    for number, (label, *rest) in enumerate(_rows(biplexes), 2):
        text = _NOT_FOR_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", label)
        if len(text) > MAX_CELL_LENGTH:
            message = f"{label_text(label)} was cut to fit a cell; .csv and .json keep it whole"
            warnings.warn(message, stacklevel=1)
        sheet.append([text, *rest])
        cell = sheet.cell(number, 1)
        cell.data_type, cell.number_format = "s", "@"  # text, also once it is edited
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
