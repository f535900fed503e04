"""The (x,y)-core of an edge list, which is thinned as rows before it becomes adjacency lists.

A node with fewer rows than its least degree has fewer neighbours too, so it is in no core. Pairs
that repeat are counted each time, and the rounds end early. Both only keep more, and `keep_core`
finishes exactly.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Adjacency, Vertices
from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    least,
    n_bits,
    pointer,
    prefetch,
    shifted_up,
    widen,
)
from nx_kbiplex.solver.lowlevel.sequences import fetch_ahead
from nx_kbiplex.solver.presolve.cores import peel
from nx_kbiplex.solver.signals import STOP

Counts = NDArray[np.uint8]
MOST_COUNTED = 255  # a byte a node keeps the counts in the cache for longer


@entry
def count_rows(code_array: Vertices, count_array: Counts) -> None:
    codes, counts, n_rows = pointer(code_array), pointer(count_array), len(code_array)
    for i in range(n_rows):
        fetch_ahead(counts, codes, i, n_rows)
        if codes[i] >= 0:
            counts[codes[i]] = least(widen(counts[codes[i]]) + 1, MOST_COUNTED)


def numbering_of(is_kept: NDArray[np.bool_]) -> Words:
    """New numbers for the kept vertices, in a sixteenth of an array's memory, which caches hold.

    A word has a bit for each of 32 vertices, and above them the number of those kept before.
    """
    bits = np.zeros(4 * (len(is_kept) // 32 + 1), dtype=np.uint8)
    bits[: (len(is_kept) + 7) // 8] = np.packbits(is_kept, bitorder="little")
    _count_earlier(numbering := bits.view("<u4").astype(np.int64))
    return numbering


@entry
def _count_earlier(numbering: Words) -> None:
    n_kept = 0
    for i in range(len(numbering)):
        numbering[i], n_kept = numbering[i] | n_kept << 32, n_kept + n_bits(numbering[i])


@entry
def _renumber(vertex_array: Vertices, numbering_array: Words) -> None:
    """A vertex that is not kept, or is negative, gets a negative number."""
    vertices, numbering = pointer(vertex_array), pointer(numbering_array)
    last = len(vertex_array) - 1
    for i in range(last + 1):
        prefetch(numbering, widen(vertices[least(i + tuning.STEPS_AHEAD, last)]) >> 5)
        vertex = widen(vertices[i])
        if vertex >= 0:
            word = numbering[vertex >> 5]
            up_to_own = shifted_up(word, 63 - (vertex & 31))
            vertices[i] = (word >> 32) + n_bits(up_to_own) - 1 | ~up_to_own >> 63


def keep_rows_within(numberings: list[Words], rows: list[Vertices]) -> int:
    """Move the rows whose ends are both kept to the front, renumbered. Returns their number."""
    for codes, numbering in zip(rows, numberings, strict=True):
        _renumber(codes, numbering)
    return _close_up_rows(*rows)


@entry
def _close_up_rows(top_array: Vertices, bottom_array: Vertices) -> int:
    top, bottom, n_kept = pointer(top_array), pointer(bottom_array), 0
    for i in range(len(top_array)):
        u, v = top[i], bottom[i]
        top[n_kept], bottom[n_kept] = u, v
        n_kept += u | v >= 0
    return n_kept


def keep_core(
    graph: Adjacency, least_degree: tuple[int, int], signals: Words
) -> tuple[Adjacency, NDArray[np.bool_]]:
    """The core, in the graph's own order and memory, and which vertices it has."""
    n_vertices, offsets, neighbours = graph.n_top + graph.n_bottom, graph.offsets, graph.neighbours
    degree, level = np.diff(offsets).astype(np.int32), np.zeros(n_vertices, dtype=np.int32)
    live, queue = np.arange(n_vertices, dtype=np.int32), np.empty(n_vertices, dtype=np.int32)
    x, y = (min(bound, n_vertices + 1) for bound in least_degree)
    peel(offsets, neighbours, graph.n_top, x, y, 1, live, level, degree, queue, signals)
    is_kept = level == 0
    if not (is_kept.all() or signals[STOP]):
        _renumber(neighbours, numbering_of(is_kept))
        n_entries = _close_up_lists(offsets, neighbours, level)
        offsets = np.concatenate(([0], np.cumsum(degree[is_kept], dtype=np.int64)))
        # A view would hold on to all that was dropped.
        neighbours = neighbours[:n_entries]
        neighbours = neighbours.copy() if 2 * n_entries < len(graph.neighbours) else neighbours
    n_top = int(np.count_nonzero(is_kept[: graph.n_top]))
    return Adjacency(n_top, len(offsets) - 1 - n_top, offsets, neighbours), is_kept


@entry
def _close_up_lists(offsets: Words, neighbour_array: Vertices, level: Vertices) -> int:
    neighbours, n_entries = pointer(neighbour_array), 0
    for vertex in range(len(level)):
        if level[vertex] == 0:
            for i in range(offsets[vertex], offsets[vertex + 1]):
                other = neighbours[i]
                neighbours[n_entries] = other
                n_entries += other >= 0
    return n_entries
