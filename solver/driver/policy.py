"""What a sweep does beyond taking its tasks in order: local search, and seeds out of turn."""

from __future__ import annotations

from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.seed_order import SeedOrder
from nx_kbiplex.solver.driver.task_queue import TaskQueue, Work
from nx_kbiplex.solver.driver.tasks import Seeds, Task
from nx_kbiplex.solver.heuristics.neighbourhoods import around
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import LAST_RANK

# After this much work, longer local searches cost little beside what a better incumbent saves.
_LONG_SECONDS = 1.0


class Policy:
    """Takes tasks in order and adds none. Each method is called with the queue's lock held."""

    def __init__(self, queue: TaskQueue, incumbent: Incumbent) -> None:
        self._queue, self._incumbent = queue, incumbent

    def choose(self) -> Work:
        """Pop the task to run next from the queue, which is not empty."""
        return self._queue.pop_first()

    def on_finished(self, reduced: ReducedGraph, task: Task, seconds: float) -> None:
        """A task has run. It is still open, so the search cannot end before this adds tasks."""

    def on_record(self, reduced: ReducedGraph) -> None:
        """A running task has found more edges than any before it."""


class LocalSearchPolicy(Policy):
    """Searches around each record, and gives the densest seeds a share of the time."""

    def __init__(self, queue: TaskQueue, incumbent: Incumbent) -> None:
        super().__init__(queue, incumbent)
        self._seed_order = SeedOrder()
        self._is_long = False

    def choose(self) -> Work:
        if not (isinstance(self._queue.first()[1], Seeds) and self._seed_order.is_due):
            return self._queue.pop_first()
        reduced, densest = self._queue.pop_last(Seeds)
        self._seed_order.send(densest)
        return reduced, densest

    def on_finished(self, reduced: ReducedGraph, task: Task, seconds: float) -> None:
        self._seed_order.charge(task, seconds)
        if not self._is_long and self._seed_order.seconds > _LONG_SECONDS:
            self._is_long = True
            self._search_around_best(reduced)

    def on_record(self, reduced: ReducedGraph) -> None:
        self._search_around_best(reduced)

    def _search_around_best(self, reduced: ReducedGraph) -> None:
        """Timing decides when this happens, so its finds must lose every tie."""
        best = self._incumbent.best
        if best is not None and best.reduced is reduced:
            for task in around(best.found, LAST_RANK, thorough=self._is_long):
                self._queue.push(reduced, task)
