"""How much the first rows of a table look like a matrix, and not like an edge list."""

from __future__ import annotations

import re
from enum import Enum, auto
from typing import NamedTuple

from nx_kbiplex._inputs.cell_values import DASH, GAP, TEXT, ZERO, CellRule, as_number
from nx_kbiplex._inputs.column_names import (
    has_digit,
    name_words,
    names_attribute,
    names_index,
    names_nodes,
    names_total,
)
from nx_kbiplex._inputs.read.cells import Row, are_distinct, filled, is_quantity, used_width
from nx_kbiplex._inputs.read.sniff.grid import Grid

# An edge list of numbers seldom has more columns than two ids, a weight and a time.
_WIDE = 5
_FEW_VALUES = 12


class Likeness(Enum):
    NONE = auto()
    POSSIBLE = auto()  # read as an edge list, with a warning
    LIKELY = auto()  # refused
    PLAIN = auto()  # read as a matrix


class _Column:
    """The cells of one column, and what they hold."""

    def __init__(self, name: str, cells: Row, rule: CellRule, is_one_of_many: bool) -> None:
        self.name, self.cells = name, cells
        kinds = list(map(rule.kind_of_text, cells))
        # Among many columns, a stray word is more likely a damaged cell than a sign of ids.
        self.has_text = kinds.count(TEXT) > (len(cells) // 10 if is_one_of_many else 0)
        self.gap_share = kinds.count(GAP) / len(cells)
        self.has_gaps = self.gap_share > 0
        self.blank_share = sum(kind in (GAP, ZERO, DASH) for kind in kinds) / len(cells)
        self.numbers = {as_number(cell) for cell in set(cells)} - {None}
        self.is_binary = not self.has_text and self.numbers <= {0, 1}
        self.has_fractions = not self.has_text and any(map(is_quantity, set(cells)))

    @property
    def cannot_be_ids(self) -> bool:
        return self.has_fractions or self.blank_share >= 0.25


def matrix_likeness(grid: Grid) -> Likeness:
    rows, names = grid.sample, grid.names or [""] * grid.width
    while len(rows) > 2 and used_width(rows[-1]) == grid.first_column == 1:
        rows = rows[:-1]  # a note
    if len(rows) > 2 and names_total(rows[-1][grid.label_column or 0]):
        rows = rows[:-1]
    if len(rows) < 2 or any(len(row) > grid.width for row in rows):
        return Likeness.NONE
    rule = CellRule()
    columns = [
        _Column(names[i], cells, rule, grid.width > _WIDE)
        for i in range(grid.first_column, grid.width)
        if any(cells := [row[i] for row in rows]) or names[i]
    ]
    if len(columns) > 2 and names_total(columns[-1].name):
        columns.pop()
    if len(columns) < 2:
        return Likeness.NONE
    labels = None if grid.label_column is None else filled([r[grid.label_column] for r in rows])
    corner = "" if grid.label_column is None else names[grid.label_column]
    # One later column of words makes no edge list. The reader of matrices refuses it by name.
    others = [column for column in columns if not column.has_text]
    is_odd_one = len(others) == len(columns) - 1 >= _WIDE and not columns[0].has_text
    if is_odd_one and all(column.cannot_be_ids or column.is_binary for column in others[:2]):
        columns = others
    if all(column.is_binary for column in columns):
        return _judge_binary(columns, labels, bool(grid.names))
    ends = [column for column in columns if names_nodes(column.name)]
    if len(ends) + names_nodes(corner) >= 2:
        # Such as "user,item,rating", unless every column is a node or the ids are often missing.
        is_all_nodes = labels and len(ends) == len(columns) > 3 - names_nodes(corner)
        if not (is_all_nodes or all(map(_is_gappy, ends[:2]))):
            return Likeness.NONE
    if any(c.has_text for c in columns) and all(len(filled(r)) == used_width(r) for r in rows):
        return Likeness.NONE  # words with gaps only at the ends of rows are lists or baskets
    if any(column.has_text for column in columns) or (labels and not are_distinct(labels)):
        return _judge_records(columns, labels, bool(grid.names))
    return _judge_numbers(columns, labels, corner if grid.names else None)


def _judge_binary(columns: list[_Column], labels: Row | None, has_header: bool) -> Likeness:
    if len(columns) > 2:
        is_described = labels and names_nodes(columns[0].name) and names_attribute(columns[1].name)
        return Likeness.NONE if is_described else Likeness.PLAIN
    # With two columns, the first may be the only two items, and the second a weight.
    if not labels or not are_distinct(labels) or any(names_nodes(c.name) for c in columns):
        return Likeness.NONE
    return Likeness.PLAIN if has_header else Likeness.LIKELY


def _judge_numbers(columns: list[_Column], labels: Row | None, corner: str | None) -> Likeness:
    """``corner`` is the name of the column of labels, or None without a header."""
    signs = _signs(columns)
    names = [column.name for column in columns]
    # Numbered names are nodes, unless pandas or R made them up for an edge list.
    names_are_nodes = len(names) > 2 and all(map(has_digit, names))
    names_are_nodes &= not re.fullmatch(r"0|[VX]\.?1|(col|column)_?[01]", names[0])
    is_row_number = names_index(corner or "") and all(map(str.isdecimal, labels or ()))
    if labels and corner is not None and (names_are_nodes or not is_row_number):
        # "id,a,b" may as well be an edge list whose rows have keys.
        is_keyed = len(columns) < _WIDE and name_words(corner) == ["id"]
        if names_are_nodes or (names_index(corner) and not signs.starts_with_pairs):
            return Likeness.PLAIN
        if signs.starts_with_pairs or (is_keyed and signs.may_start_with_ids):
            is_likely = signs.blank_share >= 0.2 or (signs.is_uniform and signs.pairs_repeat)
            return Likeness.LIKELY if is_likely else Likeness.NONE
        if signs.is_uniform or signs.blank_share >= 0.2:
            return Likeness.PLAIN
    if len(columns) < 3:
        return Likeness.NONE

    is_wide = len(columns) >= _WIDE
    if signs.blank_share >= 0.2 and all(column.cannot_be_ids for column in columns[:2]):
        if not signs.may_start_with_ids or (is_wide and not signs.starts_with_pairs):
            return Likeness.PLAIN
        if signs.blank_share >= 0.4 and (len(columns) > 3 or signs.pairs_repeat):
            return Likeness.LIKELY
    if signs.is_uniform and (len(columns) > 3 or signs.pairs_repeat or names_are_nodes):
        is_plain = is_wide and labels and corner is not None and signs.blank_share > 0
        return Likeness.PLAIN if is_plain else Likeness.LIKELY
    # A sorted edge list may start with many rows of user 0, so zeros do not count here.
    n_ids = sum(not column.has_fractions and not _is_gappy(column) for column in columns)
    if n_ids + bool(labels and not is_row_number and not is_wide) < 2:
        return Likeness.LIKELY
    if is_wide and (signs.starts_like_the_rest or all(c.has_fractions for c in columns[1:3])):
        return Likeness.LIKELY
    return _judge_records(columns, labels, corner is not None)


class _Signs(NamedTuple):
    """What tells a matrix of numbers from an edge list, whose first two columns would be ids."""

    blank_share: float  # of zeros and gaps among all cells
    may_start_with_ids: bool  # the two hold whole numbers and no gaps
    starts_like_the_rest: bool  # their values come again in the later columns
    starts_with_pairs: bool  # they make each pair once, of values unlike the later ones
    pairs_repeat: bool
    is_uniform: bool  # all columns draw on the same few values, as counts and ratings do


def _signs(columns: list[_Column]) -> _Signs:
    first, rest = columns[:2], columns[2:]
    n_rows = len(first[0].cells)
    n_pairs = len(set(zip(first[0].cells, first[1].cells, strict=True)))
    values, later = (set().union(*(column.numbers for column in part)) for part in (columns, rest))
    may_be_ids = not any(column.has_gaps or column.has_fractions for column in first)
    is_like = all(_is_among(column, later) for column in first)
    return _Signs(
        blank_share=sum(column.blank_share for column in columns) / len(columns),
        may_start_with_ids=may_be_ids,
        starts_like_the_rest=is_like,
        starts_with_pairs=may_be_ids and not is_like and n_rows > 7 and n_pairs > 0.7 * n_rows,
        pairs_repeat=3 * n_pairs < 2 * n_rows,
        is_uniform=is_like and len(values) <= _FEW_VALUES and len(later) > 1,
    )


def _judge_records(columns: list[_Column], labels: Row | None, has_header: bool) -> Likeness:
    """A table of mixed columns, as from a survey, is a matrix only for the sake of its gaps."""
    n_gappy = sum(column.has_gaps for column in columns)
    if len(columns) < 3 or n_gappy < 2 or not (has_header or labels or len(columns) >= _WIDE):
        return Likeness.NONE
    ends = [labels] if labels and not are_distinct(labels) else []
    ends = [*ends, *(column.cells for column in columns[:2])][:2]
    n_pairs = len(set(zip(*ends, strict=False)))
    if n_pairs <= min(len(ends[1]) // 2, 25) or all(map(_is_gappy, columns[:2])):
        return Likeness.LIKELY
    # Two complete columns and two with gaps are as likely an edge list with notes.
    return Likeness.POSSIBLE if n_gappy > 2 or not all(map(all, ends)) else Likeness.NONE


def _is_gappy(column: _Column) -> bool:
    return column.gap_share >= 0.25


def _is_among(column: _Column, values: set[float | None]) -> bool:
    """Whether most of the column's cells have these values."""
    numbers = [number for number in map(as_number, column.cells) if number is not None]
    return 10 * sum(number in values for number in numbers) >= 7 * len(numbers)
