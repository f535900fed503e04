"""Delimited text as a table: the delimiter, quotes and comment lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice, repeat

from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.cell_values import SHEET_ERRORS
from nx_kbiplex._inputs.read.cells import Row, is_number
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.table import FEWEST_SAMPLE_ROWS, SAMPLE_ROWS, Table
from nx_kbiplex._inputs.read.text import Text

MAX_CELL_LENGTH = 2**24
_LONG_LINE = 1000

SPACES = " "
GAPS = "  "  # two or more spaces, in aligned columns whose cells hold single spaces
_DELIMITERS = ("\t", "::", ";", "|", ",")
_MARKERS = ("#", "%", "//")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\{[\'"].*|\S+)')

Splitter = Callable[[Iterable[str]], Iterator[Row]]


@contextmanager
def long_cells_allowed() -> Iterator[None]:
    """Lift the csv module's limit, which a long review in an unread column would break."""
    before = csv.field_size_limit(max(MAX_CELL_LENGTH, csv.field_size_limit()))
    try:
        yield
    except csv.Error as error:
        raise InputError(f"a cell is over the limit of {MAX_CELL_LENGTH:,} characters") from error
    finally:
        csv.field_size_limit(before)


def delimited_table(text: Text, options: ReadOptions, *, ragged: bool) -> Table:
    """Cut the text into rows. ``ragged`` says that their lengths are expected to differ."""
    skip, delimiter = options.skip_rows, options.delimiter
    if declared := re.fullmatch(r'"?sep=([^"])"?\s*', next(text.lines(skip), "")):
        skip, delimiter = skip + 1, delimiter or declared[1]
    markers = _MARKERS if options.comment is None else tuple(filter(None, [options.comment]))
    sample = _first_lines(_unmarked(text.lines(skip), markers))
    if len(sample) < 2:
        # Nearly every line has a marker, so they are probably ids, such as hashtags.
        lines = (line for line in text.lines(skip) if not _is_plain_comment(line))
        sample = _first_lines(filter(str.strip, lines))
    delimiter = delimiter or _find_delimiter(sample, ragged)
    comments = _Comments(markers, options.comment is not None, delimiter, sample, ragged)
    n_leading, commented_header = comments.leading(text.lines(skip))
    skip = min(skip + n_leading, len(text.data))
    # Most files have comments at the top only, and need no check of each line.
    if not text.has_line_starting(markers, after=skip):
        comments.markers = ()

    def rows_by(split: Splitter) -> Iterator[Row]:
        return chain(repeat([], skip), comments.rows(text.lines(skip), split))

    is_quoted = b'"' in text.data
    split = _splitter(delimiter)
    if is_quoted and len(delimiter) == 1 and delimiter != SPACES:
        split = _quoted_splitter(delimiter, rows_by)
    table = Table(lambda: rows_by(split), commented_header, spaced=delimiter in (SPACES, GAPS))
    if len(delimiter) == 1 and delimiter.isascii() and not comments.markers:
        table.plain = text, delimiter
    if options.comment is None:
        comments.report_doubts(table)
    return table


def _first_lines(lines: Iterator[str]) -> list[str]:
    found = list(islice(lines, FEWEST_SAMPLE_ROWS))
    is_wide = sum(map(len, found)) > FEWEST_SAMPLE_ROWS * _LONG_LINE
    return found if is_wide else found + list(islice(lines, SAMPLE_ROWS - len(found)))


def _unmarked(lines: Iterator[str], markers: tuple[str, ...]) -> Iterator[str]:
    """The lines that are certainly neither blank nor comments."""
    inside_quotes = False
    for line in lines:
        if line.strip() and (inside_quotes or not line.lstrip().startswith(markers)):
            inside_quotes ^= line.count('"') % 2 == 1
            yield line


def _splitter(delimiter: str) -> Splitter:
    """A splitter that accepts any line."""
    if delimiter == SPACES:
        return lambda lines: map(_split_spaces, lines)
    if len(delimiter) == 1:
        return lambda lines: csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    gap = re.compile(r"\s{2,}|\t" if delimiter == GAPS else re.escape(delimiter))

    def split(line: str) -> Row:
        cells = gap.split(line.strip())
        return [re.sub(r'^"(.*)"$', r"\1", cell) for cell in cells] if '"' in line else cells

    return lambda lines: map(split, lines)


def _split_spaces(line: str) -> Row:
    if '"' not in line and "{" not in line and "#" not in line:
        return line.split()
    cells: Row = []
    for quoted, bare in _SPACED_CELL.findall(line.strip()):
        if bare == "#" and len(cells) > 1:
            break  # the rest of the line is a comment
        cells.append(bare or quoted.replace('""', '"'))
    return cells


def _quoted_splitter(delimiter: str, rows_by: Callable[[Splitter], Iterator[Row]]) -> Splitter:
    """The first way of treating quotes under which the whole file is well formed."""

    def standard(lines: Iterable[str]) -> Iterator[Row]:
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)

    def padded(lines: Iterable[str]) -> Iterator[Row]:
        padding = re.compile(rf'"[ \t\xa0]+?(?={re.escape(delimiter)}|$)')
        return standard(padding.sub('"', line) for line in lines)

    def backslashed(lines: Iterable[str]) -> Iterator[Row]:
        return standard(line.replace('\\"', '""') for line in lines)

    def up_to_last_quote(split: Splitter, lines: Iterable[str]) -> Iterator[Row]:
        """The many plain cells after a matrix's quoted label need no check."""

        def cut(line: str) -> str:
            end = line.find(delimiter, line.rfind('"') + 1)
            return line[: end + 1] + "\n" if end >= 0 and line.count('"') % 2 == 0 else line

        return split(cut(line) if len(line) > _LONG_LINE else line for line in lines)

    well_formed = 0
    for split in (standard, padded, backslashed):
        number = 0
        try:
            for number, row in enumerate(rows_by(partial(up_to_last_quote, split)), 1):  # noqa: B007
                # Tab-separated files seldom quote. There, two stray quotes would swallow rows.
                if delimiter == "\t" and any("\t" in cell and "\n" in cell for cell in row):
                    raise csv.Error
        except csv.Error:
            well_formed = max(well_formed, number)
        else:
            return split
    if delimiter == "\t":
        return lambda lines: (line.split("\t") for line in lines)
    raise InputError(
        f"row {well_formed + 1} has a quote that is not closed at the end of its cell; "
        'write a quote inside a quoted cell as ""'
    )


def _find_delimiter(lines: list[str], ragged: bool) -> str:
    rows = {d: list(_splitter(d)(lines)) for d in (*_DELIMITERS, GAPS, SPACES)}
    widths = {d: Counter(len(row) for row in rows[d] if len(row) > 1) for d in rows}
    if ragged:
        best = max(_DELIMITERS, key=lambda d: widths[d].total())
        return best if widths[best] else SPACES
    # How many rows each delimiter cuts into the same number of cells.
    regular = {d: max(widths[d].values(), default=0) for d in rows}
    common = [d for d in _DELIMITERS if 2 * widths[d].total() >= len(rows[d]) and widths[d]]
    if not common:
        worded = any(" " in cell and re.search(r"[^\W\d]", cell) for cell in chain(*rows[GAPS]))
        return GAPS if worded and regular[GAPS] >= max(regular[SPACES], 1) else SPACES
    best = max(common, key=regular.__getitem__)
    if best == "\t":
        is_mixed = regular[SPACES] > regular[best] and regular[SPACES] == len(rows[SPACES])
        return SPACES if is_mixed else best
    rivals = [d for d in common if d != best and regular[d] == regular[best]]
    rivals = [d for d in rivals if not _is_part_of_cells(d, rows[best])]
    if all(len(row) > 2 and best not in row[0] + row[1] for row in rows[SPACES]):
        thirds = [row[2] for row in rows[SPACES]]
        if all(third.startswith("{") for third in thirds):
            return SPACES  # the other delimiter is among NetworkX's edge attributes
        if all(map(is_number, thirds)) or all(is_number(row[0]) for row in rows[SPACES]):
            rivals.append(SPACES)
    if rivals:
        raise InputError(
            f"both {best!r} and {rivals[0]!r} could separate the cells of "
            f"{excerpt(lines[0].strip())}; pass {option('delimiter')}"
        )
    return best


def _is_part_of_cells(rival: str, rows: list[Row]) -> bool:
    """Whether this other delimiter reads as punctuation, a decimal comma or a later list."""
    return all(
        rival not in cell.replace(", ", "") or is_number(cell.strip())
        for row in rows
        for cell in row[:2]
    )


def _is_plain_comment(line: str) -> bool:
    return re.match(r"\s*(#+|%+|//)( |[-=*]{2}|$)|\s*(##|%%)", line) is not None


class _Comments:
    """Tells comment lines from rows whose first id starts with a marker, such as a hashtag."""

    def __init__(
        self,
        markers: tuple[str, ...],
        certain: bool,
        delimiter: str,
        lines: list[str],
        ragged: bool,
    ) -> None:
        self.markers = markers
        self._certain = certain
        self._ragged = ragged
        self._split = _splitter(delimiter)
        rows = [row for row in self._split(lines) if row]
        self._width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        self._numbered = all(is_number(row[0].strip()) for row in rows[1:]) and len(rows) > 1

    def rows(self, lines: Iterator[str], split: Splitter) -> Iterator[Row]:
        return self._filtered(lines, split) if self.markers else split(lines)

    def _filtered(self, lines: Iterator[str], split: Splitter) -> Iterator[Row]:
        inside_row = False  # a line inside a quoted cell is never a comment

        def blanked() -> Iterator[str]:
            nonlocal inside_row
            for line in lines:
                is_marked = not inside_row and line.lstrip().startswith(self.markers)
                inside_row = True
                yield "\n" if is_marked and self._is_comment(line) else line

        for row in split(blanked()):
            inside_row = False
            yield row

    def _is_comment(self, line: str) -> bool:
        if self._certain:
            return True
        cells = next(self._split([line]))
        if cells[0].strip() == "#" and len(cells) == self._width > 2 and "# " not in line:
            return False  # the header of a column of row numbers
        if cells[0].strip() in SHEET_ERRORS and len(cells) == self._width > 2:
            return False  # a matrix's first cell
        if _is_plain_comment(line) or self._numbered:
            return True
        return len(cells) != self._width and not self._ragged

    def leading(self, lines: Iterator[str]) -> tuple[int, Row]:
        """How many comments and blank lines come first, and the cells of the last comment."""
        n_lines, last = 0, ""
        for line in map(str.strip, lines):
            if line and not (line.startswith(self.markers) and self._is_comment(line)):
                break
            n_lines, last = n_lines + 1, line.lstrip("".join(self.markers) + " ") or last
        return n_lines, [cell.strip() for cell in next(self._split([last]), [])]

    def report_doubts(self, table: Table) -> None:
        """Say so if a few marked lines were kept, since they may be rows that were struck out."""
        if not self.markers:
            return
        firsts = (row[0].lstrip() for row in table.rows() if row and any(row))
        first = next(firsts, None)  # if marked, it may be the header, which is judged later
        firsts = (cell for cell in firsts if cell != first)
        is_marked = Counter((cell if cell.startswith(self.markers) else "") for cell in firsts)
        n_plain = is_marked.pop("", 0)
        if is_marked and n_plain:
            example = next(iter(is_marked))
            marker = next(marker for marker in self.markers if example.startswith(marker))
            warn(
                f"rows such as {excerpt(example)} were read as data; if they are comments, pass "
                f"{option('comment', marker)}, and if not, {option('comment', '')}"
            )
