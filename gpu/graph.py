"""A bipartite graph in device memory, laid out as the host's `Adjacency` is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.gpu.chunks import Chunker, running_totals
from nx_kbiplex.gpu.columns import LOW_HALF, expand, holds, pair_keys, run_starts
from nx_kbiplex.gpu.device import MAX_ROWS, Array, Device, unless_memory_is_full
from nx_kbiplex.solver.adjacency import MAX_VERTICES, TOP, Adjacency, Ids
from nx_kbiplex.solver.signals import new_signals


@dataclass(frozen=True, eq=False)
class DeviceGraph:
    """Top ``i`` is vertex ``i``, bottom ``j`` is ``n_top + j``, and every list is sorted."""

    device: Device
    n_top: int
    n_bottom: int
    offsets: Array
    neighbours: Array

    @property
    def n_vertices(self) -> int:
        return self.n_top + self.n_bottom

    @property
    def n_edges(self) -> int:
        return len(self.neighbours) // 2

    def side(self, side: int) -> slice:
        return slice(0, self.n_top) if side == TOP else slice(self.n_top, self.n_vertices)

    def degrees(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def lengths(self, vertices: Array) -> Array:
        return self.offsets[vertices + 1] - self.offsets[vertices]

    def read(self, vertices: Array, lengths: Array) -> tuple[Array, Array]:
        """Join vertices to the first ``lengths`` of their neighbours: (index, neighbour) rows."""
        indices, positions = expand(self.device, self.offsets[vertices], lengths)
        return indices, self.neighbours[positions]

    def matrix(self, top: Ids, bottom: Ids) -> NDArray[np.bool_]:
        """The dense biadjacency matrix of these vertices, on the host."""
        with self.device.current():
            return unless_memory_is_full(
                lambda: self._matrix(top, bottom), lambda: self.to_host().matrix(top, bottom)
            )

    def _matrix(self, top: Ids, bottom: Ids) -> NDArray[np.bool_]:
        cupy, flipped = self.device.cupy, len(top) > len(bottom)
        sides = (cupy.asarray(top), cupy.asarray(bottom + self.n_top))
        rows, columns = sides[::-1] if flipped else sides
        lengths, found = self.lengths(rows), np.zeros((len(rows), len(columns)), dtype=np.bool_)
        for part in Chunker(self.device, new_signals()).slices(lengths + len(columns)):
            edges = pair_keys(*self.read(rows[part], lengths[part]))
            if len(edges):
                cells = pair_keys(cupy.arange(part.stop - part.start)[:, None], columns[None, :])
                present = self.device.fetch(holds(self.device, edges, cells.ravel()))
                found[part] = present.reshape(-1, len(columns))
        return found.T if flipped else found

    def to_host(self) -> Adjacency:
        """Copy every edge to the host. This works when device memory is full."""
        with self.device.current():
            offsets, neighbours = map(self.device.fetch, (self.offsets, self.neighbours))
        self.device.traffic.n_edges += self.n_edges
        return Adjacency(self.n_top, self.n_bottom, offsets, neighbours)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process may have no device, so a pickle holds the host's form."""
        return Adjacency, tuple(self.to_host())


def upload(device: Device, graph: Adjacency) -> DeviceGraph:
    offsets, neighbours = device.cupy.asarray(graph.offsets), device.cupy.asarray(graph.neighbours)
    return DeviceGraph(device, graph.n_top, graph.n_bottom, offsets, neighbours)


def build_graph(
    device: Device, top: Array, bottom: Array, n_top: int, n_bottom: int
) -> DeviceGraph:
    """Build the lists from edge endpoints, each side counted from 0. Duplicates count once."""
    if n_top + n_bottom > MAX_VERTICES or len(top) > MAX_ROWS:
        raise ValueError(
            f"the graph has {n_top + n_bottom:,} nodes and {len(top):,} edges; "
            f"the limit on a GPU is {MAX_ROWS:,} of each"
        )
    cupy = device.cupy
    keys = pair_keys(top, bottom)
    keys.sort()
    is_new = cupy.ones(len(keys), dtype=np.bool_)
    is_new[1:] = keys[1:] != keys[:-1]
    keys = keys[is_new]
    n_edges = len(keys)
    offsets = cupy.empty(n_top + n_bottom + 1, dtype=np.int64)
    neighbours = cupy.empty(2 * n_edges, dtype=np.int32)
    offsets[: n_top + 1] = run_starts(device, keys >> 32, n_top)
    neighbours[:n_edges] = (keys & LOW_HALF) + n_top
    keys = (keys & LOW_HALF) << 32 | keys >> 32
    keys.sort()
    offsets[n_top:] = run_starts(device, keys >> 32, n_bottom) + n_edges
    neighbours[n_edges:] = keys & LOW_HALF
    return DeviceGraph(device, n_top, n_bottom, offsets, neighbours)


def subgraph(
    chunker: Chunker, graph: DeviceGraph, vertices: Array, *, reordered: bool = False
) -> DeviceGraph:
    """The subgraph that these vertices induce, numbered as listed, which must be top side first.

    Unless ``reordered``, they are in increasing order, and so the lists stay sorted by themselves.
    """
    device, cupy = graph.device, graph.device.cupy
    new_number = cupy.full(graph.n_vertices, -1, dtype=np.int32)
    new_number[vertices] = cupy.arange(len(vertices), dtype=np.int32)
    lengths = graph.lengths(vertices)
    degrees = cupy.zeros(len(vertices), dtype=np.int64)
    lists = [cupy.zeros(0, dtype=np.int32)]
    for part in chunker.slices(lengths):
        indices, neighbours = graph.read(vertices[part], lengths[part])
        neighbours = new_number[neighbours]
        kept = neighbours >= 0
        indices, neighbours = indices[kept], neighbours[kept]
        if reordered:
            neighbours = (cupy.sort(pair_keys(indices, neighbours)) & LOW_HALF).astype(np.int32)
        starts = run_starts(device, indices, part.stop - part.start)
        degrees[part] = starts[1:] - starts[:-1]
        lists.append(neighbours)
    n_top = int(cupy.count_nonzero(vertices < graph.n_top))
    offsets = running_totals(device, degrees)
    return DeviceGraph(device, n_top, len(vertices) - n_top, offsets, cupy.concatenate(lists))


def fetch_graph(graph: DeviceGraph, *extras: Array) -> tuple[Adjacency, list[NDArray[np.int32]]]:
    """Copy a graph and some arrays of ids to the host, in one transfer."""
    degrees, neighbours, *rest = graph.device.fetch_together(
        graph.degrees(), graph.neighbours, *extras
    )
    graph.device.traffic.n_edges += graph.n_edges
    offsets = np.zeros(len(degrees) + 1, dtype=np.int64)
    np.cumsum(degrees, out=offsets[1:])
    return Adjacency(graph.n_top, graph.n_bottom, offsets, neighbours), rest
