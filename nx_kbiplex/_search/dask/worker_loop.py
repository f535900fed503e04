"""The long-lived Dask task that lends one of a worker's threads to a search."""

from __future__ import annotations

import asyncio
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any
from weakref import WeakValueDictionary

import distributed

from nx_kbiplex._search.dask.channel import Channel, wait_at_most
from nx_kbiplex._search.dask.messages import Command, Report
from nx_kbiplex._search.dask.worker_scheduler import WorkerScheduler
from nx_kbiplex.solver.lowlevel.jit import compile_all
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem

# A worker reports at least this often, which bounds the finished work that dies with it.
_REPORT_SECONDS = 1.0
_WATCH_SECONDS = 0.1
_CLOSED_STATES = ("closing", "closed", "failed")

_connections: WeakValueDictionary[str, _Connection] = WeakValueDictionary()
_connections_lock = threading.Lock()


def portable_worker_loop() -> Callable[..., None]:
    """The function to submit. It raises ImportError on a worker with a different build.

    Being nested, it is pickled by value, so it loads where nx-kbiplex is missing.
    """

    def worker_loop(_thread: int, *, build: str, **arguments: Any) -> None:
        from nx_kbiplex._search.dask.version import BUILD

        if build != BUILD:
            raise ImportError(f"it has version {BUILD}")
        from nx_kbiplex._search.dask.worker_loop import run_worker_loop

        run_worker_loop(**arguments)

    return worker_loop


def run_worker_loop(name: str, reports: str, problem: bytes, reduced: bytes) -> None:
    """Search until the client says stop, or has gone."""
    worker = distributed.get_worker()
    key, question = worker.get_current_task(), pickle.loads(problem)

    def is_wanted() -> bool:
        task = worker.state.tasks.get(key)
        is_cancelled = task is None or task.state == "cancelled"
        return not is_cancelled and worker.status.name not in _CLOSED_STATES

    compile_all()  # before the first report, so that no task waits for the compiler
    with _connections_lock:
        if not is_wanted():
            return
        connection = _connections.get(name)
        if connection is None:
            connection = _Connection(name, reports, question, pickle.loads(reduced), is_wanted)
            _connections[name] = connection
    connection.scheduler.work()
    while is_wanted():
        if wait([connection.exchange], _WATCH_SECONDS).done:
            return connection.exchange.result()


class _Connection:
    """A scheduler and its channels to the client, shared by the threads of one worker."""

    def __init__(
        self,
        name: str,
        reports: str,
        problem: Problem,
        reduced: ReducedGraph,
        is_wanted: Callable[[], bool],
    ) -> None:
        worker: Any = distributed.get_worker()
        self._worker, loop = worker, worker.loop.asyncio_loop
        self._report_due = report_due = asyncio.Event()
        self._is_wanted = is_wanted

        def wake() -> None:
            with suppress(RuntimeError):  # the worker has closed its loop
                loop.call_soon_threadsafe(report_due.set)

        self.scheduler = WorkerScheduler(name, problem, reduced, wake)
        self.exchange: Future[None] = asyncio.run_coroutine_threadsafe(
            self._run(name, reports), loop
        )

    async def _run(self, name: str, reports_name: str) -> None:
        try:
            async with self._new_client() as client:
                commands, reports = await asyncio.gather(
                    Channel[Command].open(name, client), Channel[Report].open(reports_name, client)
                )
                await self._exchange_messages(commands, reports)
        except Exception as error:
            # A broken connection is for the client to notice. It hands this work to others.
            if self._is_wanted() and not isinstance(error, OSError):
                raise
        finally:
            self.scheduler.stop()

    def _new_client(self) -> Any:
        """Workers in one process would share Dask's `get_client`, which dies with the first."""
        new_client: Any = distributed.Client
        address, security = self._worker.scheduler.address, self._worker.security
        return new_client(address, security=security, asynchronous=True, set_as_default=False)

    async def _exchange_messages(
        self, commands: Channel[Command], reports: Channel[Report]
    ) -> None:
        receiving = asyncio.create_task(self._receive_commands(commands))
        watching = asyncio.create_task(self._watch())
        try:
            await self._send_reports(reports)
            if not receiving.done():
                await commands.put(None)  # or Dask's scheduler would wait on the queue for ever
            await receiving
        finally:
            receiving.cancel()
            watching.cancel()
            commands.close()
            reports.close()

    async def _receive_commands(self, commands: Channel[Command]) -> None:
        try:
            while (command := await commands.get()) is not None:
                self.scheduler.apply(command)
        finally:
            self.scheduler.stop()

    async def _send_reports(self, reports: Channel[Report]) -> None:
        while True:
            await wait_at_most(self._report_due, _REPORT_SECONDS)
            self._report_due.clear()
            if self.scheduler.is_over and self.scheduler.n_threads:
                continue
            report = self.scheduler.report()
            await reports.put(report)
            if report.is_last:
                return

    async def _watch(self) -> None:
        """Dask cancels the tasks of a client that has gone, but cannot stop their threads."""
        while self._is_wanted():
            await asyncio.sleep(_WATCH_SECONDS)
        self.scheduler.stop()
