"""Lowering the upper bound by searches with a floor above the incumbent.

Such a *probe* covers the whole graph and wants only answers above its floor, so when it ends,
the floor is a bound. It takes far less time than the sweep, and the less the higher the floor.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.blocks.tasks import Seeds, Task, seed_tasks
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import LAST_RANK


@dataclass
class _Probe:
    floor: int
    planned_seconds: float
    seconds: float = 0.001  # never zero
    nodes: int = 0
    n_slices: int = 0
    n_slices_started: int = 0
    is_abandoned: bool = False

    @property
    def scale(self) -> float:
        """What its cost so far must be multiplied by for its whole cost, or somewhat less."""
        return self.n_slices / max(1, self.n_slices_started)


class Probes:
    """Runs one probe at a time, on any number of threads. The caller holds a lock."""

    def __init__(self, problem: Problem, reduced: ReducedGraph) -> None:
        self._problem, self.reduced = problem, reduced
        self.bound = reduced.upper_bound  # no biplex that has not been found scores more
        self._finished: list[_Probe] = []
        self._started = [_Probe(self.bound, 0.0)]  # the last is the current one
        self._slices: list[Seeds] = []  # that are yet to start
        self._parts: list[Task] = []  # of those that have
        self._n_running = 0

    def is_loose(self, cutoff: int) -> bool:
        return 0 < tuning.LOOSE_BOUND * cutoff < self.bound

    def lower_bound_to(self, bound: int) -> None:
        """Take a bound from elsewhere. It makes a probe with a higher floor needless."""
        self.bound = min(self.bound, bound)

    def take(self, cutoff: int, seconds_left: float) -> Task | None:
        """A task to run and then `finish`. A new probe is planned to end within these seconds."""
        if (self._slices or self._parts) and self._is_hopeless(cutoff, seconds_left):
            self._started[-1].is_abandoned = True
            self._slices, self._parts = [], []
        if not (self._slices or self._parts or self._n_running):
            self._start(self._plan(cutoff, seconds_left), cutoff)
        if not (self._slices or self._parts):
            return None
        self._n_running += 1
        if self._parts:
            return self._parts.pop()
        self._started[-1].n_slices_started += 1
        return self._slices.pop()

    def finish(self, parts: list[Task], seconds: float, nodes: int, cutoff: int) -> None:
        """A task has been searched, but for these parts, and its finds have been offered."""
        probe = self._started[-1]
        self._n_running -= 1
        probe.seconds, probe.nodes = probe.seconds + seconds, probe.nodes + nodes
        if probe.is_abandoned:
            return
        self._parts += parts
        if not (self._slices or self._parts or self._n_running):
            self._finished.append(probe)
            self.bound = min(self.bound, max(probe.floor, cutoff))

    def seconds_to_refute(self, score: int, pace: float) -> float:
        """A low estimate for a search for answers above this score, at these seconds for a node.

        Branching grows steeply as the floor falls, and the rest at least in proportion.
        """

        def estimate(probe: _Probe) -> float:
            fall = probe.floor / score
            branching = probe.nodes * pace * fall**tuning.LOW_EXPONENT
            return probe.scale * max(branching, probe.seconds * fall)

        return max(map(estimate, self._started))

    def _start(self, probe: _Probe, cutoff: int) -> None:
        if probe.floor <= cutoff:
            probe.floor = (cutoff + self.bound) // 2
        if cutoff < probe.floor < self.bound:
            self._started.append(probe)
            self._slices = _slices(self._problem, self.reduced, probe.floor)
            probe.n_slices = len(self._slices)
            if not self._slices:
                self.bound = probe.floor

    def _is_hopeless(self, cutoff: int, seconds_left: float) -> bool:
        """Whether the current probe should give way to a higher floor.

        On noise a wide range of floors costs about the same, so a higher one may save nothing.
        While the bound is loose, a late probe therefore goes on if its end is in sight.
        """
        probe = self._started[-1]
        if probe.floor >= self.bound:
            return True
        is_late = probe.seconds > tuning.PROBE_OVERRUN * probe.planned_seconds
        if not is_late or probe.floor >= tuning.HIGH_FLOOR * self.bound:
            return False
        whole = probe.seconds * probe.scale
        is_in_sight = whole < tuning.PROBE_PATIENCE and whole - probe.seconds < seconds_left
        return not (is_in_sight and self.is_loose(cutoff))

    def _plan(self, cutoff: int, seconds_left: float) -> _Probe:
        if (current := self._started[-1]).is_abandoned:
            floor = min(math.isqrt(current.floor * self.bound), tuning.RETREAT * current.floor)
            floor = min(floor, int(self.bound * tuning.SHORTEST_STEP))
            is_loose = self.is_loose(cutoff)
            return _Probe(floor, current.planned_seconds if is_loose else current.seconds / 2)
        if not self._finished:
            floor = int(self.bound * tuning.LONGEST_STEP)
            return _Probe(
                min(floor, int(tuning.FIRST_FLOOR * cutoff) or floor), tuning.FIRST_PROBE_SECONDS
            )
        last, exponent = self._finished[-1], 1.0
        if len(self._finished) > 1:
            before = self._finished[-2]
            rise = math.log(last.seconds / before.seconds) / math.log(before.floor / last.floor)
            exponent = max(exponent, tuning.STEEPENING * rise)
        growth = tuning.PROBE_GROWTH
        if seconds_left < tuning.PROBE_GROWTH**2 * last.seconds:  # there is time for only one more
            growth = max(tuning.LEAST_GROWTH, tuning.LAST_PROBE_SHARE * seconds_left / last.seconds)
        step = min(max(growth ** (-1 / exponent), tuning.LONGEST_STEP), tuning.SHORTEST_STEP)
        return _Probe(
            int(self.bound * step), max(tuning.FIRST_PROBE_SECONDS, growth * last.seconds)
        )


def _slices(problem: Problem, reduced: ReducedGraph, floor: int) -> list[Seeds]:
    """A probe's tasks. Each takes seeds evenly from all of a side, so a few foretell the rest."""
    tasks = seed_tasks(problem, reduced, floor)
    step = tuning.SHARE_PROBE_SLICES if any(problem.shares) else tuning.PROBE_SLICES
    sides = []
    for side in (TOP, BOTTOM):
        if own := [task for task in tasks if task.side == side and task.upper_bound > floor]:
            pairs = np.concatenate([task.seeds_and_ranks for task in own])
            pairs[:, 1] = LAST_RANK  # what a probe finds depends on timing, so it loses every tie
            sides.append(Seeds(side, pairs, own[0].upper_bound, floor))
    return [
        replace(whole, seeds_and_ranks=whole.seeds_and_ranks[first::step].copy())
        for first in range(step)
        for whole in sides
        if first < len(whole.seeds_and_ranks)
    ]
