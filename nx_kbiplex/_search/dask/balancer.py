"""The client's record of which worker holds which task, and where work should move."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from nx_kbiplex._search.dask.messages import FIRST_GRAPH, Command, NumberedTask, Report
from nx_kbiplex.solver.blocks.tasks import Work
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.parallel.lending import Lender
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import CUTOFF

# A worker that has not shared by then may be in a task that cannot split, so another is asked.
_SHARE_SECONDS = 0.05


@dataclass(eq=False)
class _WorkerState:
    send: Callable[[Command], object]
    held: dict[int, Work] = field(default_factory=dict)  # by task number
    graphs_sent: set[int] = field(default_factory=set)
    n_reports: int = 0
    cutoff: int = 0
    is_idle: bool = False
    asked_at: float | None = None


class LoadBalancer:
    """Only a worker's report closes a task, so the work of a lost worker stays open."""

    def __init__(self, lender: Lender, signals: Words, first_graph: ReducedGraph) -> None:
        self._lender, self._signals = lender, signals
        self._workers: dict[str, _WorkerState] = {}
        self._first_graph = first_graph  # held, to keep it in the weak dictionary
        self._graph_numbers = WeakKeyDictionary({first_graph: FIRST_GRAPH})
        self._numbers = itertools.count(FIRST_GRAPH + 1)

    def add_worker(self, name: str, send: Callable[[Command], object]) -> None:
        """Expect a worker. It gets no work until it reports."""
        self._workers[name] = _WorkerState(send)

    def remove_worker(self, name: str) -> None:
        """Queue again whatever a worker held, and ignore it from now on."""
        held = self._workers.pop(name).held.values()
        self._lender.settle(returned=held, closed=[task for _, task in held])

    def record(self, report: Report) -> bool:
        """Apply a report. False if it does not follow the last: the worker has been restarted."""
        worker = self._workers[report.sender]
        if report.serial != worker.n_reports:
            return False
        worker.n_reports += 1
        graphs = {self._graph_numbers[reduced]: reduced for reduced, _ in worker.held.values()}
        self._lender.settle(
            found=[(graphs[number], found) for number, found in report.found],
            opened=[sent.task for sent in report.opened],
            returned=[(graphs[sent.graph], sent.task) for sent in report.returned],
            closed=[worker.held.pop(number)[1] for number in report.closed],
            nodes=report.nodes,
        )
        for sent in report.opened:
            worker.held[sent.number] = graphs[sent.graph], sent.task
        worker.is_idle = len(worker.held) < report.n_threads
        if report.answers_share:
            worker.asked_at = None
        return True

    def balance(self) -> None:
        """Assign queued tasks to idle workers, ask busy ones to share, and pass on the cutoff."""
        workers = sorted(self._workers.values(), key=lambda worker: len(worker.held))
        idle = [worker for worker in workers if worker.is_idle]
        n_starting = sum(not worker.n_reports for worker in workers)
        while idle and self._lender.n_queued:
            n_tasks = math.ceil(self._lender.n_queued / (len(idle) + n_starting))
            self._assign(idle.pop(0), self._lender.lend(n_tasks))

        now, cutoff = time.monotonic(), int(self._signals[CUTOFF])
        n_to_ask = len(idle) - sum(
            worker.asked_at is not None and now - worker.asked_at < _SHARE_SECONDS
            for worker in workers
        )
        for worker in reversed(workers):
            share = n_to_ask > 0 and worker.asked_at is None and idle != [worker]
            if worker.held and (share or worker.cutoff < cutoff):
                worker.cutoff = cutoff
                worker.send(Command(cutoff, share=share))
                if share:
                    worker.asked_at, n_to_ask = now, n_to_ask - 1

    def _assign(self, worker: _WorkerState, lent: list[Work]) -> None:
        tasks = []
        for reduced, task in lent:
            number = next(self._numbers)
            tasks.append(
                NumberedTask(number, self._graph_numbers.setdefault(reduced, number), task)
            )
            worker.held[number] = reduced, task
        # A stage may make many graphs, one for each batch. They travel with their first task.
        graphs = {
            number: None if number in worker.graphs_sent else reduced
            for reduced, _ in worker.held.values()
            if (number := self._graph_numbers[reduced]) != FIRST_GRAPH
        }
        worker.graphs_sent = set(graphs)
        worker.is_idle, worker.cutoff = False, int(self._signals[CUTOFF])
        worker.send(Command(worker.cutoff, tasks, graphs))
