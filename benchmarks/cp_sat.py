"""The plain model of a k-biplex for CP-SAT, on one thread. Needs ``pip install ortools``."""

from __future__ import annotations

import math
from importlib import import_module

import numpy as np
from numpy.typing import NDArray


def solve(present: NDArray[np.bool_], k: int, objective: str, cap: float) -> tuple[int, int]:
    """The best score that it finds with 2k+1 lines a side, and its bound."""
    cp_model = import_module("ortools.sat.python.cp_model")
    model = cp_model.CpModel()
    rows, columns = ([model.new_bool_var("") for _ in range(n)] for n in present.shape)
    misses_of: dict[int, list[object]] = {line.index: [] for line in rows + columns}
    misses = []
    for i, j in np.argwhere(~present).tolist():
        miss = [model.new_bool_var("")] if k else []
        model.add_bool_or([~rows[i], ~columns[j], *miss])
        for each in misses, misses_of[rows[i].index], misses_of[columns[j].index]:
            each += miss
    a, b = (model.new_int_var(2 * k + 1, n, "") for n in present.shape)
    for size, lines in (a, rows), (b, columns):
        model.add(size == sum(lines))
        for line in lines if k else ():
            model.add(sum(misses_of[line.index]) <= k * line)
    if objective == "edges":
        cells = model.new_int_var(0, present.size, "")
        model.add_multiplication_equality(cells, [a, b])
        model.maximize(cells - sum(misses))
    elif objective == "nodes":
        model.maximize(a + b)
    else:
        model.add(a == b)
        model.maximize(a)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = cap
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    if solver.solve(model) == cp_model.UNKNOWN:
        return 0, present.size
    return round(solver.objective_value), math.floor(solver.best_objective_bound + 1e-6)
