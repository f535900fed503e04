"""When probes and the spectral bound run: how much of a sweep's time they get."""

from __future__ import annotations

import math
from collections.abc import Callable

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Outcome, Task, Work
from nx_kbiplex.solver.bounds.probes import Probes
from nx_kbiplex.solver.bounds.spectral_plan import SpectralBound, suits_spectral_bound
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import cutoff_score


class Probing:
    """Seconds are summed over the threads. The caller holds a lock."""

    def __init__(
        self, problem: Problem, signals: Words, seconds_left: Callable[[], float] | None
    ) -> None:
        """``seconds_left`` estimates the time until a stop. Without it there are no probes."""
        self._problem, self._signals = problem, signals
        is_on = problem.method == "auto" and problem.rules & Rule.PROBES
        self._seconds_left = seconds_left if is_on else None
        self._probes: Probes | None = None
        self._spectral: SpectralBound | None = None  # while it waits for a turn
        self._sweeping = self._probing = 0.0
        self._sweep_nodes = 0
        self._loading = 0.0  # about what the graph took to read and reduce

    @property
    def bound(self) -> int | None:
        return None if self._probes is None else self._probes.bound

    def stand_aside(self) -> None:
        self._seconds_left = None

    def on_swept(self, reduced: ReducedGraph, seconds: float, nodes: int) -> None:
        self._sweeping += seconds
        self._sweep_nodes += nodes
        if self._probes is None and reduced.is_whole and self._seconds_left is not None:
            self._probes = probes = Probes(self._problem, reduced)
            self._loading = tuning.LOADING_AN_EDGE * reduced.core.adjacency.n_edges
            if suits_spectral_bound(self._problem, reduced):
                self._spectral = SpectralBound(
                    self._problem, reduced, self._signals, self._seconds_left, lambda: probes.bound
                )

    def expected_sweep(self) -> float:
        """A low estimate of the whole sweep's seconds."""
        cutoff = cutoff_score(self._signals)
        if self._probes is None or not cutoff:
            return self._sweeping
        pace = min(self._sweeping / (1 + self._sweep_nodes), tuning.SLOWEST_PACE)
        estimate = self._probes.seconds_to_refute(cutoff, pace)
        return max(self._sweeping, estimate if estimate > tuning.LONG_SWEEP else 0.0)

    def take_turn(self) -> Work | None:
        """A task to run and then `end_turn`, if one is due."""
        if self._probes is None or self._seconds_left is None:
            return None
        cutoff, seconds_left = cutoff_score(self._signals), self._seconds_left()
        allowance = self._allowance(self._probes.is_loose(cutoff), seconds_left)
        is_due = self._probing + tuning.PROBE_FIRST_TURN < allowance
        is_long = is_due and self.expected_sweep() >= tuning.LONG_SWEEP
        if self._spectral and (is_long or seconds_left < tuning.SPECTRAL_CALL * self._sweeping):
            spectral, self._spectral = self._spectral, None
            return self._probes.reduced, spectral
        if not is_due:
            return None
        task = self._probes.take(cutoff, tuning.PROBE_TIME_LEFT * seconds_left)
        return None if task is None else (self._probes.reduced, task)

    def end_turn(self, task: Task, parts: list[Task], seconds: float, outcome: Outcome) -> None:
        if not outcome.finished or self._probes is None:
            return
        self._probing += seconds
        if not isinstance(task, SpectralBound):
            self._probes.finish(parts, seconds, outcome.nodes, cutoff_score(self._signals))
        elif task.bound is None:
            self._spectral = task
        else:
            self._probes.lower_bound_to(task.bound)

    def _allowance(self, is_loose: bool, seconds_left: float) -> float:
        """A loose bound gets more where the user is likely to see it in place of a proof."""
        expected = self.expected_sweep()
        if is_loose and seconds_left < tuning.LAST_CALL * self._sweeping:
            return math.inf
        is_long = is_loose and expected >= max(tuning.LONG_SWEEP, self._loading)
        return expected * (tuning.LOOSE_PROBE_SHARE if is_long else tuning.PROBE_SHARE)
