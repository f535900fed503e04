"""How text is cut into rows and cells: its delimiter, quotes and comment lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import chain, islice, repeat
from statistics import mode

from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.cell_values import SHEET_ERRORS
from nx_kbiplex._inputs.cells import Row, are_distinct, is_number
from nx_kbiplex._inputs.read.formats.signatures import is_networkx_adjlist
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.table import FEWEST_SAMPLE_ROWS, SAMPLE_ROWS, Table
from nx_kbiplex._inputs.read.text import Text

MAX_CELL_LENGTH = 2**24
_LONG_LINE = 1000

SPACES = " "
GAPS = "  "  # two or more spaces, in aligned columns whose cells hold single spaces
_DELIMITERS = ("\t", "::", ";", "|", ",")
_MARKERS = ("#", "%", "//")
_PLAIN_COMMENT = re.compile(r"\s*(#+|%+|//)( |[-=*]{2}|$)|\s*(##|%%)")
_GEO_START = re.compile(rb"\s*(\^(DATABASE|DATASET) =|!Series_)")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\{[\'"].*|\S+)')

Splitter = Callable[[Iterable[str]], Iterator[Row]]


@contextmanager
def _long_cells_allowed() -> Iterator[None]:
    """Lift the csv module's limit, which a long review in an unread column would break."""
    before = csv.field_size_limit(max(MAX_CELL_LENGTH, csv.field_size_limit()))
    try:
        yield
    except csv.Error as error:
        raise InputError(f"a cell is over the limit of {MAX_CELL_LENGTH:,} characters") from error
    finally:
        csv.field_size_limit(before)


@_long_cells_allowed()
def delimited_table(text: Text, options: ReadOptions) -> Table:
    skip, delimiter, ragged = options.skip_rows, options.delimiter, options.is_ragged
    by_networkx = options.shape == "lists" and is_networkx_adjlist(text)
    comment = "#" if by_networkx else options.comment
    if declared := re.fullmatch(r'"?sep=([^"])"?\s*', next(text.lines(skip), "")):
        skip, delimiter = skip + 1, delimiter or declared[1]
    markers = _MARKERS if comment is None else (comment,) * bool(comment)
    if comment is None and _GEO_START.match(text.data):
        comment, markers = "!", ("!", "^", "#")
    sample = _first_lines(_unmarked(text.lines(skip), markers))
    if len(sample) < 2:  # nearly every line has a marker, so they are ids, such as hashtags
        sample = _first_lines(s for s in text.lines(skip) if not _PLAIN_COMMENT.match(s))
    delimiter = delimiter or _find_delimiter(sample, ragged)
    split = _splitter(delimiter)
    test = cache(partial(_comment_test, split, sample, ragged))  # most files never need it

    def is_comment(line: str) -> bool:
        return line.lstrip().startswith(markers) and (comment is not None or test()(line))

    comments, skip = ["", ""], min(skip, len(text.data))
    for number, line in enumerate(map(str.strip, text.lines(skip)), skip + 1):
        if line and not is_comment(line):
            break
        if line:
            skip, words = number, line.lstrip("".join(markers) + " ")
            comments = [comments[1], words] if words else comments
    # Most files have comments at the top only, and need no check of each line.
    is_marked = text.has_line_starting(markers, after=skip)

    def rows_by(split: Splitter) -> Iterator[Row]:
        lines = text.lines(skip)
        rows = _uncommented(lines, split, is_comment) if is_marked else split(lines)
        return chain(repeat([], skip), rows)

    above, header = ([cell.strip() for cell in next(split([line]), [])] for line in comments)
    if len(above) == len(header) > 2 and are_distinct(above) and not are_distinct(header):
        header = above  # the last holds units
    if b'"' in text.data and len(delimiter) == 1 and delimiter != SPACES:
        split = _quoted_splitter(delimiter, rows_by)
    table = Table(lambda: rows_by(split), _long_cells_allowed, skip, delimiter, header, by_networkx)
    if not is_marked and re.fullmatch(r"[\t -,:-~]", delimiter):  # one byte, and of no number
        table.plain = text
    elif is_marked and comment is None:
        _warn_of_marked_rows(table)
    return table


def _first_lines(lines: Iterator[str]) -> list[str]:
    lines = filter(str.strip, lines)
    found = list(islice(lines, FEWEST_SAMPLE_ROWS))
    is_wide = sum(map(len, found)) > FEWEST_SAMPLE_ROWS * _LONG_LINE
    return found if is_wide else found + list(islice(lines, SAMPLE_ROWS - len(found)))


def _unmarked(lines: Iterator[str], markers: tuple[str, ...]) -> Iterator[str]:
    """The lines that are certainly no comments."""
    inside_quotes = False
    for line in lines:
        if inside_quotes or not line.lstrip().startswith(markers):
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
    padding = re.compile(rf'"[ \t\xa0]+?(?={re.escape(delimiter)}|$)')

    def standard(lines: Iterable[str]) -> Iterator[Row]:
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)

    def up_to_last_quote(line: str) -> str:
        """The many plain cells after a matrix's quoted label need no check."""
        end = line.find(delimiter, line.rfind('"') + 1) if len(line) > _LONG_LINE else -1
        return line[: end + 1] + "\n" if end >= 0 and line.count('"') % 2 == 0 else line

    ways: list[Splitter] = [
        standard,
        lambda lines: standard(padding.sub('"', line) for line in lines),
        lambda lines: standard(line.replace('\\"', '""') for line in lines),
    ]
    well_formed = 0
    for split in ways:
        number = 0
        try:
            for row in rows_by(lambda lines: split(map(up_to_last_quote, lines))):  # noqa: B023
                number += 1
                # Tab-separated files seldom quote. There, two stray quotes would swallow rows.
                if delimiter == "\t" and any("\t" in cell and "\n" in cell for cell in row):
                    raise csv.Error
            return split
        except csv.Error:
            well_formed = max(well_formed, number)
    if delimiter == "\t":
        return lambda lines: (line.split("\t") for line in lines)
    raise InputError(
        f"row {well_formed + 1} has a quote that is not closed at the end of its cell; "
        'write a quote inside a quoted cell as ""'
    )


def _find_delimiter(lines: list[str], ragged: bool) -> str:
    text = "".join(lines)
    rows = {d: list(_splitter(d)(lines if d in text else [])) for d in _DELIMITERS}
    rows[SPACES] = list(map(_split_spaces, lines))
    widths = {d: Counter(len(row) for row in rows[d] if len(row) > 1) for d in rows}
    if ragged:
        best = max(_DELIMITERS, key=lambda d: widths[d].total())
        return best if widths[best] else SPACES
    # How many rows each delimiter cuts into the same number of cells.
    regular = {d: max(widths[d].values(), default=0) for d in rows}
    common = [d for d in _DELIMITERS if 2 * widths[d].total() >= len(rows[d]) and widths[d]]
    if not common:
        aligned = list(_splitter(GAPS)(lines))
        worded = any(" " in cell and re.search(r"[^\W\d]", cell) for cell in chain(*aligned))
        n_regular = max(Counter(len(row) for row in aligned if len(row) > 1).values(), default=0)
        return GAPS if worded and n_regular >= max(regular[SPACES], 1) else SPACES
    best = max(common, key=regular.__getitem__)
    if best == "\t":
        return SPACES if regular[best] < regular[SPACES] == len(rows[SPACES]) else best
    # A rival is none if it reads as punctuation, a decimal comma or a later list.
    ids = [c.replace(", ", "") for row in rows[best] for c in row[:2]] if common[1:] else []
    rivals = [d for d in common if d != best and regular[d] == regular[best]]
    rivals = [d for d in rivals if any(d in c and not is_number(c.strip()) for c in ids)]
    if all(len(row) > 2 and best not in row[0] + row[1] for row in rows[SPACES]):
        if all(row[2].startswith("{") for row in rows[SPACES]):
            return SPACES  # the other delimiter is among NetworkX's edge attributes
        if any(all(is_number(row[i]) for row in rows[SPACES]) for i in (0, 2)):
            rivals.append(SPACES)
    if rivals:
        raise InputError(
            f"both {best!r} and {rivals[0]!r} could separate the cells of "
            f"{excerpt(lines[0].strip())}; pass {option('delimiter')}"
        )
    return best


def _comment_test(split: Splitter, sample: list[str], ragged: bool) -> Callable[[str], bool]:
    """Tells comment lines from rows whose first id starts with a marker, such as a hashtag."""
    rows = list(filter(None, split(sample))) or [[]]
    width = mode(map(len, rows))
    are_numbered = len(rows) > 1 and all(is_number(row[0].strip()) for row in rows[1:])

    def is_comment(line: str) -> bool:
        first, *others = map(str.strip, next(split([line])))
        fits = len(others) + 1 == width
        # The header of a column of row numbers, or a matrix's first cell.
        if fits and width > 2 and ((first == "#" and "# " not in line) or first in SHEET_ERRORS):
            return False
        return bool(_PLAIN_COMMENT.match(line)) or are_numbered or not (fits or ragged)

    return is_comment


def _uncommented(
    lines: Iterator[str], split: Splitter, is_comment: Callable[[str], bool]
) -> Iterator[Row]:
    inside_row = False  # a line inside a quoted cell is never a comment

    def blanked(line: str) -> str:
        nonlocal inside_row
        line, inside_row = "\n" if not inside_row and is_comment(line) else line, True
        return line

    for row in split(map(blanked, lines)):
        inside_row = False
        yield row


def _warn_of_marked_rows(table: Table) -> None:
    """A few marked lines that were kept may be rows that were struck out."""
    firsts = (row[0].lstrip() for row in table.rows() if any(row))
    first = next(firsts, None)  # if marked, it may be the header, which is judged later
    marked = Counter(cell * cell.startswith(_MARKERS) for cell in firsts if cell != first)
    if marked.pop("", 0) and (example := next(iter(marked), None)):
        marker = next(filter(example.startswith, _MARKERS))
        warn(
            f"rows such as {excerpt(example)} were read as data; if they are comments, pass "
            f"{option('comment', marker)}, and if not, {option('comment', '')}"
        )
