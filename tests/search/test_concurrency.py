"""The same vertices on every run, whatever else is going on."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from nx_kbiplex import largest_k_biplexes, max_k_biplex
from nx_kbiplex._options import Options
from nx_kbiplex.solver.problem import Heuristic
from tests.support.exhaustive import graph_of
from tests.support.search import find_biplexes


def tied_graph(seed):
    """Even noise, in which many biplexes tie for the most edges."""
    return graph_of(np.random.default_rng(seed).random((26, 28)) < 0.45)


def solve(seed):
    return max_k_biplex(tied_graph(seed), 1, 4, n_jobs=2)


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize("heuristics", [Heuristic.NONE, Heuristic.ALL])
def test_ties_fall_the_same_way_for_every_n_jobs(count, heuristics):
    n_tied = 0
    for seed in range(8):
        graph = tied_graph(seed)
        first, *others = (
            find_biplexes(
                graph,
                Options(1, (4, 4), count=count, n_jobs=n),
                heuristics=heuristics,
                work_limit=3000,
            )
            for n in (1, 2, 7)
        )
        assert all(other == first for other in others)
        n_tied += largest_k_biplexes(graph, 1, 4, count + 1)[-1].n_edges == first[-1].n_edges
    assert n_tied >= 2


def test_the_hash_seed_changes_nothing():
    program = """
import networkx as nx
G = nx.relabel_nodes(nx.bipartite.random_graph(25, 25, 0.4, seed=1), lambda n: f"node {n}")
top = {n for n, side in G.nodes(data="bipartite") if side == 0}
for result in nx.bipartite.max_k_biplex(G, 1, 3, top), *nx.bipartite.largest_k_biplexes(G, 1, 3, 9):
    print(sorted(result.nodes))
"""
    solve(0)  # fills the compiler's cache
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(outputs) == 1 and outputs.pop().count(b"\n") == 10


def test_calls_from_several_threads():
    seeds = list(range(6)) * 2
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(solve, seeds)) == [solve(seed) for seed in seeds]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_calls_after_a_fork():
    expected = [solve(seed) for seed in range(3)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(solve, range(3)).get(timeout=120) == expected


def test_compiling_leaves_global_settings_as_they_were():
    program = """
import gc, networkx as nx, numba
settings = lambda: (numba.config.OPT, numba.config.LOOP_VECTORIZE, gc.get_threshold())
before = settings()
nx.bipartite.max_k_biplex(nx.davis_southern_women_graph(), 1, 3)
print(settings() == before)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\n"
