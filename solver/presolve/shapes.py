"""Shapes, and the highest score that each could have.

An answer's *rows* are its smaller side (top, if the sides are equal) and its *columns* the other.
Its *shape* is the side that the rows are on, and their number.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Ids
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.problem import Problem

# shape_bounds[side][n_rows] bounds the score of that shape. It is 0 where the shape is impossible.
ShapeBounds = tuple[NDArray[np.int64], NDArray[np.int64]]


def core_shape_bounds(problem: Problem, core: Core) -> ShapeBounds:
    n_top, degree = core.adjacency.n_top, np.diff(core.adjacency.offsets)
    numbers = core.core_number
    return bound_shapes(
        problem, (degree[:n_top], degree[n_top:]), (numbers[:n_top], numbers[n_top:])
    )


def bound_shapes(
    problem: Problem, degrees: tuple[Ids, Ids], core_numbers: tuple[Ids, Ids]
) -> ShapeBounds:
    """Bound every shape from the degrees and core numbers of the (top, bottom) vertices."""
    return (
        _bound_side(problem, TOP, degrees, core_numbers),
        _bound_side(problem, BOTTOM, degrees, core_numbers),
    )


def _bound_side(
    problem: Problem, side: int, degrees: tuple[Ids, Ids], core_numbers: tuple[Ids, Ids]
) -> NDArray[np.int64]:
    other = 1 - side
    row_k, k = problem.k_by_side[side], problem.k_by_side[other]
    row_degree, column_degree = degrees[side], degrees[other]
    is_covered = problem.objective == "balanced" and side == BOTTOM  # a square's rows are on top
    if is_covered or not len(row_degree) or not len(column_degree):
        return np.zeros(1, dtype=np.int64)
    # Every vertex of an answer with a rows has a - k neighbours in it, hence that core number.
    deepest = int(core_numbers[side].max())
    largest = max(problem.reach(side, deepest), problem.reach(other, deepest))
    largest = min(largest, len(row_degree), len(column_degree), problem.max_size[side])
    shape_bounds = np.zeros(largest + 1, dtype=np.int64)
    if largest < problem.theta[side]:
        return shape_bounds
    a = np.arange(problem.theta[side], largest + 1, dtype=np.int64)
    heaviest = np.sort(np.partition(row_degree, -largest)[-largest:])[::-1].astype(np.int64)

    # The weakest row misses at most k columns, and the columns need the core number too.
    fewest, least_degree = np.maximum(a, problem.theta[other]), a - problem.k_at(other, a)
    depth = np.minimum(least_degree, fewest - problem.k_at(side, fewest))
    room = np.minimum(problem.reach(side, heaviest[a - 1]), problem.max_size[other])
    room = np.minimum(room, _at_least(core_numbers[other], largest)[depth])
    with_degree = _at_least(column_degree, largest)
    if any(problem.shares):  # boxes read the most columns from the bound, so it ignores misses
        n_columns = np.minimum(room, with_degree[least_degree])
        n_edges = a * n_columns
    else:
        n_columns, n_edges = _cheapest_columns(a, room, with_degree, row_k, k)
        n_edges = np.minimum(n_edges, np.cumsum(heaviest)[a - 1])
    score = problem.score(a, n_columns, n_edges)
    shape_bounds[a] = np.where(n_columns >= np.maximum(a + side, problem.theta[other]), score, 0)
    return shape_bounds


def _cheapest_columns(
    a: Words, room: Words, with_degree: Words, row_k: int, k: int
) -> tuple[Words, Words]:
    """The most columns and edges for each number of rows.

    A column of degree a - j misses j rows or more, and the rows absorb a * row_k misses in all.
    """
    n_columns = np.minimum(with_degree[a], room)
    n_edges, budget = n_columns * a, a * row_k
    for j in range(1, k + 1):
        layer = with_degree[a - j] - with_degree[a - j + 1]
        taken = np.minimum(np.minimum(layer, budget // j), room - n_columns)
        n_columns, n_edges, budget = (
            n_columns + taken,
            n_edges + taken * (a - j),
            budget - taken * j,
        )
    return n_columns, n_edges


def _at_least(values: Ids, largest: int) -> NDArray[np.int64]:
    """For each number up to ``largest``, how many values reach it."""
    tally = np.bincount(np.minimum(values, largest), minlength=largest + 1)
    return np.cumsum(tally[::-1])[::-1]
