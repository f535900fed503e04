"""The optimum of a matrix with up to 20 rows and any number of columns, by trying all sets of rows.

Counting bounds each set. Those that could win get their columns from SciPy's integer solver.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def optimum_by_rows(matrix, problem):
    bounds, best = _bounds(matrix, problem), 0
    for rows in np.argsort(-bounds).tolist():
        if bounds[rows] <= best:
            break
        best = max(best, _best_of(matrix[rows >> np.arange(len(matrix)) & 1 == 1], problem))
    return best


def _bounds(matrix, problem):
    """For each set of rows, as a bit mask: the score if any row could take any of the misses."""
    (row_k, column_k), sets = problem.k_by_side, np.arange(2 ** len(matrix), dtype=np.int32)
    n_rows = sum((sets >> i & 1).astype(np.int8) for i in range(len(matrix)))
    by_misses = np.zeros((column_k + 1, len(sets)), dtype=np.int32)
    for absent in ((1 << np.arange(len(matrix))) @ ~matrix).tolist():
        by_misses += n_rows[sets & absent] == np.arange(column_k + 1, dtype=np.int8)[:, None]
    n_rows = n_rows.astype(np.int64)
    most = n_rows if problem.objective == "balanced" else problem.max_size[1]
    n_columns, n_edges, budget = 0, 0, n_rows * row_k
    for misses, available in enumerate(by_misses):
        taken = np.minimum(available, most - n_columns)
        taken = np.minimum(taken, budget // misses) if misses else taken
        n_columns, n_edges = n_columns + taken, n_edges + taken * (n_rows - misses)
        budget = budget - taken * misses
    qualifies = (problem.theta[0] <= n_rows) & (n_rows <= problem.max_size[0])
    qualifies &= n_columns >= (n_rows if problem.objective == "balanced" else problem.theta[1])
    return qualifies * _score(problem, n_rows, n_columns, n_edges)


def _best_of(part, problem):
    """The best score with exactly these rows."""
    (row_k, column_k), n_rows = problem.k_by_side, len(part)
    part = part[:, (~part).sum(axis=0) <= column_k]
    ones = np.ones(part.shape[1])
    sizes = (problem.theta[1], problem.max_size[1])
    sizes = (n_rows, n_rows) if problem.objective == "balanced" else sizes
    result = milp(
        -(part.sum(axis=0) if problem.objective == "edges" else ones),
        integrality=ones,
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(1.0 * ~part, 0, row_k), LinearConstraint(ones, *sizes)],
        options={"mip_rel_gap": 0},
    )
    assert result.status in (0, 2), result.message  # optimal, or infeasible
    if result.status:
        return 0
    block = part[:, result.x > 0.5]
    return int(_score(problem, *block.shape, block.sum()))


def _score(problem, n_rows, n_columns, n_edges):
    return {"edges": n_edges, "nodes": n_rows + n_columns, "balanced": n_rows}[problem.objective]
