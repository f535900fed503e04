"""Peeling on the device: the (x,y)-core that holds every answer, and an order for its seeds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import joined, pair_keys, run_sums
from nx_kbiplex.gpu.device import MAX_ROWS, Array
from nx_kbiplex.gpu.failures import unless_memory_is_full
from nx_kbiplex.gpu.graph import DeviceGraph, NeighbourCounter, subgraph
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Vertices
from nx_kbiplex.solver.problem import Problem

_ROUNDS_A_SYNC = 4


@dataclass(frozen=True, eq=False)
class DeviceCore:
    """As the host's `Core`: ``core_number`` is an upper bound, and ``original`` the input's id."""

    graph: DeviceGraph
    core_number: Array
    original: Array

    def part(self, chunker: Chunker, vertices: Array, *, reordered: bool = False) -> DeviceCore:
        graph = subgraph(chunker, self.graph, vertices, reordered=reordered)
        return DeviceCore(graph, self.core_number[vertices], self.original[vertices])


class Peeled(NamedTuple):
    """``finished`` is False if weak vertices may remain, which costs time and loses no answer."""

    graph: DeviceGraph
    kept: Array  # each vertex's id before the peeling
    finished: bool


def peel(
    chunker: Chunker,
    graph: DeviceGraph,
    least_degree: tuple[int, int],
    allowed: Array | None,
    rounds: int,
) -> Peeled:
    """Remove at once every vertex below its side's ``least_degree``, up to so many times.

    Safe because a vertex of an answer has at least theta - k neighbours inside the answer.
    """
    cupy = graph.device.cupy
    need = cupy.empty(graph.n_vertices, dtype=np.int32)
    for side in (TOP, BOTTOM):
        need[graph.side(side)] = min(least_degree[side], MAX_ROWS)
    if allowed is not None:
        need[~allowed] = MAX_ROWS  # more than any degree
    counter, alive, finished = NeighbourCounter(chunker, graph), graph.degrees() >= need, False
    for number in range(rounds):
        before, alive = alive, counter.count(alive) >= need
        if number % _ROUNDS_A_SYNC == 0 or number == rounds - 1:
            finished = not int(cupy.count_nonzero(alive != before))
            if finished:
                break
    kept = cupy.flatnonzero(alive)
    if len(kept) < graph.n_vertices:
        graph = subgraph(chunker, graph, kept)
    return Peeled(graph, kept.astype(np.int32), finished)


def reduce_to_core(
    chunker: Chunker, rough: Peeled, least_degree: tuple[int, int]
) -> tuple[DeviceCore, bool]:
    """Give a roughly peeled graph its core numbers and peel on. Also says if that finished."""
    numbers = core_numbers(chunker, rough.graph)
    if rough.finished:
        return DeviceCore(rough.graph, numbers, rough.kept), True
    # The (x,y)-core has minimum degree min(x,y). With x = y this ends any chain, however long.
    strong = numbers >= min(*least_degree, MAX_ROWS)
    rounds = chunker.device.tuning.later_rounds
    graph, kept, finished = peel(chunker, rough.graph, least_degree, strong, rounds)
    return DeviceCore(graph, numbers[kept], rough.kept[kept]), finished


def core_numbers(chunker: Chunker, graph: DeviceGraph) -> Array:
    """cuGraph's core numbers, or an upper bound on them for a graph that it cannot hold."""

    def from_degrees() -> Array:
        # A bipartite graph of minimum degree c has c * c edges or more.
        most = math.isqrt(graph.n_edges)
        return graph.device.cupy.minimum(graph.degrees(), most).astype(np.int32)

    if not graph.n_edges or 2 * graph.n_edges > MAX_ROWS:  # it stores each edge both ways
        return from_degrees()
    return unless_memory_is_full(lambda: _ask_cugraph(chunker, graph), from_degrees)


def _ask_cugraph(chunker: Chunker, graph: DeviceGraph) -> Array:
    device = graph.device
    chunker.check_stop()
    top = graph.owners(slice(0, graph.n_edges)).astype(np.int32)
    edges = device.cudf.DataFrame({"top": top, "bottom": graph.neighbours[: graph.n_edges]})
    chunker.release_memory()
    undirected = device.cugraph.Graph(directed=False)
    # It renumbers inside, and must: otherwise it refuses the gaps that isolated vertices leave.
    undirected.from_cudf_edgelist(edges, source="top", destination="bottom", renumber=True)
    chunker.check_stop()
    found = device.cugraph.core_number(undirected)
    numbers = device.cupy.zeros(graph.n_vertices, dtype=np.int32)  # it omits isolated vertices
    numbers[found["vertex"].values] = found["core_number"].values
    return numbers


def densest_first(chunker: Chunker, core: DeviceCore) -> DeviceCore:
    """Number each side by falling core number, and then by falling degree within that core.

    Any order is safe. This one keeps blocks about as small as an exact peeling order does, and
    takes one pass where that takes a round for each layer. Ties keep the input's order.
    """
    graph, device, cupy = core.graph, core.graph.device, core.graph.device.cupy
    numbers = cupy.minimum(core.core_number, graph.degrees()).astype(np.int32)
    degrees = []
    for part, rows in graph.chunks(chunker):
        is_as_deep = numbers[graph.neighbours[rows]] >= numbers[graph.owners(rows)]
        starts = graph.offsets[part.start : part.stop + 1] - rows.start
        degrees.append(run_sums(device, is_as_deep, starts))
    keys = -pair_keys(numbers, joined(device, degrees))
    top, bottom = (cupy.argsort(keys[graph.side(side)], kind="stable") for side in (TOP, BOTTOM))
    order = cupy.concatenate([top, bottom + graph.n_top])
    return DeviceCore(graph, numbers, core.original).part(chunker, order, reordered=True)


def vicinity(chunker: Chunker, problem: Problem, graph: DeviceGraph, required: Vertices) -> Array:
    """Mark the vertices that can share an answer with the required vertex of lowest degree.

    On its own side they share theta - 2k neighbours with it, and on the other side they touch
    theta - k of those.
    """
    device, counter = graph.device, NeighbourCounter(chunker, graph)
    vertex = int(required[device.fetch(graph.degrees()[device.cupy.asarray(required)]).argmin()])
    side = int(vertex >= graph.n_top)
    is_own = counter.count(device.cupy.arange(graph.n_vertices) == vertex) > 0
    is_peer = counter.count(is_own) >= min(problem.least_shared(side), MAX_ROWS)
    return is_peer | (counter.count(is_peer) >= min(problem.least_degree[1 - side], MAX_ROWS))
