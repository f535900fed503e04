"""Cutting the 3-hop blocks of many seeds at once.

The seed is an answer's last row. Each seed carries a range of shapes, which every hop narrows, and
the next hop filters by the weakest demands within that range. A seed with no shape left is done.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import aggregate, largest_first
from nx_kbiplex.gpu.cores import DeviceCore
from nx_kbiplex.gpu.device import Array, Device
from nx_kbiplex.gpu.neighbourhoods import Links, Neighbourhoods
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.problem import UNLIMITED, Problem


class Blocks(NamedTuple):
    """The seeds of a chunk that survive, if any, and the vertices of their blocks, with repeats."""

    seeds: Array
    rows: Array
    columns: Array


class Plan:
    """How many columns each shape of one side needs for ``n_edges`` edges. Small, so made here."""

    def __init__(
        self, device: Device, problem: Problem, side: int, shape_bounds: Words, n_edges: int
    ) -> None:
        a = np.arange(len(shape_bounds) + 1).clip(min=1)
        need = np.maximum(np.maximum(a + side, problem.theta[1 - side]), -(-n_edges // a))
        live = np.append(shape_bounds >= max(n_edges, 1), False) & (
            need <= problem.max_size[1 - side]
        )
        self.is_empty = not live.any()
        self.last_shape = int(np.flatnonzero(live).max(initial=0))
        self._cupy = device.cupy
        # The need falls and then rises, so over a range it is least nearest to this shape.
        self._easiest = int(need.argmin())
        self._smooth_need = device.cupy.asarray(need)
        need = np.where(live, need, UNLIMITED)
        self._need = device.cupy.asarray(need)
        self._falling = device.cupy.asarray(-np.minimum.accumulate(need))

    def need(self, shapes: Array) -> Array:
        """The columns that each shape needs: more than there can be if the shape is ruled out."""
        return self._need[self._cupy.minimum(shapes, self.last_shape + 1)]

    def fewest_columns(self, first: Array, last: Array) -> Array:
        """The least need within each range of shapes. It means nothing for an empty range."""
        nearest = self._cupy.minimum(self._cupy.maximum(first, self._easiest), last)
        return self._smooth_need[nearest]

    def first_shape(self, n_columns: Array) -> Array:
        """The smallest shape for which so many columns are enough, or one past the last."""
        return self._cupy.searchsorted(self._falling, -n_columns)


class BlockCutter:
    """The blocks of some seeds of one side."""

    def __init__(
        self,
        chunker: Chunker,
        core: DeviceCore,
        near: Neighbourhoods,
        plan: Plan,
        k: int,
        seeds: Array,
    ) -> None:
        self._chunker, self._device, self._cupy = chunker, chunker.device, chunker.device.cupy
        self._core, self._near, self._plan, self._k, self._seeds = core, near, plan, k, seeds
        # The seed touches all but k columns, and every vertex all but k of a rows or more.
        self._first = plan.first_shape(core.graph.lengths(seeds) + k)
        self._last = self._cupy.minimum(self._largest_shape(seeds), plan.last_shape)

    def blocks(self) -> Iterator[Blocks]:
        """Between them these hold every answer of the plan whose last row is one of the seeds."""
        for sources in self._first_hop():
            for rows in self._second_hop(sources):
                for columns in self._third_hop(rows):
                    done = self._cupy.zeros(len(self._seeds), dtype=np.bool_)
                    done[columns.owner] = True
                    yield Blocks(self._seeds[done], rows.vertex[done[rows.owner]], columns.vertex)

    def _first_hop(self) -> Iterator[Links]:
        """The seeds' own columns, each with the number of its rows up to the seed.

        A column of an answer with a rows touches a - k of them, so it has that core number too.
        """
        owners = self._cupy.flatnonzero(self._first <= self._last)
        lengths = self._core.graph.lengths(self._seeds[owners])
        for part in self._chunker.slices(lengths):
            indices, columns = self._core.graph.read(self._seeds[owners[part]], lengths[part])
            owner = owners[part][indices]
            n_rows = self._near.count_up_to(columns, self._seeds[owner])
            yield self._keep_columns(Links(owner, columns, n_rows), unseen=self._k)

    def _second_hop(self, sources: Links) -> Iterator[Links]:
        """The rows that share enough columns with their seed, which is itself among them.

        Two rows of an answer with b columns miss k each, so they share b - 2k. That is at least 1.
        With a rows, the a-th closest row must therefore share that many.
        """
        for rows in self._near.common(sources, self._least_shared()):
            rows = rows.where(self._largest_shape(rows.vertex) >= self._first[rows.owner])
            if len(rows.owner):
                order, a = largest_first(self._device, rows.owner, rows.number)
                rows = rows.where(order)
                enough = rows.number >= self._plan.need(a) - 2 * self._k
                self._narrow(rows.owner, a, a, enough)
                close = rows.number >= self._least_shared()[rows.owner]
                yield rows.where(close & self._is_open(rows.owner))

    def _third_hop(self, rows: Links) -> Iterator[Links]:
        """The columns that touch all but k rows of the smallest shape."""
        sources = rows._replace(number=self._core.graph.lengths(rows.vertex))
        for columns in self._near.common(sources, self._first - self._k):
            yield self._keep_columns(columns, unseen=0)

    def _keep_columns(self, columns: Links, unseen: int) -> Links:
        """Narrow the shapes by columns with their numbers of rows, and drop the useless ones.

        A column with d rows serves shapes up to d + k. So if the p-th best serves c, shapes up to
        c have p columns, and up to ``unseen`` more that are not listed.
        """
        if not len(columns.owner):
            return columns
        serves = self._cupy.minimum(columns.number + self._k, self._largest_shape(columns.vertex))
        order, place = largest_first(self._device, columns.owner, serves)
        columns, serves = columns.where(order), serves[order]
        first = self._plan.first_shape(place + unseen)
        last = self._cupy.minimum(serves, place + unseen)  # there are no more rows than columns
        self._narrow(columns.owner, first, last, first <= last)
        return columns.where((serves >= self._first[columns.owner]) & self._is_open(columns.owner))

    def _narrow(self, owner: Array, first: Array, last: Array, valid: Array) -> None:
        """Shrink each listed owner's range to span just the valid ranges that meet it."""
        first = self._cupy.maximum(first, self._first[owner])
        last = self._cupy.minimum(last, self._last[owner])
        valid = valid & (first <= last)
        self._last[owner] = 0
        for bounds, values, how in ((self._first, first, "min"), (self._last, last, "max")):
            owners, extremes = aggregate(self._device, owner[valid], values[valid], how)
            bounds[owners] = extremes

    def _is_open(self, owner: Array) -> Array:
        return self._first[owner] <= self._last[owner]

    def _least_shared(self) -> Array:
        return self._plan.fewest_columns(self._first, self._last) - 2 * self._k

    def _largest_shape(self, vertices: Array) -> Array:
        return self._core.core_number[vertices].astype(np.int64) + self._k
