"""One search on a Dask cluster, from registering its workers to clearing up."""

from __future__ import annotations

import asyncio
import concurrent.futures
import threading
import time
import warnings
from collections.abc import Coroutine
from typing import Any

from nx_kbiplex._search.dask.balancer import LoadBalancer
from nx_kbiplex._search.dask.channel import Channel, wait_at_most
from nx_kbiplex._search.dask.messages import Report
from nx_kbiplex._search.dask.registry import WorkerRegistry
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.parallel.lending import Lender
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP

_TICK_SECONDS = 0.025
_REFRESH_SECONDS = 0.25
# Once the search is over: how long the caller waits for the cluster, how much of that is for last
# reports, and how long clearing up may go on without the caller.
_GRACE_SECONDS = 0.3
_LAST_REPORT_SECONDS = 0.2
_CLEARING_SECONDS = 10.0


class ClusterExecutor:
    """An `Executor` of all the workers of a cluster. It adds its counts to ``stats``."""

    def __init__(
        self, client: Any, problem: Problem, signals: Words, stats: dict[str, int]
    ) -> None:
        self._client, self._problem, self._signals, self._stats = client, problem, signals, stats

    def serve(self, lender: Lender) -> None:
        reduced = lender.next_graph()
        if reduced is None:
            return
        session = _Session(self._client, self._problem, self._signals, lender, reduced)
        try:
            is_connected = self._wait_for(session, lender)
        finally:
            session.refuse_reports()
            self._add_counts(session)
        if not is_connected and not lender.is_over:
            self._signals[STOP] = 1
            _warn("the connection to the Dask cluster closed")
        elif self._signals[STOP] and not session.registry.has_workers:
            _warn("the Dask cluster had no workers when the search stopped")
        elif self._signals[STOP] and not session.threads and not self._stats["workers"]:
            n_paused = len(session.registry.paused)
            why = f"{n_paused} paused for memory" if n_paused else "they may be compiling, or busy"
            _warn(f"no Dask worker was ready in time ({why})")

    def _wait_for(self, session: _Session, lender: Lender) -> bool:
        """False if the connection broke. This thread never waits on the network, so cannot hang."""
        client = self._client
        if client.status != "running":
            return False
        running = asyncio.run_coroutine_threadsafe(session.run(), client.loop.asyncio_loop)
        while not (running.done() or lender.is_over) and client.status == "running":
            concurrent.futures.wait([running], _TICK_SECONDS)
        concurrent.futures.wait([running], _GRACE_SECONDS)
        if client.status != "running" or isinstance(session.error, OSError):
            return False
        if session.error is not None:
            raise session.error
        return not running.cancelled()

    def _add_counts(self, session: _Session) -> None:
        """Disjoint answers take a search each."""
        stats, threads = self._stats, session.threads
        for name, n in (("workers", len(threads)), ("threads", sum(threads.values()))):
            stats[name] = max(stats.get(name, 0), n)
        for name, n in (("lost_workers", session.registry.n_lost), ("reports", session.n_reports)):
            stats[name] = stats.get(name, 0) + n


def _warn(what_happened: str) -> None:
    message = f"{what_happened}, so the result is only the best found so far"
    warnings.warn(message, RuntimeWarning, stacklevel=1)


class _Session:
    """The part that runs on the Dask client's event loop."""

    def __init__(
        self,
        client: Any,
        problem: Problem,
        signals: Words,
        lender: Lender,
        reduced: ReducedGraph,
    ) -> None:
        self._client, self._signals, self._lender = client, signals, lender
        self._balancer = LoadBalancer(lender, signals, reduced)
        self.registry = WorkerRegistry(client, problem, reduced, self._balancer, self._spawn)
        self.threads: dict[str, int] = {}  # by address, for each worker that has reported
        self.n_reports = 0
        self.error: BaseException | None = None
        self._background: list[asyncio.Task[None]] = []
        self._active: set[str] = set()  # workers that have reported, but not for the last time
        self._ending, self._all_left = asyncio.Event(), asyncio.Event()
        self._report_lock = threading.Lock()
        self._accepts_reports = True

    def refuse_reports(self) -> None:
        """Late reports could change the bound after the answer has been read."""
        with self._report_lock:
            self._accepts_reports = False

    async def run(self) -> None:
        refreshing = self._spawn(self._refresh_registry())
        reading = self._spawn(self._read_reports())
        try:
            while not (self._ending.is_set() or self._lender.is_over):
                self._balancer.balance()
                await wait_at_most(self._ending, _TICK_SECONDS)
                if not self._accepts_reports:
                    break
            self._ending.set()
            refreshing.cancel()
            async with asyncio.timeout(_CLEARING_SECONDS):
                await self._clear_up(reading)
        except Exception as error:
            self._fail(error)
        finally:
            for task in self._background:
                task.cancel()
            self.registry.release()

    async def _clear_up(self, reading: asyncio.Task[None]) -> None:
        for worker in self.registry.workers.values():
            worker.outbox.put_nowait(None)
        # After a full search last reports are empty, and matter only if a loss frees their queue.
        if (
            self._signals[STOP] or self.registry.n_lost
        ) and self._active & self.registry.workers.keys():
            await wait_at_most(self._all_left, _LAST_REPORT_SECONDS)
        self.registry.release()
        if not reading.done():
            await (await self._reports).put(None)
        await asyncio.wait([reading, *self.registry.senders])

    async def _refresh_registry(self) -> None:
        while True:
            await self.registry.refresh(is_under_way=bool(self.threads))
            await asyncio.sleep(_REFRESH_SECONDS)

    async def _read_reports(self) -> None:
        self._reports = asyncio.create_task(Channel[Report].open(self.registry.name, self._client))
        reports = await self._reports
        try:
            while (report := await reports.get()) is not None:
                with self._report_lock:
                    if self._accepts_reports and report.sender in self.registry.workers:
                        self._record(report)
                if self._lender.is_over:
                    self._ending.set()
                if not self._ending.is_set():
                    self._balancer.balance()
                elif not self._active & self.registry.workers.keys():
                    self._all_left.set()
        finally:
            reports.close(self.registry.n_lost)

    def _record(self, report: Report) -> None:
        name, worker = report.sender, self.registry.workers[report.sender]
        if not self._balancer.record(report):
            self.registry.lose(name, "has restarted")
            return
        self.n_reports += 1
        self.threads[worker.address] = max(self.threads.get(worker.address, 0), report.n_threads)
        worker.heard_at = time.monotonic()
        # A worker that leaves early is handled once its Dask tasks say why.
        if report.is_last:
            self._active.discard(name)
        else:
            self._active.add(name)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        task.add_done_callback(
            lambda done: None if done.cancelled() else self._fail(done.exception())
        )
        self._background.append(task)
        return task

    def _fail(self, error: BaseException | None) -> None:
        if error is not None and not self._ending.is_set():
            self.error = error
            self._ending.set()
