"""A bipartite graph in device memory, laid out as the host's `Adjacency` is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.gpu.chunks import Chunk, Chunker
from nx_kbiplex.gpu.columns import (
    LOW_HALF,
    Ranges,
    holds,
    joined,
    pair_keys,
    run_of_each_row,
    run_starts,
)
from nx_kbiplex.gpu.device import MAX_ROWS, Array, Device
from nx_kbiplex.gpu.failures import unless_device_fails
from nx_kbiplex.solver.adjacency import MAX_VERTICES, TOP, Adjacency, Ids
from nx_kbiplex.solver.signals import new_signals

_COUNTING_SCALE = 16  # a count takes 5 bytes a row and a join 128, so its chunks are longer


@dataclass(eq=False)
class DeviceGraph:
    """Top ``i`` is vertex ``i``, bottom ``j`` is ``n_top + j``, and every list is sorted."""

    device: Device
    n_top: int
    n_bottom: int
    offsets: Array
    neighbours: Array
    _host_copy: Adjacency | None = field(default=None, init=False)

    @property
    def n_vertices(self) -> int:
        return self.n_top + self.n_bottom

    @property
    def n_edges(self) -> int:
        return len(self.neighbours) // 2

    @property
    def is_small(self) -> bool:
        return self.n_edges <= self.device.tuning.small_graph

    def side(self, side: int) -> slice:
        return slice(0, self.n_top) if side == TOP else slice(self.n_top, self.n_vertices)

    def degrees(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def lists(self, vertices: Array) -> Ranges:
        """Where these vertices' lists lie in `neighbours`."""
        starts = self.offsets[vertices]
        return Ranges(self.device, starts, self.offsets[1:][vertices] - starts)

    def read(self, chunker: Chunker, vertices: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Join vertices to their lists. A chunk is its vertices and its (index, neighbour) rows."""
        lists = self.lists(vertices)
        for chunk in chunker.split(lists.totals):
            indices, positions = lists.expand(chunk.rows)
            yield chunk.items, indices, self.neighbours[positions]

    def chunks(self, chunker: Chunker) -> Iterator[Chunk]:
        """Every list, as vertices and their positions in `neighbours`."""
        return chunker.split(self.offsets, len(self.neighbours))

    def owners(self, positions: slice) -> Array:
        """The vertex whose list holds each of these positions."""
        return run_of_each_row(self.device, self.offsets, positions)[0]

    def matrix(self, top: Ids, bottom: Ids) -> NDArray[np.bool_]:
        """The dense biadjacency matrix of these vertices, on the host."""
        if self._host_copy is not None:
            return self._host_copy.matrix(top, bottom)
        with self.device.current():
            return unless_device_fails(
                lambda: self._matrix(top, bottom), lambda: self.to_host().matrix(top, bottom)
            )

    def _matrix(self, top: Ids, bottom: Ids) -> NDArray[np.bool_]:
        device, flipped = self.device, len(top) > len(bottom)
        sides = top.astype(np.int64), bottom.astype(np.int64) + self.n_top
        rows, columns = sides[::-1] if flipped else sides
        distinct, places = np.unique(columns, return_inverse=True)
        found, sought = (
            np.zeros((len(rows), len(distinct)), np.bool_),
            device.cupy.asarray(distinct),
        )
        chunker = Chunker(device, new_signals())
        for _, indices, neighbours in self.read(chunker, device.cupy.asarray(rows)):
            present = device.cupy.flatnonzero(holds(device, sought, neighbours))
            row, column = device.fetch_together(indices[present], neighbours[present])
            found[row, distinct.searchsorted(column)] = True
        return found[:, places].T if flipped else found[:, places]

    def to_host(self) -> Adjacency:
        """Copy every edge to the host, a small graph's once. It works when the device is full."""
        if self._host_copy is not None:
            return self._host_copy
        with self.device.current():
            offsets, neighbours = map(self.device.fetch, (self.offsets, self.neighbours))
        self.device.traffic.n_edges += self.n_edges
        copy = Adjacency(self.n_top, self.n_bottom, offsets, neighbours)
        if self.is_small:
            self._host_copy = copy
        return copy


def upload(device: Device, graph: Adjacency) -> DeviceGraph:
    offsets, neighbours = device.cupy.asarray(graph.offsets), device.cupy.asarray(graph.neighbours)
    return DeviceGraph(device, graph.n_top, graph.n_bottom, offsets, neighbours)


def build_graph(
    device: Device, top: Array, bottom: Array, n_top: int, n_bottom: int
) -> DeviceGraph:
    """Build the lists from edge endpoints, each side counted from 0. Duplicates count once."""
    _check_limit(n_top + n_bottom, "nodes", MAX_VERTICES)
    cupy = device.cupy
    keys = pair_keys(top, bottom)
    keys.sort()
    is_new = cupy.ones(len(keys), dtype=np.bool_)
    is_new[1:] = keys[1:] != keys[:-1]
    keys = keys[is_new]
    n_edges = len(keys)
    _check_limit(n_edges, "edges", MAX_ROWS)  # only now: an undirected graph lists each twice
    offsets = cupy.empty(n_top + n_bottom + 1, dtype=np.int64)
    neighbours = cupy.empty(2 * n_edges, dtype=np.int32)
    offsets[: n_top + 1] = run_starts(device, keys >> 32, slice(0, n_top))
    neighbours[:n_edges] = (keys & LOW_HALF) + n_top
    keys = (keys & LOW_HALF) << 32 | keys >> 32
    keys.sort()
    offsets[n_top:] = run_starts(device, keys >> 32, slice(0, n_bottom)) + n_edges
    neighbours[n_edges:] = keys & LOW_HALF
    # A search reads these on another thread, whose stream need not wait for this one's.
    cupy.cuda.get_current_stream().synchronize()
    return DeviceGraph(device, n_top, n_bottom, offsets, neighbours)


def _check_limit(count: int, things: str, limit: int) -> None:
    if count > limit:
        raise ValueError(f"the graph has {count:,} {things}; the limit on a GPU is {limit:,}")


def subgraph(
    chunker: Chunker, graph: DeviceGraph, vertices: Array, *, reordered: bool = False
) -> DeviceGraph:
    """The subgraph that these vertices induce, numbered as listed, which must be top side first.

    Unless ``reordered``, they are in increasing order, and so the lists stay sorted by themselves.
    """
    device, cupy = graph.device, graph.device.cupy
    new_number = cupy.full(graph.n_vertices, -1, dtype=np.int32)
    new_number[vertices] = cupy.arange(len(vertices), dtype=np.int32)
    starts: list[Array] = []
    lists, n_entries = [], 0
    for part, indices, neighbours in graph.read(chunker, vertices):
        neighbours = new_number[neighbours]
        kept = cupy.flatnonzero(neighbours >= 0)
        indices, neighbours = indices[kept], neighbours[kept]
        if reordered:
            neighbours = neighbours[cupy.argsort(pair_keys(indices, neighbours))]
        within = run_starts(device, indices, part)
        starts.append(within[1:] + n_entries if starts else within)
        lists.append(neighbours)
        n_entries += len(neighbours)
    offsets = joined(device, starts) if starts else cupy.zeros(1, dtype=np.int64)
    n_top = int(cupy.count_nonzero(vertices < graph.n_top))
    return DeviceGraph(device, n_top, len(vertices) - n_top, offsets, joined(device, lists))


class NeighbourCounter:
    """Counts each vertex's marked neighbours in one pass over the lists, which never waits."""

    def __init__(self, chunker: Chunker, graph: DeviceGraph) -> None:
        self._chunker, self._device = chunker, graph.device
        self._chunks = [
            (graph.neighbours[rows], graph.offsets[part.start : part.stop + 1] - rows.start)
            for part, rows in chunker.split(graph.offsets, len(graph.neighbours), _COUNTING_SCALE)
        ]
        longest = max((len(neighbours) for neighbours, _ in self._chunks), default=0)
        self._totals = graph.device.cupy.zeros(longest + 1, dtype=np.int32)  # the first stays 0

    def count(self, is_marked: Array) -> Array:
        counts = []
        for neighbours, starts in self._chunks:
            self._chunker.check_stop()
            if len(neighbours):
                out = self._totals[1 : len(neighbours) + 1]
                self._device.cupy.cumsum(is_marked[neighbours], dtype=np.int32, out=out)
            totals = self._totals[starts]
            counts.append(totals[1:] - totals[:-1])
        return joined(self._device, counts)


def fetch_graph(graph: DeviceGraph, *extras: Array) -> tuple[Adjacency, list[NDArray[np.int32]]]:
    """Copy a graph and some arrays of ids to the host, in one transfer."""
    degrees, neighbours, *rest = graph.device.fetch_together(
        graph.degrees(), graph.neighbours, *extras
    )
    graph.device.traffic.n_edges += graph.n_edges
    offsets = np.zeros(len(degrees) + 1, dtype=np.int64)
    np.cumsum(degrees, out=offsets[1:])
    return Adjacency(graph.n_top, graph.n_bottom, offsets, neighbours), rest
