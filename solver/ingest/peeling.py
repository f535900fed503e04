"""The (x,y)-core of an edge list, which is thinned as rows before it becomes adjacency lists.

A node with fewer rows than its least degree has fewer neighbours too, so it is in no core. Pairs
that repeat are counted each time, and the rounds end early. Both only keep more, and `keep_core`
finishes exactly.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import Adjacency, Vertices
from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.native import Words, least, pointer, prefetch, read_shared, widen
from nx_kbiplex.solver.presolve.cores import peel
from nx_kbiplex.solver.signals import STOP

Counts = NDArray[np.uint8]
MOST_COUNTED = 255  # a byte a node keeps the counts in the cache for longer
_AHEAD = 32


@entry
def count_rows(code_array: Vertices, count_array: Counts) -> None:
    codes, counts, last = pointer(code_array), pointer(count_array), len(code_array) - 1
    for i in range(last + 1):
        prefetch(counts, widen(codes[least(i + _AHEAD, last)]))
        if codes[i] >= 0:
            counts[codes[i]] = least(widen(counts[codes[i]]) + 1, MOST_COUNTED)


@entry
def keep_strong_rows(
    top: Vertices, bottom: Vertices, top_counts: Counts, bottom_counts: Counts, x: int, y: int
) -> int:
    """Move the rows whose ends have these counts to the front, and return their number."""
    n_kept, last = 0, len(top) - 1
    for i in range(last + 1):
        prefetch(pointer(top_counts), widen(top[least(i + _AHEAD, last)]))
        prefetch(pointer(bottom_counts), widen(bottom[least(i + _AHEAD, last)]))
        u, v = widen(top[i]), widen(bottom[i])
        if u >= 0 and v >= 0:
            top[n_kept], bottom[n_kept] = u, v
            n_kept += (widen(top_counts[u]) >= x) & (widen(bottom_counts[v]) >= y)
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
    if not is_kept.all():
        new_number = np.where(is_kept, np.cumsum(is_kept, dtype=np.int32) - 1, np.int32(-1))
        n_entries = _close_up(offsets, neighbours, new_number, signals)
        offsets = np.concatenate(([0], np.cumsum(degree[is_kept], dtype=np.int64)))
        # A view would hold on to all that was dropped.
        neighbours = neighbours[:n_entries]
        neighbours = neighbours.copy() if 2 * n_entries < len(graph.neighbours) else neighbours
    n_top = int(np.count_nonzero(is_kept[: graph.n_top]))
    return Adjacency(n_top, len(offsets) - 1 - n_top, offsets, neighbours), is_kept


@entry
def _close_up(offsets: Words, neighbours: Vertices, new_number: Vertices, signals: Words) -> int:
    n_entries, last = 0, len(neighbours) - 1
    for vertex in range(len(new_number)):
        if new_number[vertex] >= 0 and not read_shared(pointer(signals), STOP):
            for i in range(offsets[vertex], offsets[vertex + 1]):
                prefetch(pointer(new_number), widen(neighbours[least(i + _AHEAD, last)]))
                other = widen(new_number[neighbours[i]])
                neighbours[n_entries] = other
                n_entries += other >= 0
    return n_entries
