"""The loop that each thread of a sweep runs: take a task, search it, and pass on what comes out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from nx_kbiplex.solver.driver.background import Background
from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.lending import Executor, Lender
from nx_kbiplex.solver.driver.policy import LocalSearchPolicy, Policy
from nx_kbiplex.solver.driver.task_queue import Batch, Observer, TaskQueue
from nx_kbiplex.solver.driver.tasks import Block, Seeds, Task
from nx_kbiplex.solver.driver.thread_pool import ThreadPool
from nx_kbiplex.solver.driver.worker import Runner
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.compilation import search_clock
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import WORK_REQUEST


class Scheduler:
    """Connects a queue, a policy and an incumbent to the runners of one process."""

    def __init__(
        self,
        incumbent: Incumbent,
        signals: Words,
        *,
        background: Background | None,
        observer: Observer | None = None,
    ) -> None:
        self.queue = TaskQueue(signals, observer, blocks_wait=incumbent.can_fill)
        self._incumbent, self._signals = incumbent, signals
        self._background = background
        self._policy = (LocalSearchPolicy if background else Policy)(self.queue, incumbent)
        self._lender = Lender(self.queue, incumbent)
        self._pool = ThreadPool(self.queue.stop)
        self._nodes = 0

    @property
    def nodes(self) -> int:
        return self._nodes + self._lender.nodes

    def run(self, batches: Iterable[Batch], runners: Sequence[Runner | Executor]) -> None:
        """Search until done or stopped. This thread makes the next batch in the meantime."""
        loops = [
            partial(runner.serve, self._lender)
            if isinstance(runner, Executor)
            else partial(self._work, runner)
            for runner in runners
        ]
        try:
            self._pool.run(loops, meanwhile=partial(self.queue.feed, batches))
        finally:
            self._signals[WORK_REQUEST] = 0

    def run_here(self, runner: Runner) -> None:
        """Search on the calling thread, until stopped, whatever is pushed to the queue."""
        self._pool.run_here(partial(self._work, runner))

    def _work(self, runner: Runner) -> None:
        while (work := self.queue.take(self._policy.choose)) is not None:
            reduced, task = work
            started = search_clock()
            outcome = runner.run(reduced, task, partial(self._receive, reduced))
            seconds = search_clock() - started
            with self.queue.lock:
                self._nodes += outcome.nodes
                self._policy.on_finished(reduced, task, seconds)
                self.queue.finish(task, is_searched=outcome.finished)
                if self._background:
                    self._background.on_swept(reduced, seconds, outcome.nodes)
            while self._background and self._run_in_background(self._background, runner):
                pass
        self.queue.request_work(True)  # which ends the other threads' background tasks

    def _run_in_background(self, background: Background, runner: Runner) -> bool:
        """Run a background task, if it is the turn of one."""
        with self.queue.lock:
            is_busy = self.queue.is_over or self._signals[WORK_REQUEST]
            work = None if is_busy else background.take()
        if work is None:
            return False
        reduced, task = work
        parts: list[Seeds | Block] = []

        def receive(item: Found | Task) -> None:
            if isinstance(item, Seeds | Block):
                parts.append(item)
            else:
                self._receive(reduced, item)

        started = search_clock()
        outcome = runner.run(reduced, task, receive)
        with self.queue.lock:
            self._nodes += outcome.nodes
            background.finish(task, parts, search_clock() - started, outcome)
        return True

    def _receive(self, reduced: ReducedGraph, item: Found | Task) -> None:
        if not isinstance(item, Found):
            self.queue.push(reduced, item)
        elif self._incumbent.offer(reduced, item):
            with self.queue.lock:
                if not self.queue.is_over:
                    self._policy.on_record(reduced)
