"""Counting common neighbours for many seeds at once, by joins and group-bys."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import (
    LOW_HALF,
    count_keys,
    expand,
    holds,
    largest_first,
    pair_keys,
    run_starts,
    run_sums,
)
from nx_kbiplex.gpu.device import Array
from nx_kbiplex.gpu.graph import DeviceGraph


class Links(NamedTuple):
    """A table that ties vertices to the seeds whose blocks they may be in, each with a number."""

    owner: Array  # the seed's index among the seeds in hand
    vertex: Array
    number: Array

    def where(self, rows: Array | slice) -> Links:
        return Links(self.owner[rows], self.vertex[rows], self.number[rows])


class Neighbourhoods:
    """A graph with its edges as sorted keys, so that one search looks up many edges."""

    def __init__(self, chunker: Chunker, graph: DeviceGraph) -> None:
        self._chunker, self._graph, self._device = chunker, graph, graph.device
        cupy, degrees = graph.device.cupy, graph.degrees()
        self._edges = cupy.empty(len(graph.neighbours), dtype=np.int64)
        for part in chunker.slices(degrees):
            indices, neighbours = graph.read(cupy.arange(part.start, part.stop), degrees[part])
            start = int(graph.offsets[part.start])
            self._edges[start : start + len(indices)] = pair_keys(indices + part.start, neighbours)

    def count_up_to(self, vertices: Array, limits: Array) -> Array:
        """How many neighbours of each vertex are numbered up to its limit."""
        keys = pair_keys(vertices, limits)
        ends = self._device.cupy.searchsorted(self._edges, keys, side="right")
        return ends - self._graph.offsets[vertices]

    def common(self, sources: Links, at_least: Array) -> Iterator[Links]:
        """The vertices next to ``at_least[owner]`` of an owner's sources, with that count.

        A source's number is how much of its list to read. An owner's lists must be cut at the same
        vertex. Each owner's results come in one chunk.
        """
        if not len(sources.owner):
            return
        device, n_owners = self._device, len(at_least)
        read, hubs = self.set_hubs_aside(sources, at_least)
        starts, hub_starts = (run_starts(device, links.owner, n_owners) for links in (read, hubs))
        n_hubs = hub_starts[1:] - hub_starts[:-1]
        for owners in self._chunker.slices(run_sums(device, read.number, starts)):
            lists = read.where(slice(int(starts[owners.start]), int(starts[owners.stop])))
            indices, vertices = self._graph.read(lists.vertex, lists.number)
            keys, counts = count_keys(device, pair_keys(lists.owner[indices], vertices))
            found = Links(keys >> 32, keys & LOW_HALF, counts)
            found = found.where(found.number + n_hubs[found.owner] >= at_least[found.owner])
            if len(hubs.owner):
                self._add_hubs(found, hubs.vertex, hub_starts[found.owner], n_hubs[found.owner])
                found = found.where(found.number >= at_least[found.owner])
            if len(found.owner):
                yield found

    def set_hubs_aside(self, sources: Links, at_least: Array) -> tuple[Links, Links]:
        """The lists to read, and those that are cheaper to look survivors up in. Both by owner.

        A vertex in ``at_least`` lists still shows up in the others if fewer than that are skipped.
        Skipping fewer still leaves a count to filter by, so that fewer vertices need looking up.
        """
        order, place = largest_first(self._device, sources.owner, sources.number)
        sources = sources.where(order)
        may_skip = place < (at_least - at_least // 3)[sources.owner]
        starts = run_starts(self._device, sources.owner, len(at_least))
        rest = run_sums(self._device, sources.number * ~may_skip, starts)[sources.owner]
        is_hub = may_skip & (sources.number >= self._device.tuning.shortest_hub + rest // 2)
        return sources.where(~is_hub), sources.where(is_hub)

    def _add_hubs(self, found: Links, hubs: Array, first_hub: Array, n_hubs: Array) -> None:
        """Add to each vertex's count the hubs of its owner that it touches."""
        for part in self._chunker.slices(n_hubs):
            indices, positions = expand(self._device, first_hub[part], n_hubs[part])
            keys = pair_keys(found.vertex[part][indices], hubs[positions])
            touching = indices[holds(self._device, self._edges, keys)]
            starts = run_starts(self._device, touching, part.stop - part.start)
            found.number[part] += starts[1:] - starts[:-1]
