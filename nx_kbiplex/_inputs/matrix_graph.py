"""From the edges of a matrix, by position, to a graph with the matrix's labels."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import warn
from nx_kbiplex._inputs.cell_values import CellRule
from nx_kbiplex._inputs.coded import Coded, keep_rows
from nx_kbiplex._inputs.totals import AdviseSkipping, totals_of_matrix, warn_of_summaries
from nx_kbiplex.solver.adjacency import Adjacency, Ids

_BLOCK_CELLS = 2**16  # few enough to stay in the cache


def adjacency_of_mask(is_edge: NDArray[np.bool_]) -> Adjacency:
    """A dense matrix is in order already, so its lists need no sort and no list of edges."""
    n_top, n_bottom = is_edge.shape
    offsets = np.zeros(n_top + n_bottom + 1, dtype=np.int64)
    neighbours = np.empty(2 * np.count_nonzero(is_edge), dtype=np.int32)
    n_lines = 0
    for lines, first in ((is_edge, n_top), (is_edge.T, 0)):
        width = lines.shape[1]
        step = min(_BLOCK_CELLS // max(width, 1), len(lines)) + 1
        others = np.tile(np.arange(first, first + width, dtype=np.int32), step)
        for start in range(0, len(lines), step):
            block, done = lines[start : start + step], offsets[n_lines]
            found = np.flatnonzero(block)
            others.take(found, out=neighbours[done : done + len(found)], mode="clip")  # unbuffered
            ends = done + found.searchsorted(width * np.arange(1, len(block) + 1))
            offsets[n_lines + 1 : n_lines + 1 + len(block)] = ends
            n_lines += len(block)
    return Adjacency(n_top, n_bottom, offsets, neighbours)


def labelled_graph(
    cells: Adjacency, rows: Coded, columns: Coded, rule: CellRule, advise: AdviseSkipping = None
) -> BipartiteGraph:
    """Lines that share a label are one node. Totals and lines without a label are left out."""
    lines = [rows, columns]
    warn_of_summaries(cells, lines, advise)
    for side in totals_of_matrix(cells, lines, rule, advise):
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
