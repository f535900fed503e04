"""Lowering the upper bound by searches with a floor above the incumbent.

Such a *probe* covers the whole graph and wants only answers above its floor, so when it ends,
the floor is a bound. It takes far less time than the sweep, and the less the higher the floor.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from nx_kbiplex.solver.blocks.tasks import Block, Seeds, seed_tasks
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import LAST_RANK

_FIRST_FLOOR, _FIRST_SECONDS = 5, 0.1  # at most, in cutoffs; and the time planned for it
_GROWTH = 3.0  # each probe is planned to take this many times as long as the last
_OVERRUN = 6.0  # one that takes this many times its plan gives way to a higher floor
_LONGEST_STEP, _SHORTEST_STEP = 0.75, 0.99  # a floor's share of the one before
# A probe's cost goes roughly as a power of its floor, and the exponent rises as the floor falls.
# On MovieLens-100K it goes from about 5, at twice the optimum, to 10. Wide noise has a lower one.
_STEEPENING = 1.3
_LOW_EXPONENT = 6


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
        is_late = probe.seconds > _OVERRUN * probe.planned_seconds
        if self._waiting and is_late and probe.floor < 0.9 * self.bound:
            probe.is_abandoned = True
            self._waiting = []
        if not (self._waiting or self._n_running or probe.is_abandoned):
            self._finished.append(probe)
            self.bound = min(self.bound, max(probe.floor, cutoff))

    def nodes_to_refute(self, score: int) -> float:
        """A low estimate of the nodes in a search for answers above this score."""
        return max(each.nodes * (each.floor / score) ** _LOW_EXPONENT for each in self._started)

    def _plan(self, cutoff: int, seconds_left: float) -> _Probe:
        if (current := self._started[-1]).is_abandoned:
            return _Probe(math.isqrt(current.floor * self.bound), current.seconds / 2)
        if not self._finished:
            floor = int(self.bound * _LONGEST_STEP)
            return _Probe(min(floor, _FIRST_FLOOR * cutoff or floor), _FIRST_SECONDS)
        last, exponent = self._finished[-1], 1.0
        if len(self._finished) > 1:
            before = self._finished[-2]
            rise = math.log(last.seconds / before.seconds) / math.log(before.floor / last.floor)
            exponent = max(exponent, _STEEPENING * rise)
        growth = _GROWTH
        if seconds_left < 3 * _GROWTH * last.seconds:  # there is time for only one more
            growth = max(1.1, 0.6 * seconds_left / last.seconds)
        step = min(max(growth ** (-1 / exponent), _LONGEST_STEP), _SHORTEST_STEP)
        return _Probe(int(self.bound * step), max(_FIRST_SECONDS, growth * last.seconds))
