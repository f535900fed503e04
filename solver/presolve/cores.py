"""Peeling: the (x,y)-core that holds every answer, numbered from its densest part outwards."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import TOP, Adjacency, Vertices
from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.native import Words, least, pointer, prefetch, read_shared
from nx_kbiplex.solver.presolve.renumbering import look_ahead, subgraph
from nx_kbiplex.solver.signals import STOP, Stopped


@dataclass(frozen=True, eq=False)
class Core:
    """A reduced graph. A seed's block draws only on its side's vertices of lower number."""

    adjacency: Adjacency
    # No subgraph of minimum degree above core_number[v] holds v. Any upper bound will do.
    core_number: Vertices
    # What each vertex is called in the input graph, where bottom j is n_top + j.
    original: Vertices
    # The vertices that every answer must hold. They come last on their side.
    required: Vertices

    def side(self, side: int) -> range:
        n_top, n_bottom = self.adjacency.n_top, self.adjacency.n_bottom
        return range(n_top) if side == TOP else range(n_top, n_top + n_bottom)

    def vertices(self, side: int) -> Vertices:
        numbers = self.side(side)
        return np.arange(numbers.start, numbers.stop, dtype=np.int32)


def reduce_to_core(
    graph: Adjacency,
    least_degree: tuple[int, int],
    signals: Words,
    allowed: NDArray[np.bool_] | None = None,
    required: Vertices | None = None,
    n_threads: int = 1,
) -> Core:
    """Keep the largest subgraph of ``allowed`` whose (top, bottom) degrees reach ``least_degree``.

    Safe because a vertex of an answer misses at most k of the other side, so it has at least
    theta - k neighbours inside the answer. The core is empty if a required vertex falls out.
    """
    n_vertices = graph.n_top + graph.n_bottom
    degree = np.diff(graph.offsets).astype(np.int32)
    level = np.zeros(n_vertices, dtype=np.int32)  # 0 until the vertex is peeled
    queue = np.empty(n_vertices, dtype=np.int32)
    if allowed is not None:
        level[~allowed] = -1
        _count_live_neighbours(graph.offsets, graph.neighbours, level, degree, signals)
    x, y = (min(bound, n_vertices + 1) for bound in least_degree)
    live = np.flatnonzero(level == 0).astype(np.int32)
    peel(graph.offsets, graph.neighbours, graph.n_top, x, y, 1, live, level, degree, queue, signals)
    live = live[level[live] == 0]
    core_degree = degree.copy()
    required = np.empty(0, dtype=np.int32) if required is None else required
    if level[required].any():
        live = live[:0]
        required = required[:0]
    # Going on, level by level, gives core numbers and an order.
    order = queue[: len(live)]
    peel(graph.offsets, graph.neighbours, 0, 1, 1, n_vertices, live, level, degree, order, signals)
    _check(signals)
    order = order[::-1]
    if len(required):
        order = _required_last(graph, order, required)
    order = np.concatenate((order[order < graph.n_top], order[order >= graph.n_top]))
    numbers, degrees = level[order] - np.int32(1), core_degree[order]
    del degree, core_degree, level, queue, live  # the copy of the lists is the peak of memory
    adjacency = subgraph(graph, order, degrees, signals, n_threads)
    _check(signals)
    places = np.flatnonzero(np.isin(order, required)) if len(required) else required
    return Core(adjacency, numbers, order, places.astype(np.int32))


def _check(signals: Words) -> None:
    if signals[STOP]:
        raise Stopped


def _required_last(graph: Adjacency, order: Vertices, required: Vertices) -> Vertices:
    """Put required vertices last and their neighbours just before, so few seeds cover all."""
    lateness = np.zeros(graph.n_top + graph.n_bottom, dtype=np.int8)
    for vertex in required.tolist():
        lateness[graph.neighbours[graph.offsets[vertex] : graph.offsets[vertex + 1]]] = 1
    lateness[required] = 2
    return order[np.argsort(lateness[order], kind="stable")]


@entry
def _count_live_neighbours(
    offsets: Words, neighbours: Vertices, level: Vertices, degree: Vertices, signals: Words
) -> None:
    for vertex in range(len(level)):
        if level[vertex] == 0 and not read_shared(pointer(signals), STOP):
            total = 0
            for i in range(offsets[vertex], offsets[vertex + 1]):
                total += level[neighbours[i]] == 0
            degree[vertex] = total


@entry
def peel(
    offset_array: Words,
    neighbour_array: Vertices,
    n_top: int,
    top_degree: int,
    bottom_degree: int,
    n_levels: int,
    live_array: Vertices,
    level_array: Vertices,
    degree_array: Vertices,
    queue_array: Vertices,
    signals: Words,
) -> None:
    """Remove vertices below their side's degree, then raise both degrees by one, and so on.

    Removed vertices enter the queue in order, and get the number of their level, from 1.
    """
    offsets, neighbours = pointer(offset_array), pointer(neighbour_array)
    live, level, degree = pointer(live_array), pointer(level_array), pointer(degree_array)
    queue = pointer(queue_array)
    n_live, head, tail, step = len(live_array), 0, 0, 0
    while n_live and step < n_levels:
        kept = 0
        for i in range(n_live):
            vertex = live[i]
            if level[vertex] == 0:
                if degree[vertex] < step + (top_degree if vertex < n_top else bottom_degree):
                    level[vertex] = step + 1
                    queue[tail] = vertex
                    tail += 1
                elif n_levels > 1:  # a single level leaves the caller's list as it is
                    live[kept] = vertex
                    kept += 1
        n_live = kept
        while head < tail:
            if read_shared(pointer(signals), STOP):
                return
            look_ahead(offsets, neighbours, queue, head, tail)
            soon = queue[least(head + 3, tail - 1)]
            for i in range(offsets[soon], offsets[soon + 1]):
                prefetch(degree, neighbours[i])
            vertex = queue[head]
            head += 1
            needed = step + (bottom_degree if vertex < n_top else top_degree)
            for i in range(offsets[vertex], offsets[vertex + 1]):
                other = neighbours[i]
                degree[other] -= 1
                if degree[other] == needed - 1 and level[other] == 0:
                    level[other] = step + 1
                    queue[tail] = other
                    tail += 1
        step += 1
