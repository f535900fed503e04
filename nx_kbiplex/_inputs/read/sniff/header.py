"""Which row names the columns, and where the data starts below any titles."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, pairwise
from statistics import mode

from nx_kbiplex._input_errors import InputError, excerpt, listing, option
from nx_kbiplex._inputs import cells
from nx_kbiplex._inputs.cells import Row, filled, used_width
from nx_kbiplex._inputs.column_names import has_digit, is_column_name, names_key
from nx_kbiplex._inputs.read.layout import Guess, Layout, plain_name
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.sniff.known import Known, header_line
from nx_kbiplex._inputs.read.sniff.lists import count_position
from nx_kbiplex._inputs.read.sniff.top_rows import MAX_TITLE_ROWS, TopRows
from nx_kbiplex._inputs.read.table import Table

_MAX_ROWS_ABOVE_LISTS = 5


def find_header(table: Table, options: ReadOptions, shape: str, known: Known | None) -> Layout:
    """The table's layout in this shape, but for the roles of its columns."""
    table = _without_long_preamble(table) if shape == "matrix" else table
    rows = list(table.sample.values())
    rule = options.cell_rule(known.cells, known.ignored) if known else options.cell_rule()
    width = max(map(len, rows))
    layout = Layout(shape, rule, table.delimiter, table.start, width, rows, table.names)
    layout.header_row, layout.known_as = table.header_row, known.name if known else None
    layout.stored_at, layout.n_index = table.stored_at, table.n_index
    if shape in ("lists", "baskets"):
        _find_above_lists(table, layout, False if table.is_networkx_adjlist else options.header)
    elif not table.names and (late := _find_above_columns(table, layout, options, known)):
        start = list(table.sample)[late]
        layout = find_header(
            replace(table, start=start), replace(options, header=True), shape, known
        )
        layout.doubts.append(
            f"the row {listing(rows[late])} was read as the header, and those above it were left "
            f"out; to confirm that, pass {option('skip_rows', start)}, and if they are data, "
            + option("header", False)
        )
    return layout


def _without_long_preamble(table: Table) -> Table:
    """Lines of one cell are no rows of a matrix, nor are narrow rows of words above them."""
    rows = list(table.sample.values())
    half = max(1, mode(map(len, rows[len(rows) // 2 :])) // 2)
    may_be_data = (len(row) > half or any(map(cells.is_number, row[1:])) for row in rows)
    n_above = next((i for i, is_row in enumerate(may_be_data) if is_row), 0)
    while n_above and len(rows[n_above - 1]) > 1:
        n_above -= 1
    is_long = 2 * n_above > MAX_TITLE_ROWS
    return replace(table, start=[*table.sample][n_above]) if is_long else table


def without_dated_title(table: Table) -> Table:
    """A row like "Exported,2024-01-02" would pass for a header or for data, in any shape.

    It is a title if a blank row sets it apart, and no date stands below its own.
    """
    positions, rows = list(table.sample), list(table.sample.values())
    i = next((i for i, row in enumerate(rows) if used_width(row) > 1), 0)
    if table.names or i >= min(_MAX_ROWS_ABOVE_LISTS, len(rows) - 2) or used_width(rows[i]) != 2:
        return table
    (word, date), below = rows[i][:2], (cell for row in rows[i + 1 :] for cell in row[1:2])
    is_dated = word and cells.DATE.fullmatch(date) and not (has_digit(word) or names_key(word))
    after, *others = (b - a for a, b in pairwise(positions[i:]))
    if is_dated and after > 1 and 1 in others and not any(map(cells.DATE.fullmatch, below)):
        return replace(table, start=positions[i] + 2)  # any more blank rows may be a matrix's gaps
    return table


def _find_above_columns(
    table: Table, layout: Layout, options: ReadOptions, known: Known | None
) -> int | None:
    """Fills in the layout, or else returns a header's index that rows of settings have hidden."""
    positions, rows, comment = list(table.sample), layout.sample, table.commented_header
    top, wanted = TopRows(layout), set(map(plain_name, options.names))

    def is_asked_for(row: Row) -> bool:
        has_names = bool(wanted) and wanted <= set(map(plain_name, row))
        return has_names or (known is not None and known.has_header(header_line(row)))

    asked = [i for i, row in enumerate(rows[:MAX_TITLE_ROWS]) if is_asked_for(row)]
    fits = options.header is not False and used_width(comment) == top.width
    if options.header is False or (fits and not asked and is_asked_for(comment)):
        first, is_header = top.count_titles() if top.is_matrix else 0, False
    else:
        first = asked[0] if asked else top.first_row()
        is_header, is_sure = Guess(True) if asked or options.header else top.is_header(first)
        layout.doubts += [] if is_sure else [header_doubt(rows[first], is_header)]
    layout.start = positions[first] if first or not top.is_matrix else table.start
    if is_header:
        header, unsure = first, []
        for first in range(header + 1, len(rows) + 1):
            if first == len(rows) or not top.is_under(header, first):
                if options.header or first == len(rows) or not top.describes_columns(header, first):
                    break
                unsure.append(rows[first])
        layout.doubts += [_metadata_doubt(unsure)] if unsure else []
        layout.names, layout.header_row = top.names(header, first), positions[header] + 1
        layout.start = positions[first - 1] + 1  # a blank row may be a matrix's row of gaps
    elif fits and (is_asked_for(comment) or top.are_names(comment)):
        layout.names = comment
    elif top.is_matrix and options.header is None and (late := top.late_header(first)):
        return late
    data, names = rows[first:], layout.names or []
    if top.is_matrix:
        copy = filled(names)
        data = [row for row in data if len(row) > 1 and not cells.repeats_header(row, copy)]
        layout.doubts += _later_table_doubts(table, layout)
    if not data:
        raise InputError(f"the file holds no edges, only a header; check {option('delimiter')}")
    layout.sample, layout.width = data, top.width
    if top.is_matrix:
        names += [""] * (top.width - len(names))
        return None
    lengths = Counter(len(row) for row in data[1:] or data if len(row) > 1).most_common(1)
    usual = min(lengths[0][0], max(map(used_width, data[1:] or data))) if lengths else len(data[0])
    layout.start, layout.width = positions[first], len(names) or usual
    is_longer = used_width(data[0]) > top.width
    layout.is_first_row_open = options.header is None and (is_longer or not is_header)
    return None


def header_doubt(row: Row, is_header: bool) -> str:
    read, fix = "a header" if is_header else "data", option("header", not is_header)
    return f"the row {listing(row)} was read as {read}; if it is not, pass {fix}"


def _metadata_doubt(rows: list[Row]) -> str:
    starts = listing([filled(row)[0] for row in rows])
    subject = f"rows that start with {starts} were" if rows[1:] else f"row {listing(rows[0])} was"
    return (
        f"the {subject} read as part of the header; if the header is one row, and data follows, "
        f"pass {option('header', True)}"
    )


def _later_table_doubts(table: Table, layout: Layout) -> list[str]:
    """Below a blank row, the header comes again with another word in its corner."""
    corner, *names = filled(layout.names or []) or [""]
    for above, at in pairwise(table.sample) if len(names) > 2 else ():
        row, is_set_apart = table.sample[at], at > max(above + 1, layout.start)
        if is_set_apart and row[0] not in ("", corner) and filled(row[1:]) == names:
            return [
                f"another table seems to start at row {at + 1}, and was read as more rows of the "
                "first; save each in a file of its own"
            ]
    return []


def _find_above_lists(table: Table, layout: Layout, header: bool | None) -> None:
    """Lists have no columns to compare with. A heading shares no cell with the rows below."""
    positions, rows = list(table.sample), list(map(filled, layout.sample))
    n_above = _count_above_lists(rows, layout.shape == "lists") if header is None else int(header)
    if n_above:
        layout.names, layout.header_row = rows[n_above - 1], positions[n_above - 1] + 1
        layout.start, layout.sample = layout.header_row, layout.sample[n_above:]
    if header is not None:
        return
    if n_above:
        layout.doubts.append(header_doubt(rows[n_above - 1], is_header=True))
    elif layout.shape == "baskets" and len(rows) > 2 and len(rows[0]) == 1:
        # A lone cell above the only blank row is a title, or a basket of one rare item.
        is_set_apart = positions[0] + 1 < positions[1] == positions[2] - 1
        if is_set_apart and not any(rows[0][0] in row for row in rows[1:]):
            layout.doubts.append(
                f"{excerpt(rows[0][0])} was read as a basket; if it is a title, pass "
                f"{option('skip_rows', positions[1])}, and if not, {option('header', False)}"
            )


def _count_above_lists(rows: list[Row], is_keyed: bool) -> int:
    is_keyed = is_keyed or count_position(rows[_MAX_ROWS_ABOVE_LISTS:] or rows[1:]) is not None
    n_rows = 0
    for i, row in enumerate(rows[: min(_MAX_ROWS_ABOVE_LISTS, len(rows) - 1)]):
        later = rows[i + 1 :]
        if not set(row).isdisjoint(chain.from_iterable(later)):
            break
        keys = [other[0] for other in later[min(len(later) // 2, _MAX_ROWS_ABOVE_LISTS) :]]
        is_unlike_the_keys = is_keyed and _differs_in_kind(row[0], keys)
        if is_unlike_the_keys or all(is_column_name(re.sub(r"\d", "", cell)) for cell in row):
            if is_keyed and not is_unlike_the_keys and has_digit(row[0]):
                break  # such as "user1 item7"
            n_rows = i + 1
        elif len(row) > 1:
            break
    return n_rows


def _differs_in_kind(cell: str, keys: Row) -> bool:
    if all(map(str.isdecimal, keys)):
        return not cell.isdecimal()
    if " " in cell and len(keys) >= cells.RISING_TO_TELL and not any(" " in key for key in keys):
        return True
    return all(map(has_digit, keys)) and not has_digit(cell)
