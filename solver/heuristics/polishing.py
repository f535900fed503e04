"""Two turns of the gap search near the best biplex: with most of its rows kept, and with all rows.

A large answer's columns are a packing that greedy steps solve poorly, and the relaxation well. But
while some rows have fractional shares, so do many columns. The first turn only chooses the rows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.core_matrix import read_cells
from nx_kbiplex.solver.blocks.tasks import Box
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.gaps.choice import Lines
from nx_kbiplex.solver.gaps.tasks import GapNode
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import UNLIMITED, Problem
from nx_kbiplex.solver.signals import LAST_RANK


@dataclass(frozen=True, eq=False)
class Polish:
    best: Found
    n_rows: int  # that the answer must have, or 0 for any number
    random_seed: int
    rank: int = LAST_RANK
    upper_bound: int = 0

    @property
    def side(self) -> int:
        return self.best.side


def nodes_near(problem: Problem, reduced: ReducedGraph, task: Polish, score: int) -> list[GapNode]:
    """The rows that miss most of the biplex's columns are freed, and the closest others join."""
    core, side, random = reduced.core, task.side, np.random.default_rng(task.random_seed)
    rows = core.vertices(side)
    misses = len(task.best.columns) - read_cells(reduced, side, rows, task.best.columns).sum(axis=1)
    distance = (1.0 + misses) * random.lognormal(0, tuning.POLISH_NOISE, len(rows))
    is_required = np.isin(rows, core.required)
    rows = rows[np.lexsort((distance, ~np.isin(rows, task.best.rows), ~is_required))]
    sizes = len(task.best.rows), task.n_rows or len(task.best.rows)
    n_spare = int(random.integers(*tuning.POLISH_ROWS))
    n_kept = max(int(is_required.sum()), min(sizes) - n_spare)
    return _nodes(problem, reduced, task, rows[: max(sizes) + n_spare], n_kept, score)


def nodes_with(
    problem: Problem, reduced: ReducedGraph, task: Polish, rows: Vertices, score: int
) -> list[GapNode]:
    """Just these rows, which include any required ones."""
    task = replace(task, n_rows=len(rows) if task.n_rows else 0)
    return _nodes(problem, reduced, task, rows, len(rows), score) if len(rows) else []


def _nodes(
    problem: Problem, reduced: ReducedGraph, task: Polish, rows: Vertices, n_kept: int, score: int
) -> list[GapNode]:
    side, best, n_rows = task.side, task.best, task.n_rows
    box, columns = Box.of(problem, side), reduced.core.vertices(1 - side)[::-1]
    if n_rows:  # a narrow box, so that k is about right from the start
        n_misses = len(best.rows) * len(best.columns) - best.n_edges
        need = problem.columns_within(n_rows, score + n_misses * (problem.objective == "edges"))
        box = box.within(0, n_rows, n_rows).within(1, 0, 1 + int(need * tuning.POLISH_GROWTH))
    n_chosen = [n_kept, int(np.isin(reduced.core.required, columns).sum())]
    lines = Lines(problem, side, [rows, columns], n_chosen, box, score, most_gaps=None)
    return lines.as_tasks(reduced, -UNLIMITED, -1, LAST_RANK, reduced.upper_bound) or []
