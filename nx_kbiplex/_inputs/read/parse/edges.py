"""A table with one edge a row, or one cell of a matrix a row."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from itertools import compress, islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.cell_values import DASH, GAP, GAPS, MARK, NONZERO, ZERO, CellRule
from nx_kbiplex._inputs.cells import Row, cell_at, used_width
from nx_kbiplex._inputs.coded import Coded, keep_rows
from nx_kbiplex._inputs.frames import are_integers_or_text
from nx_kbiplex._inputs.large.cores import graph_of_sides
from nx_kbiplex._inputs.large.effort import BATCH_ROWS, MANY_ROWS, Effort
from nx_kbiplex._inputs.read.layout import Layout, Reading, Role
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse.ids import IdColumn, code_typed, text_column, warn_of_odd_ids
from nx_kbiplex._inputs.read.parse.packed import are_bare, read_short_ids, regular_columns
from nx_kbiplex._inputs.read.table import Piece, Table, as_list, kinds_of
from nx_kbiplex._inputs.shared_ids import Hints
from nx_kbiplex._inputs.totals import pairs_end_in_total

_GAPS = GAPS | {"-", ".", "..", "...", ":", "?"}
_KIND_IF_GAP = bytes.maketrans(bytes([False, True]), bytes([NONZERO, GAP]))
_MOST_CHECKED_IDS = 2**18
# Few enough that a batch stays in the cache, and is gone before the garbage collector looks.
_SPLIT_ROWS = 256


@dataclass
class Pairs:
    sides: list[Coded]
    kinds: Any  # a byte for each value, or for each weight as far as being a gap goes; or none
    are_apart: bool = False  # whether no id is known to be in both columns
    lacks_weights: bool = False  # if that is known without their kinds

    def keep(self, rows: Any) -> None:
        self.kinds = np.asarray(self.kinds)[rows] if len(self.kinds) else self.kinds
        for side in (0, 1):
            self.sides[side] = keep_rows(self.sides[side], rows)

    @property
    def have_both_ids(self) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = self.sides[0][0] >= 0
        found &= self.sides[1][0] >= 0
        return found


def read_pairs(table: Table, layout: Layout, effort: Effort) -> Pairs:
    if table.pieces:
        return _read_pieces(table.pieces(layout), layout, effort)
    if table.columns:
        return _read_typed(table, layout, effort)
    if table.plain and (short := read_short_ids(table.plain, layout)):
        return Pairs([text_column(*side) for side in short[0]], short[1])
    sides = [IdColumn(), IdColumn()]
    kinds = _read_rows(table.rows(), layout.start, layout, sides)
    return Pairs([side.finish() for side in sides], kinds)


def _read_typed(table: Table, layout: Layout, effort: Effort) -> Pairs:
    assert table.columns and table.batches
    positions, has_values = layout.edge_columns, Role.VALUE in layout.roles
    names = [str(layout.name_of(i)) for i in positions]
    if table.n_rows < MANY_ROWS or not are_integers_or_text(next(table.batches(positions[:2], 1))):
        columns, rule = table.columns(positions), layout.rule if has_values else CellRule("present")
        sides = list(map(code_typed, columns[:2], names))
        return Pairs(sides, kinds_of(columns[2], rule) if columns[2:] else ())
    from nx_kbiplex._inputs.large.numbering import number_arrow

    batches, kinds = table.batches(positions[: 2 + has_values], BATCH_ROWS), bytearray()

    def pairs() -> Iterator[list[Any]]:
        for batch in batches:
            kinds.extend(kinds_of(batch[2], layout.rule).data if has_values else b"")
            yield batch[:2]

    sides, are_apart = number_arrow(pairs(), table.n_rows, effort)
    return Pairs(sides, kinds, are_apart, not table.with_nulls.isdisjoint(names[2:]))


def _read_pieces(pieces: Iterator[Piece], layout: Layout, effort: Effort) -> Pairs:
    from nx_kbiplex._inputs.large.numbering import IdBatch, batch_of_cells, number_pairs, text_batch

    all_kinds = bytearray()

    def batches() -> Iterator[list[IdBatch]]:
        for number, piece in enumerate(pieces):
            width, text, kinds = layout.width - len(piece.part.keys), piece.table.plain, bytearray()
            blocks = []
            if text and max(layout.edge_columns) < width:
                blocks = list(regular_columns(text, layout, piece.start, width, kinds))
            if blocks and all(block and are_bare(*block) for block in blocks):
                for data, columns in filter(None, blocks):
                    yield [text_batch(data, starts, starts + n) for starts, n in columns]
            else:
                cells: list[Row] = [[], []]
                own = replace(layout, is_first_row_open=False) if number else layout
                with piece.guard():
                    kinds = _read_rows(piece.rows(), piece.start, own, cells)
                yield list(map(batch_of_cells, cells))
            all_kinds.extend(kinds)

    sides, are_apart = number_pairs(batches(), None, effort)
    for _, labels in sides:
        warn_of_odd_ids([*map(str, labels.take(np.arange(min(len(labels), _MOST_CHECKED_IDS))))])
    return Pairs(sides, all_kinds, are_apart)


def graph_of_pairs(pairs: Pairs, layout: Layout, options: ReadOptions, effort: Effort) -> Reading:
    names = [layout.name_of(i) for i in layout.positions(Role.TOP, Role.BOTTOM)]
    if layout.names and isinstance(names[0], str) and layout.start:
        _drop_headers(pairs, list(map(str, names)))
    if not pairs.have_both_ids.any():
        raise InputError(f"no row has an id in both columns; check {option('columns')}")
    if pairs_end_in_total(*pairs.sides):
        pairs.keep(slice(-1))
    n_rows, sizes = len(pairs.sides[0][0]), [len(labels) for _, labels in pairs.sides]
    if Role.WEIGHT in layout.roles:
        _warn_of_weights(pairs, layout, n_rows == sizes[0] * sizes[1] > max(sizes))
    if Role.VALUE in layout.roles:  # a row that is no edge still gives its nodes
        is_edge = _rows_that_are_edges(pairs, layout)
        pairs.sides = [(codes[is_edge], labels) for codes, labels in pairs.sides]
    hints = Hints(names, layout.has_networkx_marks, are_apart=pairs.are_apart)
    graph = graph_of_sides(pairs.sides, options.ids, hints, options.min_degree, effort)
    return Reading(graph, layout=layout, n_rows=n_rows)


def rows_within(table: Table, layout: Layout, top: Set[Any], bottom: Set[Any]) -> list[Row]:
    """The header, and each row whose two ids are among these nodes. Those columns come first."""
    order = [*layout.positions(Role.TOP, Role.BOTTOM, Role.VALUE), *layout.left_out]
    rows = islice(table.rows(), layout.start, None)
    cells = ([cell_at(row, i).strip() for i in order] for row in rows)
    if table.batches:  # a typed id is not its text
        is_within = (
            a in top and b in bottom
            for batch in table.batches(order[:2], BATCH_ROWS)
            for a, b in zip(*map(as_list, batch), strict=True)
        )
        found = list(compress(cells, is_within))
    else:
        found = [row for row in cells if row[0] in top and row[1] in bottom]
    return [[str(layout.name_of(i)) for i in order], *found]


def _rows_that_are_edges(pairs: Pairs, layout: Layout) -> Any:
    kinds = np.where(pairs.have_both_ids, pairs.kinds, np.uint8(NONZERO))
    is_edge = layout.rule.edges(kinds)
    if layout.rule.met_stray_text:
        row = np.flatnonzero(kinds >= MARK)[:1]
        ends = tuple(labels.take(codes[row])[0] for codes, labels in pairs.sides)
        raise InputError(
            f"the value of {excerpt(ends)} is no number; mend it, or name it in "
            f"{option('missing')} if it marks a gap, or pass {option('cells', 'present')} if every "
            "value that is not missing makes an edge"
        )
    layout.rule.report_doubts()
    return is_edge


def _warn_of_weights(pairs: Pairs, layout: Layout, is_complete: bool) -> None:
    positions = layout.edge_columns
    weights, as_values = layout.columns[positions[2]], layout.advise("columns", positions)
    has_zeros = is_complete and weights.kinds[ZERO] > 0 < weights.kinds[NONZERO]
    kinds = bytes(np.asarray(pairs.kinds)[pairs.have_both_ids]) if len(pairs.kinds) else b""
    has_gaps = pairs.lacks_weights or GAP in kinds or DASH in kinds or MARK in kinds
    if has_zeros or has_gaps:
        seen, cells = ("missing", "present") if has_gaps else ("zero", "nonzero")
        warn(
            f"{'every pair is listed, and ' * is_complete}rows were read as edges even where "
            f"column {excerpt(weights.title)} is {seen}; if those are not "
            f"edges, pass {as_values} and {option('cells', cells)}, and if they are, "
            + option("format", "edgelist")
        )


def _read_rows(rows: Iterator[Row], start: int, layout: Layout, sides: list[Any]) -> bytearray:
    """Extend ``sides`` by their ids. Returns the kinds of any values."""
    positions, kinds = layout.edge_columns, bytearray()
    rows, number = islice(rows, start, None), start + 1
    while batch := list(islice(rows, _SPLIT_ROWS)):
        first_number, number = number, number + len(batch)
        cells = _cells_at(batch, positions) if set(map(len, batch)) == {layout.width} else None
        if cells is None or not all(cells[0]):
            numbered = [(n, row) for n, row in enumerate(batch, first_number) if used_width(row)]
            for n, row in numbered if layout.if_uneven else ():
                _check_length(row, n, layout)
            padding = [""] * layout.width
            cells = _cells_at([row + padding for _, row in numbered], positions)
        if Role.VALUE in layout.roles:
            kinds.extend(map(layout.rule.kind_of_text, cells[2]))
        elif cells[2:]:  # weights may all differ, so they are only compared with the usual gaps
            kinds += bytes(map(_GAPS.__contains__, cells[2])).translate(_KIND_IF_GAP)
        sides[0].extend(cells[0])
        sides[1].extend(cells[1])
    return kinds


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


def _drop_headers(pairs: Pairs, names: Row) -> None:
    """Files that were joined repeat the header."""
    is_header: Any = True
    for (codes, labels), name in zip(pairs.sides, names, strict=True):
        found = [c for mark in ("", "#", "%") if (c := labels.find(mark + name)) is not None]
        if not found:
            return
        is_header = is_header & np.isin(codes, found)
    pairs.keep(~is_header)
