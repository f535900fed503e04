"""A dense core as one bit matrix, which all workers read and search in place."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Adjacency, Vertices
from nx_kbiplex.solver.blocks.matrix import matrix_at, matrix_words, transposed
from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.lines import TILE, add_word, line_of
from nx_kbiplex.solver.lowlevel.native import Words, pointer, shifted_up, widen
from nx_kbiplex.solver.lowlevel.scratch import aligned_words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph


def is_dense(graph: Adjacency, most_words: int) -> bool:
    return (
        graph.n_edges > tuning.LEAST_DENSITY * graph.n_top * graph.n_bottom
        and matrix_words(graph.n_top, graph.n_bottom) <= most_words
    )


def pack_core(graph: Adjacency) -> Words:
    """The memory of a `Matrix` whose rows are the top vertices."""
    memory = aligned_words(matrix_words(graph.n_top, graph.n_bottom))
    memory[:] = 0
    memory[:2] = graph.n_top, graph.n_bottom
    matrix = matrix_at(memory)
    for first, ids, lines, first_other, n_words in (
        (0, matrix.row_ids, matrix.by_row, graph.n_top, matrix.column_words),
        (graph.n_top, matrix.column_ids, matrix.by_column, 0, matrix.row_words),
    ):
        ids[:] = np.arange(first, first + len(ids))
        offsets = graph.offsets[first : first + len(ids) + 1]
        _pack_side(offsets, graph.neighbours, first_other, lines, n_words)
    return memory


def read_cells(
    reduced: ReducedGraph, side: int, rows: Vertices, columns: Vertices
) -> NDArray[np.bool_]:
    """Part of a core, with a byte for each cell."""
    if reduced.matrix is None:
        graph = reduced.core.adjacency
        top, bottom = (columns, rows) if side else (rows, columns)
        present = graph.matrix(top, bottom - graph.n_top)
        return present.T if side else present
    matrix = transposed(matrix_at(reduced.matrix)) if side else matrix_at(reduced.matrix)
    tiles, places = np.divmod(rows - matrix.row_ids[0], TILE)
    words = matrix.by_row.reshape(-1, matrix.column_words, TILE)[tiles, :, places]
    cells = np.unpackbits(words.astype("<i8", order="C").view(np.uint8), axis=1, bitorder="little")
    return np.asarray(cells.take(columns - matrix.column_ids[0], axis=1)).view(np.bool_)


@entry
def _pack_side(
    offset_array: Words, neighbour_array: Vertices, first_other: int, lines: Words, n_words: int
) -> None:
    offsets, neighbours = pointer(offset_array), pointer(neighbour_array)
    for i in range(len(offset_array) - 1):
        line = line_of(pointer(lines), i, n_words)
        for position in range(offsets[i], offsets[i + 1]):
            j = widen(neighbours[position]) - first_other
            add_word(line, j >> 6, shifted_up(1, j & 63))
