"""A bipartite graph as adjacency lists in two flat arrays. Needs NumPy only."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.integer[Any]]
Vertices = NDArray[np.int32]

TOP, BOTTOM = 0, 1
MAX_VERTICES = 2**31 - 1
_MARKS_PER_SEARCH = 4  # setting and clearing so many costs about one binary search
_PART = 2**16  # of keys or vertices at a time, so that temporary arrays stay in the cache
_FILLED = 0.9  # lists that fill less of their memory are copied out of it


class Adjacency(NamedTuple):
    """Both sides in one numbering: top ``i`` is vertex ``i``, bottom ``j`` is ``n_top + j``.

    The neighbours of ``v`` are ``neighbours[offsets[v]:offsets[v + 1]]``, in increasing order.
    """

    n_top: int
    n_bottom: int
    offsets: NDArray[np.int64]
    neighbours: NDArray[np.int32]

    @property
    def n_edges(self) -> int:
        return len(self.neighbours) // 2

    def neighbours_of(self, side: int, vertex: int) -> NDArray[np.int32]:
        """The neighbours of one vertex, with each side counted from 0."""
        row = vertex if side == TOP else self.n_top + vertex
        found = self.neighbours[self.offsets[row] : self.offsets[row + 1]]
        return found - np.int32(self.n_top) if side == TOP else found

    def edges(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Every edge once, in sorted order, with each side counted from 0."""
        degrees = np.diff(self.offsets[: self.n_top + 1])
        top = np.repeat(np.arange(self.n_top, dtype=np.int32), degrees)
        return top, self.neighbours[: self.n_edges] - np.int32(self.n_top)

    def matrix(self, top: Ids, bottom: Ids) -> NDArray[np.bool_]:
        """The dense biadjacency matrix of the given vertices, in the given order."""
        if len(top) > len(bottom):
            return self._rows(BOTTOM, bottom, top).T
        return self._rows(TOP, top, bottom)

    def _rows(self, side: int, rows: Ids, columns: Ids) -> NDArray[np.bool_]:
        present = np.zeros((len(rows), len(columns)), dtype=np.bool_)
        is_near = np.zeros(self.n_bottom if side == TOP else self.n_top, dtype=np.bool_)
        for i, vertex in enumerate(rows.tolist()):
            near = self.neighbours_of(side, vertex)
            if len(near) > _MARKS_PER_SEARCH * len(columns):
                present[i] = near.take(np.searchsorted(near, columns), mode="clip") == columns
            else:
                near = near.astype(np.intp)
                is_near[near] = True
                present[i] = is_near.take(columns)
                is_near[near] = False
        return present


def build_adjacency(top: Ids, bottom: Ids, n_top: int, n_bottom: int) -> Adjacency:
    """Build the lists from edge endpoints, each side counted from 0. Duplicates count once."""
    keys = np.empty(len(top), dtype=np.int64)
    owners, others = key_halves(keys)
    owners[:], others[:] = top, bottom
    return adjacency_of_keys(keys, n_top, n_bottom)


def adjacency_of_keys(keys: NDArray[np.int64], n_top: int, n_bottom: int) -> Adjacency:
    """An edge is one key with a vertex in each half, so sorting the keys in place makes lists."""
    if n_top + n_bottom > MAX_VERTICES:
        raise ValueError(f"the graph has {n_top + n_bottom:,} nodes; the limit is {MAX_VERTICES:,}")
    keys.sort()
    n_keys, keys = len(keys), without_repeats(keys)
    n_edges, offsets = len(keys), np.empty(n_top + n_bottom + 1, dtype=np.int64)
    owners, others = key_halves(keys)
    of_top = others + np.int32(n_top)
    _find_starts(keys, 0, offsets[:n_top])

    keys >>= 32
    owners[:] = of_top
    keys.sort()
    _find_starts(keys, n_top, offsets[n_top:])
    offsets[n_top:] += n_edges
    # The lists take the place of the keys. From the end, none is overwritten before it is read.
    neighbours = keys.view(np.int32)
    for start in reversed(range(0, n_edges, _PART)):
        neighbours[n_edges + start :][:_PART] = others[start : start + _PART]
    neighbours[:n_edges] = of_top
    neighbours = neighbours.copy() if n_edges < _FILLED * n_keys else neighbours
    return Adjacency(int(n_top), int(n_bottom), offsets, neighbours)


def _find_starts(keys: NDArray[np.int64], first: int, starts: NDArray[np.int64]) -> None:
    """Where the sorted keys of each vertex start, for the vertices from ``first`` on."""
    for at in range(0, len(starts), _PART):
        lowest = np.arange(first + at, first + min(at + _PART, len(starts)), dtype=np.int64) << 32
        begin, end = keys.searchsorted(lowest[[0, -1]])
        starts[at : at + _PART] = begin + keys[begin:end].searchsorted(lowest)


def without_repeats(keys: NDArray[Any]) -> NDArray[Any]:
    """In place, for sorted keys."""
    n_kept = min(len(keys), 1)
    for start in range(1, len(keys), _PART):
        part = keys[start : start + _PART]
        part = part[np.concatenate((part[:1] != keys[n_kept - 1], part[1:] != part[:-1]))]
        keys[n_kept : n_kept + len(part)] = part
        n_kept += len(part)
    return keys[:n_kept]


def key_halves(keys: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Views of the high and the low 32 bits."""
    words, high = keys.view(np.int32), int(np.little_endian)
    return words[high::2], words[1 - high :: 2]


def gather_neighbours(graph: Adjacency, vertices: Ids) -> tuple[NDArray[np.int32], Ids]:
    """The lists of these vertices end to end, and their lengths, in the joint numbering."""
    starts = graph.offsets[vertices]
    lengths = graph.offsets[vertices + 1] - starts
    positions = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    positions += np.arange(len(positions))
    return graph.neighbours[positions], lengths


def count_neighbours(graph: Adjacency, vertices: Ids) -> NDArray[np.intp]:
    """For every vertex in the joint numbering, how many of ``vertices`` it touches."""
    counts = np.zeros(graph.n_top + graph.n_bottom, dtype=np.intp)
    # A few million entries at a time, so that hubs do not multiply the memory.
    ends = np.cumsum(graph.offsets[vertices + 1] - graph.offsets[vertices])
    for part in np.split(vertices, np.flatnonzero(np.diff(ends >> 22)) + 1):
        counts += np.bincount(gather_neighbours(graph, part)[0], minlength=len(counts))
    return counts
