"""The loop that each thread of a sweep runs: take a task, search it, and pass on what comes out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from nx_kbiplex.solver.blocks.tasks import Batch, Offer, Runner, Seeds, Task, Work
from nx_kbiplex.solver.bounds.probing import Probing
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.schedule import Schedule
from nx_kbiplex.solver.lowlevel.compilation import search_clock
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.lowlevel.thread_pool import ThreadPool
from nx_kbiplex.solver.parallel.lending import Executor, Lender
from nx_kbiplex.solver.parallel.task_queue import Observer, TaskQueue
from nx_kbiplex.solver.parallel.turns import Turns
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import WORK_REQUEST


class Scheduler:
    """Connects a queue, the heuristics and the probes to the runners of one process."""

    def __init__(
        self,
        problem: Problem,
        signals: Words,
        offer: Offer,
        heuristics: Schedule,
        seconds_left: Callable[[], float] | None = None,
        observer: Observer | None = None,
    ) -> None:
        """``seconds_left`` is for `Probing`. Without it there are no probes."""
        self.queue = TaskQueue(signals, observer)
        self.probing = Probing(problem, signals, seconds_left)
        self._signals, self._offer, self._heuristics = signals, offer, heuristics
        self._turns = Turns(problem, heuristics, self.probing)
        self._lender = Lender(self.queue, offer)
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
        while (work := self.queue.take(self._choose)) is not None:
            reduced, task = work
            started = search_clock()
            outcome = runner.run(reduced, task, partial(self._receive, reduced))
            seconds = search_clock() - started
            with self.queue.lock:
                self._nodes += outcome.nodes
                # While the task is open, the search cannot end before these are queued.
                for further in self._heuristics.after_task(reduced, task, seconds):
                    self.queue.push(reduced, further)
                self.queue.finish(task, is_searched=outcome.finished)
                self._turns.on_swept(reduced, seconds, outcome.nodes)
            while self._give_a_turn(runner):
                pass
        self.queue.request_work(True)  # which ends the other threads' turns

    def _choose(self) -> Work:
        if not (isinstance(self.queue.first()[1], Seeds) and self._heuristics.wants_dense_seeds):
            return self.queue.pop_first()
        reduced, densest = self.queue.pop_last(Seeds)
        self._heuristics.on_dense_seeds(densest)
        return reduced, densest

    def _give_a_turn(self, runner: Runner) -> bool:
        """Run a task of a heuristic or a probe, if one is due."""
        with self.queue.lock:
            is_busy = self.queue.is_over or self._signals[WORK_REQUEST]
            work = None if is_busy else self._turns.take()
        if work is None:
            return False
        reduced, task = work
        parts: list[Task] = []

        def receive(item: Found | Task) -> None:
            if isinstance(item, Found):
                self._receive(reduced, item)
            else:
                parts.append(item)

        started = search_clock()
        outcome = runner.run(reduced, task, receive)
        with self.queue.lock:
            self._nodes += outcome.nodes
            self._turns.finish(task, parts, search_clock() - started, outcome)
        return True

    def _receive(self, reduced: ReducedGraph, item: Found | Task) -> None:
        if not isinstance(item, Found):
            self.queue.push(reduced, item)
        elif self._offer(reduced, item):
            with self.queue.lock:
                for task in [] if self.queue.is_over else self._heuristics.after_record(reduced):
                    self.queue.push(reduced, task)
