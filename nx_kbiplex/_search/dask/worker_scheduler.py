"""The scheduler of one worker process."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from weakref import WeakKeyDictionary

from nx_kbiplex._search.dask.messages import FIRST_GRAPH, Command, NumberedTask, Report
from nx_kbiplex.solver.blocks.tasks import Emit, Outcome, Runner, Task
from nx_kbiplex.solver.driver.incumbent import Entry, Incumbent
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.schedule import Schedule
from nx_kbiplex.solver.parallel.scheduler import Scheduler
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import CUTOFF, new_signals


class WorkerScheduler:
    """Searches what it is sent, and calls ``wake`` when a report should not wait.

    A task that opens and closes between two reports never travels. The worker prunes with its
    own finds at once. That is safe even if it dies: what they pruned is reported with them or
    after them, so both are lost together and searched again.
    """

    def __init__(
        self, name: str, problem: Problem, reduced: ReducedGraph, wake: Callable[[], object]
    ) -> None:
        self.n_threads = 0
        self._name, self._problem, self._wake = name, problem, wake
        self._signals = new_signals()
        self._incumbent = Incumbent(problem, self._signals)
        heuristics = Schedule(problem, self._incumbent, self._signals, Worker)
        # No probes: a worker's bound would not reach the client.
        self._scheduler = Scheduler(
            problem, self._signals, self._incumbent.offer, heuristics, observer=self
        )
        self._queue = self._scheduler.queue
        self._graphs = {FIRST_GRAPH: reduced}
        self._graph_numbers = WeakKeyDictionary({reduced: FIRST_GRAPH})
        self._serials, self._task_numbers = itertools.count(), itertools.count(-1, -1)
        self._reported: dict[
            Task, int
        ] = {}  # open tasks that the client knows of, with their numbers
        self._unreported: dict[Task, ReducedGraph] = {}
        self._closed: list[int] = []
        self._reported_entries: set[Entry] = set()
        self._reported_nodes = 0
        self._client_cutoff = 0
        self._must_share = False

    @property
    def is_over(self) -> bool:
        return self._queue.is_over

    def work(self) -> None:
        """Search on the calling thread until stopped."""
        with self._queue.lock:
            self.n_threads += 1
        self._wake()
        try:
            worker = Worker(self._problem, self._signals)
            self._scheduler.run_here(_WatchedRunner(worker, self._on_found))
        finally:
            with self._queue.lock:
                self.n_threads -= 1
            self._wake()

    def stop(self) -> None:
        self._queue.stop()
        self._wake()

    def apply(self, command: Command) -> None:
        with self._queue.lock:
            self._client_cutoff = command.cutoff
            self._raise_cutoff()
            if command.graphs is not None:
                kept = {n: reduced or self._graphs[n] for n, reduced in command.graphs.items()}
                self._graphs = {FIRST_GRAPH: self._graphs[FIRST_GRAPH], **kept}
                self._graph_numbers.update({reduced: n for n, reduced in kept.items()})
            for sent in command.tasks:
                self._reported[sent.task] = sent.number
                self._queue.push(self._graphs[sent.graph], sent.task)
            if command.share:
                self._set_must_share(True)
                self._wake_if_needed()

    def report(self) -> Report:
        with self._queue.lock:
            answers_share = self._must_share and (
                self._surplus > 0 or not self._queue.has_open_tasks
            )
            given = []
            if answers_share:
                self._set_must_share(False)
                given = self._queue.pop_evenly(-(-self._surplus // 2))
                for _, task in given:
                    self._queue.close(task)
            opened = [self._numbered(reduced, task) for task, reduced in self._unreported.items()]
            self._reported.update((sent.task, sent.number) for sent in opened)
            closed, nodes = self._closed, self._scheduler.nodes - self._reported_nodes
            self._unreported, self._closed = {}, []
            self._reported_nodes += nodes
            return Report(
                sender=self._name,
                serial=next(self._serials),
                n_threads=self.n_threads,
                found=self._new_finds(),
                opened=opened,
                returned=[self._numbered(*work) for work in given],
                closed=closed,
                nodes=nodes,
                answers_share=answers_share,
                is_last=self.is_over and not self.n_threads,
            )

    def on_queued(self, reduced: ReducedGraph, task: Task) -> None:
        if task not in self._reported:
            self._unreported[task] = reduced

    def on_closed(self, task: Task) -> None:
        if self._unreported.pop(task, None) is None:
            self._closed.append(self._reported.pop(task))
        self._wake_if_needed()

    def _on_found(self) -> None:
        self._raise_cutoff()
        self._wake()

    @property
    def _surplus(self) -> int:
        return len(self._reported) + len(self._unreported) - self.n_threads

    def _set_must_share(self, must_share: bool) -> None:
        self._must_share = must_share
        self._queue.request_work(must_share)

    def _numbered(self, reduced: ReducedGraph, task: Task) -> NumberedTask:
        return NumberedTask(next(self._task_numbers), self._graph_numbers[reduced], task)

    def _new_finds(self) -> list[tuple[int, Found]]:
        """A find that has lost its place here cannot earn one among all the workers' finds."""
        entries = self._incumbent.entries
        new = [entry for entry in entries if entry not in self._reported_entries]
        self._reported_entries = set(entries)
        return [(self._graph_numbers[entry.reduced], entry.found) for entry in new]

    def _raise_cutoff(self) -> None:
        """Both cutoffs are safe, so a race between them costs time at worst."""
        self._signals[CUTOFF] = max(self._signals[CUTOFF], self._client_cutoff)

    def _wake_if_needed(self) -> None:
        if not self._queue.has_open_tasks or (self._must_share and self._surplus > 0):
            self._wake()


class _WatchedRunner:
    """A `Runner` that calls ``on_found`` after each biplex has been offered to the incumbent."""

    def __init__(self, runner: Runner, on_found: Callable[[], None]) -> None:
        self._runner, self._on_found = runner, on_found

    def run(self, reduced: ReducedGraph, task: Task, emit: Emit) -> Outcome:
        def emit_and_tell(item: Found | Task) -> None:
            emit(item)
            if isinstance(item, Found):
                self._on_found()

        return self._runner.run(reduced, task, emit_and_tell)
