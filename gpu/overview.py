"""What the host needs before any block: every shape's bound, and a dense part to warm up on."""

from __future__ import annotations

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import LOW_HALF, count_keys, pair_keys
from nx_kbiplex.gpu.cores import DeviceCore
from nx_kbiplex.gpu.device import MAX_ROWS, Array
from nx_kbiplex.gpu.graph import NeighbourCounter
from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.presolve.shapes import ShapeBounds, bound_shapes
from nx_kbiplex.solver.problem import Problem

_SPARE_ROWS = 16
_INNER_SHARE = 16  # each side's innermost vertices bring at most this fraction of the core's edges


def device_shape_bounds(problem: Problem, core: DeviceCore) -> ShapeBounds:
    """The bounds, from a tally of (degree, core number) pairs that is far smaller than a list."""
    graph, device = core.graph, core.graph.device
    keys, bottom = pair_keys(graph.degrees(), core.core_number), graph.side(BOTTOM)
    keys[bottom] = ~keys[bottom]  # negative, so that one tally keeps the sides apart
    distinct, counts = np.split(device.fetch(device.cupy.concatenate(count_keys(device, keys))), 2)
    is_top = distinct >= 0
    pairs = np.where(is_top, distinct, ~distinct)
    degrees, numbers = (
        (np.repeat(half[is_top], counts[is_top]), np.repeat(half[~is_top], counts[~is_top]))
        for half in ((pairs >> 32).astype(np.int32), (pairs & LOW_HALF).astype(np.int32))
    )
    return bound_shapes(problem, degrees, numbers)


def warm_up_vertices(
    chunker: Chunker, problem: Problem, core: DeviceCore, shape_bounds: ShapeBounds
) -> Array:
    """Square answers lie in the innermost core, and wide ones gather round a hub.

    The graph is bipartite, so each count serves the hubs of both sides.
    """
    graph, cupy = core.graph, core.graph.device.cupy
    counter, degrees = NeighbourCounter(chunker, graph), graph.degrees()
    sides = [graph.side(side) for side in (TOP, BOTTOM)]
    is_chosen, is_hub, is_row = (cupy.zeros(graph.n_vertices, dtype=np.bool_) for _ in range(3))
    limit = graph.device.tuning.warm_up_edges // 4

    def fit(core_numbers: Array, n_edges: int) -> Array:
        """A subgraph has no more edges than its vertices' core numbers add up to."""
        return cupy.cumsum(core_numbers, dtype=np.int64) <= n_edges

    for side, rows in enumerate(sides):
        is_chosen[rows] = fit(core.core_number[rows], min(limit, graph.n_edges // _INNER_SHARE))
        # A worker's tables have one entry a vertex, and it indexes some of them by shape.
        is_chosen[rows][: len(shape_bounds[side])] = True
        is_hub[rows][cupy.argmax(degrees[rows]).reshape(1)] = True
    distance = -counter.count(counter.count(is_hub) > 0)
    for side, rows in enumerate(sides):
        peers = cupy.argsort(distance[rows], kind="stable")
        is_chosen[rows][peers[: problem.theta[side] + _SPARE_ROWS]] = True
        is_row[rows][peers[: 2 * problem.theta[side]]] = True
    touched = counter.count(is_row)
    for side, columns in enumerate(sides):
        closest = cupy.flatnonzero(touched[columns] >= min(problem.least_degree[side], MAX_ROWS))
        if len(closest):
            closest = closest[cupy.argsort(-touched[columns][closest], kind="stable")]
            is_chosen[columns][closest[fit(core.core_number[columns][closest], limit)]] = True
    return cupy.flatnonzero(is_chosen)
