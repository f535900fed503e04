"""Whether each row at the top of a table of columns is a title, a header or data.

A row's cells vote: one that is unlike the column below it is a name. A matrix's header may be ids
that look like its cells, so it has some more signs.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import accumulate, chain, filterfalse, islice, pairwise
from statistics import mode

from nx_kbiplex._inputs import cells
from nx_kbiplex._inputs.cell_values import DASH, GAP, MARK, TEXT, as_number
from nx_kbiplex._inputs.cells import NEARLY_ALL, Row, are_distinct, filled, is_rising, used_width
from nx_kbiplex._inputs.column_names import has_digit, is_column_name, names_key, names_period
from nx_kbiplex._inputs.read.formats.numbered import check_declared
from nx_kbiplex._inputs.read.layout import Guess, Layout

MAX_TITLE_ROWS = 30
_MAX_JUDGED_COLUMNS = 50
_CELLS_TO_TELL_A_KIND = 50
_MOST_LEVELS = 3  # above a header
_FULL_SHARE = 2 / 3  # of a row's cells are filled, or else it is a title
_FEW_VALUES = 6
_ROWS_TO_TELL_KEYS = 8
_LONG_AXIS = 7  # so many numbers are seldom in order by chance
_MOST_NUMBERED_ROWS = 2  # below a header, such as chromosomes and then positions
_MOST_MIXED_METADATA = 8  # rows below a header, of which some hold numbers and some words
# What ends a header: a width and a type in the USGS's RDB files, or an id in Qualtrics' exports.
_DECLARATION = re.compile(r'[0-9]+[sndSND]|\{"ImportId":.*')


class TopRows:
    """Judges the rows at the top. Columns that are empty on the left are out of its sight."""

    def __init__(self, layout: Layout) -> None:
        self._spaced, self.is_matrix = layout.spaced, layout.shape == "matrix"
        self._margin, self._kind = cells.margin_of(layout.sample), layout.rule.kind_of_text
        rows = [row[self._margin :] for row in layout.sample] if self._margin else layout.sample
        self._rows = rows
        self._top = list(zip(rows[:MAX_TITLE_ROWS], [*rows[1:], []], strict=False))
        body = rows[1:] or [["?"] * len(rows[0])]
        if self.is_matrix:  # whose rows may lack the empty cells at their ends
            width = mode(map(len, rows[len(rows) // 3 :]))
            self._width = width if layout.spaced else max(width, *map(used_width, rows))
        else:
            width = mode(map(used_width, body))
            self._width = max(width, min(2, *map(len, body)))
        self.width = self._margin + self._width
        self._body = body
        columns = list(cells.transposed(body, min(self._width, _MAX_JUDGED_COLUMNS)))
        self._columns, n_above = columns, min(len(body) // 2, MAX_TITLE_ROWS)
        self._tests = [self._test_of(c[n_above:]) or self._test_of(c) for c in columns]

    def _is_blank(self, cell: str) -> bool:
        """Gaps and limits such as <0.1 say nothing of their column."""
        is_limit = cell[:1] in "<>" and cells.is_number(cell[1:])
        return not cell or (self.is_matrix and (is_limit or self._kind(cell) in (GAP, DASH, MARK)))

    def _test_of(self, column: Sequence[str]) -> Callable[[str], bool] | None:
        """The strictest test that the column's cells pass."""
        first = list(islice(filter(None, column), _CELLS_TO_TELL_A_KIND))
        if first and all(map(cells.is_number, first)) and not self._is_blank(first[0]):
            return cells.is_number  # the usual column, without judging each cell
        uses = Counter(islice(filterfalse(self._is_blank, column), _CELLS_TO_TELL_A_KIND))
        words = [cell for cell in uses if not has_digit(cell)] if self.is_matrix else []
        if len(words) == 1 and len(uses) > _FEW_VALUES:  # such as ND, among measurements
            del uses[words[0]]
        is_cell = [lambda cell: self._kind(cell) != TEXT, _is_measured] * self.is_matrix
        tests = [cells.is_number, *is_cell, has_digit] if uses else []
        n_needed = NEARLY_ALL * uses.total()
        return next((t for t in tests if sum(uses[c] for c in uses if t(c)) >= n_needed), None)

    def _votes(self, row: Row) -> tuple[int, int]:
        """How many cells look like a column's name, and how many like its data."""
        votes, n_copies = [], self._body.count(row)
        for cell, column, test in zip(row, self._columns, self._tests, strict=False):
            if self._is_blank(cell):
                continue
            is_name = is_column_name(cell)
            if (test and not is_name and test(cell)) or column.count(cell) > n_copies:
                votes.append(True)
            elif test or is_name:
                votes.append(False)
        return votes.count(False), votes.count(True)

    def _is_data(self, row: Row) -> bool:
        as_name, as_data = self._votes(row)
        return as_data >= max(as_name, 1) and (self.is_matrix or _n_usual(row) < 2)

    def _has_room(self, row: Row) -> bool:
        """Whether the row is as long as a header."""
        if self.is_matrix:
            is_full = len(filled(row)) > _FULL_SHARE * (self._width - 1)
            return is_full and self._width - 1 <= len(row) and used_width(row) <= self._width
        is_long = used_width(row) >= self._width - 1 or _n_usual(row) > 1
        is_pair = len(filled(row)) > 1 or used_width(row) == self._width == 2
        # Names with spaces, between spaces, cannot be matched to the columns.
        return is_long and is_pair and not (self._spaced and len(row) > self._width > 1)

    def _is_named(self, row: Row) -> bool:
        numbers, stem = row if row[0] else row[1:], row[0][:-1]
        if len(numbers) > 1 and numbers[0] == "0" and cells.counts_up(numbers):  # as by pandas
            return not self.is_matrix and not (row[0] and cells.is_number in self._tests[:2])
        if row[:2] == [stem + "1", stem + "2"] and is_column_name(stem):  # such as node1, node2
            below = (cell for other in self._rows if other != row for cell in other[:2])
            if not any(cell.startswith(stem) for cell in below):
                return True
        # Over all-text data one usual word, as in "Ann,Book", is too little to go by.
        n_needed = 1 if any(self._tests) or not row[0] else 2
        return not self._is_data(row) and self._votes(row)[0] >= n_needed

    def first_row(self) -> int:
        """The header if there is one, or else the first row of data."""
        rows, found = self._rows, []
        for i, (row, below) in enumerate(self._top):
            if self._has_room(row) and not _is_caption(row) and self.is_header(i).answer:
                found.append(i)
            if self._ends_the_titles(row, below):
                break

        def rank(i: int) -> tuple[int, ...]:
            """A title, or a row of units, may pass for a header too."""
            row, n_usual = rows[i], _n_usual(rows[i])
            return _are_own(row), n_usual, len(row), bool(row[0]), -i if n_usual else i

        return max(found, key=rank) if found else self.count_titles()

    def late_header(self, first: int) -> int | None:
        """A row of names below rows that pass for data, such as a program's counts or settings."""
        rows, found = self._rows, []
        if 2 * self._tests.count(None) > len(self._tests):  # in columns of words, names are data
            return None
        for i in range(first + 1, min(MAX_TITLE_ROWS, len(rows) // 2 - 1)):
            names, (as_name, as_data) = filled(rows[i]), self._votes(rows[i])
            is_numbered = _ends_rising(rows[i]) and not _ends_rising(rows[i + 1])
            is_unlike = as_name > max(as_data, 2) or (as_name and is_numbered)
            if is_unlike and 2 * len(names) > self._width and are_distinct(names):
                found.append(i)
        return max(found, key=lambda i: (len(filled(rows[i])), i), default=None)

    def _ends_the_titles(self, row: Row, below: Row) -> bool:
        """Counts, a dated title or spanning names pass for rows, but stand above a plain header."""
        if not self.is_matrix:
            return used_width(row) >= self._width and self._is_data(row) and _n_usual(below) < 2
        is_plain = self._votes(below)[0] >= max(NEARLY_ALL * (len(self._columns) - 1), 2)
        if len(row) < len(below) or not self._has_room(row):
            is_corner = len(row) < len(below) and (not below[0] or is_column_name(below[0]))
            is_plain |= is_corner or (bool(below) and self._is_named(below))
        is_row = self._has_room(row) or TEXT not in map(self._kind, row)
        return is_row and not (_is_caption(row) or (is_plain and self._has_room(below)))

    def count_titles(self) -> int:
        """How many rows at the top have the wrong length for the table, and none of its data."""
        width = self._width
        for i, (row, below) in enumerate(self._top):
            counts = cells.whole_numbers(" ".join(row).split()) or []
            is_phrase = len(filled(row)) < 2 and " " in row[0]
            if self.is_matrix:
                is_title = len(row) < min(width, 4) and bool({width, width - 1} & set(counts))
                as_name, as_data = self._votes(row)
                is_cut_short = not as_name and as_data > 1  # a row without its empty last cells
                is_odd = is_phrase or not (len(row) == width or self._has_room(row) or is_cut_short)
                is_title |= _is_caption(row) or (is_odd and TEXT in map(self._kind, row))
            elif i == 0 and len(row) == 1 and counts:
                check_declared(max(counts))
                is_title = True
            else:
                is_above_counts = len(cells.whole_numbers(below) or ()) == 3 > width
                is_odd = is_above_counts or not (used_width(row) == width or counts)
                is_title = is_odd and not self._is_data(row)
            if not is_title or width < 2:
                return i
        return 0

    def is_header(self, i: int) -> Guess:
        row, later = self._rows[i], [row for row in self._rows[i + 1 :] if row != self._rows[i]]
        if (self.is_matrix or self._has_room(row)) and self._is_named(row):
            return Guess(True)
        if self.is_matrix:
            return Guess(False) if row in self._rows[i + 1 : i + 2] else self._holds_ids(row, later)
        marked = [other for other in (row, *later) if other[0].startswith(("#", "%"))]
        return Guess(marked == [row] and bool(later) and not self._is_data(row))

    def are_names(self, comment: Row) -> bool:
        are_ids = self.is_matrix and len(set(filled(comment))) == self.width
        return are_ids or all(map(is_column_name, comment))

    def _holds_ids(self, row: Row, later: list[Row]) -> Guess:
        """Whether a row heads a matrix though few of its cells are unlike their columns."""
        corner, firsts = row[0], [other[0] for other in later]
        numbers = [cell for cell in filled(row[1:]) if self._kind(cell) != TEXT]
        if not (self._has_room(row) and are_distinct(filled(row[1:]))):
            # Names that span columns leave blanks, as a survey's questions do.
            are_ids = bool(later) and all(map(has_digit, filled(firsts)))
            return Guess(are_ids and is_column_name(corner) and not numbers)
        if not later:
            return Guess(not numbers)
        if self._lacks_corner(row, later) and all(len(other) == self._width for other in later):
            return Guess(True)
        are_keys = all(map(str.isdecimal, firsts)) and are_distinct(firsts)
        is_axis = len(numbers) >= cells.RISING_TO_TELL and _is_monotone(numbers)
        is_axis = is_axis and not _is_monotone(later[0][1:])
        if not corner and all(firsts) and (are_keys or is_axis or None in map(as_number, firsts)):
            # Or else the first cell of a small table of numbers is missing.
            is_small = are_keys and numbers and len(later) < _ROWS_TO_TELL_KEYS
            return Guess(True, is_sure=not is_small or is_rising(firsts))
        is_unlike = all(map(has_digit, firsts)) and not has_digit(corner)
        is_name = is_unlike or is_column_name(corner) or names_key(corner)
        if is_name and self._kind(corner) == TEXT and corner not in firsts:
            # A label such as "First names" may as well start a row of measurements.
            has_fractions = any((as_number(cell) or 0) % 1 for cell in numbers)
            return Guess(True, is_sure=not has_fractions or _is_monotone(numbers))
        if not numbers:
            pairs = chain.from_iterable(zip(row, other, strict=False) for other in later)
            if any(above and above == below for above, below in pairs):
                return Guess(False)
            # Names that come again as cells may be a row of categories.
            return Guess(True, is_sure=set(filled(row[1:])).isdisjoint(chain(*later)))
        if not all(map(str.isdecimal, numbers)) or set(numbers) <= {"0", "1"}:
            return Guess(False, is_sure=not is_axis or len(numbers) < _LONG_AXIS)
        # Whole numbers are labels if the data has none like them, or if they alone are in order.
        values = set(map(as_number, set(chain.from_iterable(other[1:] for other in later))))
        n_new = sum(as_number(cell) not in values for cell in numbers)
        n_whole = sum(not (value or 0) % 1 for value in values)
        is_telling = len(later) > 2 and (len(values) <= _FEW_VALUES or 4 * n_whole < len(values))
        if is_telling and 2 * n_new > len(numbers):  # unless they are few for want of cells
            do_repeat = 2 * len(values) <= len(later) * len(numbers)
            return Guess(True, is_sure=do_repeat or len(numbers) > 2)
        if len(numbers) < 2 or not is_rising(numbers) or all(is_rising(r[1:]) for r in later):
            return Guess(False)
        is_count = cells.counts_up(filled(row))
        is_sure = len(numbers) >= cells.RISING_TO_TELL or (is_count and n_new > 0)
        is_like_data = not is_count and _are_alike(row[1:], later[0][1:])
        return Guess(is_sure or is_count, is_sure and not is_like_data)

    def is_under(self, header: int, i: int) -> bool:
        """Whether row ``i`` is a drawn line, types, the name of pandas' index, or more names."""
        row, later = self._rows[i], self._rows[i + 2 : i + MAX_TITLE_ROWS]
        are_declarations = list(map(_declares_columns, self._rows[i : i + 3]))
        if are_declarations[:2] == [True, False] or are_declarations == [False, True, False]:
            return True
        is_line = not "".join(row).strip("-=+|: ")
        if not self.is_matrix or (is_line and "---" in filled(row)[0]):
            return is_line
        if used_width(row) == 1 < self._width:
            above = self._rows[header - 1] if header else []
            has_levels = len(filled(above[1:])) > 1 and self._has_room(above)
            return len(row) == 1 or is_column_name(row[0]) or (has_levels and i == header + 1)
        if later and not _are_own(self._rows[header]) and _are_periods(row):
            return not any(map(_are_periods, later))
        is_unlabelled = not row[0] and bool(later) and all(other[0] for other in later)
        is_unit = used_width(row) == 2 < self._width and self._kind(row[1]) == TEXT
        return is_unlabelled and (is_unit or self._is_worded(i) or not _are_own(self._rows[header]))

    def describes_columns(self, header: int, i: int) -> bool:
        """Whether row ``i`` holds units or the like, since it is unlike the data below it."""
        labels = [row[0] for row in self._rows[i : i + 2 * MAX_TITLE_ROWS]] * self.is_matrix
        dates = [j for j, label in enumerate(labels) if cells.DATE.fullmatch(label)]
        if dates and len(dates) >= max(dates[0], NEARLY_ALL * (len(labels) - dates[0])):
            is_word = self._kind(labels[0]) == TEXT and not has_digit(labels[0])
            if is_word or dates[0] == 0:
                return is_word
        return len(labels) > 2 and (
            self._is_worded(i) or self._is_numbered(i) or self._is_among_worded(header, i)
        )

    def _is_numbered(self, i: int) -> bool:
        """Whether row ``i`` has numbers above columns with none, as markers' positions are."""
        pairs = enumerate(zip(self._rows[i], self._tests, strict=False))
        above = [j for j, (cell, test) in pairs if test is None and cells.is_number(cell)]
        below = self._rows[i + _MOST_NUMBERED_ROWS : i + 2 * MAX_TITLE_ROWS]
        if 2 * len(above) <= max(len(self._tests), 4) or len(below) < cells.RISING_TO_TELL:
            return False
        return not any(cells.is_number(cells.cell_at(row, j)) for row in below for j in above)

    def _is_among_worded(self, header: int, i: int) -> bool:
        """Whether half the rows from the header to one below ``i`` hold categories, not numbers."""
        below = range(header + 1, min(header + 1 + _MOST_MIXED_METADATA, len(self._rows) // 2))
        # A row of one word, such as ND, is more likely a row of gaps.
        worded = [j for j in below if self._is_worded(j) and len({*filled(self._rows[j][1:])}) > 1]
        return any(j > i and 2 * n >= j - header for n, j in enumerate(worded[1:], 2))

    def _is_worded(self, i: int) -> bool:
        """Whether row ``i`` has words above several columns of numbers, and no number there."""
        pairs = zip(self._rows[i], self._tests, strict=False)
        numeric = cells.is_number, _is_measured
        above = [cell for cell, test in pairs if test in numeric and not self._is_blank(cell)]
        return self.is_matrix and len(above) > 1 and not any(map(_is_measured, above))

    def names(self, header: int, first: int) -> Row:
        """The columns' names, if the data starts at row ``first``."""
        lines = [self._rows[header]]
        is_short = self._lacks_corner(lines[0], self._rows[first:])
        corner, *names = lines[0]
        # Names that repeat or are absent need the rows next to them, which span several columns.
        for i in [*range(header + 1, first), *range(header)[::-1][:_MOST_LEVELS]] * self.is_matrix:
            if _are_own([corner, *names]) or len(filled(self._rows[i][1:])) < 2 or is_short:
                continue
            corner = corner or self._rows[i][0]
            lines.insert(0 if i < header else len(lines), self._rows[i])
            spans = [accumulate(line[1:], _own_or_left) for line in lines[:-1]]
            names = [" ".join(filled(parts)) for parts in zip(*spans, lines[-1][1:], strict=False)]
        n_used = max(map(used_width, [*lines, *self._rows[first : first + MAX_TITLE_ROWS]])) - 1
        names[n_used:] = [""] * len(names[n_used:])  # no name spans a trailing delimiter
        return [*[""] * (self._margin + is_short), corner.lstrip("#% "), *names]

    def _lacks_corner(self, header: Row, data: list[Row]) -> bool:
        """R leaves the column of row names out of its header."""
        are_longer = (used_width(row) == used_width(header) + 1 for row in data)
        if len(header) != self._width - 1 or self.is_matrix:
            return len(header) == self._width - 1 and any(are_longer)
        return all(are_longer) and are_distinct([row[0] for row in data])


def _declares_columns(row: Row) -> bool:
    """The last cell may be empty, or of a column that was added later."""
    return len(row) > 2 and all(map(_DECLARATION.fullmatch, row[: max(3, len(row) - 1)]))


def _are_periods(row: Row) -> bool:
    """They come again under each name that spans them, as counts near 2,000 seldom do."""
    names = filled(row[1:])
    return all(map(names_period, names)) and 2 <= len(set(names)) <= len(names) / 2


def _is_measured(cell: str) -> bool:
    return cells.MARKED_NUMBER.fullmatch(cell) is not None


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def _ends_rising(row: Row) -> bool:
    """As the numbers of samples, markers or years do, after a few names."""
    last = filled(row)[len(row) // 3 :]
    return len(last) >= cells.RISING_TO_TELL and is_rising(last)


def _is_monotone(row: Row) -> bool:
    """As heights or wavelengths along an axis are, which need not be whole."""
    direction = 0.0
    for a, b in pairwise(map(as_number, row)):
        if a is None or b is None or a == b or direction * (b - a) < 0:
            return False
        direction = b - a
    return True


def _are_alike(row: Row, below: Row) -> bool:
    """Whether numbers differ more along the row, as years do not, than from those below them."""
    pairs = [(as_number(a) or 0, as_number(b) or 0) for a, b in zip(row, below, strict=False)]
    n_near = sum(a / 2 < b < 2 * a for a, b in pairs)
    return 2 * n_near >= len(row) and max(pairs)[0] > 1.5 * min(pairs)[0]


def _is_caption(row: Row) -> bool:
    """pandas puts the name of the values above a pivot table's header, in every column."""
    return len(set(row[1:])) == 1 < len(row) - 2 and not row[0] and not cells.is_number(row[1])


def _are_own(row: Row) -> bool:
    """Whether each column after the first has a name of its own."""
    names = row[1 : used_width(row)]
    return all(names) and are_distinct(names)


def _n_usual(row: Row) -> int:
    return sum(map(is_column_name, row))
