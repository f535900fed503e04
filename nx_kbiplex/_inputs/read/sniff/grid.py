"""Where the parts of a matrix lie in a table: its header, its labels and its cells."""

from __future__ import annotations

from collections import Counter
from itertools import chain, pairwise
from typing import NamedTuple

from nx_kbiplex._input_errors import InputError, excerpt, listing, option
from nx_kbiplex._inputs.cell_values import DASH, GAP, TEXT, CellRule, as_number
from nx_kbiplex._inputs.column_names import (
    has_digit,
    is_column_name,
    names_index,
    names_key,
    names_total,
)
from nx_kbiplex._inputs.read.cells import (
    Row,
    are_distinct,
    cell_at,
    column_of,
    counts_up,
    filled,
    is_number,
    is_rule,
    used_width,
)
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.sniff.header import MAX_TITLE_ROWS
from nx_kbiplex._inputs.read.table import Table

# So many whole numbers in rising order are labels. Fewer may be data.
_RISING_TO_TELL = 5
_FEW_VALUES = 6


class Grid(NamedTuple):
    start: int  # the position of the first row of data
    width: int
    names: Row | None  # one for each column of the table
    label_column: int | None
    first_column: int  # of the cells
    sample: list[Row]  # the first rows of data, all of the full width
    doubts: list[str]  # warnings to give if the table is read in this way


class _Guess(NamedTuple):
    answer: bool
    is_sure: bool = True


def find_grid(table: Table, options: ReadOptions) -> Grid:
    positions, rows = list(table.sample), list(table.sample.values())
    if not rows:
        raise InputError("the file holds no edges")
    rule = options.cell_rule()
    width = Counter(map(len, rows[len(rows) // 3 :])).most_common(1)[0][0]
    if not table.spaced:  # rows may lack the empty cells at their ends
        width = max(width, *map(used_width, rows))
    if width < 2:
        raise InputError(
            f"a matrix needs two columns, and this has one; pass {option('delimiter')}"
        )
    margin = next((i for i in range(width) if column_of(rows, i)), 0)
    inner = [row[margin:] for row in rows]
    header, is_sure = (
        (0, True) if table.starts_with_names else _find_header(inner, width - margin, options, rule)
    )
    first = header + 1 if header is not None else _count_titles(inner, width - margin, rule)
    while header is not None and first < len(rows) and _is_under_header(rows[first], width):
        first += 1
    data = [row + [""] * (width - len(row)) for row in rows[first:] if len(row) > 1]
    if header is not None:
        data = _without_copies(data, rows[header])
    if not data:
        raise InputError("the file holds no edges, only a header")
    doubts = [] if is_sure else [_header_doubt(rows[header or 0], header is not None)]

    names = None
    if header is not None:
        names = [rows[header][0].lstrip("#% "), *rows[header][1:]]
        names = ["", *names] if _lacks_corner(names, data, width) else names
        names += [""] * (width - len(names))
    elif options.header is None and len(set(filled(table.commented_header))) == width:
        names = table.commented_header
    label_column = _find_labels(names, data, margin, rule, doubts)
    first_column = label_column + 1 if label_column is not None else margin if names else 0
    # Without labels, a row is known by its position, so one with only gaps must be counted.
    start = positions[first]
    if label_column is None and header is not None:
        start = positions[first - 1] + 1
    elif label_column is None and first == 0:
        start = 0
    return Grid(start, width, names, label_column, first_column, data, doubts)


def _is_under_header(row: Row, width: int) -> bool:
    """A rule, or the name of the index, which pandas writes on a line of its own."""
    cells = filled(row)
    is_name = used_width(row) == 1 < width and (len(row) == 1 or is_column_name(row[0]))
    return is_name or (is_rule(row) and "---" in cells[0])


def repeats_header(row: Row, header: Row) -> bool:
    """Joined files repeat the header. One of numbers, or with repeats, may equal a row of data."""
    cells = filled(header)
    return filled(row) == cells and are_distinct(cells) and not all(map(is_number, cells))


def _without_copies(rows: list[Row], header: Row) -> list[Row]:
    return [row for row in rows if row[-1:] != header[-1:] or not repeats_header(row, header)]


def _lacks_corner(row: Row, data: list[Row], width: int) -> bool:
    """R leaves the column of row names out of its header."""
    return len(row) == width - 1 and any(used_width(later) == used_width(row) + 1 for later in data)


def _count_titles(rows: list[Row], width: int, rule: CellRule) -> int:
    for i, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if len(row) < min(width, 4) and {str(width), str(width - 1)} & set(row):
            continue  # the numbers of rows and columns
        has_text = TEXT in map(rule.kind_of_text, row)
        if not has_text or (len(row) == width and (len(filled(row)) > 1 or " " not in row[0])):
            return i
    return 0


def _find_header(
    rows: list[Row], width: int, options: ReadOptions, rule: CellRule
) -> tuple[int | None, bool]:
    """Which row is the header, if any, and whether that is sure."""
    if options.header is False:
        return None, True

    def is_full(row: Row) -> bool:
        return (
            len(row) >= width - 1
            and used_width(row) <= width
            and 3 * len(filled(row)) > 2 * (width - 1)
        )

    for i, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        if is_full(row):
            following, *later = _without_copies(rows[i + 1 :], row) or [row]
            # pandas puts the name of the values above a pivot table's header, in every column.
            is_caption = len(set(row[1:])) == 1 < len(row) - 2 and not row[0]
            if is_caption or (later and is_full(following) and _heads(following, later, rule)):
                continue
            guess = (
                _Guess(True)
                if options.header
                else _is_header(row, [following, *later], width, rule)
            )
            if guess.answer or i == 0:
                return i if guess.answer else None, guess.is_sure
            break
        if TEXT not in map(rule.kind_of_text, row):
            break  # no title, so the data has begun
    first = _count_titles(rows, width, rule)
    return first if options.header or _heads(
        rows[first], rows[first + 1 :], rule, 1
    ) else None, True


def _heads(row: Row, later: list[Row], rule: CellRule, least: int | None = None) -> bool:
    """Whether ``least`` of the row's cells after the first, or all, are words above numbers."""

    def is_word(cell: str) -> bool:
        return rule.kind_of_text(cell) not in (GAP, DASH) and as_number(cell) is None

    def is_name(i: int) -> bool:
        if not is_word(row[i]):
            return False
        below = set(column_of(later, i))
        if rule.kind_of_text(row[i]) == TEXT:
            return TEXT not in map(rule.kind_of_text, below)
        return bool(below) and not any(map(is_word, below))

    found = map(is_name, range(1, len(row)))
    return len(row) > 1 and (any(found) if least else all(found))


def _is_header(row: Row, later: list[Row], width: int, rule: CellRule) -> _Guess:
    if _heads(row, later, rule, 1):
        return _Guess(True)
    corner, cells, firsts = row[0], filled(row[1:]), [other[0] for other in later]
    if not are_distinct(cells):
        return _Guess(False)
    if _lacks_corner(row, later, width) and all(len(other) == width for other in later):
        return _Guess(True)
    are_numbers = all(as_number(cell) is not None for cell in firsts)
    if not corner and all(firsts) and (not are_numbers or _are_whole_keys(firsts)):
        # Or else the first cell of a small table of numbers is missing.
        is_plain = not are_numbers or len(firsts) > 7 or _is_rising(firsts)
        return _Guess(True, is_sure=is_plain)
    if rule.kind_of_text(corner) == TEXT and corner not in firsts:
        is_unlike = all(map(has_digit, firsts)) and not has_digit(corner)
        if is_unlike or is_column_name(corner) or names_key(corner):
            return _Guess(True)
    if all(rule.kind_of_text(cell) == TEXT for cell in cells):
        return _Guess(not any(cell in column_of(later, i) for i, cell in enumerate(row)))
    cells = [cell for cell in cells if rule.kind_of_text(cell) != TEXT]
    if not all(map(str.isdecimal, cells)) or set(cells) <= {"0", "1"}:
        return _Guess(False)
    # Whole numbers are labels if the data has none like them, or if they alone are in order.
    values = {as_number(cell) for cell in set(chain.from_iterable(other[1:] for other in later))}
    n_new = sum(as_number(cell) not in values for cell in cells)
    has_few = (
        len(values) <= _FEW_VALUES or sum(not v or not v % 1 for v in values) < len(values) / 4
    )
    if has_few and len(later) > 2 and n_new > len(cells) / 2:
        return _Guess(True)
    if len(cells) < 2 or not _is_rising(cells) or all(_is_rising(other[1:]) for other in later):
        return _Guess(False)
    is_sure = len(cells) >= _RISING_TO_TELL or (counts_up(filled(row)) and n_new > 0)
    return _Guess(is_sure or counts_up(filled(row)), is_sure)


def _header_doubt(row: Row, is_header: bool) -> str:
    return (
        f"the first row, {listing(row)}, was read as {'a header' if is_header else 'data'}; "
        f"if it is not, pass {option('header', not is_header)}"
    )


def _find_labels(
    names: Row | None, data: list[Row], first: int, rule: CellRule, doubts: list[str]
) -> int | None:
    """The column that labels the rows, if there is one."""
    if len(data) > 1 and names_total(data[-1][first]):
        data = data[:-1]

    def judge(position: int) -> _Guess:
        return _are_labels(names[position:] if names else None, [r[position:] for r in data], rule)

    guess = judge(first)
    if not guess.is_sure:
        meant = "labels" if guess.answer else "cells"
        doubts.append(
            f"the first column, which starts with {excerpt(data[0][first])}, was read as {meant}; "
            + (
                "if it holds cells, put a column of labels before it"
                if guess.answer
                else "if it holds labels, name it 'id' in a header"
            )
        )
    if not guess.answer:
        return None
    # Row numbers that were saved before the real labels, which could not be cells.
    is_unnamed = names_index(cell_at(names or [], first))
    if is_unnamed and not rule.takes_present and len(data[0]) > first + 2:
        second = [row[first + 1] for row in data]
        is_named = names_key(cell_at(names or [], first + 1)) and _are_whole_keys(second)
        are_numbers = all(row[first].isdecimal() for row in data)
        if are_numbers and (is_named or TEXT in map(rule.kind_of_text, second)):
            return first + 1
    return first


def _are_labels(names: Row | None, data: list[Row], rule: CellRule) -> _Guess:
    """Judge the first column of these rows."""
    if names and names_index(names[0]):
        return _Guess(True)
    cells = column_of(data, 0)
    is_key = bool(names and names_key(names[0]))
    if 10 * len(cells) < 9 * len(data) and not is_key:
        return _Guess(False)
    n_texts = sum(rule.kind_of_text(cell) == TEXT for cell in cells)
    if 2 * n_texts > len(cells) or (n_texts and are_distinct(cells)):
        if not rule.takes_present:
            return _Guess(True)
        if not are_distinct(cells):
            return _Guess(is_key and 10 * len(set(cells)) > 9 * len(cells))
        second = column_of(data, 1)
        is_alike = are_distinct(second) and TEXT in map(rule.kind_of_text, second)
        return _Guess(True, is_key or not is_alike)
    if not cells or not all(map(str.isdecimal, cells)):
        are_marks = all(as_number(cell) is None for cell in cells)  # such as x, y
        return _Guess(are_marks and is_key and are_distinct(cells))
    columns = filled((names or [])[1:])
    if (
        names
        and not names[0].isdecimal()
        and columns
        and all(map(str.isdecimal, columns[:-1] or columns))
    ):
        return _Guess(True)  # a crosstab's corner
    values = {as_number(cell) for cell in set(chain.from_iterable(row[1:] for row in data))}
    is_unlike = values <= {0, 1, None} and len(set(cells) - {"0", "1"}) > len(set(cells)) / 2
    if not are_distinct(cells):
        return _Guess(is_unlike and is_key and not rule.takes_present)
    if is_key or is_unlike or (len(cells) > 3 and counts_up(cells)):
        return _Guess(True)
    # Other columns with no repeats show that this one's lack of them means nothing.
    is_telling = len(cells) >= _RISING_TO_TELL and not are_distinct(column_of(data, 1))
    if len(cells) > 2 and _is_rising(cells):
        return _Guess(len(cells) >= _RISING_TO_TELL or counts_up(cells), is_sure=False)
    return _Guess(False, is_sure=not is_telling)


def _are_whole_keys(cells: Row) -> bool:
    return all(map(str.isdecimal, cells)) and are_distinct(cells)


def _is_rising(cells: Row) -> bool:
    if not all(map(str.isdecimal, cells)):
        return False
    return all(a < b for a, b in pairwise((len(cell), cell) for cell in cells))
