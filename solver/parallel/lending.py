"""Lending tasks to workers that are too far away to be handed one at a time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol, runtime_checkable

from nx_kbiplex.solver.blocks.tasks import Offer, Task, Work
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.parallel.task_queue import TaskQueue
from nx_kbiplex.solver.presolve.reduced import ReducedGraph


@runtime_checkable
class Executor(Protocol):
    """Runs tasks elsewhere, such as on a cluster."""

    def serve(self, lender: Lender) -> None:
        """Call `Lender.lend` and `Lender.settle` until the search is over."""


class Lender:
    """All that an `Executor` sees of a search. A lent task stays open until it is settled."""

    def __init__(self, queue: TaskQueue, offer: Offer) -> None:
        self.nodes = 0
        self._queue, self._offer = queue, offer

    @property
    def n_queued(self) -> int:
        return len(self._queue)

    @property
    def is_over(self) -> bool:
        return self._queue.is_over

    def next_graph(self) -> ReducedGraph | None:
        """Wait for a task and return its graph, or None once the search is over."""
        work = self._queue.wait_for_first()
        return None if work is None else work[0]

    def lend(self, n_tasks: int) -> list[Work]:
        return self._queue.pop_evenly(n_tasks)

    def settle(
        self,
        *,
        closed: Iterable[Task],
        found: Iterable[tuple[ReducedGraph, Found]] = (),
        opened: Iterable[Task] = (),
        returned: Iterable[Work] = (),
        nodes: int = 0,
    ) -> None:
        """Replace lent tasks by their finds and their parts: ``opened`` ones stay on loan."""
        for reduced, biplex in found:
            self._offer(reduced, biplex)
        with self._queue.lock:
            self.nodes += nodes
            for task in opened:
                self._queue.open(task)
            for reduced, task in returned:
                self._queue.push(reduced, task)
            for task in closed:
                self._queue.close(task)
