"""The tasks that wait for a thread, and the upper bounds of all that are not yet searched."""

from __future__ import annotations

import heapq
import itertools
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Batch, Block, Seeds, Task, Work
from nx_kbiplex.solver.gaps.tasks import GapNode
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import CUTOFF, STOP, WORK_REQUEST, ranked

# Local search from a new record comes first, and blocks that proved hard wait for every seed.
_URGENCY: dict[type, int] = {Neighbourhood: 0, Seeds: 2, Block: 3, GapNode: 3}
_URGENCY_WHEN_FULL = 1  # of a block, once open ones list too many vertices
# Anyone may set the stop signal, without waking the threads that wait here.
_POLL_SECONDS = 0.05


class _Queued(NamedTuple):
    urgency: int
    rank: int  # or, for the gap search, minus the bound, so that the highest bound falls first
    arrival: int  # negative, so that the newest branch goes first and the queue stays short
    work: Work


class Observer(Protocol):
    """Hears of each task that is queued or closed, while the queue's lock is held."""

    def on_queued(self, reduced: ReducedGraph, task: Task) -> None: ...

    def on_closed(self, task: Task) -> None: ...


class TaskQueue:
    """A task is open from when it is queued until it is closed, wherever it runs in between.

    Every method is thread-safe. Hold ``lock`` to make several calls one step.
    """

    def __init__(self, signals: Words, observer: Observer | None = None) -> None:
        self.lock = threading.Condition()
        self._signals, self._observer = signals, observer
        self._heap: list[_Queued] = []
        self._arrivals = itertools.count(0, -1)
        self._open_bounds: Counter[int] = Counter()
        self._n_listed = 0
        self._n_running = 0
        self._n_idle = 0
        self._all_queued = False
        self._is_wanted_elsewhere = False

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def has_open_tasks(self) -> bool:
        return bool(self._open_bounds)

    @property
    def open_bound(self) -> int | None:
        """The most edges that an unsearched answer could have, once every batch is queued."""
        with self.lock:
            return max(self._open_bounds, default=0) if self._all_queued else None

    @property
    def is_over(self) -> bool:
        with self.lock:
            return bool(self._signals[STOP]) or (self._all_queued and not self._open_bounds)

    def feed(self, batches: Iterable[Batch]) -> None:
        """Queue each batch once the last has been taken. Together they cover the whole search."""
        for reduced, tasks in batches:
            with self.lock:
                # One batch waits at most, which bounds memory and keeps its thresholds fresh.
                while self._heap and not self._signals[STOP]:
                    self.lock.wait(_POLL_SECONDS)
                if self._signals[STOP]:
                    return
                for task in tasks:
                    self.push(reduced, task)
        with self.lock:
            self._all_queued = not self._signals[STOP]
            self.lock.notify_all()

    def push(self, reduced: ReducedGraph, task: Task) -> None:
        with self.lock:
            is_full = _n_listed(task) and self._n_listed > tuning.MOST_LISTED
            queued = _Queued(
                _URGENCY_WHEN_FULL if is_full else _URGENCY[type(task)],
                -task.upper_bound if isinstance(task, GapNode) and not is_full else task.rank,
                next(self._arrivals),
                (reduced, task),
            )
            heapq.heappush(self._heap, queued)
            self.open(task)
            if self._observer is not None:
                self._observer.on_queued(reduced, task)
            self._update_work_request()
            self.lock.notify_all()

    def open(self, task: Task) -> None:
        """Count a task as unsearched, without queueing it."""
        with self.lock:
            self._open_bounds[task.upper_bound] += 1
            self._n_listed += _n_listed(task)

    def close(self, task: Task) -> None:
        with self.lock:
            self._open_bounds[task.upper_bound] -= 1
            self._n_listed -= _n_listed(task)
            if not self._open_bounds[task.upper_bound]:
                del self._open_bounds[task.upper_bound]
            if self._observer is not None:
                self._observer.on_closed(task)

    def take(self, choose: Callable[[], Work]) -> Work | None:
        """Wait for a task to run and then `finish`, or return None once no more can come.

        ``choose`` pops a task. It is called with the lock held, and only when one is queued.
        """
        with self.lock:
            while not self._signals[STOP]:
                if self._heap:
                    reduced, task = choose()
                    self._update_work_request()
                    if self._is_cut_off(task):
                        self.close(task)
                        continue
                    self._n_running += 1
                    return reduced, task
                self.lock.notify_all()
                if self._all_queued and not self._n_running:
                    break
                self._n_idle += 1
                self._update_work_request()
                self.lock.wait(_POLL_SECONDS)
                self._n_idle -= 1
            return None

    def finish(self, task: Task, *, is_searched: bool) -> None:
        """A task that was taken has stopped running. Unless it was searched, it stays open."""
        with self.lock:
            self._n_running -= 1
            if is_searched:
                self.close(task)
            self.lock.notify_all()

    def first(self) -> Work:
        with self.lock:
            return self._heap[0].work

    def wait_for_first(self) -> Work | None:
        """The first task, left in the queue, or None once the search is over."""
        with self.lock:
            while not self.is_over:
                if self._heap:
                    return self.first()
                self.lock.wait(_POLL_SECONDS)
            return None

    def pop_first(self) -> Work:
        with self.lock:
            return heapq.heappop(self._heap).work

    def pop_last(self, kind: type[Task]) -> Work:
        """The task of this kind that would otherwise run last. There must be one."""
        with self.lock:
            self._heap.sort()  # a sorted list is a heap too
            place = max(
                i for i, queued in enumerate(self._heap) if isinstance(queued.work[1], kind)
            )
            return self._heap.pop(place).work

    def pop_evenly(self, n_tasks: int) -> list[Work]:
        """Up to this many tasks, spread evenly over the queue. They stay open."""
        with self.lock:
            in_order = sorted(self._heap)
            n_tasks = min(n_tasks, len(in_order))
            places = {i * len(in_order) // n_tasks for i in range(n_tasks)}
            self._heap = [queued for i, queued in enumerate(in_order) if i not in places]
            self._update_work_request()
            self.lock.notify_all()
            return [in_order[i].work for i in sorted(places)]

    def request_work(self, is_wanted: bool) -> None:
        """Have running tasks hand back their branches, even though no thread here is idle."""
        with self.lock:
            self._is_wanted_elsewhere = is_wanted
            self._update_work_request()

    def stop(self) -> None:
        with self.lock:
            self._signals[STOP] = 1
            self.lock.notify_all()

    def _is_cut_off(self, task: Task) -> bool:
        return (
            not isinstance(task, Neighbourhood)
            and ranked(task.upper_bound, task.rank) <= self._signals[CUTOFF]
        )

    def _update_work_request(self) -> None:
        local_search_waits = bool(self._heap) and isinstance(self.first()[1], Neighbourhood)
        self._signals[WORK_REQUEST] = (
            self._is_wanted_elsewhere or local_search_waits or self._n_idle > len(self._heap)
        )


def _n_listed(task: Task) -> int:
    if isinstance(task, GapNode):
        return task.n_words
    return len(task.rows) + len(task.columns) if isinstance(task, Block) else 0
