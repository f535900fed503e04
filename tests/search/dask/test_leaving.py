"""One of two workers leaves at each step of the protocol, and the answer stays the same.

The workers live in this process, so a step can be held until its worker has gone.
"""

import asyncio
from functools import cache, partial

import pytest

from nx_kbiplex.solver.parallel.lending import Lender
from nx_kbiplex.solver.problem import Heuristic
from tests.support.cluster import GRAPH, connect, new_cluster, search, wait_until_clean

distributed = pytest.importorskip("distributed")

from nx_kbiplex._search.dask import worker_loop  # noqa: E402
from nx_kbiplex._search.dask.channel import Channel  # noqa: E402
from nx_kbiplex._search.dask.messages import Command, Report  # noqa: E402
from nx_kbiplex._search.dask.registry import WorkerRegistry  # noqa: E402

MOST_SEARCHES = 20  # timing decides whether the second worker starts in time to ask for work


class Departure:
    """Makes one worker leave, the first time that it is asked to."""

    def __init__(self, cluster, how):
        self.has_happened = False
        self.workers = list(cluster.workers.values())
        self._cluster, self._how = cluster, how

    def start(self, address):
        first, self.has_happened = not self.has_happened, True
        leaving = self._leave(address) if first else asyncio.sleep(0)
        return asyncio.run_coroutine_threadsafe(leaving, self._cluster.loop.asyncio_loop)

    async def __call__(self, address):
        await asyncio.shield(asyncio.wrap_future(self.start(address)))

    async def _leave(self, address):
        scheduler = self._cluster.scheduler
        if self._how == "retired":  # its data moves to another worker first
            await scheduler.retire_workers([address], close_workers=True)
        else:
            (worker,) = (w for w in self.workers if w.address == address)
            await worker.close(executor_wait=False)
        while address in scheduler.workers:
            await asyncio.sleep(0.01)


def before_the_upload(patch, client, leave):
    scatter = client.scatter

    async def scattering(data, workers):
        await leave(workers[0])
        return await scatter(data, workers=workers)

    patch.setattr(client, "scatter", scattering)


def during_the_upload(patch, client, leave):
    def handler_of(worker):
        async def update_data(data):
            await leave(worker.address)
            return worker.update_data(data)

        return update_data

    for worker in leave.workers:
        patch.setitem(worker.handlers, "update_data", handler_of(worker))


def after_storing_the_graph(patch, client, leave):
    """Dask's scheduler has yet to record what the worker holds."""
    send = distributed.scheduler.scatter_to_workers

    async def sending(workers, *arguments, **options):
        sent = await send(workers[:1], *arguments, **options)
        await leave(workers[0])
        return sent

    patch.setattr(distributed.scheduler, "scatter_to_workers", sending)


def holding_the_only_copy(patch, client, leave):
    scatter = client.scatter

    async def scattering(data, workers):
        futures = await scatter(data, workers=workers[:1])
        await leave(workers[0])
        return futures

    patch.setattr(client, "scatter", scattering)


def while_compiling(patch, client, leave):
    def compiling():
        leave.start(distributed.get_worker().address).result()

    patch.setattr(worker_loop, "compile_all", compiling)


def at_message(is_the_step, patch, client, leave):
    """The worker leaves with a report of its own, or a command for it, on the way."""
    register, put, lend, addresses = WorkerRegistry._register, Channel.put, Lender.lend, {}

    def registering(registry, address, n_threads):
        register(registry, address, n_threads)
        addresses.update({name: worker.address for name, worker in registry.workers.items()})

    async def putting(channel, message):
        name = message.sender if isinstance(message, Report) else channel._queue.name
        if name in addresses and is_the_step(message):
            await leave(addresses[name])
        await put(channel, message)

    # The first worker gets every task, so that it has some to share.
    patch.setattr(Lender, "lend", lambda lender, _: lend(lender, lender.n_queued))
    patch.setattr(WorkerRegistry, "_register", registering)
    patch.setattr(Channel, "put", putting)


def at(kind, has):
    return partial(at_message, lambda message: isinstance(message, kind) and has(message))


STEPS = {
    "before the upload": before_the_upload,
    "during the upload": during_the_upload,
    "after storing the graph": after_storing_the_graph,
    "holding the only copy": holding_the_only_copy,
    "while compiling": while_compiling,
    "first report": at(Report, lambda report: report.serial == 0),
    "given tasks": at(Command, lambda command: command.tasks),
    "reporting a find": at(Report, lambda report: report.found),
    "asked to share": at(Command, lambda command: command.share),
    "returning tasks": at(Report, lambda report: report.returned),
    "told to stop": at(type(None), lambda _: True),
    "last report": at(Report, lambda report: report.is_last),
}


@cache
def expected():
    return search(GRAPH, heuristics=Heuristic.NONE)


@pytest.mark.parametrize("how", ["retired", "closed"])
@pytest.mark.parametrize("step", STEPS)
def test_a_worker_leaves(step, how, monkeypatch):
    assert expected()[0].optimal
    with new_cluster(2, processes=False) as cluster, connect(cluster) as client:
        leave = Departure(cluster, how)
        STEPS[step](monkeypatch, client, leave)
        for _ in range(MOST_SEARCHES):
            assert search(GRAPH, client, heuristics=Heuristic.NONE) == expected()
            wait_until_clean(cluster)
            if leave.has_happened:
                break
        assert leave.has_happened
