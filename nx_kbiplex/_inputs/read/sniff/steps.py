"""The one step that decides what a table means: known layout, header, shape, and columns.

`dialect` comes before it, and makes a `Table` of text. Every guess rests on the first rows, and a
guess that could be wrong leaves a doubt in the `Layout`. Only `first_row` and `last_rows` need all
the data, so they come after parsing.
"""

from __future__ import annotations

from nx_kbiplex._input_errors import InputError, option
from nx_kbiplex._inputs.read.layout import Layout
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.sniff.header import find_header, without_dated_title
from nx_kbiplex._inputs.read.sniff.known import KNOWN, Known, as_gct, header_line
from nx_kbiplex._inputs.read.sniff.labels import choose_labels, doubt_the_data
from nx_kbiplex._inputs.read.sniff.lists import choose_list_cells, ragged_shape
from nx_kbiplex._inputs.read.sniff.shape import is_matrix
from nx_kbiplex._inputs.read.sniff.sides import choose_sides
from nx_kbiplex._inputs.read.sniff.top_rows import MAX_TITLE_ROWS
from nx_kbiplex._inputs.read.table import Table


def sniff(table: Table, options: ReadOptions) -> Layout:
    if not table.sample:
        raise InputError("the file holds no edges")
    if table.names and options.is_ragged:
        raise InputError(
            f"{options.shape} are read from text and workbooks only; give each edge a row of its "
            "own, for example with explode()"
        )
    table, known = _recognise(without_dated_title(table), options)
    doubts: list[str] = []
    shape = known.shape if known else options.shape
    if shape is None and not table.names:
        shape = ragged_shape(find_header(table, options, "lists", None), doubts)

    # Which rows can be a header depends on the shape, so each shape is tried with its own.
    if shape in ("lists", "baskets"):
        layout = choose_list_cells(table, find_header(table, options, shape, known))
    elif matrix := _as_matrix(table, options, shape, known):
        layout = doubt_the_data(matrix, options)
    else:
        layout = choose_sides(table, find_header(table, options, "edgelist", None), options)
    layout.doubts[:0] = doubts
    return layout


def _recognise(table: Table, options: ReadOptions) -> tuple[Table, Known | None]:
    if options.shape in (None, "matrix") and options.header is None and (gct := as_gct(table)):
        return gct
    rows = list(table.sample.values())
    headers = [table.names] if table.names else [table.commented_header, *rows[:MAX_TITLE_ROWS]]
    lines = list(map(header_line, headers))
    for known in KNOWN:
        if known.rows:
            is_shown = table.delimiter == " " and not options.header and known.rows(rows)
        else:
            is_shown = options.header is not False and any(map(known.has_header, lines))
        if is_shown and options.shape in (None, known.shape):
            return table, known
    return table, None


def _as_matrix(
    table: Table, options: ReadOptions, shape: str | None, known: Known | None
) -> Layout | None:
    """The table's layout, if it is a matrix."""
    if shape != "matrix":
        is_told = options.columns or (shape and table.names)
        is_narrow = max(len(row) for row in table.sample.values()) < 3
        if is_told or is_narrow or len(table.sample) + bool(table.names) < 2:
            return None
    layout = choose_labels(find_header(table, options, "matrix", known), options, known)
    if shape != "matrix" and not is_matrix(layout, may_be_ragged=not (shape or table.names)):
        return None
    if shape == "edgelist":
        raise InputError(
            f"the table looks like a matrix, which {option('format', 'matrix')} reads; "
            f"if each row is one edge, name its two columns in {option('columns')}"
        )
    return layout
