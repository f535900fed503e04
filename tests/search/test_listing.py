"""The generator of every maximal biplex: complete, lazy, and honest when it is cut short."""

import gc
import subprocess
import sys
import time
from collections import Counter
from itertools import islice, product
from threading import get_ident

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex import find_k_biplexes, from_networkx, largest_k_biplexes
from nx_kbiplex._search import listing
from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.listing.sweep import Sweep
from nx_kbiplex.solver.lowlevel.compilation import Trial, current_compilation
from nx_kbiplex.solver.signals import STOP
from tests.support.exhaustive import draw_query, graph_of, maximal_biplexes, tally, twin_rich_matrix
from tests.support.large_cases import endless_matrix
from tests.support.threads import search_threads

pytestmark = pytest.mark.usefixtures("all_threads_at_once")

KS = [0, 1, 2, 3, (0, 1), (2, 0), (1, 2)]


def endless(**options):
    return find_k_biplexes(graph_of(endless_matrix()), 0, 3, n_jobs=2, **options)


@pytest.mark.parametrize(("limited", "anchored"), list(product((False, True), repeat=2)))
@pytest.mark.parametrize("k", KS)
def test_equals_enumeration(k, limited, anchored):
    rng, n_found = np.random.default_rng([*np.ravel(k), limited, anchored]), 0
    for _ in range(20):
        matrix, theta, limits, arguments = draw_query(rng, k, limited, anchored)
        found = list(find_k_biplexes(graph_of(matrix), k, theta, **arguments))
        assert tally(found) == tally(maximal_biplexes(matrix, k, theta, **limits))
        for biplex in found[:20]:
            assert biplex.missing_edges == {pair for pair in product(*biplex) if not matrix[pair]}
            assert biplex.optimal and biplex.score == biplex.upper_bound == biplex.n_edges
        n_found += len(found)
    assert n_found > 5


@pytest.mark.parametrize("k", range(3))
def test_twins_and_empty_and_full_lines(k):
    rng = np.random.default_rng(k)
    for matrix in (twin_rich_matrix(rng, k, largest=9) for _ in range(18)):
        for axis, value in enumerate(rng.integers(-1, 2, size=2)):
            matrix = matrix if value < 0 else np.insert(matrix, 1, value, axis)
        expected = maximal_biplexes(matrix, k, (2 * k + 1,) * 2)
        assert tally(find_k_biplexes(graph_of(matrix), k)) == tally(expected)


def test_many_parts_of_bicliques_equal_the_cliques_of_networkx():
    G = nx.bipartite.random_graph(60, 40, 0.4, seed=0)
    sides = set(range(60)), set(range(60, 100))
    joined = nx.compose_all([G, *map(nx.complete_graph, sides)])
    expected = Counter(frozenset(c) for c in nx.find_cliques(joined) if set(c) not in sides)
    assert sum(map(len, expected)) > tuning.PART_COST
    assert Counter(biplex.nodes for biplex in nx.bipartite.find_k_biplexes(G, 0)) == expected


def test_a_large_count_gives_the_top_of_the_list():
    graph = graph_of(np.random.default_rng(0).random((16, 17)) < 0.55)
    everything = tally(find_k_biplexes(graph, 1, 4))
    largest = largest_k_biplexes(graph, 1, 4, len(everything) // 2)
    sizes = sorted((n_edges for n_edges, *_ in everything), reverse=True)
    assert len(largest) > 500 and tally(largest) <= everything
    assert [biplex.n_edges for biplex in largest] == sizes[: len(sizes) // 2]


def test_the_call_checks_and_reads_but_does_not_search():
    G = nx.complete_bipartite_graph([("a", 1), ("b", 2)], [(0, 1), (2, 3)])
    with pytest.raises(nx.NetworkXError, match="method='dmbp' does not support find_k_biplexes"):
        find_k_biplexes(G, 0, method="dmbp")
    found, nodes = find_k_biplexes(G, 0), set(G)
    G.clear()
    assert not search_threads()
    assert [biplex.nodes for biplex in found] == [nodes]
    assert list(find_k_biplexes(from_networkx(G), 1)) == []


@pytest.mark.parametrize(("k", "theta"), [(1, 3), (3, 7), (2, 12)])
def test_an_endless_list_starts_long_before_its_end(k, theta):
    found = find_k_biplexes(graph_of(endless_matrix()), k, theta, n_jobs=1, time_limit=120)
    assert len(set(islice(found, 100))) == 100


def test_the_search_waits_for_its_reader(monkeypatch):
    waiting, put = [], listing._Search._put
    monkeypatch.setattr(listing._Search, "_put", lambda *a: (waiting.append(a[0]), put(*a)))
    found = endless()
    next(found)
    most = 1 + listing._WAITING_BATCHES + 2  # being read, queued, and one for each thread
    deadline = time.monotonic() + 120
    while len(waiting) < most and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(0.2)
    assert len(waiting) == most
    found.close()


@pytest.mark.parametrize("patience", [-1, np.inf], ids=["searching", "not yet needed"])
@pytest.mark.parametrize("ending", ["close", "drop", "interrupt"])
def test_no_thread_outlives_the_generator(ending, patience, monkeypatch):
    monkeypatch.setattr(listing, "_PATIENCE", patience)
    found = endless()
    assert len(set(islice(found, 100))) == 100 and search_threads()
    if ending == "close":
        found.close()
    elif ending == "drop":
        del found
        gc.collect()
    else:
        with pytest.raises(KeyboardInterrupt):
            found.throw(KeyboardInterrupt)
    assert not search_threads()


def test_an_open_generator_lets_the_process_end():
    next(endless())  # fills the compiler's cache
    program = """
import networkx as nx
found = nx.bipartite.find_k_biplexes(nx.bipartite.random_graph(200, 200, 0.6, seed=0), 0)
print(bool(next(found)))
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert (run.returncode, run.stdout.strip(), run.stderr) == (0, b"True", b"")


@pytest.mark.parametrize(("k", "theta", "seconds"), [(0, 3, 0), (0, 3, 0.3), (3, 40, 0.3)])
def test_a_time_limit_raises(k, theta, seconds):
    with pytest.raises(TimeoutError, match="cut the list short"):
        for _ in find_k_biplexes(graph_of(endless_matrix()), k, theta, time_limit=seconds):
            pass
    assert not search_threads()


def test_a_search_that_fails_or_stops_does_not_look_complete(monkeypatch):
    def fail(*arguments):
        raise MemoryError("no room")

    def stop(sweep, *arguments):
        sweep._signals[STOP] = 1

    for fault, error in ((fail, MemoryError), (stop, RuntimeError)):
        monkeypatch.setattr(Sweep, "_send_batch", fault)
        with pytest.raises(error):
            list(endless())
        assert not search_threads()


def test_an_uncompiled_start_that_is_given_up_repeats_nothing(monkeypatch):
    matrix = np.random.default_rng(0).random((9, 9)) < 0.7
    expected, run, given_up = tally(find_k_biplexes(graph_of(matrix), 1)), Sweep.run, []

    def slow_run(sweep, *given):
        with current_compilation().trial.running() as is_uncompiled:
            run(sweep, *given)
            while is_uncompiled and not sweep._signals[STOP]:
                given_up[:] = [True]

    monkeypatch.setattr(Trial, "allowance", 0.2)
    monkeypatch.setattr(Sweep, "run", slow_run)
    assert tally(find_k_biplexes(graph_of(matrix), 1)) == expected
    assert given_up and len(expected) > 20


def test_two_threads_share_one_endless_block(monkeypatch):
    senders, put = set(), listing._Search._put
    monkeypatch.setattr(listing._Search, "_put", lambda *a: (senders.add(get_ident()), put(*a)))
    for _ in endless(time_limit=120):
        if len(senders) > 1:
            break
    assert len(senders) == 2


def test_progress_counts_the_biplexes(capsys):
    assert len(list(find_k_biplexes(nx.davis_southern_women_graph(), 0, progress=True))) == 63
    assert capsys.readouterr().err.endswith(": 63 listed\n")
