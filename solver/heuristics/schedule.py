"""The one place that decides which heuristic runs when. `Problem.heuristics` switches each.

=========== ======================================= ===========================================
Switch      Before the sweep                        During it
=========== ======================================= ===========================================
THINNING    The whole core                          In turns, from the best biplex's rows
WALKS       One, from the thinned core              In turns, near the best biplex or anywhere
POLISHING                                           In turns, if the best biplex is large
DIVES       Near hubs, innermost and in clusters
AROUND_BEST Until that stops helping                After each record, and once the sweep is long
DENSE_SEEDS                                         A share of the seeds, out of turn
PAPER       Algorithm 3. "dmbp" uses no other
=========== ======================================= ===========================================

Before the sweep they run on one thread and count effort, not time, so they end the same way on
every run. During it timing decides when they run, so their finds must lose every tie.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Protocol, get_args

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.blocks.tasks import NewRunner, Runner, Task, seed_tasks
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.gaps.branching import run_gap_search
from nx_kbiplex.solver.heuristics.local_search import Thinning, Walk, run_local_search
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood, around, starts
from nx_kbiplex.solver.heuristics.polishing import Polish
from nx_kbiplex.solver.heuristics.random_starts import (
    random_polish,
    random_thinning,
    random_walk,
    walk_from,
)
from nx_kbiplex.solver.heuristics.seed_order import SeedOrder
from nx_kbiplex.solver.lowlevel.jit import is_ready
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.paper.heuristic import run_heuristic
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.signals import FIRST_RANK, LAST_RANK, STOP, cutoff_score

Guess = Thinning | Walk | Polish  # the tasks that take turns


class Finds(Protocol):
    """What the heuristics need of the incumbent."""

    def best_in(self, reduced: ReducedGraph) -> Found | None: ...

    def offer(self, reduced: ReducedGraph, found: Found) -> bool: ...


class Schedule:
    """Serves one search. During the sweep its caller holds a lock, and runs what it returns."""

    def __init__(
        self, problem: Problem, finds: Finds, signals: Words, new_runner: NewRunner
    ) -> None:
        self.nodes = 0  # before the sweep
        self._problem, self._finds, self._signals = problem, finds, signals
        self._new_runner = new_runner
        self._runner: Runner | None = None
        of_method = ~Heuristic.PAPER if problem.method == "auto" else Heuristic.PAPER
        self._on = problem.heuristics & of_method
        self._random = np.random.default_rng(problem.random_seed)
        self._seed_order = SeedOrder()
        self._is_long = False
        self._seconds: dict[type, float] = dict.fromkeys(get_args(Guess), 0.0)  # in turns
        self._n_polished = 0  # since the last record

    # Before the sweep

    def thin_core(self, reduced: ReducedGraph) -> None:
        """The quickest step comes first, so that a short time limit still gets a good answer."""
        if self._can_thin(reduced):
            top, bottom = map(reduced.core.vertices, (TOP, BOTTOM))
            for weight in tuning.ROW_WEIGHTS:
                self._run(reduced, Thinning(TOP, top, bottom, FIRST_RANK, weight))

    def warm_up(self, reduced: ReducedGraph) -> None:
        """After `thin_core`."""
        if Heuristic.PAPER in self._on:
            batch = reduced, seed_tasks(self._problem, reduced)
            self.nodes += run_heuristic(
                self._problem, reduced, [batch], self._finds.offer, self._signals, self._new_runner
            ).nodes
        best = self._finds.best_in(reduced)
        if best and _suits_thinning(self._problem, reduced) and self._can_walk(reduced):
            self._run(reduced, walk_from(best, FIRST_RANK))
        if Heuristic.DIVES in self._on:
            for task in starts(reduced):
                self._run(reduced, task)
        searched = None
        for _ in range(tuning.MOST_ROUNDS):
            if (best := self._finds.best_in(reduced)) is searched:
                break
            searched = best
            for task in self._around_best(reduced, FIRST_RANK):
                self._run(reduced, task)

    def leave_out_branching(self) -> None:
        """Beside the gap search, short searches on rows gain little, and would need compiling."""
        self._on &= ~Heuristic.AROUND_BEST

    def end_warm_up(self) -> None:
        """Free its scratch memory, which is as much as a thread of the sweep takes."""
        self._runner = None

    def _run(self, reduced: ReducedGraph, task: Task) -> None:
        def receive(item: Found | Task) -> None:
            if isinstance(item, Found):
                self._finds.offer(reduced, item)

        self._runner = self._runner or self._new_runner(self._problem, self._signals, None)
        if not self._signals[STOP]:
            self.nodes += self._runner.run(reduced, task, receive).nodes

    # During the sweep, through its queue

    @property
    def wants_dense_seeds(self) -> bool:
        """If so, take the last seeds in place of the first, and call `on_dense_seeds`."""
        return Heuristic.DENSE_SEEDS in self._on and self._seed_order.is_due

    def on_dense_seeds(self, task: Task) -> None:
        self._seed_order.send(task)

    def after_task(self, reduced: ReducedGraph, task: Task, seconds: float) -> list[Neighbourhood]:
        self._seed_order.charge(task, seconds)
        if self._is_long or self._seed_order.seconds <= tuning.LONG_SECONDS:
            return []
        self._is_long = True
        return self._around_best(reduced, LAST_RANK)

    def after_record(self, reduced: ReducedGraph) -> list[Neighbourhood]:
        self._n_polished = 0
        return self._around_best(reduced, LAST_RANK)

    def _around_best(self, reduced: ReducedGraph, rank: int) -> list[Neighbourhood]:
        best = self._finds.best_in(reduced)
        if best is None or Heuristic.AROUND_BEST not in self._on:
            return []
        return list(around(best, rank, thorough=self._is_long))

    # During the sweep, in turns of their own

    def take_turn(self, reduced: ReducedGraph, elapsed: float, expected: float) -> Task | None:
        """A task to run and then `end_turn`, if one is due. Seconds are summed over the threads."""
        problem, best = self._problem, self._finds.best_in(reduced)
        if best and self._is_polish_due(reduced, best, elapsed):
            return random_polish(self._random, problem, best)
        spent = self._seconds[Thinning] + self._seconds[Walk]
        # Their share counts from the first turn, so a sweep that ends soon after it pays little.
        if spent >= _allowance(max(0.0, elapsed - self._first_turn), expected):
            return None
        can_thin, is_huge = self._can_thin(reduced), best and best.n_edges > tuning.WALK_EDGES
        can_walk = self._can_walk(reduced) and not (is_huge and can_thin)
        is_behind = tuning.THINNING_PARTS * self._seconds[Thinning] < spent
        if best and can_thin and (is_behind or not can_walk):
            return random_thinning(self._random, problem, reduced, best)
        if can_walk:
            return random_walk(self._random, problem, reduced, best, cutoff_score(self._signals))
        return None

    def end_turn(self, task: Task, seconds: float) -> None:
        if isinstance(task, Polish):  # each that follows a failure is less likely to gain
            seconds *= 1 + self._n_polished / tuning.POLISH_PATIENCE
            self._n_polished += 1
        self._seconds[type(task)] += seconds

    @cached_property
    def _first_turn(self) -> float:
        """A sweep that would end in a second should not wait several for the compiler."""
        delay = 1 if is_ready(run_local_search) else tuning.UNCOMPILED_DELAY
        return delay * self._problem.short_seconds

    def _can_thin(self, reduced: ReducedGraph) -> bool:
        return Heuristic.THINNING in self._on and _suits_thinning(self._problem, reduced)

    def _is_polish_due(self, reduced: ReducedGraph, best: Found, elapsed: float) -> bool:
        is_large = best.n_edges >= tuning.POLISH_EDGES and reduced.matrix is not None
        if Heuristic.POLISHING not in self._on or not is_large:
            return False
        delay = 1 if is_ready(run_gap_search) else tuning.UNCOMPILED_DELAY
        elapsed -= delay * tuning.POLISH_DELAY * self._problem.short_seconds
        early = tuning.POLISH_SHARE * min(elapsed, tuning.POLISH_SECONDS)
        return self._seconds[Polish] < early + tuning.LAST_HEURISTIC_SHARE * elapsed

    def _can_walk(self, reduced: ReducedGraph) -> bool:
        return Heuristic.WALKS in self._on and reduced.upper_bound > 0


def _suits_thinning(problem: Problem, reduced: ReducedGraph) -> bool:
    """Short searches reach answers of few rows. Only a large or a nearly full core has more.

    Under a share they take one box at a time, which is slow however few the rows.
    """
    graph, most_rows = reduced.core.adjacency, max(map(len, reduced.shape_bounds))
    is_full = graph.n_edges > tuning.FULL_CORE * graph.n_top * graph.n_bottom
    depth = problem.deep_search * (2 if is_full else tuning.THINNING_DEPTH)
    return reduced.matrix is not None and (most_rows > depth or any(problem.shares))


def _allowance(elapsed: float, expected: float) -> float:
    """Heuristics find most in their first moments, so their share starts high and falls."""
    early = tuning.HEURISTIC_SCALE * math.sqrt(min(expected, tuning.HEURISTIC_HORIZON * elapsed))
    return min(
        tuning.FIRST_HEURISTIC_SHARE * elapsed, early + tuning.LAST_HEURISTIC_SHARE * elapsed
    )
