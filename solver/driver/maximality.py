"""Whether a biplex is maximal in the whole core, which a block alone cannot tell."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices, count_neighbours
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.problem import Problem


def grow_to_maximal(problem: Problem, core: Core, found: Found) -> Found:
    """Add vertices until none fits within ``max_size``. Returns ``found`` itself if none did.

    The core is enough: a biplex that contains a qualifying one qualifies, so it lies in the core.
    """
    row_limit, column_limit = problem.max_size[found.side], problem.max_size[1 - found.side]
    row_k, column_k = problem.k_by_side[found.side], problem.k_by_side[1 - found.side]
    # A vertex that does not fit now will not fit later, so each side needs one turn.
    rows, added = _grow_side(row_k, column_k, core, found.rows, found.columns, row_limit)
    columns, more = _grow_side(column_k, row_k, core, found.columns, rows, column_limit)
    if not added + more:
        return found
    return replace(found, rows=rows, columns=columns, n_edges=found.n_edges + added + more)


def _grow_side(
    k: int, others_k: int, core: Core, members: Vertices, others: Vertices, limit: int
) -> tuple[Vertices, int]:
    """Grow one side. Also returns the number of edges gained."""
    graph, gained = core.adjacency, 0
    degree = count_neighbours(graph, others)
    degree[members] = 0
    joiners = np.flatnonzero(degree >= len(others) - k).astype(np.int32)
    joiners = joiners[np.argsort(-degree[joiners], kind="stable")]
    if not len(joiners):
        return members, 0
    misses = len(members) - count_neighbours(graph, members)[others]
    # The matrix takes each side counted from 0, and the top side first.
    if joiners[0] < graph.n_top:
        lacks = ~graph.matrix(joiners, others - graph.n_top)
    else:
        lacks = ~graph.matrix(others, joiners - graph.n_top).T
    taken: list[int] = []
    for vertex, lacking in zip(joiners.tolist(), lacks, strict=True):
        if len(members) + len(taken) < limit and not (misses[lacking] >= others_k).any():
            misses += lacking
            gained += int(degree[vertex])
            taken.append(vertex)
    return np.concatenate((members, np.array(taken, dtype=np.int32))), gained
