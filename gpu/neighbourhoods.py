"""Counting common neighbours for many seeds at once, by joins and group-bys."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import (
    LOW_HALF,
    Ranges,
    count_keys,
    holds,
    joined,
    pair_keys,
    run_starts,
    run_sums,
)
from nx_kbiplex.gpu.device import Array, Device
from nx_kbiplex.gpu.graph import DeviceGraph


class JoinLimit(Exception):
    """The joins have made all the rows that they may."""


class Links(NamedTuple):
    """A table that ties vertices to the seeds whose blocks they may be in, each with a number."""

    owner: Array  # the seed's index among the seeds in hand
    vertex: Array
    number: Array

    def take(self, rows: Array) -> Links:
        return Links(self.owner[rows], self.vertex[rows], self.number[rows])

    def where(self, device: Device, is_kept: Array) -> Links:
        return self.take(device.cupy.flatnonzero(is_kept))

    def largest_first(self, device: Device) -> tuple[Links, Array]:
        """By owner and then by falling number, with each row's place in its owner's, from 1."""
        cupy = device.cupy
        links = self.take(cupy.argsort((self.owner << 32) - self.number))
        first = cupy.searchsorted(links.owner, links.owner)
        return links, cupy.arange(1, len(first) + 1, dtype=np.int64) - first


class Sources(NamedTuple):
    """The lists that each owner counts in, longest first. Its hubs are the first few."""

    links: Links  # the number is how much of the list to read, which is none of a hub's
    starts: Array  # of each owner's rows
    n_hubs: Array


class Neighbourhoods:
    """A graph with its edges as sorted keys, so that one search looks up many edges."""

    def __init__(self, chunker: Chunker, graph: DeviceGraph) -> None:
        self.chunker, self._graph, self._device = chunker, graph, graph.device
        self._edges = graph.device.cupy.empty(len(graph.neighbours), dtype=np.int64)
        for _, rows in graph.chunks(chunker):
            self._edges[rows] = pair_keys(graph.owners(rows), graph.neighbours[rows])

    def count_up_to(self, vertices: Array, limits: Array) -> Array:
        """How many neighbours of each vertex are numbered up to its limit."""
        keys = pair_keys(vertices, limits)
        ends = self._device.cupy.searchsorted(self._edges, keys, side="right")
        return ends - self._graph.offsets[vertices]

    def common(self, links: Links, at_least: Array, last_row: float) -> Iterator[Links]:
        """The vertices next to ``at_least[owner]`` of an owner's links, with that count.

        A link's number is how much of its list to read. An owner's lists must be cut at the same
        vertex. Each owner's results come together. Once the chunker is past ``last_row``, this
        gives the results of the owners that are done and raises `JoinLimit`.
        """
        if not len(links.owner):
            return
        if self.chunker.rows_made > last_row:
            raise JoinLimit
        sources, n_owners = self.set_hubs_aside(links, at_least), len(at_least)
        # Few rows survive a join, so the later steps take those of many chunks at once.
        keys, counts = [], []
        for n_done, new_keys, new_counts in self._join(sources, at_least - sources.n_hubs):
            keys.append(new_keys)
            counts.append(new_counts)
            must_stop = n_done < n_owners and self.chunker.rows_made > last_row
            if must_stop or n_done == n_owners or 2 * sum(map(len, keys)) > self.chunker.most_rows:
                pairs = joined(self._device, keys)
                found = Links(pairs >> 32, pairs & LOW_HALF, joined(self._device, counts))
                keys, counts = [], []
                found = self._add_hubs(found, sources, at_least)
                if len(found.owner):
                    yield found
            if must_stop:
                raise JoinLimit

    def _join(self, sources: Sources, at_least: Array) -> Iterator[tuple[int, Array, Array]]:
        """Each chunk's last owner plus one, and its frequent (owner, vertex) keys and counts."""
        device, (owner, vertex, length) = self._device, sources.links
        lists, high_half = Ranges(device, self._graph.offsets[vertex], length), owner << 32
        for owners, rows in self.chunker.split(lists.totals[sources.starts]):
            indices, positions = lists.expand(rows)
            pairs = high_half[indices] | self._graph.neighbours[positions]
            keys, counts = count_keys(device, pairs)
            kept = device.cupy.flatnonzero(counts >= at_least[keys >> 32])
            yield owners.stop, keys[kept], counts[kept]

    def set_hubs_aside(self, links: Links, at_least: Array) -> Sources:
        """Find the lists that are cheaper to look survivors up in than to read.

        A vertex in ``at_least`` lists still shows up in the others if fewer than that are skipped.
        Skipping fewer still leaves a count to filter by, so that fewer vertices need looking up.
        """
        device = self._device
        (owner, vertex, length), place = links.largest_first(device)
        starts = run_starts(device, owner, slice(0, len(at_least)))
        must_read = place >= (at_least - at_least // 3)[owner]
        shortest = run_sums(device, length * must_read, starts) // 2 + device.tuning.shortest_hub
        is_hub = ~must_read & (length >= shortest[owner])
        to_read = Links(owner, vertex, device.cupy.where(is_hub, 0, length))
        return Sources(to_read, starts, run_sums(device, is_hub, starts))

    def _add_hubs(self, found: Links, sources: Sources, at_least: Array) -> Links:
        """Add to each count the owner's hubs that the vertex touches, and keep the large enough."""
        device = self._device
        hubs = Ranges(device, sources.starts[found.owner], sources.n_hubs[found.owner])
        n_look_ups = int(hubs.totals[-1])
        if not n_look_ups:
            return found
        for part, rows in self.chunker.split(hubs.totals, n_look_ups):
            indices, positions = hubs.expand(rows)
            keys = pair_keys(found.vertex[indices], sources.links.vertex[positions])
            starts = hubs.totals[part.start : part.stop + 1] - rows.start
            counts = found.number[part]
            counts += run_sums(device, holds(device, self._edges, keys), starts)
        return found.where(device, found.number >= at_least[found.owner])
