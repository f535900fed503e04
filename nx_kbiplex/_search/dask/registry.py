"""Which of a cluster's workers take part in a search, as they come and go."""

from __future__ import annotations

import asyncio
import logging
import pickle
import time
import uuid
from collections.abc import Callable, Coroutine, Set
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from typing import Any

import distributed
import networkx as nx

from nx_kbiplex._search.dask.balancer import LoadBalancer
from nx_kbiplex._search.dask.channel import Channel
from nx_kbiplex._search.dask.messages import Command
from nx_kbiplex._search.dask.version import BUILD
from nx_kbiplex._search.dask.worker_loop import portable_worker_loop
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem

logger = logging.getLogger("nx_kbiplex")

# A frozen worker, or one cut off from the network, stays on Dask's list for minutes.
SILENCE_SECONDS = 30.0


@dataclass(eq=False)
class RegisteredWorker:
    """One worker's part in a search."""

    address: str
    futures: list[Any]  # Dask futures, one for each thread
    outbox: asyncio.Queue[Command | None] = field(default_factory=asyncio.Queue)
    heard_at: float | None = None
    is_lost: bool = False


class WorkerRegistry:
    """For use on the Dask client's event loop. ``spawn`` starts a coroutine in the background."""

    def __init__(
        self,
        client: Any,
        problem: Problem,
        reduced: ReducedGraph,
        balancer: LoadBalancer,
        spawn: Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]],
    ) -> None:
        self.name = f"kbiplex-{uuid.uuid4().hex}"  # of the channel for reports
        self.workers: dict[str, RegisteredWorker] = {}  # by the name of its `WorkerScheduler`
        self.senders: list[asyncio.Task[None]] = []
        self.n_lost = 0
        self.has_workers = True
        self.paused: set[str] = set()  # the addresses of workers that are kept from starting
        self._client, self._problem, self._graph = client, problem, reduced
        self._balancer, self._spawn = balancer, spawn
        self._incompatible: dict[str, str] = {}  # the reason, by address
        self._silent: set[str] = set()  # addresses
        self._scattered: Any = None
        self._n_uploads = 0
        self._demand: Any = None

    async def refresh(self, is_under_way: bool) -> None:
        """Drop the workers that have gone, and register the new ones."""
        threads: dict[str, int] = await self._client.nthreads()
        for name, worker in list(self.workers.items()):
            if name in self.workers:  # one loss can unregister others
                await self._check(name, worker, worker.address in threads)
        usable = {address: n for address, n in threads.items() if address not in self._incompatible}
        if threads and not usable and not is_under_way:
            raise nx.NetworkXError(self._incompatible[next(iter(threads))])
        if self.has_workers and not usable:
            logger.warning("The Dask cluster has no workers to search on; waiting for one")
            # An adaptive cluster starts a worker only for a task that could run there.
            self._demand = self._client.submit(int, key=f"kbiplex-demand-{uuid.uuid4().hex}")
        self.has_workers = bool(usable)
        await self._note_pauses(usable.keys())
        usable = {address: n for address, n in usable.items() if address not in self.paused}
        known = {worker.address for worker in self.workers.values()}
        if new := [address for address in usable if address not in known]:
            try:
                await self._scatter([address for address in usable if address not in self._silent])
                for address in new:
                    self._register(address, usable[address])
                    await asyncio.sleep(0)  # the first can start while the rest are registered
            except (OSError, CancelledError) as error:  # a worker left; the next refresh retries
                logger.debug("The reduced graph did not reach the cluster: %r", error)

    def lose(self, name: str, what_happened: str) -> None:
        if (worker := self._unregister(name)) is not None:
            worker.is_lost = True
            self.n_lost += 1
            logger.warning("Dask worker %s %s; its work is redone", worker.address, what_happened)

    def release(self) -> None:
        """Let Dask forget every task and all data of this search."""
        futures = [future for worker in self.workers.values() for future in worker.futures]
        for future in (*futures, self._scattered, self._demand):
            if future is not None:
                future.release()

    def _unregister(self, name: str) -> RegisteredWorker | None:
        """Take back a worker's tasks and end its loops, unless that has been done."""
        if (worker := self.workers.pop(name, None)) is not None:
            self._balancer.remove_worker(name)
            worker.outbox.put_nowait(None)
            for future in worker.futures:
                future.release()
        return worker

    async def _check(self, name: str, worker: RegisteredWorker, is_listed: bool) -> None:
        ended = next((future for future in worker.futures if future.done()), None)
        if not is_listed:
            self.lose(name, "has gone")
        elif worker.heard_at is not None and time.monotonic() - worker.heard_at > SILENCE_SECONDS:
            self.lose(name, f"has been silent for {SILENCE_SECONDS:g} s")
            self._bypass(worker.address)
        elif ended is not None:
            error = await ended.exception() if ended.status == "error" else None
            if error is None or isinstance(error, distributed.KilledWorker):
                self.lose(name, "was interrupted")
            elif isinstance(error, ImportError):
                self._incompatible[worker.address] = (
                    f"Dask worker {worker.address} needs nx-kbiplex {BUILD}, as on the client, "
                    f"and cannot search: {error}"
                )
                logger.warning("%s", self._incompatible[worker.address])
                self._unregister(name)
            else:
                message = f"the search failed on Dask worker {worker.address}: {error!r}"
                raise RuntimeError(message) from error

    async def _note_pauses(self, addresses: Set[str]) -> None:
        """A paused worker is listed like any other, and goes on with a task, but starts none."""
        started = {each.address for each in self.workers.values() if each.heard_at is not None}
        paused = set()
        if waiting := addresses - started:
            listed = (await self._client.scheduler.identity())["workers"]
            paused = {
                each for each in waiting & listed.keys() if listed[each]["status"] == "paused"
            }
        for address in sorted(paused - self.paused):
            logger.warning(
                "Dask worker %s is paused because its memory is nearly full, and cannot search "
                "until it resumes; free some of its data, or raise its memory limit",
                address,
            )
        self.paused = paused

    def _bypass(self, silent_address: str) -> None:
        """Restart whoever may be waiting for the silent worker's copy of the graph."""
        self._silent.add(silent_address)
        for name in [name for name, worker in self.workers.items() if worker.heard_at is None]:
            self._unregister(name)
        if self._scattered is not None:
            self._scattered.release()
            self._scattered = None

    async def _scatter(self, addresses: list[str]) -> None:
        """Upload the graph unless some worker has it. Workers copy it from each other."""
        if self._scattered is not None and self._scattered.status == "finished":
            return
        # A failed upload can leave its key on Dask's scheduler, so the next attempt reuses it.
        key = f"{self.name}-graph-{self._n_uploads}"
        data = {key: pickle.dumps(self._graph, pickle.HIGHEST_PROTOCOL)}
        try:
            self._scattered = (await self._client.scatter(data, workers=addresses or None))[key]
        except KeyError as error:  # Dask looks up each address, before the upload and after it
            raise ConnectionError(f"worker {error} has left") from error
        self._n_uploads += 1

    def _register(self, address: str, n_threads: int) -> None:
        name = f"kbiplex-search-{uuid.uuid4().hex}"
        futures = self._client.map(
            portable_worker_loop(),
            range(n_threads),
            key=[f"{name}-{thread}" for thread in range(n_threads)],
            workers=[address],
            build=BUILD,
            name=name,
            reports=self.name,
            # With one seed, all workers would take the same walks.
            problem=pickle.dumps(replace(self._problem, random_seed=len(self.senders))),
            reduced=self._scattered,
        )
        worker = self.workers[name] = RegisteredWorker(address, futures)
        self._balancer.add_worker(name, worker.outbox.put_nowait)
        self.senders.append(self._spawn(self._send_commands(name, worker)))

    async def _send_commands(self, name: str, worker: RegisteredWorker) -> None:
        commands = await Channel[Command].open(name, self._client)
        try:
            while (command := await worker.outbox.get()) is not None:
                await commands.put(command)
            await commands.put(None)
        finally:
            commands.close(n_lost=worker.is_lost)
