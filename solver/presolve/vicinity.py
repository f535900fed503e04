"""The part of a graph that a search for biplexes around given vertices needs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import Adjacency, Vertices, count_neighbours, gather_neighbours
from nx_kbiplex.solver.problem import Problem


def vicinity(problem: Problem, graph: Adjacency, required: Vertices) -> NDArray[np.bool_]:
    """Mark the vertices that can share an answer with the required vertex of lowest degree.

    On its own side they share theta - 2k neighbours with it, and on the other side they touch
    theta - k of those.
    """
    anchor = required[[np.argmin(graph.offsets[required + 1] - graph.offsets[required])]]
    side = int(anchor[0] >= graph.n_top)
    own = gather_neighbours(graph, anchor)[0]
    peers = count_neighbours(graph, own) >= problem.least_shared(side)
    others = count_neighbours(graph, np.flatnonzero(peers)) >= problem.least_degree[1 - side]
    return np.logical_or(peers, others)
