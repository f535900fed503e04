"""Which of a cluster's workers take part in a search, as they come and go."""

from __future__ import annotations

import asyncio
import logging
import pickle
import time
import uuid
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any

import distributed
import networkx as nx

from nx_kbiplex._search.dask.dealer import Dealer
from nx_kbiplex._search.dask.mailbox import Mailbox
from nx_kbiplex._search.dask.messages import BUILD, Order
from nx_kbiplex._search.dask.shift import portable_shift
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem

logger = logging.getLogger("nx_kbiplex")

# A frozen worker, or one cut off from the network, stays on Dask's list for minutes.
SILENCE_SECONDS = 30.0


@dataclass(eq=False)
class Hire:
    """One worker's part in a search."""

    address: str
    shifts: list[Any]  # Dask futures, one for each thread
    outbox: asyncio.Queue[Order | None] = field(default_factory=asyncio.Queue)
    heard_at: float | None = None
    is_lost: bool = False


class Roster:
    """For use on the Dask client's event loop. ``spawn`` starts a coroutine in the background."""

    def __init__(
        self,
        client: Any,
        problem: Problem,
        reduced: ReducedGraph,
        dealer: Dealer,
        spawn: Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]],
    ) -> None:
        self.name = f"kbiplex-{uuid.uuid4().hex}"  # of the mailbox for reports
        self.hires: dict[str, Hire] = {}  # by the name of the station
        self.couriers: list[asyncio.Task[None]] = []
        self.n_lost = 0
        self.has_workers = True
        self._client, self._problem, self._graph = client, problem, reduced
        self._dealer, self._spawn = dealer, spawn
        self._unfit: dict[str, str] = {}  # the reason, by address
        self._silent: set[str] = set()  # addresses
        self._scattered: Any = None
        self._demand: Any = None

    async def review(self, is_under_way: bool) -> None:
        """Write off the workers that have gone, and hire the new ones."""
        threads: dict[str, int] = await self._client.nthreads()
        for name, hire in list(self.hires.items()):
            if name in self.hires:  # one loss can dismiss others
                await self._check(name, hire, hire.address in threads)
        fit = {address: n for address, n in threads.items() if address not in self._unfit}
        if threads and not fit and not is_under_way:
            raise nx.NetworkXError(self._unfit[next(iter(threads))])
        if self.has_workers and not fit:
            logger.warning("The Dask cluster has no workers to search on; waiting for one")
            # An adaptive cluster starts a worker only for a task that could run there.
            self._demand = self._client.submit(int, key=f"kbiplex-demand-{uuid.uuid4().hex}")
        self.has_workers = bool(fit)
        hired = {hire.address for hire in self.hires.values()}
        if new := [address for address in fit if address not in hired]:
            try:
                await self._scatter([address for address in fit if address not in self._silent])
                for address in new:
                    self._hire(address, fit[address])
                    await asyncio.sleep(0)  # the first can start while the rest are hired
            except (OSError, CancelledError) as error:  # its worker died; the next review retries
                logger.debug("The reduced graph did not reach the cluster: %r", error)

    def lose(self, name: str, what_happened: str) -> None:
        if (hire := self._dismiss(name)) is not None:
            hire.is_lost = True
            self.n_lost += 1
            logger.warning("Dask worker %s %s; its work is redone", hire.address, what_happened)

    def release(self) -> None:
        """Let Dask forget every task and all data of this search."""
        shifts = [shift for hire in self.hires.values() for shift in hire.shifts]
        for future in (*shifts, self._scattered, self._demand):
            if future is not None:
                future.release()

    def _dismiss(self, name: str) -> Hire | None:
        """Take back a station's work and end its Dask tasks, unless that has been done."""
        if (hire := self.hires.pop(name, None)) is not None:
            self._dealer.write_off(name)
            hire.outbox.put_nowait(None)
            for shift in hire.shifts:
                shift.release()
        return hire

    async def _check(self, name: str, hire: Hire, is_listed: bool) -> None:
        ended = next((shift for shift in hire.shifts if shift.done()), None)
        if not is_listed:
            self.lose(name, "has gone")
        elif hire.heard_at is not None and time.monotonic() - hire.heard_at > SILENCE_SECONDS:
            self.lose(name, f"has been silent for {SILENCE_SECONDS:g} s")
            self._bypass(hire.address)
        elif ended is not None:
            error = await ended.exception() if ended.status == "error" else None
            if error is None or isinstance(error, distributed.KilledWorker):
                self.lose(name, "was interrupted")
            elif isinstance(error, ImportError):
                self._unfit[hire.address] = (
                    f"Dask worker {hire.address} needs nx-kbiplex {BUILD}, as on the client, "
                    f"and cannot search: {error}"
                )
                logger.warning("%s", self._unfit[hire.address])
                self._dismiss(name)
            else:
                message = f"the search failed on Dask worker {hire.address}: {error!r}"
                raise RuntimeError(message) from error

    def _bypass(self, silent_address: str) -> None:
        """Start again with whoever may be waiting for the silent worker's copy of the graph."""
        self._silent.add(silent_address)
        for name in [name for name, hire in self.hires.items() if hire.heard_at is None]:
            self._dismiss(name)
        if self._scattered is not None:
            self._scattered.release()
            self._scattered = None

    async def _scatter(self, addresses: list[str]) -> None:
        """Upload the graph unless some worker has it. Workers copy it from each other."""
        if self._scattered is None or self._scattered.status != "finished":
            data = pickle.dumps(self._graph, pickle.HIGHEST_PROTOCOL)
            key = f"kbiplex-graph-{uuid.uuid4().hex}"
            self._scattered = (await self._client.scatter({key: data}, workers=addresses or None))[
                key
            ]

    def _hire(self, address: str, n_threads: int) -> None:
        name = f"kbiplex-search-{uuid.uuid4().hex}"
        shifts = self._client.map(
            portable_shift(),
            range(n_threads),
            key=[f"{name}-{thread}" for thread in range(n_threads)],
            workers=[address],
            build=BUILD,
            station=name,
            reports=self.name,
            problem=pickle.dumps(self._problem),
            reduced=self._scattered,
        )
        hire = self.hires[name] = Hire(address, shifts)
        self._dealer.enrol(name, hire.outbox.put_nowait)
        self.couriers.append(self._spawn(self._deliver(name, hire)))

    async def _deliver(self, name: str, hire: Hire) -> None:
        orders = await Mailbox[Order].open(name, self._client)
        try:
            while (order := await hire.outbox.get()) is not None:
                await orders.put(order)
            await orders.put(None)
        finally:
            orders.close(n_lost=hire.is_lost)
