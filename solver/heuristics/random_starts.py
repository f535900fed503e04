"""Where the local searches of a long sweep start: by turns near the best biplex, and anywhere."""

from __future__ import annotations

import math

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.local_search import Thinning, Walk
from nx_kbiplex.solver.heuristics.polishing import Polish
from nx_kbiplex.solver.heuristics.thinning import EVEN_WEIGHT
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import LAST_RANK


def walk_from(found: Found, rank: int) -> Walk:
    """A walk from the biplex itself."""
    found = found.with_fewer_rows()
    return Walk(
        found.side, found.columns, len(found.rows), len(found.columns), tuning.WALK_STEPS, rank
    )


def _step_near(random: np.random.Generator, problem: Problem, side: int, n_rows: int) -> int:
    """Mostly, a number of rows near this one at which the columns' share allows one more miss.

    The best answers tend to have just so many. Otherwise, or without a share, this is 0.
    """
    if not problem.shares[1 - side] or random.random() > tuning.STEP_SHARE:
        return 0
    k = problem.k_at(1 - side, n_rows) + round(random.normal(0.3, 1))
    return problem.largest_size(1 - side, k - 1) + 1 if k > 0 else 0


def random_thinning(
    random: np.random.Generator, problem: Problem, reduced: ReducedGraph, best: Found
) -> Thinning:
    """Most of a biplex's rows and some others, with all columns.

    This suits wide answers, where a walk would take hundreds of steps to follow one swap of rows.
    """
    best, core = best.with_fewer_rows(), reduced.core
    rows = core.vertices(best.side)
    n_added = len(best.rows) * random.uniform(tuning.FEWEST_ADDED, tuning.MOST_ADDED)
    kept = random.random(len(rows)) < n_added / len(rows)
    kept[best.rows - rows[0]] = (
        random.random(len(best.rows)) > tuning.MOST_DROPPED * random.random()
    )
    kept |= np.isin(rows, core.required)
    weight = int(EVEN_WEIGHT * random.lognormal(0, tuning.WEIGHT_SPREAD))
    fewest = _step_near(random, problem, best.side, len(best.rows))
    if fewest > len(best.rows):
        kept[:] = True
    return Thinning(best.side, rows[kept], core.vertices(1 - best.side), LAST_RANK, weight, fewest)


def random_polish(random: np.random.Generator, problem: Problem, best: Found) -> Polish:
    best = best.with_fewer_rows()
    n_rows = _step_near(random, problem, best.side, len(best.rows))
    is_in_reach = n_rows and abs(n_rows - len(best.rows)) <= tuning.POLISH_ROWS[0]
    if any(problem.shares) and not is_in_reach:
        n_rows = max(1, round(random.normal(len(best.rows), tuning.POLISH_SPREAD)))
    return Polish(best, n_rows, int(random.integers(2**32)))


def random_walk(
    random: np.random.Generator,
    problem: Problem,
    reduced: ReducedGraph,
    best: Found | None,
    score: int,
) -> Walk:
    core, offsets = reduced.core, reduced.core.adjacency.offsets
    if best is not None and random.random() < tuning.NEAR_SHARE:
        best = best.with_fewer_rows()
        side, share = best.side, random.choice(tuning.SHAPE_SPREAD_SHARES)
        spread = tuning.SHAPE_SPREAD + share * len(best.rows)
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
        most_rows = max(problem.theta[side], square) + tuning.SHAPE_REACH
        n_rows = int(random.integers(problem.theta[side], most_rows + 1))
    n_rows = _step_near(random, problem, side, n_rows) or n_rows
    if problem.objective == "balanced":
        n_rows = score + 1
    n_rows = min(max(n_rows, problem.theta[side]), problem.max_size[side])
    n_columns = min(problem.columns_to_beat(side, n_rows, score), problem.max_size[1 - side])
    # A walk's length also picks its noise.
    n_steps = tuning.WALK_STEPS + int(random.integers(tuning.WALK_STEPS // 4))
    return Walk(side, columns, n_rows, n_columns, n_steps, LAST_RANK)
