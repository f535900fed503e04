"""The scheduler of one worker process."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from weakref import WeakKeyDictionary

from nx_kbiplex._search.dask.messages import FIRST_GRAPH, Order, Report, Ticket
from nx_kbiplex.solver.driver.incumbent import Entry, Incumbent
from nx_kbiplex.solver.driver.scheduler import Scheduler
from nx_kbiplex.solver.driver.tasks import Task
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import CUTOFF, STOP, WORK_REQUEST, new_signals


class Station(Scheduler):
    """Searches what it is dealt, and calls ``wake`` when a report should not wait.

    A task that opens and closes between two reports never travels. The station prunes with its
    own finds at once. That is safe even if it dies: what they pruned is reported with them or
    after them, so both are lost together and searched again.
    """

    def __init__(
        self, name: str, problem: Problem, reduced: ReducedGraph, wake: Callable[[], object]
    ) -> None:
        signals = new_signals()
        super().__init__(Incumbent(problem, signals), signals, searches_locally=problem.warm_up)
        self.n_threads = 0
        self._name, self._problem, self._wake = name, problem, wake
        self._graphs = {FIRST_GRAPH: reduced}
        self._graph_numbers = WeakKeyDictionary({reduced: FIRST_GRAPH})
        self._serials, self._ticket_numbers = itertools.count(), itertools.count(-1, -1)
        self._on_the_books: dict[Task, int] = {}  # open tasks that the dealer knows of
        self._unreported: dict[Task, ReducedGraph] = {}
        self._closed: list[int] = []
        self._reported_entries: set[Entry] = set()
        self._dealers_cutoff = 0
        self._must_share = False

    def work(self) -> None:
        """Search on the calling thread until the station stops."""
        with self._changed:
            self.n_threads += 1
        self._wake()
        try:
            self._work(Worker(self._problem, self._signals))
        finally:
            with self._changed:
                self.n_threads -= 1
            self._wake()
        if self._errors:
            raise self._errors[0]

    def stop(self) -> None:
        with self._changed:
            self._signals[STOP] = 1
            self._changed.notify_all()
        self._wake()

    def obey(self, order: Order) -> None:
        with self._changed:
            self._dealers_cutoff = order.cutoff
            self._keep_up_cutoff()
            if order.graphs is not None:
                kept = {n: reduced or self._graphs[n] for n, reduced in order.graphs.items()}
                self._graphs = {FIRST_GRAPH: self._graphs[FIRST_GRAPH], **kept}
                self._graph_numbers.update({reduced: n for n, reduced in kept.items()})
            for ticket in order.tickets:
                self._on_the_books[ticket.task] = ticket.number
                self._push(self._graphs[ticket.reduced], ticket.task)
            if order.share:
                self._must_share = True
                self._update_work_request()
                self._wake_if_needed()

    def report(self) -> Report:
        with self._changed:
            answers_share = self._must_share and (self._surplus > 0 or not self._open_bounds)
            given = []
            if answers_share:
                self._must_share = False
                given = self.lend(-(-self._surplus // 2))
                for _, task in given:
                    self._strike_off(task)
            opened = [self._ticket(reduced, task) for task, reduced in self._unreported.items()]
            self._on_the_books.update((ticket.task, ticket.number) for ticket in opened)
            closed, nodes = self._closed, self.nodes
            self._unreported, self._closed, self.nodes = {}, [], 0
            return Report(
                station=self._name,
                serial=next(self._serials),
                n_threads=self.n_threads,
                found=self._new_finds(),
                opened=opened,
                returned=[self._ticket(*work) for work in given],
                closed=closed,
                nodes=nodes,
                answers_share=answers_share,
                is_last=self.is_over and not self.n_threads,
            )

    @property
    def _surplus(self) -> int:
        return len(self._on_the_books) + len(self._unreported) - self.n_threads

    def _ticket(self, reduced: ReducedGraph, task: Task) -> Ticket:
        return Ticket(next(self._ticket_numbers), self._graph_numbers[reduced], task)

    def _new_finds(self) -> list[tuple[int, Found]]:
        """A find that has lost its place here cannot earn one among all the stations' finds."""
        entries = self._incumbent.entries
        new = [entry for entry in entries if entry not in self._reported_entries]
        self._reported_entries = set(entries)
        return [(self._graph_numbers[entry.reduced], entry.found) for entry in new]

    def _keep_up_cutoff(self) -> None:
        """Both cutoffs are safe, so a race between them costs time at worst."""
        self._signals[CUTOFF] = max(self._signals[CUTOFF], self._dealers_cutoff)

    def _wake_if_needed(self) -> None:
        if not self._open_bounds or (self._must_share and self._surplus > 0):
            self._wake()

    def _strike_off(self, task: Task) -> None:
        super()._close(task)
        if self._unreported.pop(task, None) is None:
            self._closed.append(self._on_the_books.pop(task))

    def _receive(self, reduced: ReducedGraph, item: Found | Task) -> None:
        super()._receive(reduced, item)
        if isinstance(item, Found):
            self._keep_up_cutoff()
            self._wake()

    def _push(self, reduced: ReducedGraph, task: Task) -> None:
        if task not in self._on_the_books:
            self._unreported[task] = reduced
        super()._push(reduced, task)

    def _close(self, task: Task) -> None:
        self._strike_off(task)
        self._wake_if_needed()

    def _update_work_request(self) -> None:
        super()._update_work_request()
        if self._must_share:
            self._signals[WORK_REQUEST] = 1
