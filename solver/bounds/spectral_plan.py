"""The spectral bound as a task that takes turns with a sweep, and ends in time."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.blocks.core_matrix import read_cells
from nx_kbiplex.solver.blocks.tasks import Outcome
from nx_kbiplex.solver.bounds.spectral import Misses, Steps, bound_area
from nx_kbiplex.solver.lowlevel.compilation import search_clock
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import LAST_RANK, STOP, WORK_REQUEST, cutoff_score

_blas_lock = threading.Lock()  # the limit is the whole process's, and must be put back in order


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def suits_spectral_bound(problem: Problem, reduced: ReducedGraph) -> bool:
    """An area says little about the number of nodes."""
    short, long = sorted(reduced.core.adjacency[:2])
    is_small = short <= tuning.LONGEST_GRAM and short * long <= tuning.MOST_CELLS
    is_on = bool(problem.rules & Rule.SPECTRAL_BOUND) and problem.objective != "nodes"
    return is_on and is_small and reduced.matrix is not None


class _NoGain(Exception):
    """The bound would not repay the time that it takes to check."""


class SpectralBound:
    """A `Task` that keeps its own progress. One thread at a time may `advance` it."""

    side, rank, upper_bound = TOP, LAST_RANK, 0

    def __init__(
        self,
        problem: Problem,
        reduced: ReducedGraph,
        signals: Words,
        seconds_left: Callable[[], float],
        known_bound: Callable[[], int],
    ) -> None:
        self.bound: int | None = None  # on every score, once it is over
        self._problem, self._reduced, self._signals = problem, reduced, signals
        self._seconds_left, self._known_bound = seconds_left, known_bound
        self._expected: list[float] = []  # after each round
        self._paces: list[float] = []
        self._steps = self._run()

    def advance(self) -> Outcome:
        # BLAS's own threads would exceed n_jobs, and on busy cores make it a hundred times slower.
        with _blas_lock, _thread_pools().limit(limits=1, user_api="blas"):
            end = search_clock() + tuning.SPECTRAL_TURN
            for _ in self._steps:
                if search_clock() > end or self._signals[STOP] or self._signals[WORK_REQUEST]:
                    break
        return Outcome(True, 0)

    def _run(self) -> Steps[None]:
        core, ks = self._reduced.core, self._problem.k_by_side
        side = TOP if core.adjacency.n_top >= core.adjacency.n_bottom else BOTTOM
        present = read_cells(self._reduced, side, core.vertices(side), core.vertices(1 - side))
        share = min(filter(None, self._problem.shares), default=0)
        misses = Misses(ks[0] * ks[1], ks[1 - side] * present.shape[1], share)
        self._was_left = self._seconds_left()
        best_area = self._area(cutoff_score(self._signals))
        try:
            area = yield from bound_area(present, misses, best_area, self._goes_on)
        except _NoGain:
            self.bound = self._reduced.upper_bound
        else:
            self.bound = area if self._problem.objective == "edges" else math.isqrt(area)

    def _area(self, score: int) -> int:
        return score if self._problem.objective == "edges" else score**2

    def _goes_on(self, area: float) -> bool:
        """While rounds still gain, and there is time for another and for the check."""
        expected, left = self._expected, self._seconds_left()
        expected.append(area)
        self._paces.append(self._was_left - left if math.isfinite(left) else 0.0)
        # The lower quartile, so that a few slow rounds do not end it with seconds to spare.
        pace, self._was_left = sorted(self._paces)[len(self._paces) // 4], left
        check_rounds = 2 + min(self._reduced.core.adjacency[:2]) / tuning.LINES_PER_ROUND
        if len(expected) <= tuning.STALL_ROUNDS:  # the first estimates are far too low
            return True
        if area > tuning.STALLED * expected[-2]:  # a small gain is not worth risking the check
            check_rounds *= tuning.CHECK_MARGIN
        is_stalled = area > tuning.STALLED * max(expected[-1 - tuning.STALL_ROUNDS :])
        if (len(expected) < tuning.FEWEST_ROUNDS or not is_stalled) and left > pace * check_rounds:
            return True
        if area * tuning.EIGENVALUE_MARGIN >= self._area(self._known_bound()):
            raise _NoGain
        return False
