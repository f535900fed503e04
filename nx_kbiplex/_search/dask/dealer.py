"""The client's books: which station holds which task, and where work should move."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from nx_kbiplex._search.dask.messages import FIRST_GRAPH, Order, Report, Ticket
from nx_kbiplex.solver.driver.lending import Lender
from nx_kbiplex.solver.driver.task_queue import Work
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import CUTOFF

# A station that has not shared by then may be in a task that cannot split, so another is asked.
_SHARE_SECONDS = 0.05


@dataclass(eq=False)
class _Account:
    send: Callable[[Order], object]
    held: dict[int, Work] = field(default_factory=dict)  # by ticket number
    graphs_sent: set[int] = field(default_factory=set)
    n_reports: int = 0
    cutoff: int = 0
    is_idle: bool = False
    asked_at: float | None = None


class Dealer:
    """Only a station's report closes a task, so the work of a lost station stays open."""

    def __init__(self, lender: Lender, signals: Words, first_graph: ReducedGraph) -> None:
        self._lender, self._signals = lender, signals
        self._accounts: dict[str, _Account] = {}
        self._first_graph = first_graph  # held, to keep it in the weak dictionary
        self._graph_numbers = WeakKeyDictionary({first_graph: FIRST_GRAPH})
        self._numbers = itertools.count(FIRST_GRAPH + 1)

    def enrol(self, station: str, send: Callable[[Order], object]) -> None:
        """Expect a station. It gets no work until it reports."""
        self._accounts[station] = _Account(send)

    def write_off(self, station: str) -> None:
        """Queue again whatever a station held, and ignore it from now on."""
        held = self._accounts.pop(station).held.values()
        self._lender.settle(returned=held, closed=[task for _, task in held])

    def record(self, report: Report) -> bool:
        """Enter a report. False if it does not follow the last: the station has been restarted."""
        account = self._accounts[report.station]
        if report.serial != account.n_reports:
            return False
        account.n_reports += 1
        graphs = {self._graph_numbers[reduced]: reduced for reduced, _ in account.held.values()}
        self._lender.settle(
            found=[(graphs[number], found) for number, found in report.found],
            opened=[ticket.task for ticket in report.opened],
            returned=[(graphs[ticket.reduced], ticket.task) for ticket in report.returned],
            closed=[account.held.pop(number)[1] for number in report.closed],
            nodes=report.nodes,
        )
        for ticket in report.opened:
            account.held[ticket.number] = graphs[ticket.reduced], ticket.task
        account.is_idle = len(account.held) < report.n_threads
        if report.answers_share:
            account.asked_at = None
        return True

    def balance(self) -> None:
        """Deal queued tasks to idle stations, ask busy ones to share, and pass on the cutoff."""
        accounts = sorted(self._accounts.values(), key=lambda account: len(account.held))
        idle = [account for account in accounts if account.is_idle]
        n_starting = sum(not account.n_reports for account in accounts)
        while idle and self._lender.n_queued:
            hand = math.ceil(self._lender.n_queued / (len(idle) + n_starting))
            self._deal(idle.pop(0), self._lender.lend(hand))

        now, cutoff = time.monotonic(), int(self._signals[CUTOFF])
        n_to_ask = len(idle) - sum(
            account.asked_at is not None and now - account.asked_at < _SHARE_SECONDS
            for account in accounts
        )
        for account in reversed(accounts):
            share = n_to_ask > 0 and account.asked_at is None and idle != [account]
            if account.held and (share or account.cutoff < cutoff):
                account.cutoff = cutoff
                account.send(Order(cutoff, share=share))
                if share:
                    account.asked_at, n_to_ask = now, n_to_ask - 1

    def _deal(self, account: _Account, hand: list[Work]) -> None:
        tickets = []
        for reduced, task in hand:
            number = next(self._numbers)
            tickets.append(Ticket(number, self._graph_numbers.setdefault(reduced, number), task))
            account.held[number] = reduced, task
        # A stage may make many graphs, one for each batch. They travel with their first task.
        graphs = {
            number: None if number in account.graphs_sent else reduced
            for reduced, _ in account.held.values()
            if (number := self._graph_numbers[reduced]) != FIRST_GRAPH
        }
        account.graphs_sent = set(graphs)
        account.is_idle, account.cutoff = False, int(self._signals[CUTOFF])
        account.send(Order(account.cutoff, tickets, graphs))
