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

from nx_kbiplex._search.dask.mailbox import Mailbox, wait_at_most
from nx_kbiplex._search.dask.messages import Order, Report
from nx_kbiplex._search.dask.station import Station
from nx_kbiplex.solver.driver.worker import compile_search
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem

# A station reports at least this often, which bounds the finished work that dies with it.
_REPORT_SECONDS = 1.0
_WATCH_SECONDS = 0.1
_CLOSED_STATES = ("closing", "closed", "failed")

_posts: WeakValueDictionary[str, _Post] = WeakValueDictionary()
_posts_lock = threading.Lock()


def portable_shift() -> Callable[..., None]:
    """The function to submit. It raises ImportError on a worker that is unfit for the search.

    Being nested, it is pickled by value, so it loads where nx-kbiplex is missing.
    """

    def shift(_thread: int, *, build: str, **arguments: Any) -> None:
        from nx_kbiplex._search.dask.messages import BUILD

        if build != BUILD:
            raise ImportError(f"it has version {BUILD}")
        from nx_kbiplex._search.dask.shift import work_shift

        work_shift(**arguments)

    return shift


def work_shift(station: str, reports: str, problem: bytes, reduced: bytes) -> None:
    """Search until the client says stop, or has gone."""
    worker = distributed.get_worker()
    key, question = worker.get_current_task(), pickle.loads(problem)

    def is_wanted() -> bool:
        task = worker.state.tasks.get(key)
        is_cancelled = task is None or task.state == "cancelled"
        return not is_cancelled and worker.status.name not in _CLOSED_STATES

    compile_search(question)  # before the first report, so that no task waits for the compiler
    with _posts_lock:
        if not is_wanted():
            return
        post = _posts.get(station)
        if post is None:
            post = _Post(station, reports, question, pickle.loads(reduced), is_wanted)
            _posts[station] = post
    post.station.work()
    while is_wanted():
        if wait([post.conversation], _WATCH_SECONDS).done:
            return post.conversation.result()


class _Post:
    """A station and its mail, shared by the threads of one worker."""

    def __init__(
        self,
        name: str,
        reports: str,
        problem: Problem,
        reduced: ReducedGraph,
        is_wanted: Callable[[], bool],
    ) -> None:
        client: Any = distributed.get_client()
        self._client, loop = client, client.loop.asyncio_loop
        self._news = news = asyncio.Event()
        self._is_wanted = is_wanted

        def wake() -> None:
            with suppress(RuntimeError):  # the worker has closed its loop
                loop.call_soon_threadsafe(news.set)

        self.station = Station(name, problem, reduced, wake)
        self.conversation: Future[None] = asyncio.run_coroutine_threadsafe(
            self._converse(name, reports), loop
        )

    async def _converse(self, name: str, reports_name: str) -> None:
        try:
            orders, reports = await asyncio.gather(
                Mailbox[Order].open(name, self._client),
                Mailbox[Report].open(reports_name, self._client),
            )
            listening = asyncio.create_task(self._listen(orders))
            watching = asyncio.create_task(self._watch())
            try:
                await self._talk(reports)
                if not listening.done():
                    await orders.put(None)  # or Dask's scheduler would wait on the queue for ever
                await listening
            finally:
                listening.cancel()
                watching.cancel()
                orders.close()
                reports.close()
        except Exception as error:
            # A broken connection is for the client to notice. It hands this work to others.
            if self._is_wanted() and not isinstance(error, OSError):
                raise
        finally:
            self.station.stop()

    async def _listen(self, orders: Mailbox[Order]) -> None:
        try:
            while (order := await orders.get()) is not None:
                self.station.obey(order)
        finally:
            self.station.stop()

    async def _talk(self, reports: Mailbox[Report]) -> None:
        while True:
            await wait_at_most(self._news, _REPORT_SECONDS)
            self._news.clear()
            if self.station.is_over and self.station.n_threads:
                continue
            report = self.station.report()
            await reports.put(report)
            if report.is_last:
                return

    async def _watch(self) -> None:
        """Dask cancels the tasks of a client that has gone, but cannot stop their threads."""
        while self._is_wanted():
            await asyncio.sleep(_WATCH_SECONDS)
        self.station.stop()
