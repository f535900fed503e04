"""What the cells of a table look like: one cell, a row, or the first cells of a column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, islice, pairwise, repeat, zip_longest

from nx_kbiplex._inputs.cell_values import DASH, GAP, GAPS, TEXT, ZERO, CellRule, as_number

Row = list[str]

NEARLY_ALL = 0.9  # of some rows or cells, for all to be taken as of their kind
RISING_TO_TELL = 5  # so many whole numbers in rising order are labels; fewer may be data
MOST_CODES = 12  # a column with more values holds measurements or ids, and not coded categories

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*")
_WHOLE_NUMBER = re.compile(r"\+?[0-9]{1,18}")
_ANY_GAP = "|".join(map(re.escape, sorted(GAPS)))
_DECIMALS = re.compile(rf"(?:(?:-?[0-9]++(?:\.[0-9]++)?(?:[eE][-+]?[0-9]++)?|{_ANY_GAP})\0)*+")
PLAIN_ZERO = r"0([.,]0+)?"
_MARGIN = r" ?(± ?[\d.,]+%?|[\[(][-\u2013\d.,;% ]+[\])])"
# Such as <0.1, (2.5), 12 kg, 3.1 ± 0.2 or 3.1 [1.0-7.1].
MARKED_NUMBER = re.compile(
    r"[-(<>~$€£]{0,2} ?\d[\d,]*(\.\d+)?([eE][-+]?\d+)? ?[-)%°*€a-z]{0,3}" + f"({_MARGIN})?"
)
DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?)([ T]\d\d?:.*)?")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_quantity(cell: str) -> bool:
    """Whether this is a fraction or a date, which are seldom ids."""
    return bool(_FRACTION.fullmatch(cell) or DATE.fullmatch(cell))


def whole_numbers(words: Row) -> list[int] | None:
    """These words as numbers, if they are all whole and not negative."""
    return list(map(int, words)) if all(map(_WHOLE_NUMBER.fullmatch, words)) else None


def counts_up(cells: Row) -> bool:
    """Whether these are consecutive numbers from 0 or from 1."""
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def is_rising(cells: Row) -> bool:
    """Whether these are whole numbers, each greater than the one before."""
    are_whole = all(map(str.isdecimal, cells))
    return are_whole and all(a < b for a, b in pairwise((len(cell), cell) for cell in cells))


def are_distinct(cells: Row) -> bool:
    return len(set(cells)) == len(cells)


def filled(row: Iterable[str]) -> Row:
    return list(filter(None, row))


def cell_at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


def used_width(row: Row) -> int:
    """The length of a row, without the empty cells at its end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def margin_of(rows: Iterable[Row]) -> int:
    """How many columns on the left are empty in all these rows, none of which is blank."""
    return min((row.index(next(filter(None, row))) for row in rows), default=0)


def repeats_header(row: Row, header: Row) -> bool:
    """Joined files repeat the header. One of numbers, or with repeats, may equal a row of data."""
    if not header or header[-1] not in "".join(row[-2:]):
        return False
    is_copy = filled(map(str.strip, row)) == header
    return is_copy and are_distinct(header) and not all(map(is_number, header))


def counts_the_rest(row: Row, position: int) -> bool:
    return row[position : position + 1] == [str(len(row) - position - 1)]


class Column:
    """The first cells of one column. ``filled`` are those that are not empty."""

    def __init__(self, position: int, name: str, cells: Iterable[str], rule: CellRule) -> None:
        self.position, self.name, self.cells, self._rule = position, name, list(cells), rule
        # One test settles the usual column, so that a wide table's cells are not judged one by one.
        self.joined = "\0".join(["", *self.cells, ""])
        self.are_decimals = _DECIMALS.fullmatch(self.joined) is not None
        self.title, self.is_used = name or position, bool(name or any(self.cells))
        if self.are_decimals:
            self.texts = []  # ahead of the cached property, which would judge each value

    def n_pairs(self, other: Column) -> int:
        return len(set(zip(self.cells, other.cells, strict=True)))

    @cached_property
    def filled(self) -> Row:
        return filled(self.cells)

    @cached_property
    def values(self) -> set[str]:
        return set(self.filled)

    @property
    def is_distinct(self) -> bool:
        return len(self.values) == len(self.filled)

    @property
    def is_varied(self) -> bool:
        return 2 * len(self.values) > len(self.filled)

    @cached_property
    def kinds(self) -> Counter[int]:
        return Counter(map(self._rule.kind_of_text, self.cells))

    @cached_property
    def texts(self) -> Row:
        words = {value for value in self.values if self._rule.kind_of_text(value) == TEXT}
        if len(words) == len(self.values):
            return self.filled
        return list(filter(words.__contains__, self.filled)) if words else []

    @cached_property
    def numbers(self) -> set[float]:
        numbers = map(float if self.are_decimals else as_number, self.values - GAPS)
        return {number for number in numbers if number is not None}

    @property
    def is_worded(self) -> bool:
        return 2 * len(self.texts) > len(self.filled)

    @property
    def is_dated(self) -> bool:
        """Dates with dots are not among the ``texts``, since they pass for grouped digits."""
        return bool(self.values) and all(map(DATE.fullmatch, self.values))

    @property
    def is_key(self) -> bool:
        """Whether it could name the rows."""
        return bool(self.texts) and len(self.values) >= NEARLY_ALL * len(self.cells)

    @property
    def is_whole(self) -> bool:
        return all(map(str.isdecimal, self.values))

    @property
    def is_binary(self) -> bool:
        return not self.texts and self.numbers <= {0, 1}

    @cached_property
    def has_fractions(self) -> bool:
        return not self.texts and any(map(is_quantity, self.values))

    @property
    def gap_share(self) -> float:
        return self.kinds[GAP] / len(self.cells)

    @property
    def blank_share(self) -> float:
        """The share of cells that are no edge by default: gaps, zeros and dashes."""
        return (self.kinds[GAP] + self.kinds[ZERO] + self.kinds[DASH]) / len(self.cells)


def transposed(rows: list[Row], width: int) -> Iterator[tuple[str, ...]]:
    """The first columns, with empty cells where a row is short. Each is used while it is cached."""
    return islice(chain(zip_longest(*rows, fillvalue=""), repeat(("",) * len(rows))), width)
