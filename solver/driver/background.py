"""What shares a long sweep's threads: heuristics for a better answer, probes for a bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.probes import Probes
from nx_kbiplex.solver.driver.tasks import AnyTask, Block, Seeds
from nx_kbiplex.solver.driver.worker import Outcome
from nx_kbiplex.solver.heuristics.local_search import Thinning, Walk, run_local_search
from nx_kbiplex.solver.heuristics.restarts import random_thinning, random_walk, suits_thinning
from nx_kbiplex.solver.lowlevel.jit import is_ready
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import cutoff_score

_PROBE_SHARE = 0.05  # of the time that the whole sweep takes, or is expected to
_SLOWEST_PACE = 2e-6  # seconds for a node; a sweep that is slower spends its time on loading
_LONG_SWEEP = 20.0  # seconds; a lower estimate is too rough to spend time on in advance
_FIRST_TURN = 0.02  # seconds that probes must have saved up before they start
_SWEEP_SHARE = 0.1  # the least that is left for the sweep


class Background:
    """Decides whose turn it is. Seconds are summed over threads. The caller holds a lock."""

    def __init__(
        self,
        problem: Problem,
        incumbent: Incumbent,
        signals: Words,
        seconds_left: Callable[[], float] | None,
    ) -> None:
        """``seconds_left`` is for all threads together. Without it there are no probes."""
        self._problem, self._incumbent, self._signals = problem, incumbent, signals
        self._seconds_left = seconds_left
        self._random = np.random.default_rng()
        self._reduced: ReducedGraph | None = None
        self._probes: Probes | None = None
        self._sweeping = self._improving = self._probing = 0.0
        self._thinning = 0.0  # part of the time spent on improving
        self._sweep_nodes = 0

    @property
    def bound(self) -> int | None:
        return None if self._probes is None else self._probes.bound

    @cached_property
    def _start(self) -> float:
        """A sweep that would end in a second should not wait several for the compiler."""
        return self._problem.short_seconds * (1 if is_ready(run_local_search) else 5)

    def on_swept(self, reduced: ReducedGraph, seconds: float, nodes: int) -> None:
        self._reduced = reduced
        self._sweeping += seconds
        self._sweep_nodes += nodes
        if self._probes is None and reduced.is_whole and self._seconds_left is not None:
            self._probes = Probes(self._problem, reduced)

    def take(self) -> tuple[ReducedGraph, AnyTask] | None:
        """A task to run and then `finish`, or None if it is the sweep's turn."""
        reduced, elapsed = self._reduced, self._sweeping + self._improving + self._probing
        if reduced is None or elapsed < self._problem.short_seconds or elapsed < self._start:
            return None
        if self._sweeping < _SWEEP_SHARE * elapsed:
            return None
        cutoff = cutoff_score(self._signals)
        expected = self._expected_sweep(cutoff)
        if self._improving < _heuristic_seconds(elapsed, expected) and (
            heuristic := self._next_heuristic(reduced, cutoff)
        ):
            return reduced, heuristic
        if self._probes is not None and self._probing + _FIRST_TURN < _PROBE_SHARE * expected:
            assert self._seconds_left is not None
            task = self._probes.take(cutoff, 0.75 * self._seconds_left())
            return None if task is None else (self._probes.reduced, task)
        return None

    def finish(
        self, task: AnyTask, parts: list[Seeds | Block], seconds: float, outcome: Outcome
    ) -> None:
        if isinstance(task, Thinning | Walk):
            self._improving += seconds
            self._thinning += seconds * isinstance(task, Thinning)
        elif outcome.finished and self._probes is not None:
            self._probing += seconds
            self._probes.finish(parts, seconds, outcome.nodes, cutoff_score(self._signals))

    def _next_heuristic(self, reduced: ReducedGraph, cutoff: int) -> Thinning | Walk | None:
        best, random = self._incumbent.best, self._random
        near = best.found if best is not None and best.reduced is reduced else None
        can_walk = reduced.upper_bound and not len(reduced.core.required)
        can_thin = suits_thinning(self._problem, reduced)
        if near is not None and can_thin and (not can_walk or 3 * self._thinning < self._improving):
            return random_thinning(random, reduced, near)
        return random_walk(random, self._problem, reduced, near, cutoff) if can_walk else None

    def _expected_sweep(self, cutoff: int) -> float:
        if self._probes is None or not cutoff:
            return self._sweeping
        pace = min(self._sweeping / (1 + self._sweep_nodes), _SLOWEST_PACE)
        estimate = self._probes.nodes_to_refute(cutoff) * pace
        return max(self._sweeping, estimate if estimate > _LONG_SWEEP else 0.0)


def _heuristic_seconds(elapsed: float, expected: float) -> float:
    """Heuristics find most in their first moments, so their share starts high and falls."""
    return min(0.25 * elapsed, 0.3 * math.sqrt(min(expected, 5 * elapsed)) + 0.02 * elapsed)
