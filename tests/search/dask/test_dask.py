"""Searches on real worker processes on loopback."""

import asyncio
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex import SearchInterrupted, find_k_biplexes, largest_k_biplexes, max_k_biplex
from nx_kbiplex._options import Options
from nx_kbiplex._search.dask.balancer import LoadBalancer
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.parallel.scheduler import Scheduler
from nx_kbiplex.solver.problem import Heuristic
from tests.support.cluster import (
    GRAPH,
    TIMEOUT,
    connect,
    new_cluster,
    search,
    wait_until,
    wait_until_clean,
)
from tests.support.exhaustive import graph_of
from tests.support.large_cases import endless_matrix
from tests.support.search import find_biplexes
from tests.support.threads import search_threads

distributed = pytest.importorskip("distributed")

from nx_kbiplex._search.dask import registry, worker_loop  # noqa: E402

ENDLESS = graph_of(endless_matrix())


def load_solver():
    worker_loop.compile_all()


def holds_nothing(dask_worker):
    return not (dask_worker.state.tasks or dask_worker.data or dask_worker.active_threads)


@pytest.fixture(scope="module")
def cluster():
    load_solver()  # fills the cache that the workers read
    with new_cluster(2) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    """Two ready workers. Afterwards, no trace of the search may be left anywhere."""
    with connect(cluster) as client:
        client.wait_for_workers(2)
        client.run(load_solver)
        yield client
        wait_until_clean(cluster)
        client.wait_for_workers(2)
        wait_until(lambda: all(client.run(holds_nothing).values()))
    assert not search_threads()


@pytest.fixture
def once_busy(monkeypatch):
    """Run an action on another thread as soon as some worker is reported to be holding work."""
    pool, actions, started = ThreadPoolExecutor(1), [], []
    record = LoadBalancer.record

    def recording(balancer, report):
        if report.opened and actions:
            started.append(pool.submit(actions.pop()))
        return record(balancer, report)

    monkeypatch.setattr(LoadBalancer, "record", recording)
    yield actions.append
    pool.shutdown()
    assert [future.exception() for future in started] == [None]


PATCHES = pytest.MonkeyPatch()  # each worker process has its own


@contextmanager
def patched(client, patch, *arguments, workers=None):
    client.run(patch, *arguments, workers=workers)
    try:
        yield
    finally:
        client.run(undo_patches, on_error="ignore")


def undo_patches():
    PATCHES.undo()


@pytest.mark.parametrize(
    "question",
    [
        partial(max_k_biplex, GRAPH, 2, 5),
        partial(max_k_biplex, GRAPH, 0, 2),
        partial(max_k_biplex, GRAPH, 1, 3, method="dmbp"),
        partial(max_k_biplex, GRAPH, 2, 5, max_size=(6, 7)),
        partial(max_k_biplex, GRAPH, 2, 5, containing={"top": [3], "bottom": [7]}),
        partial(max_k_biplex, GRAPH, 2, 12),
        partial(largest_k_biplexes, GRAPH, 1, 3, 25),
        partial(largest_k_biplexes, GRAPH, 1, 3, 3, disjoint=True),
        partial(max_k_biplex, GRAPH, (0.2, 0.15), 5),
    ],
    ids=["plain", "k=0", "dmbp", "max_size", "containing", "none", "count", "disjoint", "share"],
)
def test_same_answer_as_threads(client, question):
    found = question(client=client)
    assert found == question(n_jobs=1)
    for biplex in found if isinstance(found, list) else [found]:
        assert biplex.optimal
        assert biplex.stats["cluster"]["workers"] > 0


@pytest.mark.parametrize("shares", [(0, 0), (Fraction(1, 25), Fraction(1, 20))], ids=["k", "share"])
def test_the_gap_search_gives_the_same_answer_as_threads(client, shares):
    graph = graph_of(np.random.default_rng(0).random((45, 60)) > 0.08)
    options = Options(0 if any(shares) else 1, (3, 3), shares=shares)
    (found,) = find_biplexes(graph, replace(options, client=client), work_limit=20_000)
    assert [found] == find_biplexes(graph, options, work_limit=20_000)
    assert found.optimal and found.stats["cluster"]["reports"] > 0


def test_workers_with_several_threads():
    with new_cluster(1, threads_per_worker=3, processes=False) as cluster, connect(cluster) as near:
        found = search(GRAPH, near, count=4)
    assert found == search(GRAPH, count=4)
    assert found[0].stats["cluster"]["threads"] == 3


def test_labels_stay_on_the_client(client):
    class Label:
        def __reduce__(self):
            raise AssertionError("a label was pickled")

    G = nx.davis_southern_women_graph()
    G = nx.relabel_nodes(G, {node: Label() for node in G})
    assert max_k_biplex(G, 1, 3, client=client) == max_k_biplex(G, 1, 3)


def test_two_searches_share_a_cluster(client):
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda count: search(GRAPH, client, count), (1, 2)))
    assert found == [search(GRAPH, count=count) for count in (1, 2)]


def test_time_limit_and_progress(client, capsys):
    found = max_k_biplex(ENDLESS, 3, 7, client=client, time_limit=2, progress=True)
    assert 0 < found.n_edges < found.upper_bound
    assert not found.optimal
    assert str(found.n_edges) in capsys.readouterr().err


def test_other_objectives_and_a_k_for_each_side(client):
    for objective in ("nodes", "balanced"):
        ask = partial(largest_k_biplexes, GRAPH, (1, 2), 6, 2, objective=objective)
        disjoint = "top" if objective == "balanced" else False
        assert ask(disjoint=disjoint, client=client) == ask(disjoint=disjoint) != []
    with pytest.raises(nx.NetworkXError, match="does not run on a cluster"):
        find_k_biplexes(GRAPH, 1, client=client)


def test_ctrl_c(client, once_busy):
    once_busy(partial(signal.raise_signal, signal.SIGINT))
    with pytest.raises(SearchInterrupted) as interrupt:
        max_k_biplex(ENDLESS, 3, 7, client=client, time_limit=TIMEOUT)
    assert interrupt.value.best
    assert not interrupt.value.best.optimal


def die_on_finding(n_edges, marker):
    """The first process to find a biplex of this size dies before it can tell anyone."""
    receive = Scheduler._receive

    def receiving(scheduler, reduced, item):
        if isinstance(item, Found) and item.n_edges == n_edges and not marker.exists():
            marker.touch()
            os._exit(1)
        receive(scheduler, reduced, item)

    PATCHES.setattr(Scheduler, "_receive", receiving)


def test_killed_worker_changes_nothing(client, tmp_path, monkeypatch, caplog):
    expected = search(GRAPH, heuristics=Heuristic.NONE)
    with patched(client, die_on_finding, expected[0].n_edges, tmp_path / "died"):
        found = search(GRAPH, client, heuristics=Heuristic.NONE)
    assert found == expected
    assert found[0].stats["cluster"]["lost_workers"] >= 1
    assert "its work is redone" in caplog.text


def test_graph_is_uploaded_once(client, monkeypatch):
    uploads, scatter = [], client.scatter
    monkeypatch.setattr(
        client, "scatter", lambda data, **to: uploads.append(data) or scatter(data, **to)
    )
    assert max_k_biplex(ENDLESS, 3, 7, client=client, time_limit=2).stats["cluster"]["workers"] == 2
    assert len(uploads) == 1


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX signals")
def test_frozen_worker_is_dropped(client, monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(registry, "SILENCE_SECONDS", 2.5)
    pids = client.run(os.getpid).values()
    with patched(client, freeze_once, tmp_path / "froze"):
        try:
            found = search(GRAPH, client)
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGCONT)
    assert found == search(GRAPH)
    assert "has been silent" in caplog.text


def freeze_once(marker):
    """Freeze at the first task, while holding the only copy of the graph."""
    run, gather_dep = Worker.run, distributed.Worker.gather_dep

    async def gather_late(*arguments, **options):
        await asyncio.sleep(0.5)
        return await gather_dep(*arguments, **options)

    def running(*arguments):
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return run(*arguments)
        os.kill(os.getpid(), signal.SIGSTOP)
        return run(*arguments)

    PATCHES.setattr(distributed.Worker, "gather_dep", gather_late)
    PATCHES.setattr(Worker, "run", running)


def compile_until(marker):
    PATCHES.setattr(worker_loop, "compile_all", lambda: wait_until(marker.exists))


def test_stopping_does_not_wait_for_a_compiler(client, tmp_path):
    with patched(client, compile_until, tmp_path / "compiled"):
        with pytest.warns(RuntimeWarning, match="no Dask worker was ready"):
            found = max_k_biplex(GRAPH, 2, 5, client=client, time_limit=1)
        assert not all(client.run(holds_nothing).values())
        (tmp_path / "compiled").touch()
    assert not found.optimal


def pause_at(fraction, dask_worker):
    dask_worker.memory_manager.memory_pause_fraction = fraction


@contextmanager
def paused(cluster, client, n_workers):
    """Dask's own monitor pauses them, as their memory is over this share of its limit."""
    workers = list(cluster.scheduler.workers)[:n_workers]
    client.run(pause_at, 1e-9, workers=workers)
    try:
        wait_until(lambda: len(cluster.scheduler.running) == 2 - n_workers)
        yield workers
    finally:
        client.run(pause_at, 0.8)
        wait_until(lambda: len(cluster.scheduler.running) == 2)


def test_paused_workers_are_named_as_the_cause_of_a_stall(cluster, client, caplog):
    with (
        paused(cluster, client, 2) as workers,
        pytest.warns(RuntimeWarning, match=r"no Dask worker was ready.*2 paused for memory"),
    ):
        assert not max_k_biplex(GRAPH, 2, 5, client=client, time_limit=2).optimal
    assert [caplog.text.count(f"{address} is paused") for address in workers] == [1, 1]


def test_the_others_search_while_a_worker_is_paused(cluster, client, caplog):
    with paused(cluster, client, 1) as (address,):
        found = search(GRAPH, client)
    assert found == search(GRAPH) and found[0].stats["cluster"]["workers"] == 1
    assert f"{address} is paused" in caplog.text


def test_a_search_goes_on_once_its_workers_resume(cluster, client, caplog):
    with ThreadPoolExecutor(1) as pool:
        with paused(cluster, client, 2):
            searching = pool.submit(search, GRAPH, client)
            wait_until(lambda: "is paused" in caplog.text)
        assert searching.result() == search(GRAPH)


def uninstall():
    PATCHES.setitem(sys.modules, "nx_kbiplex._search.dask.version", None)


def downgrade():
    PATCHES.setattr("nx_kbiplex._search.dask.version.BUILD", "0.0.1")


@pytest.mark.parametrize(("patch", "cause"), [(uninstall, "import of"), (downgrade, "0.0.1")])
def test_incompatible_workers(client, patch, cause, caplog):
    first = next(iter(client.nthreads()))
    with patched(client, patch, workers=[first]):
        found = max_k_biplex(ENDLESS, 3, 7, client=client, time_limit=2)
    assert found.stats["cluster"]["workers"] == 1
    assert f"{first} needs nx-kbiplex" in caplog.text
    with (
        patched(client, patch),
        pytest.raises(nx.NetworkXError, match=f"worker tcp://.* needs nx-kbiplex .*{cause}"),
    ):
        search(GRAPH, client)


def test_worker_loop_loads_without_the_package():
    blocked = "import sys, pickle; sys.modules['nx_kbiplex'] = None; "
    code = blocked + "print(pickle.loads(sys.stdin.buffer.read()).__name__)"
    data = distributed.protocol.pickle.dumps(worker_loop.portable_worker_loop())
    assert (
        subprocess.check_output([sys.executable, "-c", code], input=data).strip() == b"worker_loop"
    )


def run_out_of_memory():
    def running(*arguments):
        raise MemoryError

    PATCHES.setattr(Worker, "run", running)


def test_error_on_a_worker_reaches_the_caller(client):
    with (
        patched(client, run_out_of_memory),
        pytest.raises(RuntimeError, match=r"failed on Dask worker tcp://.*MemoryError"),
    ):
        search(GRAPH, client)


def test_no_workers_until_the_time_limit(caplog):
    with new_cluster(0) as cluster, connect(cluster) as client:
        with pytest.warns(RuntimeWarning, match="had no workers"):
            found = max_k_biplex(GRAPH, 2, 5, client=client, time_limit=1)
        wait_until(lambda: not cluster.scheduler.tasks)
    assert not found.optimal
    assert found.upper_bound >= search(GRAPH)[0].n_edges
    assert "waiting for one" in caplog.text


def test_adaptive_cluster_starts_from_none():
    with new_cluster(0, processes=False) as cluster, connect(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=100)
        assert search(GRAPH, client) == search(GRAPH)


def test_losing_every_worker_proves_nothing(once_busy, caplog):
    """Then a newcomer needs the graph again, as no copy is left."""

    def replace_worker():
        cluster.scale(0)
        wait_until(lambda: "waiting for one" in caplog.text)
        cluster.scale(1)
        wait_until(lambda: any(worker.active_threads for worker in cluster.workers.values()))
        signal.raise_signal(signal.SIGINT)

    once_busy(replace_worker)
    with (
        new_cluster(1, processes=False) as cluster,
        connect(cluster) as client,
        pytest.raises(SearchInterrupted) as interrupt,
    ):
        max_k_biplex(ENDLESS, 3, 7, client=client, time_limit=TIMEOUT)
    assert not interrupt.value.best.optimal
    assert interrupt.value.best.stats["cluster"]["lost_workers"] == 1


@pytest.mark.parametrize("closing", ["client", "cluster"])
def test_closed_connection_keeps_the_best_so_far(closing, once_busy):
    with new_cluster(1, processes=False) as cluster, connect(cluster) as client:
        (worker,) = cluster.workers.values()
        once_busy(client.close if closing == "client" else cluster.close)
        with pytest.warns(RuntimeWarning, match="connection to the Dask cluster closed"):
            found = max_k_biplex(ENDLESS, 3, 7, client=client, time_limit=TIMEOUT)
        wait_until(lambda: not worker.active_threads)
    assert found
    assert not found.optimal
    assert not search_threads()


def test_command(cluster, client):
    davis = Path(__file__).parents[3] / "examples" / "davis.csv"
    command = [sys.executable, "-m", "nx_kbiplex", davis, "-k", "1", "--theta", "3", "--json"]
    output = subprocess.check_output([*command, "--scheduler", cluster.scheduler_address])
    found = json.loads(output)
    assert found["optimal"]
    assert found["n_edges"] == max_k_biplex(nx.davis_southern_women_graph(), 1, 3).n_edges
    assert found["stats"]["cluster"]["workers"] > 0
