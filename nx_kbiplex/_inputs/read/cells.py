"""What a cell of a table looks like: a number or a date. And helpers for rows of cells."""

from __future__ import annotations

import re
from collections.abc import Sequence

Row = list[str]

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*")
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?)([ T]\d\d?:.*)?")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_quantity(cell: str) -> bool:
    """Whether this is a fraction or a date, which are seldom ids."""
    return bool(_FRACTION.fullmatch(cell) or _DATE.fullmatch(cell))


def is_unix_time(cell: str) -> bool:
    """Whether this could count the seconds or milliseconds up to a recent date."""
    return len(cell) in (10, 13) and cell.startswith("1") and cell.isdecimal()


def is_rule(row: Row) -> bool:
    """Whether this is a line drawn under a header."""
    return not "".join(row).strip("-=+|: ")


def counts_up(cells: Row) -> bool:
    """Whether these are consecutive numbers from 0 or from 1."""
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def are_distinct(cells: Row) -> bool:
    return len(set(cells)) == len(cells)


def filled(row: Row) -> Row:
    return [cell for cell in row if cell]


def cell_at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


def column_of(rows: Sequence[Row], position: int) -> Row:
    """The cells of one column that are not empty."""
    return filled([cell_at(row, position) for row in rows])


def used_width(row: Row) -> int:
    """The length of a row, without the empty cells at its end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width
