"""Whose turn it is on a sweep's thread: the sweep's own, a heuristic's or a probe's."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Outcome, Task, Work
from nx_kbiplex.solver.bounds.probing import Probing
from nx_kbiplex.solver.heuristics.schedule import Guess, Schedule
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem


class Turns:
    """Seconds are summed over the threads. The caller holds a lock."""

    def __init__(self, problem: Problem, heuristics: Schedule, probing: Probing) -> None:
        self._problem, self._heuristics, self._probing = problem, heuristics, probing
        self._reduced: ReducedGraph | None = None
        self._sweeping = self._elapsed = 0.0

    def on_swept(self, reduced: ReducedGraph, seconds: float, nodes: int) -> None:
        self._reduced = reduced
        self._sweeping += seconds
        self._elapsed += seconds
        self._probing.on_swept(reduced, seconds, nodes)

    def take(self) -> Work | None:
        """A task to run and then `finish`, or None if it is the sweep's turn."""
        reduced, elapsed = self._reduced, self._elapsed
        if reduced is None or elapsed < self._problem.short_seconds:
            return None
        if self._sweeping < tuning.SWEEP_SHARE * elapsed:
            return None
        task = self._heuristics.take_turn(reduced, elapsed, self._probing.expected_sweep())
        return self._probing.take_turn() if task is None else (reduced, task)

    def finish(self, task: Task, parts: list[Task], seconds: float, outcome: Outcome) -> None:
        self._elapsed += seconds
        if isinstance(task, Guess):
            self._heuristics.end_turn(task, seconds)
        else:
            self._probing.end_turn(task, parts, seconds, outcome)
