"""Lowering the upper bound by searches with a floor above the incumbent.

Such a *probe* covers the whole graph and wants only answers above its floor, so when it ends,
the floor is a bound. It takes far less time than the sweep, and the less the higher the floor.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Block, Seeds, seed_tasks
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import LAST_RANK


@dataclass
class _Probe:
    floor: int
    planned_seconds: float
    seconds: float = 0.001  # never zero
    nodes: int = 0
    is_abandoned: bool = False


class Probes:
    """Runs one probe at a time, on any number of threads. The caller holds a lock."""

    def __init__(self, problem: Problem, reduced: ReducedGraph) -> None:
        self._problem, self.reduced = problem, reduced
        self.bound = reduced.upper_bound  # no biplex that has not been found scores more
        self._finished: list[_Probe] = []
        self._started = [_Probe(self.bound, 0.0)]  # the last is the current one
        self._waiting: list[Seeds | Block] = []
        self._n_running = 0

    def take(self, cutoff: int, seconds_left: float) -> Seeds | Block | None:
        """A task to run and then `finish`. A new probe is planned to end within these seconds."""
        if not self._waiting and not self._n_running:
            probe = self._plan(cutoff, seconds_left)
            if probe.floor <= cutoff:
                probe.floor = (cutoff + self.bound) // 2
            if not cutoff < probe.floor < self.bound:
                return None
            self._started.append(probe)
            # What a probe finds depends on timing, so it must lose every tie.
            for task in seed_tasks(self._problem, self.reduced, probe.floor):
                task.seeds_and_ranks[:, 1] = LAST_RANK
                self._waiting.append(replace(task, floor=probe.floor))
            if not self._waiting:
                self.bound = probe.floor
        if not self._waiting:
            return None
        self._n_running += 1
        return self._waiting.pop()

    def finish(self, parts: list[Seeds | Block], seconds: float, nodes: int, cutoff: int) -> None:
        """A task has been searched, but for these parts, and its finds have been offered."""
        probe = self._started[-1]
        self._waiting += parts
        self._n_running -= 1
        probe.seconds, probe.nodes = probe.seconds + seconds, probe.nodes + nodes
        is_late = probe.seconds > tuning.PROBE_OVERRUN * probe.planned_seconds
        if self._waiting and is_late and probe.floor < tuning.HIGH_FLOOR * self.bound:
            probe.is_abandoned = True
            self._waiting = []
        if not (self._waiting or self._n_running or probe.is_abandoned):
            self._finished.append(probe)
            self.bound = min(self.bound, max(probe.floor, cutoff))

    def nodes_to_refute(self, score: int) -> float:
        """A low estimate of the nodes in a search for answers above this score."""
        return max(
            each.nodes * (each.floor / score) ** tuning.LOW_EXPONENT for each in self._started
        )

    def _plan(self, cutoff: int, seconds_left: float) -> _Probe:
        if (current := self._started[-1]).is_abandoned:
            return _Probe(math.isqrt(current.floor * self.bound), current.seconds / 2)
        if not self._finished:
            floor = int(self.bound * tuning.LONGEST_STEP)
            return _Probe(
                min(floor, tuning.FIRST_FLOOR * cutoff or floor), tuning.FIRST_PROBE_SECONDS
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
