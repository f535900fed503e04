"""A table with one edge a row."""

from __future__ import annotations

from collections import Counter
from itertools import islice
from operator import itemgetter

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.cell_values import GAP, NONZERO, ZERO, CellRule
from nx_kbiplex._inputs.coded import Coded, graph_from_columns, keep_rows
from nx_kbiplex._inputs.column_names import names_total
from nx_kbiplex._inputs.read.cells import Row, cell_at, used_width
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse.packed import number_short_ids
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.sniff.columns import given_columns, guess_columns
from nx_kbiplex._inputs.read.sniff.first_row import is_line_of_counts, is_unmarked_header
from nx_kbiplex._inputs.read.sniff.header import Layout, find_layout
from nx_kbiplex._inputs.read.sniff.shape import ragged_advice, refuse_padded_rows
from nx_kbiplex._inputs.read.table import IdColumn, Table, text_column
from nx_kbiplex._inputs.shared_ids import Hints, settle_ids

# Few enough that a batch stays in the cache, and is gone before the garbage collector looks.
_BATCH_ROWS = 256


def read_edgelist(table: Table, options: ReadOptions, format: str) -> Reading:
    layout = find_layout(table, options)
    width = _width(layout)
    is_marked = _has_networkx_marks(layout, table.spaced, lenient=bool(options.columns))
    if options.columns:
        widest = max(width, *map(len, layout.sample))
        positions = given_columns(options.columns, layout.names, widest)
    elif is_marked and layout.names is None and all(r[2][:1] == "{" for r in layout.sample):
        positions, layout = (0, 1), layout._replace(first_row_in_doubt=False)
    else:
        positions = _guess_positions(table, layout, width)
    # The delimiter may cut the attributes into any number of cells.
    is_lenient = bool(options.columns) or (is_marked and not table.spaced)
    top, bottom = _read_ids(table, layout, positions, width, lenient=is_lenient)

    names = layout.names
    if layout.first_row_in_doubt:
        first = layout.sample[0]
        if is_line_of_counts(layout, width, top, bottom):
            top, bottom = keep_rows(top, slice(1, None)), keep_rows(bottom, slice(1, None))
        elif names is None and is_unmarked_header(first, top, bottom):
            names = first
    if names:
        top, bottom = _without_headers(top, bottom, [cell_at(names, i) for i in positions])
    if not ((top[0] >= 0) & (bottom[0] >= 0)).any():
        raise InputError(f"no row has an id in both columns; check {option('columns')}")
    top_name, bottom_name = (cell_at(names or [], i) or i for i in positions)
    hints = Hints((top_name, bottom_name), is_marked)
    graph = graph_of_pairs(top, bottom, options, hints)
    warn_of_listed_zeros(graph, [row[max(positions) + 1 :] for row in layout.sample])
    return Reading(graph, format, (top_name, bottom_name))


def graph_of_pairs(top: Coded, bottom: Coded, options: ReadOptions, hints: Hints) -> BipartiteGraph:
    """The rest of the way, which text shares with typed tables."""
    for codes, labels in (top, bottom):
        last = labels.take(codes[-1:])[0] if len(codes) > 2 and codes[-1] >= 0 else None
        if names_total(last) and np.count_nonzero(codes == codes[-1]) == 1:
            warn(f"left out the last row, {excerpt(last)}, as totals; rename it if it is an edge")
            top, bottom = keep_rows(top, slice(-1)), keep_rows(bottom, slice(-1))
            break
    return settle_ids(graph_from_columns(top, bottom), options.ids, hints, may_merge=True)


def warn_of_listed_zeros(graph: BipartiteGraph, later_cells: list[Row]) -> None:
    """A matrix that was stacked or melted lists every pair, whether or not it is an edge."""
    if min(graph.n_top, graph.n_bottom) < 2 or graph.n_edges < graph.n_top * graph.n_bottom:
        return
    kinds = set(map(CellRule().kind_of_text, (row[0] for row in later_cells if row)))
    if NONZERO in kinds and kinds & {ZERO, GAP}:
        warn(
            "every pair is listed, and was read as an edge even where its value is zero or "
            "missing; if those are not edges, remove their rows"
        )


def _has_networkx_marks(layout: Layout, spaced: bool, *, lenient: bool) -> bool:
    """Whether each pair is followed by a dictionary of attributes."""
    places = [
        next((i for i, cell in enumerate(row) if cell.startswith(("{}", "{'"))), 0)
        for row in layout.sample
    ]
    is_checked = not lenient and layout.names is None
    if is_checked and 3 * places.count(1) > len(places) > places.count(1):
        raise InputError(
            "rows of a name and its attributes are not edges; if this is NetworkX's multiline "
            f"adjacency list, pass {option('format', 'multiline')}"
        )
    if min(places) < 2:
        return False
    if is_checked and spaced and max(places) > 2:
        raise _names_with_spaces(layout.sample[places.index(max(places))])
    return True


def _names_with_spaces(row: Row) -> InputError:
    return InputError(
        f"the names in {excerpt(' '.join(row))} hold spaces, which also separate them; "
        "write the file again with another delimiter, such as a tab"
    )


def _width(layout: Layout) -> int:
    """The table's number of columns."""
    if layout.names:
        return len(layout.names)
    rows = layout.sample[1:] or layout.sample
    lengths = Counter(len(row) for row in rows if len(row) > 1)
    usual = lengths.most_common(1)[0][0] if lengths else len(layout.sample[0])
    return min(usual, max(map(used_width, rows))) if lengths else usual


def _guess_positions(table: Table, layout: Layout, width: int) -> tuple[int, int]:
    single = sum(len(row) < 2 for row in layout.sample)
    if width < 2 or (2 * single > len(layout.sample) and layout.names is None):
        raise InputError(
            f"most rows have one cell, as {excerpt(min(layout.sample, key=len)[0])} has, and an "
            f"edge needs two; pass {option('delimiter')} if one separates them; "
            + ragged_advice(layout.sample)
        )
    refuse_padded_rows(layout.names, layout.sample)
    # An uneven file is refused before anything is said about its columns.
    if layout.names is None and len({len(row) for row in layout.sample[1:]} - {1}) > 1:
        _read_ids(table, layout, (0, 1), width, lenient=False)

    def never_repeats(position: int) -> bool:
        seen: set[str] = set()
        for row in islice(table.rows(), layout.start, None):
            if (cell := cell_at(row, position).strip()) in seen:
                return False
            if cell:
                seen.add(cell)
        return True

    return guess_columns(layout.names, layout.sample, width, never_repeats, table.spaced)


def _read_ids(
    table: Table, layout: Layout, positions: tuple[int, int], width: int, *, lenient: bool
) -> tuple[Coded, Coded]:
    """Number both columns. Unless ``lenient``, refuse a row whose cells may have shifted."""
    needed = max(max(positions) + 1, width)
    if table.plain and (short := number_short_ids(*table.plain, layout.start, needed, positions)):
        return text_column(*short[0]), text_column(*short[1])
    columns = IdColumn(), IdColumn()
    rows = islice(table.rows(), layout.start, None)
    number = layout.start + 1
    while batch := list(islice(rows, _BATCH_ROWS)):
        first_number, number = number, number + len(batch)
        ids = _ids_of(batch, positions) if set(map(len, batch)) == {needed} else None
        if ids is None or not all(ids[0]):
            numbered = [(n, row) for n, row in enumerate(batch, first_number) if used_width(row)]
            for n, row in numbered:
                if not lenient and not (n == layout.start + 1 and _may_be_counts(layout)):
                    _check_length(row, n, width, layout, table.spaced)
            ids = _ids_of([row + [""] * (needed - len(row)) for _, row in numbered], positions)
        for column, cells in zip(columns, ids, strict=True):
            column.extend(cells)
    top, bottom = (column.finish() for column in columns)
    return top, bottom


def _ids_of(rows: list[Row], positions: tuple[int, int]) -> list[Row]:
    return [list(map(str.strip, map(itemgetter(position), rows))) for position in positions]


def _may_be_counts(layout: Layout) -> bool:
    first = layout.sample[0][: used_width(layout.sample[0])]
    return layout.first_row_in_doubt and len(first) <= 3 and all(map(str.isdecimal, first))


def _check_length(row: Row, number: int, width: int, layout: Layout, spaced: bool) -> None:
    length = used_width(row)
    is_short = 1 < len(row) < width and (spaced or layout.names is None)
    if length <= width and not is_short:
        return
    if spaced and length > width and row[length - 1].startswith(("{}", "{'")):
        raise _names_with_spaces(row)
    raise InputError(
        f"row {number} has {length} cells where {width} are expected: {excerpt(row)}; if ids "
        f"contain {'spaces' if spaced else 'the delimiter'}, quote them; "
        f"{ragged_advice(layout.sample)}; if each row is one edge whose ids keep their columns, "
        f"name those in {option('columns')}"
    )


def _without_headers(top: Coded, bottom: Coded, names: Row) -> tuple[Coded, Coded]:
    """Drop the rows that repeat the header, as they do in files that were joined."""
    is_header = np.ones(len(top[0]), dtype=np.bool_)
    for (codes, labels), name in zip((top, bottom), names, strict=True):
        spellings = {name, f"#{name}", f"%{name}"}
        everything = labels.take(np.arange(len(labels)))
        if spellings.isdisjoint(everything):
            return top, bottom
        is_header &= np.isin(codes, [i for i, label in enumerate(everything) if label in spellings])
    return keep_rows(top, ~is_header), keep_rows(bottom, ~is_header)
