"""Whether a table of columns is a matrix or an edge list. One that could be either is refused."""

from __future__ import annotations

import re

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.cell_values import as_number
from nx_kbiplex._inputs.cells import Column, filled, used_width
from nx_kbiplex._inputs.column_names import has_digit, names_attribute, names_index, names_nodes
from nx_kbiplex._inputs.read.layout import Layout, Role
from nx_kbiplex._inputs.read.options import AS_EDGES, AS_MATRIX
from nx_kbiplex._inputs.read.sniff.lists import as_lists, may_be_sets
from nx_kbiplex._inputs.totals import names_total

WIDE = 5  # an edge list of numbers seldom has more columns than two ids, a weight and a time
_VERY_WIDE = 20
_FEW_VALUES = 12  # as counts and ratings have
_GAPPY = 0.25  # a column of ids has a smaller share of gaps
_SOME_BLANKS, _MANY_BLANKS = 0.2, 0.4  # shares of zeros and gaps among all cells
_STRAY_SHARE = 0.1  # of a column's cells may be words by mistake
_MOST = 0.7
_ROWS_TO_TELL_PAIRS = 8
_MOST_PAIRS_OF_CATEGORIES = 25
_MADE_UP_NAME = re.compile(r"0|[VX]\.?1|(col|column)_?[01]")  # by pandas or R, for a first column


def is_matrix(layout: Layout, *, may_be_ragged: bool) -> bool:
    """``layout`` is the table's as a matrix."""
    verdict = _judge(layout)
    if verdict is None:
        rows = layout.sample
        others = f"; {as_lists(rows)}" if may_be_ragged and may_be_sets(rows) else ""
        raise InputError(
            f"the table does not look like an edge list; {AS_MATRIX}{others}; {AS_EDGES}"
        )
    return verdict


def _judge(layout: Layout) -> bool | None:
    """None stands for a table that may be a matrix, and is hardly an edge list."""
    label = next((layout.columns[i] for i in reversed(layout.positions(Role.LABEL))), None)
    columns = [layout.columns[i] for i in layout.positions(Role.DATA) if layout.columns[i].is_used]
    if len(columns) > 2 and names_total(columns[-1].name):
        columns.pop()
    if len(columns) < 2 or len(layout.body) < 2 or max(map(len, layout.body)) > layout.width:
        return False
    is_keyed = label is None or label.is_distinct
    n_ends = sum(names_nodes(column.name) for column in columns)
    # A word or a column of words amid cells makes no edge list. The parser refuses it by name.
    is_stray = sum(len(column.texts) for column in columns) == 1
    is_stray &= all(column.numbers <= {0, 1} for column in columns)
    most_strays = _STRAY_SHARE * len(layout.body) * (layout.width > WIDE)
    worded = [column for column in columns if len(column.texts) > most_strays and not is_stray]
    plain = [column for column in columns if column not in worded]
    is_aside = len(worded) == 1 and len(plain) >= WIDE and (is_keyed or columns[0] in plain)
    if is_aside and all(_cannot_be_ids(c) or c.numbers <= {0, 1} for c in plain[:2]):
        columns, worded = plain, []
    if not worded and all(column.numbers <= {0, 1} for column in columns):
        return _judge_binary(columns, label, bool(layout.names))
    if n_ends + bool(label and names_nodes(label.name)) >= 2:
        # Such as "user,item,rating", unless every column is a node or the ids are often missing.
        is_all_nodes = label and n_ends == len(columns) > 3 - names_nodes(label.name)
        ends = [column for column in columns if names_nodes(column.name)][:2]
        are_cells = len(columns) >= _VERY_WIDE and all(map(_cannot_be_ids, ends))
        if not (is_all_nodes or are_cells or all(column.gap_share >= _GAPPY for column in ends)):
            return False
    if worded and all(len(filled(row)) == used_width(row) for row in layout.body):
        return False  # words with gaps only at the ends of rows are lists or baskets
    if worded or not is_keyed:
        return _judge_records(columns, label, bool(layout.names))
    return _judge_numbers(columns, label, bool(layout.names))


def _judge_binary(columns: list[Column], label: Column | None, has_header: bool) -> bool | None:
    if len(columns) > 2:
        return not (label and names_nodes(columns[0].name) and names_attribute(columns[1].name))
    # With two columns, the first may be the only two items, and the second a weight.
    if not (label and label.is_distinct) or any(names_nodes(column.name) for column in columns):
        return False
    return has_header or None


def _judge_numbers(columns: list[Column], label: Column | None, has_header: bool) -> bool | None:
    """If these were edges, the first two columns would be ids, unlike the others."""
    first, n_rows, is_wide = columns[:2], len(columns[0].cells), len(columns) >= WIDE
    later = set().union(*(column.numbers for column in columns[2:]))
    blank_share = sum(column.blank_share for column in columns) / len(columns)
    n_pairs = first[0].n_pairs(first[1])
    may_be_ids = not any(column.gap_share or column.has_fractions for column in first)
    is_like_the_rest = all(_is_among(column, later) for column in first)
    are_pairs = may_be_ids and not is_like_the_rest and n_pairs > _MOST * n_rows
    are_pairs &= n_rows >= _ROWS_TO_TELL_PAIRS
    pairs_repeat = 3 * n_pairs < 2 * n_rows
    n_values = len(later | first[0].numbers | first[1].numbers)
    is_uniform = is_like_the_rest and n_values <= _FEW_VALUES and len(later) > 1
    names_are_nodes = len(columns) > 2 and all(has_digit(column.name) for column in columns)
    names_are_nodes &= not _MADE_UP_NAME.fullmatch(columns[0].name)
    has_keys = label is not None and not (names_index(label.name) and label.is_whole)

    is_sparse = len(columns) >= _VERY_WIDE and blank_share >= _MANY_BLANKS
    if label and has_header and is_sparse and any(map(_cannot_be_ids, first)):
        return True
    if label and has_header and (names_are_nodes or has_keys):
        if names_are_nodes or (names_index(label.name) and not are_pairs):
            return True
        # "id,a,b" may as well be an edge list whose rows have keys.
        if are_pairs or (may_be_ids and not is_wide and label.name.lower() == "id"):
            return None if blank_share >= _SOME_BLANKS or (is_uniform and pairs_repeat) else False
        if is_uniform or blank_share >= _SOME_BLANKS:
            return True
    if len(columns) < 3:
        return False
    is_narrow_list = len(columns) == 3 and not pairs_repeat
    if blank_share >= _SOME_BLANKS and all(map(_cannot_be_ids, first)):
        if not may_be_ids or (is_wide and not are_pairs):
            return True
        if blank_share >= _MANY_BLANKS and not is_narrow_list:
            return None
    if is_uniform and (names_are_nodes or not is_narrow_list):
        return bool(is_wide and label and has_header and blank_share) or None
    # A sorted edge list may start with many rows of user 0, so zeros do not count here.
    n_ids = sum(not column.has_fractions and column.gap_share < _GAPPY for column in columns)
    if n_ids + (has_keys and not is_wide) < 2:
        return None
    if is_wide and (is_like_the_rest or all(column.has_fractions for column in columns[1:3])):
        return None
    return _judge_records(columns, label, has_header)


def _judge_records(columns: list[Column], label: Column | None, has_header: bool) -> bool | None:
    """A table of mixed columns, as from a survey, is a matrix only for the sake of its gaps."""
    n_gappy = sum(column.gap_share > 0 for column in columns)
    if len(columns) < 3 or n_gappy < 2 or not (has_header or label or len(columns) >= WIDE):
        return False
    top, bottom = (label, columns[0]) if label and not label.is_distinct else columns[:2]
    are_categories = top.n_pairs(bottom) <= min(len(top.cells) // 2, _MOST_PAIRS_OF_CATEGORIES)
    return None if are_categories or all(c.gap_share >= _GAPPY for c in columns[:2]) else False


def _cannot_be_ids(column: Column) -> bool:
    return column.has_fractions or column.blank_share >= _GAPPY


def _is_among(column: Column, values: set[float]) -> bool:
    """Whether most of the column's numbers are among these."""
    numbers = [number for number in map(as_number, column.filled) if number is not None]
    return sum(number in values for number in numbers) >= _MOST * len(numbers)
