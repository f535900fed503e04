"""Where to look for a good biplex with a short search."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Vertices
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import FIRST_RANK


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A short look among the ``n_rows`` rows closest to some columns. It proves nothing."""

    side: int
    shapes: range
    columns: Vertices
    n_rows: int
    rank: int
    thorough: bool = False  # with the sweep's work limit
    upper_bound: int = 0


def around(found: Found, rank: int, *, thorough: bool = False) -> Iterator[Neighbourhood]:
    """The neighbourhoods of a biplex, with either of its sides as the rows."""
    for side, rows, columns in (
        (found.side, found.rows, found.columns),
        (1 - found.side, found.columns, found.rows),
    ):
        shapes = range(len(rows) - tuning.SHAPE_REACH, len(rows) + tuning.SHAPE_REACH + 1)
        yield Neighbourhood(side, shapes, columns, len(rows) + tuning.SPARE_ROWS, rank, thorough)


def starts(reduced: ReducedGraph) -> Iterator[Neighbourhood]:
    """Wide answers gather round a hub, and square ones in the innermost core."""
    core, graph = reduced.core, reduced.core.adjacency
    for side in (TOP, BOTTOM):
        shapes = np.flatnonzero(reduced.shape_bounds[side])
        if len(shapes):
            rows, smallest = core.side(side), int(shapes[0])
            hub = rows.start + int(np.diff(graph.offsets[rows.start : rows.stop + 1]).argmax())
            columns = graph.neighbours[graph.offsets[hub] : graph.offsets[hub + 1]]
            yield Neighbourhood(
                side,
                range(smallest, smallest + 1),
                columns,
                smallest + tuning.SPARE_ROWS,
                FIRST_RANK,
            )
    for side in (TOP, BOTTOM):
        largest = len(reduced.shape_bounds[side]) - 1
        if reduced.shape_bounds[side].any():
            innermost = np.array(core.side(1 - side)[: 2 * largest], dtype=np.int32)
            yield Neighbourhood(
                side, range(largest + 1), innermost, largest + tuning.SPARE_ROWS, FIRST_RANK
            )
    for side in (TOP, BOTTOM):
        if reduced.shape_bounds[side].any():
            yield from _cluster_starts(core, side)


def _cluster_starts(core: Core, side: int) -> Iterator[Neighbourhood]:
    """A cluster away from the hubs, like a fraud ring, has core numbers close to its degrees."""
    rows, offsets, neighbours = core.side(side), core.adjacency.offsets, core.adjacency.neighbours
    degree = np.diff(offsets[rows.start : rows.stop + 1])
    # A part of a core keeps the whole core's numbers, even for vertices that it leaves isolated.
    depth = np.minimum(core.core_number[rows.start : rows.stop], degree)
    promise = np.square(depth, dtype=np.float64) / np.maximum(degree, 1)
    for _ in range(tuning.N_CLUSTERS):
        best = int(promise.argmax())
        if not promise[best]:
            return
        columns = neighbours[offsets[rows[best]] : offsets[rows[best] + 1]]
        size, typical = int(depth[best]), columns[len(columns) // 2]
        shapes = range(size // 2, size + tuning.SHAPE_REACH + 1)
        yield Neighbourhood(side, shapes, columns, size + tuning.SPARE_ROWS, FIRST_RANK)
        # The next start should be in another cluster.
        promise[neighbours[offsets[typical] : offsets[typical + 1]] - rows.start] = 0
