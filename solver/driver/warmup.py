"""Finding a good biplex early, and bounding the shapes of a dense core.

It runs on one thread and counts effort, not time, so it ends the same way on every run.
"""

from __future__ import annotations

import numpy as np

from nx_kbiplex.solver.adjacency import TOP, Vertices
from nx_kbiplex.solver.driver.cutting import cut_root
from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.tasks import AnyTask, Task
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.local_search import Thinning
from nx_kbiplex.solver.heuristics.neighbourhoods import around, starts
from nx_kbiplex.solver.heuristics.restarts import suits_thinning, walk_from
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import FIRST_RANK, STOP

_ROW_WEIGHTS = (100, 140, 70, 200, 50)
_MOST_ROUNDS = 12  # of searching around the best; the sweep goes on with that


class WarmUp:
    def __init__(
        self, problem: Problem, reduced: ReducedGraph, incumbent: Incumbent, signals: Words
    ) -> None:
        self.nodes = 0
        self._problem, self._reduced, self._incumbent = problem, reduced, incumbent
        self._signals, self._worker = signals, Worker(problem, signals)

    def run(self) -> None:
        """The quickest steps come first, so that a short time limit still gets a good answer."""
        problem, reduced, core = self._problem, self._reduced, self._reduced.core
        if suits_thinning(problem, reduced):
            for weight in _ROW_WEIGHTS:
                self._run(Thinning(TOP, core.vertices(0), core.vertices(1), FIRST_RANK, weight))
            self._walk_from_best()
        for task in starts(reduced):
            self._run(task)
        searched = None
        for _ in range(_MOST_ROUNDS):
            best = self._incumbent.best
            if best is None or best is searched:
                break
            searched = best
            for task in around(best.found, FIRST_RANK):
                self._run(task)
        best = self._incumbent.best
        if best is not None and reduced.holds_blocks and problem.rules & Rule.MIN_CUT:
            found = best.found.with_fewer_rows()
            if len(found.rows) >= problem.deep_search and self._fills_the_core(found):
                cut_root(problem, reduced, self._signals, len(found.rows), self._thin_out)

    def _run(self, task: AnyTask) -> None:
        if not self._signals[STOP]:
            self.nodes += self._worker.run(self._reduced, task, self._receive).nodes

    def _receive(self, found: Found | Task) -> None:
        if isinstance(found, Found):
            self._incumbent.offer(self._reduced, found)

    def _walk_from_best(self) -> None:
        best = self._incumbent.best
        if best is not None and not len(self._reduced.core.required):
            self._run(walk_from(best.found, FIRST_RANK))

    def _thin_out(self, side: int, rows: Vertices, columns: Vertices) -> None:
        self._run(Thinning(side, rows, columns, FIRST_RANK))

    def _fills_the_core(self, found: Found) -> bool:
        """Whether a biplex holds so many of the lines of high enough degree that cuts may bite."""
        core = self._reduced.core
        degree, shares = np.diff(core.adjacency.offsets), 0.0
        for side, own, other in (
            (found.side, found.rows, found.columns),
            (1 - found.side, found.columns, found.rows),
        ):
            least_degree = len(other) - self._problem.k_by_side[side]
            shares += len(own) / np.count_nonzero(degree[core.vertices(side)] >= least_degree)
        return shares > 0.8
