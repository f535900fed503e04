"""A dense core as one bit matrix, which all workers read and search in place."""

from __future__ import annotations

import numpy as np

from nx_kbiplex.solver.adjacency import Adjacency, Vertices
from nx_kbiplex.solver.blocks.matrix import matrix_at, matrix_words
from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add_word,
    line_of,
    pointer,
    shifted_up,
    widen,
)
from nx_kbiplex.solver.lowlevel.scratch import aligned_words

# Below this share of the cells, adjacency lists are the quicker way to cut a block.
_LEAST_DENSITY = 0.04


def is_dense(graph: Adjacency, most_words: int) -> bool:
    return (
        graph.n_edges > _LEAST_DENSITY * graph.n_top * graph.n_bottom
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
