"""Checking an answer against the input graph, and giving it the user's labels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex
from nx_kbiplex.solver.driver.solve import Answer


def checked_biplex(
    graph: BipartiteGraph,
    options: Options,
    answer: Answer,
    upper_bound: int,
    stats: Mapping[str, Any],
) -> Biplex:
    """``upper_bound`` bounds the edges of any biplex that the search has not ruled out."""
    is_top = answer.vertices < graph.n_top
    sides = answer.vertices[is_top], answer.vertices[~is_top] - graph.n_top
    missing = np.empty((0, 2), dtype=np.intp)
    if len(answer.vertices):
        absent = ~graph._edges.matrix(*sides)
        missing = np.argwhere(absent)
        limits = options.max_size or absent.shape
        faults = {
            "repeats a node": bool((np.diff(answer.vertices) <= 0).any()),
            "has another edge count": absent.size - len(missing) != answer.n_edges,
            "misses more than k": max(absent.sum(axis).max(initial=0) for axis in (0, 1))
            > options.k,
            "has a side of the wrong size": not all(
                options.theta[side] <= len(sides[side]) <= limits[side] for side in (0, 1)
            ),
            "lacks a required node": not all(
                np.isin(options.containing[side], sides[side]).all() for side in (0, 1)
            ),
        }
        for fault, present in faults.items():
            if present:
                raise RuntimeError(f"nx-kbiplex found an answer that {fault}; please report this")
    top, bottom = (graph._labels[side].take(sides[side]) for side in (0, 1))
    if graph._numbered_from:  # for Biplex.submatrix
        stats = {**stats, "numbered_from": graph._numbered_from}
    return Biplex(
        top=frozenset(top),
        bottom=frozenset(bottom),
        n_edges=answer.n_edges,
        missing_edges=frozenset((top[i], bottom[j]) for i, j in missing.tolist()),
        optimal=upper_bound <= answer.n_edges,
        upper_bound=max(upper_bound, answer.n_edges),
        stats=stats,
    )
