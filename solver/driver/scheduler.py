"""Handing tasks to runners, each on its own thread, and keeping count of what is unproved."""

from __future__ import annotations

import heapq
import itertools
import threading
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple, Protocol, runtime_checkable

from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.seed_order import SeedOrder
from nx_kbiplex.solver.driver.tasks import Block, Seeds, Task
from nx_kbiplex.solver.driver.worker import Runner
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood, around
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import CUTOFF, LAST_RANK, STOP, WORK_REQUEST, score

Batch = tuple[ReducedGraph, Sequence[Task]]
Work = tuple[ReducedGraph, Task]

# Local search from a new record comes first, and blocks that proved hard wait for every seed.
_URGENCY = {Neighbourhood: 0, Seeds: 1, Block: 2}
# After this much work, longer local searches cost little beside what a better incumbent saves.
_LONG_SECONDS = 1.0


class _Queued(NamedTuple):
    urgency: int
    rank: int
    arrival: int  # negative, so that the newest branch goes first and the queue stays short
    reduced: ReducedGraph
    task: Task


@runtime_checkable
class Crew(Protocol):
    """Runners too far away to be handed one task at a time. They borrow tasks in bundles."""

    def serve(self, scheduler: Scheduler) -> None:
        """Call `Scheduler.lend` and `Scheduler.settle` until the scheduler is over."""


class Scheduler:
    """A task counts as open from when it is queued until a runner reports it finished."""

    def __init__(self, incumbent: Incumbent, signals: Words, *, searches_locally: bool) -> None:
        self.nodes = 0
        self._incumbent = incumbent
        self._signals = signals
        self._searches_locally = searches_locally
        self._seed_order = SeedOrder()
        self._is_long = False
        self._changed = threading.Condition()
        self._queue: list[_Queued] = []
        self._arrivals = itertools.count(0, -1)
        self._open_bounds: Counter[int] = Counter()
        self._n_running = 0
        self._n_idle = 0
        self._all_queued = False
        self._errors: list[BaseException] = []

    @property
    def open_bound(self) -> int | None:
        """The most edges that an unsearched answer could have, once every batch is queued."""
        with self._changed:
            return max(self._open_bounds, default=0) if self._all_queued else None

    def run(self, batches: Iterable[Batch], runners: Sequence[Runner | Crew]) -> None:
        """Search until done or stopped. This thread makes the next batch in the meantime."""
        threads = []
        try:
            for runner in runners:
                thread = threading.Thread(target=self._work, args=(runner,), name="kbiplex-worker")
                thread.start()
                threads.append(thread)
            self._feed(batches)
        except BaseException as error:
            self._fail(error)
        for thread in threads:
            thread.join()
        self._signals[WORK_REQUEST] = 0
        if self._errors:
            raise self._errors[0]

    @property
    def n_queued(self) -> int:
        return len(self._queue)

    @property
    def is_over(self) -> bool:
        with self._changed:
            return bool(self._signals[STOP]) or (self._all_queued and not self._open_bounds)

    def next_graph(self) -> ReducedGraph | None:
        """Wait for a task and return its graph, or None once the search is over."""
        with self._changed:
            while not self.is_over:
                if self._queue:
                    return self._queue[0].reduced
                self._changed.wait(0.05)
            return None

    def lend(self, n_tasks: int) -> list[Work]:
        """Up to this many tasks, spread evenly over the queue. They stay open until settled."""
        with self._changed:
            queue = sorted(self._queue)  # a sorted list is a heap too
            n_tasks = min(n_tasks, len(queue))
            places = {i * len(queue) // n_tasks for i in range(n_tasks)}
            self._queue = [queued for i, queued in enumerate(queue) if i not in places]
            self._update_work_request()
            self._changed.notify_all()
            return [(queue[i].reduced, queue[i].task) for i in sorted(places)]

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
            self._incumbent.offer(reduced, biplex)
        with self._changed:
            self.nodes += nodes
            self._open_bounds.update(task.upper_bound for task in opened)
            for reduced, task in returned:
                self._push(reduced, task)
            for task in closed:
                self._close(task)

    def _feed(self, batches: Iterable[Batch]) -> None:
        for reduced, tasks in batches:
            with self._changed:
                # One batch waits at most, which bounds memory and keeps its thresholds fresh.
                while self._queue and not self._signals[STOP]:
                    self._changed.wait(0.05)
                if self._signals[STOP]:
                    return
                for task in tasks:
                    self._push(reduced, task)
        with self._changed:
            self._all_queued = not self._signals[STOP]
            self._changed.notify_all()

    def _work(self, runner: Runner | Crew) -> None:
        try:
            if isinstance(runner, Crew):
                return runner.serve(self)
            while (queued := self._take()) is not None:
                reduced, task = queued.reduced, queued.task
                started = time.perf_counter()
                outcome = runner.run(reduced, task, partial(self._receive, reduced))
                with self._changed:
                    self._seed_order.charge(task, time.perf_counter() - started)
                    self.nodes += outcome.nodes
                    if not self._is_long and self._seed_order.seconds > _LONG_SECONDS:
                        self._is_long = True
                        self._search_locally(reduced)
                    self._n_running -= 1
                    if outcome.finished:
                        self._close(task)
                    self._changed.notify_all()
        except BaseException as error:
            self._fail(error)

    def _take(self) -> _Queued | None:
        with self._changed:
            while not self._signals[STOP]:
                if self._queue:
                    queued = self._pop()
                    self._update_work_request()
                    if self._is_outdone(queued.task):
                        self._close(queued.task)
                        continue
                    self._n_running += 1
                    return queued
                self._changed.notify_all()
                if self._all_queued and not self._n_running:
                    break
                self._n_idle += 1
                self._update_work_request()
                self._changed.wait(0.05)
                self._n_idle -= 1
            return None

    def _pop(self) -> _Queued:
        if not (
            self._searches_locally
            and isinstance(self._queue[0].task, Seeds)
            and self._seed_order.is_due
        ):
            return heapq.heappop(self._queue)
        self._queue.sort()  # a sorted list is a heap too
        densest = self._queue.pop(sum(isinstance(q.task, Seeds) for q in self._queue) - 1)
        self._seed_order.send(densest.task)
        return densest

    def _is_outdone(self, task: Task) -> bool:
        return (
            not isinstance(task, Neighbourhood)
            and score(task.upper_bound, task.rank) <= self._signals[CUTOFF]
        )

    def _receive(self, reduced: ReducedGraph, item: Found | Task) -> None:
        if not isinstance(item, Found):
            with self._changed:
                self._push(reduced, item)
        elif self._incumbent.offer(reduced, item):
            self._search_locally(reduced)

    def _search_locally(self, reduced: ReducedGraph) -> None:
        """Look around the best biplex. Timing decides when, so these finds must lose every tie."""
        best = self._incumbent.best
        if self._searches_locally and best is not None and best.reduced is reduced:
            with self._changed:
                for task in around(best.found, LAST_RANK, thorough=self._is_long):
                    self._push(reduced, task)

    def _push(self, reduced: ReducedGraph, task: Task) -> None:
        queued = _Queued(_URGENCY[type(task)], task.rank, next(self._arrivals), reduced, task)
        heapq.heappush(self._queue, queued)
        self._open_bounds[task.upper_bound] += 1
        self._update_work_request()
        self._changed.notify_all()

    def _close(self, task: Task) -> None:
        self._open_bounds[task.upper_bound] -= 1
        if not self._open_bounds[task.upper_bound]:
            del self._open_bounds[task.upper_bound]

    def _update_work_request(self) -> None:
        local_search_waits = bool(self._queue) and isinstance(self._queue[0].task, Neighbourhood)
        self._signals[WORK_REQUEST] = local_search_waits or self._n_idle > len(self._queue)

    def _fail(self, error: BaseException) -> None:
        with self._changed:
            self._errors.append(error)
            self._signals[STOP] = 1
            self._changed.notify_all()
