"""Cutting the 3-hop blocks of many seeds at once.

The seed is an answer's last row. Each seed carries a range of shapes, which every hop narrows, and
the next hop filters by the weakest demands within that range. A seed with no shape left is done.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_kbiplex.gpu.cores import DeviceCore
from nx_kbiplex.gpu.device import Array, Device
from nx_kbiplex.gpu.neighbourhoods import Links, Neighbourhoods
from nx_kbiplex.solver.presolve.shapes import ShapeBounds
from nx_kbiplex.solver.problem import UNLIMITED, Problem


class Blocks(NamedTuple):
    """The seeds of a chunk that survive, if any, and the vertices of their blocks, with repeats."""

    seeds: Array
    rows: Array
    columns: Array


class Plan:
    """How many columns each shape needs for ``n_edges`` edges. Small, so made on the host.

    Each table has a line for each side, whose first and last shapes are always ruled out.
    """

    def __init__(self, problem: Problem, shape_bounds: ShapeBounds, n_edges: int) -> None:
        self.width = max(map(len, shape_bounds)) + 1
        a = np.arange(self.width, dtype=np.int64).clip(min=1)
        self.smooth_need = np.empty((2, self.width), dtype=np.int64)
        is_live = np.zeros((2, self.width), dtype=np.bool_)
        for side, bounds in enumerate(shape_bounds):
            need = np.maximum(np.maximum(a + side, problem.theta[1 - side]), -(-n_edges // a))
            need[0] = UNLIMITED
            is_live[side, 1 : len(bounds)] = bounds[1:] >= max(n_edges, 1)
            is_live[side] &= need <= problem.max_size[1 - side]
            self.smooth_need[side] = need
        self.need = np.where(is_live, self.smooth_need, UNLIMITED)
        self.last_shape = [int(np.flatnonzero(line).max(initial=0)) for line in is_live]
        self.is_empty = not is_live.any()


class Needs:
    """A plan on the device, as it applies to each of some seeds, which may be of either side."""

    def __init__(self, device: Device, plan: Plan, is_bottom: Array) -> None:
        self._cupy, self._width = device.cupy, plan.width
        # Lifting the second line above the first makes one sorted array of the two.
        lifts = np.array([[0], [plan.width << 32]], dtype=np.int64)
        rising = lifts - np.minimum.accumulate(plan.need, axis=1)
        tables = device.cupy.asarray(np.stack((plan.need, plan.smooth_need, rising)).reshape(3, -1))
        self._need, self._smooth_need, self._rising = tables[0], tables[1], tables[2]
        # The need falls and then rises, so over a range it is least nearest to the easiest shape.
        by_side = [(0, plan.width), plan.smooth_need.argmin(axis=1), plan.last_shape]
        by_seed = device.cupy.asarray(np.array(by_side, np.int64))[:, is_bottom.astype(np.int64)]
        self._line, self._easiest, self.last_shape = by_seed[0], by_seed[1], by_seed[2]

    def columns(self, owner: Array, shapes: Array) -> Array:
        """The columns that each shape needs: more than there can be if the shape is ruled out."""
        return self._need[self._line[owner] + self._cupy.minimum(shapes, self._width - 1)]

    def fewest_columns(self, first: Array, last: Array) -> Array:
        """The least need within each seed's range: more than there can be if ``last`` is 0."""
        nearest = self._cupy.minimum(self._cupy.maximum(first, self._easiest), last)
        return self._smooth_need[self._line + nearest]

    def first_shape(self, owner: Array | slice, n_columns: Array) -> Array:
        """The smallest shape for which so many columns are enough, or one past them all."""
        line = self._line[owner]
        return self._cupy.searchsorted(self._rising, (line << 32) - n_columns) - line


class BlockCutter:
    """The blocks of some seeds. It raises `JoinLimit` rather than join far past ``last_row``."""

    def __init__(
        self,
        core: DeviceCore,
        neighbourhoods: Neighbourhoods,
        plan: Plan,
        k: int,
        seeds: Array,
        last_row: float = math.inf,
    ) -> None:
        self._graph, self._device, self._cupy = (
            core.graph,
            core.graph.device,
            core.graph.device.cupy,
        )
        self._neighbourhoods, self._k, self._seeds = neighbourhoods, k, seeds
        self._last_row, self._degrees = last_row, core.graph.degrees()
        self._needs = needs = Needs(self._device, plan, seeds >= core.graph.n_top)
        # The seed touches all but k columns, and every vertex all but k of a rows or more.
        self._largest_shape = core.core_number.astype(np.int64) + k
        first = needs.first_shape(slice(None), self._degrees[seeds] + k)
        last = self._cupy.minimum(self._largest_shape[seeds], needs.last_shape)
        # Shapes fit 32 bits, which halves what `minimum.at` and `maximum.at` must move.
        self._first, self._last = first.astype(np.int32), last.astype(np.int32)

    def blocks(self) -> Iterator[Blocks]:
        """Between them these hold every answer of the plan whose last row is one of the seeds."""
        for sources in self._first_hop():
            for rows in self._second_hop(sources):
                for columns in self._third_hop(rows):
                    done = self._cupy.zeros(len(self._seeds), dtype=np.bool_)
                    done[columns.owner] = True
                    yield Blocks(self._seeds[done], rows.vertex[done[rows.owner]], columns.vertex)

    def open_seeds(self) -> Array:
        """The seeds that no hop has ruled out so far."""
        return self._seeds[self._first <= self._last]

    def _first_hop(self) -> Iterator[Links]:
        """The seeds' own columns, each with the number of its rows up to the seed.

        A column of an answer with a rows touches a - k of them, so it has that core number too.
        """
        owners = self._cupy.flatnonzero(self._first <= self._last)
        seeds = self._seeds[owners]
        for _, indices, columns in self._graph.read(self._neighbourhoods.chunker, seeds):
            n_rows = self._neighbourhoods.count_up_to(columns, seeds[indices])
            yield self._keep_columns(Links(owners[indices], columns, n_rows), unseen=self._k)

    def _second_hop(self, sources: Links) -> Iterator[Links]:
        """The rows that share enough columns with their seed, which is itself among them.

        Two rows of an answer with b columns miss k each, so they share b - 2k. That is at least 1.
        With a rows, the a-th closest row must therefore share that many.
        """
        device = self._device
        for rows in self._neighbourhoods.common(sources, self._least_shared(), self._last_row):
            rows = rows.where(device, self._largest_shape[rows.vertex] >= self._first[rows.owner])
            if len(rows.owner):
                rows, a = rows.largest_first(device)
                enough = rows.number + 2 * self._k >= self._needs.columns(rows.owner, a)
                self._narrow(rows.owner, a, a * enough)
                yield rows.where(device, rows.number >= self._least_shared()[rows.owner])

    def _third_hop(self, rows: Links) -> Iterator[Links]:
        """The columns that touch all but k rows of the smallest shape."""
        sources = rows._replace(number=self._degrees[rows.vertex])
        for columns in self._neighbourhoods.common(sources, self._first - self._k, self._last_row):
            yield self._keep_columns(columns, unseen=0)

    def _keep_columns(self, columns: Links, unseen: int) -> Links:
        """Narrow the shapes by columns with their numbers of rows, and drop the useless ones.

        A column with d rows serves shapes up to d + k. So if the p-th best serves c, shapes up to
        c have p columns, and up to ``unseen`` more that are not listed.
        """
        if not len(columns.owner):
            return columns
        cupy = self._cupy
        serves = cupy.minimum(columns.number + self._k, self._largest_shape[columns.vertex])
        (owner, _, best), place = columns._replace(number=serves).largest_first(self._device)
        n_columns = place + unseen
        last = cupy.minimum(best, n_columns)  # there are no more rows than columns
        self._narrow(owner, self._needs.first_shape(owner, n_columns), last)
        return columns.where(self._device, serves >= self._first[columns.owner])

    def _narrow(self, owner: Array, first: Array, last: Array) -> None:
        """Shrink each listed owner's range to span just the ranges that meet it.

        One that none meets gets a first shape above every vertex's reach, and 0 as its last.
        """
        cupy = self._cupy
        first, last = cupy.maximum(first, self._first[owner]), cupy.minimum(last, self._last[owner])
        meeting = cupy.flatnonzero(first <= last)
        self._first[owner], self._last[owner] = UNLIMITED, 0
        if len(meeting):
            owner = owner[meeting]
            cupy.minimum.at(self._first, owner, first[meeting].astype(np.int32))
            cupy.maximum.at(self._last, owner, last[meeting].astype(np.int32))

    def _least_shared(self) -> Array:
        return self._needs.fewest_columns(self._first, self._last) - 2 * self._k
