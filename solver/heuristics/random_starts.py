"""Where the local searches of a long sweep start: by turns near the best biplex, and anywhere."""

from __future__ import annotations

import math

import numpy as np

from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.local_search import Thinning, Walk
from nx_kbiplex.solver.heuristics.thinning import EVEN_WEIGHT
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import LAST_RANK

_STEPS = 3000


def walk_from(found: Found, rank: int) -> Walk:
    """A walk from the biplex itself."""
    found = found.with_fewer_rows()
    return Walk(found.side, found.columns, len(found.rows), len(found.columns), _STEPS, rank)


def random_thinning(random: np.random.Generator, reduced: ReducedGraph, best: Found) -> Thinning:
    """Most of a biplex's rows and some others, with all columns.

    This suits wide answers, where a walk would take hundreds of steps to follow one swap of rows.
    """
    best, core = best.with_fewer_rows(), reduced.core
    rows = core.vertices(best.side)
    kept = random.random(len(rows)) < len(best.rows) / len(rows) * random.uniform(0.2, 3)
    kept[best.rows - rows[0]] = random.random(len(best.rows)) > 0.15 * random.random()
    kept |= np.isin(rows, core.required)
    weight = int(EVEN_WEIGHT * random.lognormal(0, 0.4))
    return Thinning(best.side, rows[kept], core.vertices(1 - best.side), LAST_RANK, weight)


def random_walk(
    random: np.random.Generator,
    problem: Problem,
    reduced: ReducedGraph,
    best: Found | None,
    score: int,
) -> Walk:
    core, offsets = reduced.core, reduced.core.adjacency.offsets
    if best is not None and random.random() < 0.5:
        best = best.with_fewer_rows()
        side, spread = best.side, 2 + len(best.rows) * random.choice([0.0, 0.03, 0.2])
        n_rows = round(random.normal(len(best.rows), spread))
        columns = random.permutation(best.columns)[: 1 + random.integers(len(best.columns))]
    else:
        sides = [side for side in (0, 1) if reduced.shape_bounds[side].any()]
        side = sides[random.integers(len(sides))]
        # Dense rows are numbered first. Each power of ten of their ranks gets as many walks.
        rows = core.side(side)
        row = rows[int(len(rows) ** random.random()) - 1]
        columns = core.adjacency.neighbours[offsets[row] : offsets[row + 1]]
        square = math.isqrt(score) if problem.objective == "edges" else score
        n_rows = int(random.integers(problem.theta[side], max(problem.theta[side], square) + 4))
    if problem.objective == "balanced":
        n_rows = score + 1
    n_rows = min(max(n_rows, problem.theta[side]), problem.max_size[side])
    n_columns = min(problem.columns_to_beat(side, n_rows, score), problem.max_size[1 - side])
    n_steps = _STEPS + int(random.integers(_STEPS // 4))  # which also varies its random numbers
    return Walk(side, columns, n_rows, n_columns, n_steps, LAST_RANK)
