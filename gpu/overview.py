"""What the host needs before any block: every shape's bound, and a dense part to warm up on."""

from __future__ import annotations

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker, running_totals
from nx_kbiplex.gpu.columns import LOW_HALF, count_keys, pair_keys
from nx_kbiplex.gpu.cores import DeviceCore, count_neighbours
from nx_kbiplex.gpu.device import Array
from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.presolve.shapes import ShapeBounds, bound_shapes
from nx_kbiplex.solver.problem import Problem

_SPARE_ROWS = 16
_INNER_SHARE = 16  # each side's innermost vertices bring at most this fraction of the core's edges


def device_shape_bounds(problem: Problem, core: DeviceCore) -> ShapeBounds:
    """The bounds, from a tally of (degree, core number) pairs that is far smaller than a list."""
    graph, columns = core.graph, []
    keys = pair_keys(graph.degrees(), core.core_number)
    for side in (TOP, BOTTOM):
        pairs, counts = count_keys(graph.device, keys[graph.side(side)])
        columns += [pairs >> 32, pairs & LOW_HALF, counts]
    tallies = graph.device.fetch_together(*columns)
    degrees, numbers = (
        (np.repeat(tallies[i], tallies[2]), np.repeat(tallies[3 + i], tallies[5])) for i in (0, 1)
    )
    return bound_shapes(problem, degrees, numbers)


def warm_up_vertices(
    chunker: Chunker, problem: Problem, core: DeviceCore, shape_bounds: ShapeBounds
) -> Array:
    """Square answers lie in the innermost core, and wide ones gather round a hub."""
    graph, cupy = core.graph, core.graph.device.cupy
    # A subgraph has no more edges than its vertices' core numbers add up to.
    limit = graph.device.tuning.warm_up_edges // 4
    chosen = cupy.zeros(graph.n_vertices, dtype=np.bool_)

    def choose(candidates: Array, n_edges: int) -> None:
        cost = running_totals(graph.device, core.core_number[candidates])[1:]
        chosen[candidates[cost <= n_edges]] = True

    def closest(vertices: Array, at_least: int) -> Array:
        touched = count_neighbours(chunker, graph, vertices)
        near = cupy.flatnonzero(touched >= at_least)
        return near[cupy.argsort(-touched[near], kind="stable")]

    for side in (TOP, BOTTOM):
        rows, n_rows = graph.side(side), problem.theta[side]
        choose(cupy.arange(rows.start, rows.stop), min(limit, graph.n_edges // _INNER_SHARE))
        # A worker's tables have one entry a vertex, and it indexes some of them by shape.
        chosen[rows][: len(shape_bounds[side])] = True
        hub = cupy.argmax(graph.degrees()[rows]).reshape(1) + rows.start
        peers = closest(closest(hub, 1), 1)
        chosen[peers[: n_rows + _SPARE_ROWS]] = True
        choose(closest(peers[: 2 * n_rows], n_rows - problem.k), limit)
    return cupy.flatnonzero(chosen)
