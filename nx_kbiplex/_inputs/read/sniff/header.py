"""Finding where a table's data starts: below any title and header."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.column_names import has_digit, is_column_name
from nx_kbiplex._inputs.read.cells import Row, column_of, filled, is_number, is_rule, used_width
from nx_kbiplex._inputs.read.formats.numbered import check_declared_edges, whole_numbers
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.table import Table

MAX_TITLE_ROWS = 30
_MAX_JUDGED_COLUMNS = 50


class Layout(NamedTuple):
    start: int  # the position of the first row of data
    names: Row | None
    sample: list[Row]  # the first rows of data
    # Whether the first row may yet be a header or counts, which only the whole table can tell.
    first_row_in_doubt: bool = False


class _Body:
    """What the cells of each column look like, to judge whether a row is one of the data."""

    def __init__(self, rows: list[Row], spaced: bool) -> None:
        self._spaced = spaced
        self.width = Counter(map(used_width, rows)).most_common(1)[0][0]
        if all(len(row) > 1 for row in rows):
            self.width = max(self.width, 2)
        self._rows = Counter(map(tuple, rows))
        later = rows[min(len(rows) // 2, MAX_TITLE_ROWS) :]
        judged = range(min(self.width, _MAX_JUDGED_COLUMNS))
        self._uses = [Counter(column_of(rows, i)) for i in judged]
        columns = [column_of(later, i) for i in judged]
        self._numeric = [_nearly_all(list(map(is_number, column))) for column in columns]
        self._coded = [_nearly_all(list(map(has_digit, column))) for column in columns]

    def votes(self, row: Row) -> tuple[int, int]:
        """How many cells look like a column's name, and how many like its data."""
        as_name = as_data = 0
        for i, cell in enumerate(row[: len(self._uses)]):
            if not cell:
                continue
            if self._uses[i][cell] > self._rows[tuple(row)]:
                as_data += 1
            elif is_column_name(cell):
                as_name += 1
            elif self._numeric[i] or self._coded[i]:
                fits = is_number(cell) if self._numeric[i] else has_digit(cell)
                as_name, as_data = as_name + (not fits), as_data + fits
        return as_name, as_data

    def is_data(self, row: Row) -> bool:
        as_name, as_data = self.votes(row)
        return as_data > 0 and as_data >= as_name and sum(map(is_column_name, row)) < 2

    def is_header(self, row: Row) -> bool:
        if len(filled(row)) < 2 and not (used_width(row) == self.width == 2):
            return False
        if used_width(row) < self.width - 1 and sum(map(is_column_name, row)) < 2:
            return False
        if self._spaced and len(row) > self.width > 1:
            return False  # a title, or names with spaces that cannot be matched to the columns
        if self._is_numbering(row) or self._is_numbered_pair(row):
            return True
        return not self.is_data(row) and self.votes(row)[0] >= min(2, self._n_telling(row))

    def _n_telling(self, row: Row) -> int:
        # Over all-text data one usual word, as in "Ann,Book", is too little to go by.
        return 1 if any(self._coded) or not row[0] else 2

    def _is_numbered_pair(self, row: Row) -> bool:
        """Whether this starts like "node1,node2", above ids that are not named in that way."""
        stem = row[0][:-1]
        if row[:2] != [stem + "1", stem + "2"] or not is_column_name(stem):
            return False
        others = (cell for uses in self._uses[:2] for cell in uses if cell not in row)
        return not self._recurs(row) and not any(cell.startswith(stem) for cell in others)

    def _recurs(self, row: Row) -> bool:
        copies = self._rows[tuple(row)]
        return any(uses[cell] > copies for uses, cell in zip(self._uses, row, strict=False))

    def _is_numbering(self, row: Row) -> bool:
        """Whether this is the header 0, 1, ... that pandas gives to unnamed columns."""
        cells = row if row[0] else row[1:]
        is_counting = len(cells) > 1 and cells == list(map(str, range(len(cells))))
        return is_counting and (not row[0] or not any(self._numeric[:2]))


def _nearly_all(flags: list[bool]) -> bool:
    return bool(flags) and sum(flags) >= 0.9 * len(flags)


def find_layout(table: Table, options: ReadOptions) -> Layout:
    sample = table.sample
    if not sample:
        raise InputError("the file holds no edges")
    positions, rows = list(sample), list(sample.values())
    body = _Body(rows[1:] or [["?"] * len(rows[0])], table.spaced)
    header = _find_header(rows, body, options)
    first = _count_titles(rows, body, options) if header is None else header + 1
    while first < len(rows) and is_rule(rows[first]):
        first += 1
    if first == len(rows):
        raise InputError("the file holds no edges, only a header")
    data = rows[first:]
    names = None
    if header is not None:
        names = _aligned([rows[header][0].lstrip("#% "), *rows[header][1:]], data)
    elif _fits_as_header(table.commented_header, body, options):
        names = table.commented_header
    in_doubt = options.header is None and (header is None or used_width(data[0]) > body.width)
    return Layout(positions[first], names, data, in_doubt)


def _wanted_names(options: ReadOptions) -> set[str]:
    columns = options.columns or ()
    return {c.strip().lower() for c in columns if isinstance(c, str) and not c.isdecimal()}


def _has_names(row: Row, wanted: set[str]) -> bool:
    return bool(wanted) and wanted <= {cell.lstrip("#% ").lower() for cell in row} | set(row)


def _fits_as_header(comment: Row, body: _Body, options: ReadOptions) -> bool:
    if options.header is False or used_width(comment) != body.width:
        return False
    return _has_names(comment, _wanted_names(options)) or all(map(is_column_name, comment))


def _find_header(rows: list[Row], body: _Body, options: ReadOptions) -> int | None:
    if options.header is False:
        return None
    top = rows[:MAX_TITLE_ROWS]
    wanted = _wanted_names(options)
    for i, row in enumerate(top):
        if _has_names(row, wanted):
            return i
    found = []
    for i, row in enumerate(top):
        if body.is_header(row):
            found.append(i)
        elif body.is_data(row) and used_width(row) >= body.width and not _may_be_counts(top, i):
            break
    if found:
        known = {i: sum(map(is_column_name, top[i])) for i in found}
        # A title may pass for a header too. It comes first, and has fewer of the usual names.
        return max(found if any(known.values()) else reversed(found), key=known.__getitem__)
    first = _count_titles(rows, body, options)
    is_marked = [row[0].startswith(("#", "%")) for row in rows[first:]]
    is_commented = is_marked[0] and not any(is_marked[1:]) and not body.is_data(rows[first])
    return first if options.header or (is_commented and len(is_marked) > 1) else None


def _may_be_counts(rows: list[Row], i: int) -> bool:
    """Whether row ``i`` is numbers or a dated title, right above a plain header."""
    return i + 1 < len(rows) and sum(map(is_column_name, rows[i + 1])) >= 2


def _count_titles(rows: list[Row], body: _Body, options: ReadOptions) -> int:
    """How many rows at the top have the wrong length for the table, and nothing of its data."""
    if options.header is False or body.width < 2:
        return 0
    for i, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if i == 0 and len(row) == 1 and (counts := whole_numbers(row[0].split())):
            check_declared_edges(max(counts))
        elif not body.is_data(row) and _is_above_counts(rows, i, body.width):
            continue
        elif used_width(row) == body.width or body.is_data(row) or whole_numbers(filled(row)):
            return i
    return 0


def _is_above_counts(rows: list[Row], i: int, width: int) -> bool:
    return i + 1 < len(rows) and len(whole_numbers(rows[i + 1]) or ()) == 3 > width


def _aligned(names: Row, data: list[Row]) -> Row:
    """R leaves the column of row names out of its header."""
    firsts = [row[0] for row in data]
    is_short = all(len(row) == used_width(row) == len(names) + 1 for row in data)
    return ["", *names] if is_short and len(set(firsts)) == len(firsts) else names
