"""Peeling on the device: the (x,y)-core that holds every answer, and an order for its seeds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import count_keys, expand, pair_keys
from nx_kbiplex.gpu.device import MAX_ROWS, Array, unless_memory_is_full
from nx_kbiplex.gpu.graph import DeviceGraph, subgraph
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Vertices
from nx_kbiplex.solver.problem import Problem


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
    """``finished`` is False if weak vertices remain, which costs time and loses no answer."""

    core: DeviceCore
    finished: bool


def reduce_to_core(
    chunker: Chunker, graph: DeviceGraph, least_degree: tuple[int, int], allowed: Array
) -> Peeled:
    """Keep the part of ``allowed`` whose (top, bottom) degrees reach ``least_degree``, in order.

    Safe because a vertex of an answer has at least theta - k neighbours inside the answer.
    """
    cupy, tuning = graph.device.cupy, graph.device.tuning
    alive, _ = peel(chunker, graph, least_degree, allowed, tuning.first_rounds)
    kept = cupy.flatnonzero(alive).astype(np.int32)
    rough = graph if len(kept) == graph.n_vertices else subgraph(chunker, graph, kept)
    core = DeviceCore(rough, core_numbers(chunker, rough), kept)
    # The (x,y)-core has minimum degree min(x,y). With x = y this ends any chain, however long.
    strong = core.core_number >= min(*least_degree, MAX_ROWS)
    alive, finished = peel(chunker, rough, least_degree, strong, tuning.later_rounds)
    kept = cupy.flatnonzero(alive)
    return Peeled(core if len(kept) == rough.n_vertices else core.part(chunker, kept), finished)


def peel(
    chunker: Chunker, graph: DeviceGraph, least_degree: tuple[int, int], alive: Array, rounds: int
) -> tuple[Array, bool]:
    """Remove every weak vertex at once, so many times. Returns who stays, and if none is weak."""
    cupy = graph.device.cupy
    surplus = graph.degrees() - count_neighbours(chunker, graph, cupy.flatnonzero(~alive))
    for side in (TOP, BOTTOM):
        surplus[graph.side(side)] -= least_degree[side]
    for _ in range(rounds):
        weak = alive & (surplus < 0)
        frontier = cupy.flatnonzero(weak)
        if not len(frontier):
            break
        alive = alive & ~weak
        surplus -= count_neighbours(chunker, graph, frontier)
    return alive, not int(cupy.count_nonzero(alive & (surplus < 0)))


def count_neighbours(
    chunker: Chunker,
    graph: DeviceGraph,
    vertices: Array,
    counts_for: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """For every vertex v, how many u of ``vertices`` it touches, where ``counts_for(u, v)``."""
    counts = graph.device.cupy.zeros(graph.n_vertices, dtype=np.int64)
    lengths = graph.lengths(vertices)
    for part in chunker.slices(lengths):
        indices, neighbours = graph.read(vertices[part], lengths[part])
        if counts_for is not None:
            neighbours = neighbours[counts_for(vertices[part][indices], neighbours)]
        touched, times = count_keys(graph.device, neighbours)
        counts[touched] += times
    return counts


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
    device, degrees = graph.device, graph.degrees()
    chunker.check_stop()
    top = expand(device, graph.offsets[: graph.n_top], degrees[: graph.n_top])[0].astype(np.int32)
    edges = device.cudf.DataFrame({"top": top, "bottom": graph.neighbours[: graph.n_edges]})
    undirected = device.cugraph.Graph(directed=False)
    # It renumbers inside, and must: otherwise it refuses the gaps that isolated vertices leave.
    undirected.from_cudf_edgelist(edges, source="top", destination="bottom", renumber=True)
    chunker.check_stop()
    found = device.cugraph.core_number(undirected)
    numbers = device.cupy.zeros(graph.n_vertices, dtype=np.int32)  # it omits isolated vertices
    numbers[found["vertex"].values] = found["core_number"].values
    return numbers


def densest_first(chunker: Chunker, core: DeviceCore) -> DeviceCore:
    """Number each side in the reverse of a peeling order. Ties keep the input's order."""
    graph, cupy = core.graph, core.graph.device.cupy
    core = replace(core, core_number=cupy.minimum(core.core_number, graph.degrees()))
    keys = -pair_keys(core.core_number, _peeling_rounds(chunker, core))
    sides = [graph.side(side) for side in (TOP, BOTTOM)]
    order = cupy.concatenate([cupy.argsort(keys[s], kind="stable") + s.start for s in sides])
    return core.part(chunker, order, reordered=True)


def _peeling_rounds(chunker: Chunker, core: DeviceCore) -> Array:
    """When each vertex would fall, among those of its core number. Any order is safe.

    A peeling order keeps blocks small. Given the core numbers, every shell can be peeled at once.
    """
    graph, numbers, cupy = core.graph, core.core_number, core.graph.device.cupy
    most = graph.device.tuning.later_rounds
    rounds = cupy.full(graph.n_vertices, most, dtype=np.int32)
    everyone = cupy.arange(graph.n_vertices)
    degree = count_neighbours(chunker, graph, everyone, lambda u, v: numbers[u] >= numbers[v])
    for number in range(most):
        frontier = cupy.flatnonzero((rounds == most) & (degree <= numbers))
        if not len(frontier):
            break
        rounds[frontier] = number
        degree -= count_neighbours(chunker, graph, frontier, lambda u, v: numbers[u] == numbers[v])
    return rounds


def vicinity(chunker: Chunker, problem: Problem, graph: DeviceGraph, required: Vertices) -> Array:
    """Mark the vertices that can share an answer with the required vertex of lowest degree.

    On its own side they share theta - 2k neighbours with it, and on the other side they touch
    theta - k of those.
    """
    cupy = graph.device.cupy
    vertex = int(required[int(cupy.argmin(graph.lengths(cupy.asarray(required))))])
    anchor, side = cupy.full(1, vertex, dtype=np.int64), int(vertex >= graph.n_top)
    own = graph.read(anchor, graph.lengths(anchor))[1]
    peers = count_neighbours(chunker, graph, own) >= problem.theta[1 - side] - 2 * problem.k
    touched = count_neighbours(chunker, graph, cupy.flatnonzero(peers))
    return peers | (touched >= problem.theta[side] - problem.k)
