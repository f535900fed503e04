"""Whole searches through the device's stage."""

import os
import time
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from nx_kbiplex import find_k_biplexes, from_biadjacency_matrix, largest_k_biplexes, max_k_biplex
from nx_kbiplex._options import Options
from nx_kbiplex.gpu.device import Tuning
from nx_kbiplex.gpu.sweep import Sweep
from nx_kbiplex.solver.driver.incumbent import Entry
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.signals import STOP, Stopped, new_signals
from tests.support import simulated_device
from tests.support.exhaustive import (
    best_score,
    graph_of,
    maximal_biplexes,
    most_edges,
    random_matrix,
    random_theta,
)
from tests.support.search import find_biplex

NONE = np.empty(0, dtype=np.int32)
EVERY = np.arange(120), np.arange(90)
TINY = {"chunk_rows": 40, "batch_rows": 40, "shortest_hub": 0}


def noisy(seed, shape=(120, 90)):
    rng = np.random.default_rng(seed)
    matrix = rng.random(shape) < 0.06
    for size in ((6, 9), (9, 6), (4, 14)):
        cells = np.ix_(*(rng.choice(n, m, replace=False) for n, m in zip(shape, size, strict=True)))
        matrix[cells] = rng.random(size) < 0.9
    return graph_of(matrix)


@pytest.mark.parametrize("k", [0, 1, 2, 3])
@pytest.mark.parametrize(
    "tuning", [{}, TINY, TINY | {"core_share": 0.8}], ids=["one", "tiny", "core"]
)
def test_equals_enumeration(gpu, k, tuning):
    gpu.cut_blocks(**tuning)
    rng, n_found = np.random.default_rng([k, len(tuning)]), 0
    for trial in range(10):
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        max_size = (theta[0] + 1, theta[1] + 2) if trial % 4 == 3 else None
        options = Options(k, theta, max_size, device="gpu", n_jobs=2)
        heuristics = Heuristic.NONE if trial % 2 else Heuristic.ALL
        result = find_biplex(graph_of(matrix), options, heuristics=heuristics)
        assert result.n_edges == most_edges(matrix, k, theta, max_size=max_size)
        assert result.optimal and result.stats["device"] == "gpu"
        n_found += bool(result)
    assert n_found


@pytest.mark.parametrize("tuning", [{}, {"chunk_rows": 500, "batch_rows": 500}, {"join_limit": 1}])
@pytest.mark.parametrize(("k", "theta"), [(0, 2), (1, (3, 5)), (2, 5)])
def test_equals_the_cpu_on_larger_graphs(gpu, k, theta, tuning):
    gpu.cut_blocks(**tuning)
    graph = noisy(k)
    found, expected = (max_k_biplex(graph, k, theta, device=device) for device in ("gpu", "cpu"))
    assert (found.n_edges, found.optimal) == (expected.n_edges, True)
    assert expected and expected.stats["device"] == "cpu"


def test_a_share_equals_enumeration(gpu):
    gpu.cut_blocks(**TINY)
    rng = np.random.default_rng(0)
    for top in [], [0], [], [2]:
        matrix = rng.random((9, 10)) < 0.6
        result = max_k_biplex(graph_of(matrix), 0.25, 4, containing={"top": top}, device="gpu")
        expected = most_edges(matrix, Fraction(1, 4), (4, 4), containing=(top, ()))
        assert (result.n_edges, result.optimal, result.stats["device"]) == (expected, True, "gpu")


def test_other_questions_equal_enumeration(gpu):
    gpu.cut_blocks(**TINY)
    rng = np.random.default_rng(5)
    for trial in range(10):
        k = trial % 2
        matrix, theta = random_matrix(rng, k, largest=8), random_theta(rng, k)
        graph, best = graph_of(matrix), most_edges(matrix, k, theta)
        several = largest_k_biplexes(graph, k, theta, 4, device="gpu")
        expected = maximal_biplexes(matrix, k, theta)
        assert [b.n_edges for b in several] == [b.n_edges for b in expected[:4]]
        assert all((b.n_edges, b.top, b.bottom) in expected for b in several)
        for top, bottom in (([0], []), ([], [1]), ([1], [0])):
            around = max_k_biplex(
                graph, k, theta, containing={"top": top, "bottom": bottom}, device="gpu"
            )
            assert around.n_edges == most_edges(matrix, k, theta, containing=(top, bottom))
        assert max_k_biplex(graph, k, theta, method="dmbp", device="gpu").n_edges == best
        guesses = (
            max_k_biplex(graph, k, theta, method="heuristic", device=d) for d in ("gpu", "cpu")
        )
        assert next(guesses) == next(guesses)
        for biplex in largest_k_biplexes(graph, k, theta, 3, disjoint=True, device="gpu"):
            assert biplex.n_edges == most_edges(matrix, k, theta)
            matrix[list(biplex.top)] = matrix[:, list(biplex.bottom)] = False


@pytest.mark.parametrize("k", [1, (0, 1), (2, 1)])
def test_objectives_and_lists_equal_enumeration(gpu, k):
    gpu.cut_blocks(**TINY)
    rng = np.random.default_rng(k)
    for _ in range(4):
        matrix, theta = random_matrix(rng, 2, largest=8), random_theta(rng, k)
        graph = graph_of(matrix)
        for objective in ("edges", "nodes", "balanced"):
            best = max_k_biplex(graph, k, theta, objective=objective, device="gpu")
            assert best.score == best_score(matrix, k, theta, objective)
        listed = list(find_k_biplexes(graph, k, theta, device="gpu"))
        assert {b.stats["device"] for b in listed} <= {"gpu"}
        found = Counter((b.n_edges, b.top, b.bottom) for b in listed)
        assert found == Counter(maximal_biplexes(matrix, k, theta))
        for biplex in largest_k_biplexes(graph, k, theta, 3, disjoint="top", device="gpu"):
            assert biplex.n_edges == most_edges(matrix, k, theta)
            matrix[list(biplex.top)] = False


def test_a_cluster_searches_the_batches(gpu):
    distributed = pytest.importorskip("distributed")
    gpu.cut_blocks(chunk_rows=500, batch_rows=500)
    settings = {"processes": False, "n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.Client(protocol="tcp", **settings) as client:
        options = Options(1, (3, 3), device="gpu", client=client)
        found = find_biplex(noisy(0), options, heuristics=Heuristic.NONE)
    assert found.optimal and found.n_edges == max_k_biplex(noisy(0), 1, 3, device="cpu").n_edges
    assert gpu.device.traffic.transfers > 4


@pytest.mark.parametrize("small_graph", [0, 10**6])
def test_a_tie_is_settled_on_a_graph_that_no_batching_changes(gpu, small_graph):
    graph, problem, seen = noisy(1), Problem(1, (3, 3)), []
    for tuning in ({}, {"chunk_rows": 500, "batch_rows": 500}, {"core_share": 0.1}):
        gpu.cut_blocks(small_graph=small_graph, **tuning)
        stage = gpu.stage(problem, graph)
        stage.reduce()
        rank, side, seed, reduced = max(
            (int(rank), task.side, int(seed), reduced)
            for reduced, tasks in stage.batches()
            for task in tasks
            for seed, rank in task.seeds_and_ranks
            if not seen or rank == seen[0][0]
        )
        last = Entry(reduced, Found(side, NONE, NONE, 1, seed, rank), NONE, 1)
        alone, (task,) = stage.tie_batch(last)
        ((seed_again, rank_again),) = task.seeds_and_ranks
        assert alone.core.original[seed_again] == reduced.core.original[seed]
        seen.append((rank_again, alone.core.original.tolist()))
    assert seen[0] == seen[1] == seen[2]
    gpu.tune(dense_share=0)  # now the CPU has the whole core
    stage = gpu.stage(problem, graph)
    reduced = stage.reduce()
    assert stage.tie_batch(Entry(reduced, last.found, NONE, 1))[0] is reduced


def test_no_join_is_over_the_budget(simulated):
    graph, longest = noisy(2), {}
    simulated.cut_blocks(chunk_rows=graph.n_edges)
    simulated_device.WATCHERS.append(
        lambda name, length: longest.update({name: max(length, longest.get(name, 0))})
    )
    find_biplex(graph, Options(1, (3, 3), device="gpu"), heuristics=Heuristic.NONE)
    assert graph.n_edges / 2 < longest["cupy.searchsorted"] <= graph.n_edges


def test_the_number_of_calls_does_not_grow_with_the_seeds(simulated):
    simulated.cut_blocks()
    calls = []
    simulated_device.WATCHERS.append(lambda name, length: calls.append(name))
    counts = []
    for copies in (20, 320):
        calls.clear()
        matrix = np.kron(np.eye(copies, dtype=bool), np.ones((3, 4), dtype=bool))
        assert find_biplex(
            graph_of(matrix), Options(0, (2, 2), device="gpu"), heuristics=Heuristic.NONE
        )
        counts.append(len(calls))
    assert counts[1] < 2 * counts[0]


@pytest.mark.parametrize(("device", "most"), [("gpu", (900, 110, 6)), ("auto", (2, 2, 0))])
def test_a_call_takes_few_operations_and_syncs(simulated, device, most):
    simulated.cut_blocks(small_graph=Tuning().small_graph)
    graph = from_biadjacency_matrix(simulated.device.cupy.asarray(noisy(0)._edges.matrix(*EVERY)))
    simulated_device.COUNTS.clear()
    assert max_k_biplex(graph, 1, 3, device=device).optimal
    counts = [simulated_device.COUNTS[name] for name in ("operations", "syncs", "group-bys")]
    assert counts[0] and all(n <= limit for n, limit in zip(counts, most, strict=True)), counts


def test_every_step_looks_at_the_stop_signal(simulated):
    simulated.cut_blocks(chunk_rows=2000)
    graph, calls = noisy(3), []

    def watch(name, length):
        calls.append(name)
        signals[STOP] = len(calls) >= stop_at

    def sweep():
        calls.clear()
        signals[STOP] = 0
        stage = simulated.stage(Problem(1, (4, 4)), graph, signals)
        stage.reduce()
        list(stage.batches())

    signals, stop_at = new_signals(), 10**9
    simulated_device.WATCHERS.append(watch)
    sweep()
    for stop_at in range(1, len(calls) - 200, len(calls) // 12):
        with pytest.raises(Stopped):
            sweep()
        assert len(calls) < stop_at + 200


def test_a_search_stopped_between_batches_is_not_called_optimal(gpu, monkeypatch):
    gpu.cut_blocks(chunk_rows=500, batch_rows=500)
    cut = Sweep._cut_next_seeds

    def wait_for_the_limit(sweep):
        while sweep._n_done and not sweep._signals[STOP]:
            time.sleep(0.01)
        cut(sweep)

    monkeypatch.setattr(Sweep, "_cut_next_seeds", wait_for_the_limit)
    result = max_k_biplex(noisy(4), 1, 3, device="gpu", time_limit=1)
    assert not result.optimal
    assert result.upper_bound >= max_k_biplex(noisy(4), 1, 3, device="cpu").n_edges


def real_cases():
    folder = os.environ.get("KBIPLEX_DATA")
    if folder is None:
        reason = "set KBIPLEX_DATA to the benchmarks' data folder"
        return [pytest.param(None, None, marks=pytest.mark.skip(reason=reason))]
    from benchmarks.cases import read_cases

    return [
        pytest.param(Path(folder), case, id=case.name)
        for case in read_cases(Path(folder))
        if case.graph in ("youtube", "marvel", "retail") and case.tier != "hard"
    ]


@pytest.mark.parametrize("chunk_rows", [2**24, 2**15], ids=["whole", "tiny"])
@pytest.mark.parametrize(("folder", "case"), real_cases())
def test_real_graphs(gpu, folder, case, chunk_rows):
    from benchmarks.cases import load_edges
    from nx_kbiplex import from_edgelist

    gpu.tune(chunk_rows=chunk_rows, batch_rows=4 * chunk_rows, dense_share=2)
    graph = from_edgelist(gpu.frame(load_edges(folder, case.graph)), "top", "bottom")
    result = max_k_biplex(graph, case.k, case.theta)
    assert (result.n_edges, result.optimal, result.stats["device"]) == (case.n_edges, True, "gpu")
