"""From the edges of a matrix, by position, to a graph with the matrix's labels."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import excerpt, warn
from nx_kbiplex._inputs.cell_values import CellRule
from nx_kbiplex._inputs.coded import Coded, keep_rows
from nx_kbiplex._inputs.column_names import names_total
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Adjacency, Ids

LINE_NAMES = ("row", "column")

_BLOCK_CELLS = 2**21


def adjacency_of_mask(is_edge: NDArray[np.bool_]) -> Adjacency:
    """A dense matrix is in order already, so its lists need no sort and no list of edges."""
    n_top, n_bottom = is_edge.shape
    degrees = np.concatenate(([0], is_edge.sum(axis=1), is_edge.sum(axis=0)))
    offsets = np.cumsum(degrees, dtype=np.int64)
    neighbours = np.empty(offsets[-1], dtype=np.int32)
    done = 0
    for lines, first in ((is_edge, n_top), (is_edge.T, 0)):
        others = np.arange(first, first + lines.shape[1], dtype=np.int32)
        step = _BLOCK_CELLS // max(len(others), 1) + 1
        for start in range(0, len(lines), step):
            block = np.ascontiguousarray(lines[start : start + step])
            found = np.tile(others, len(block)).take(np.flatnonzero(block))
            neighbours[done : done + len(found)] = found
            done += len(found)
    return Adjacency(n_top, n_bottom, offsets, neighbours)


def labelled_graph(cells: Adjacency, rows: Coded, columns: Coded, rule: CellRule) -> BipartiteGraph:
    """Lines that share a label are one node. Totals and lines without a label are left out."""
    lines = [rows, columns]
    for side in _totals(cells, lines, rule):
        lines[side] = keep_rows(lines[side], slice(-1))
    (row_codes, top_labels), (column_codes, bottom_labels) = lines
    if (len(top_labels), len(bottom_labels)) == (cells.n_top, cells.n_bottom):
        return BipartiteGraph(cells, (top_labels, bottom_labels))
    top: Ids
    bottom: Ids
    top, bottom = cells.edges()
    is_kept = (top < len(row_codes)) & (bottom < len(column_codes))
    top, bottom = row_codes[top[is_kept]], column_codes[bottom[is_kept]]
    is_kept = (top >= 0) & (bottom >= 0)
    if not is_kept.all():
        warn(f"skipped {np.count_nonzero(~is_kept):,} entries whose row or column has no label")
        top, bottom = top[is_kept], bottom[is_kept]
    return graph_from_ids(top, bottom, top_labels, bottom_labels)


def _totals(cells: Adjacency, lines: list[Coded], rule: CellRule) -> list[int]:
    """The sides whose last line is a margin, which would be a node joined to everything."""
    last = [_last_label(line) for line in lines]
    named = [side for side in (TOP, BOTTOM) if names_total(last[side])]
    if not named:
        return []
    side = named[0]
    label = excerpt(last[side])
    # In a table of records, a column of totals is one more variable.
    is_variable = named == [BOTTOM] and rule.takes_present
    if len(named) == 1 and (is_variable or not _covers_the_others(cells, side)):
        warn(f"the last {LINE_NAMES[side]}, {label}, was read as a node; if it is not, remove it")
        return []
    where = " and ".join(LINE_NAMES[side] for side in named)
    warn(f"left out the last {where}, {label}, as totals; rename them if they are nodes")
    return named


def _last_label(line: Coded) -> Hashable:
    codes, labels = line
    return labels.take(codes[-1:])[0] if len(codes) > 1 and codes[-1] >= 0 else None


def _covers_the_others(cells: Adjacency, side: int) -> bool:
    """Whether the side's last line has an edge about where any earlier one has, as a sum does."""
    degrees = np.split(np.diff(cells.offsets), [cells.n_top])
    in_last = np.zeros(len(degrees[1 - side]), dtype=np.bool_)
    in_last[cells.neighbours_of(side, len(degrees[side]) - 1)] = True
    in_others = degrees[1 - side] > in_last
    # Columns of text have no sum, and values may cancel.
    return bool(in_others[in_last].all() and 4 * in_last.sum() >= 3 * in_others.sum())
