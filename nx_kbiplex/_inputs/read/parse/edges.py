"""A table with one edge a row, or one cell of a matrix a row."""

from __future__ import annotations

from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.cell_values import GAP, GAPS, MARK, NONZERO, ZERO, CellRule, Kinds
from nx_kbiplex._inputs.cells import Row, used_width
from nx_kbiplex._inputs.coded import Coded, graph_from_columns, keep_rows
from nx_kbiplex._inputs.read.layout import Layout, Role
from nx_kbiplex._inputs.read.parse.ids import IdColumn, code_typed, text_column
from nx_kbiplex._inputs.read.parse.packed import read_short_ids
from nx_kbiplex._inputs.read.table import Table, kinds_of
from nx_kbiplex._inputs.shared_ids import Hints, settle_ids
from nx_kbiplex._inputs.totals import pairs_end_in_total
from nx_kbiplex._labels import all_labels

# Few enough that a batch stays in the cache, and is gone before the garbage collector looks.
_BATCH_ROWS = 256


class Pairs(NamedTuple):
    top: Coded
    bottom: Coded
    kinds: Kinds | None  # of the values, or of the weights as far as being gaps goes

    def keep(self, rows: Any) -> Pairs:
        kinds = None if self.kinds is None else self.kinds[rows]
        return Pairs(keep_rows(self.top, rows), keep_rows(self.bottom, rows), kinds)


def read_pairs(table: Table, layout: Layout) -> Pairs:
    positions = layout.positions(Role.TOP, Role.BOTTOM, Role.VALUE, Role.WEIGHT)
    rule = layout.rule if Role.VALUE in layout.roles else CellRule("present")
    if table.columns:
        columns = table.columns(positions)
        top, bottom = map(code_typed, columns[:2], (str(layout.name_of(i)) for i in positions))
        return Pairs(top, bottom, kinds_of(columns[2], rule) if columns[2:] else None)
    if table.plain and (short := read_short_ids(table.plain, layout, positions, rule)):
        return Pairs(text_column(*short[0]), text_column(*short[1]), short[2])
    return _read_rows(table, layout, positions)


def graph_of_pairs(pairs: Pairs, layout: Layout, ids: str | None) -> BipartiteGraph:
    names = [layout.name_of(i) for i in layout.positions(Role.TOP, Role.BOTTOM)]
    if layout.names and isinstance(names[0], str) and layout.start:
        pairs = _without_headers(pairs, list(map(str, names)))
    if not ((pairs.top[0] >= 0) & (pairs.bottom[0] >= 0)).any():
        raise InputError(f"no row has an id in both columns; check {option('columns')}")
    if pairs_end_in_total(pairs.top, pairs.bottom):
        pairs = pairs.keep(slice(-1))
    is_edge = _rows_that_are_edges(pairs, layout) if Role.VALUE in layout.roles else None
    graph = graph_from_columns(pairs.top, pairs.bottom, is_edge)
    if Role.WEIGHT in layout.roles:
        _warn_of_weights(graph, pairs, layout)
    return settle_ids(graph, ids, Hints(names, layout.has_networkx_marks), may_merge=True)


def _rows_that_are_edges(pairs: Pairs, layout: Layout) -> Any:
    assert pairs.kinds is not None
    kinds = np.where((pairs.top[0] >= 0) & (pairs.bottom[0] >= 0), pairs.kinds, NONZERO)
    is_edge = layout.rule.edges(kinds)
    if layout.rule.met_stray_text:
        row = np.flatnonzero(kinds >= MARK)[:1]
        ends = tuple(labels.take(codes[row])[0] for codes, labels in (pairs.top, pairs.bottom))
        raise InputError(
            f"the value of {excerpt(ends)} is no number; mend it, or name it in "
            f"{option('missing')} if it marks a gap, or pass {option('cells', 'present')} if every "
            "value that is not missing makes an edge"
        )
    layout.rule.report_doubts()
    return is_edge


def _warn_of_weights(graph: BipartiteGraph, pairs: Pairs, layout: Layout) -> None:
    positions = layout.positions(Role.TOP, Role.BOTTOM, Role.WEIGHT)
    weights, as_values = layout.columns[positions[2]], layout.advise("columns", positions)
    is_complete = graph.n_edges == graph.n_top * graph.n_bottom > max(graph.n_top, graph.n_bottom)
    has_zeros = is_complete and weights.kinds[ZERO] > 0 < weights.kinds[NONZERO]
    has_gaps = ((pairs.kinds == GAP) & (pairs.top[0] >= 0) & (pairs.bottom[0] >= 0)).any()
    if has_zeros or has_gaps:
        seen, cells = ("missing", "present") if has_gaps else ("zero", "nonzero")
        warn(
            f"{'every pair is listed, and ' * is_complete}rows were read as edges even where "
            f"column {excerpt(weights.title)} is {seen}; if those are not "
            f"edges, pass {as_values} and {option('cells', cells)}, and if they are, "
            + option("format", "edgelist")
        )


def _read_rows(table: Table, layout: Layout, positions: list[int]) -> Pairs:
    ids, kinds = (IdColumn(), IdColumn()), bytearray()
    # Weights may all differ, so they are only compared with the usual gaps, which is quick.
    is_judged = Role.VALUE in layout.roles
    judge = layout.rule.kind_of_text if is_judged else GAPS.__contains__
    rows, number = islice(table.rows(), layout.start, None), layout.start + 1
    while batch := list(islice(rows, _BATCH_ROWS)):
        first_number, number = number, number + len(batch)
        cells = _cells_at(batch, positions) if set(map(len, batch)) == {layout.width} else None
        if cells is None or not all(cells[0]):
            numbered = [(n, row) for n, row in enumerate(batch, first_number) if used_width(row)]
            for n, row in numbered if layout.if_uneven else ():
                _check_length(row, n, layout)
            padding = [""] * layout.width
            cells = _cells_at([row + padding for _, row in numbered], positions)
        ids[0].extend(cells[0])
        ids[1].extend(cells[1])
        for values in cells[2:]:
            kinds.extend(map(judge, values))
    found = np.frombuffer(kinds, np.uint8)
    found = found if is_judged else np.where(found, np.uint8(GAP), np.uint8(NONZERO))
    return Pairs(ids[0].finish(), ids[1].finish(), found if positions[2:] else None)


def _cells_at(rows: list[Row], positions: list[int]) -> list[Row]:
    return [list(map(str.strip, map(itemgetter(position), rows))) for position in positions]


def _check_length(row: Row, number: int, layout: Layout) -> None:
    """Refuse a row whose cells may have shifted."""
    length, width = used_width(row), layout.width
    is_short = 1 < len(row) < width and (layout.spaced or layout.names is None)
    is_open = layout.is_first_row_open and number == layout.start + 1
    may_be_counts = is_open and length <= 3 and all(c.strip().isdecimal() for c in row[:length])
    if (length > width or is_short) and not may_be_counts:
        raise InputError(
            f"row {number} has {length} cells where {width} are expected: {excerpt(row)}; if ids "
            f"hold {'spaces' if layout.spaced else 'the delimiter'}, quote them; {layout.if_uneven}"
        )


def _without_headers(pairs: Pairs, names: Row) -> Pairs:
    """Drop the rows that repeat the header, as they do in files that were joined."""
    is_header = np.ones(len(pairs.top[0]), dtype=np.bool_)
    for (codes, labels), name in zip(pairs[:2], names, strict=True):
        spellings, everything = {name, f"#{name}", f"%{name}"}, all_labels(labels)
        if spellings.isdisjoint(everything):
            return pairs
        is_header &= np.isin(codes, [i for i, label in enumerate(everything) if label in spellings])
    return pairs.keep(~is_header)
