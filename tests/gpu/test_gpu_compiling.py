"""CuPy's first use of each operation must not spend a time limit."""

import time

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex import from_biadjacency_matrix, largest_k_biplexes, max_k_biplex
from nx_kbiplex.gpu import compiling
from nx_kbiplex.gpu.memory import Allocator
from tests.support import simulated_device
from tests.support.simulated_device import KERNELS


@pytest.fixture(autouse=True)
def nothing_compiled(monkeypatch):
    monkeypatch.setattr(compiling, "_compiled_for", set())
    KERNELS.clear()


def skewed_graph():
    rng = np.random.default_rng(0)
    matrix = rng.random((90, 70)) < np.outer(rng.random(90), rng.random(70)) ** 2
    return from_biadjacency_matrix(simulated_device.on_device(matrix))


@pytest.mark.parametrize(
    "tuning",
    [{}, {"chunk_rows": 300, "shortest_hub": 0}, {"core_share": 0.1}, {"join_limit": 1}],
)
def test_compiling_covers_every_operation_and_type_of_a_search(simulated, tuning):
    simulated.cut_blocks(first_rounds=1, **tuning)
    graph = skewed_graph()
    KERNELS.clear()
    compiling.compile_kernels(simulated.device, Allocator(simulated.device))
    compiled = set(KERNELS)
    assert not simulated.device.traffic.transfers
    assert max_k_biplex(graph, 1, (3, 5))
    max_k_biplex(graph, 0, 2, containing={"top": [0]})
    largest_k_biplexes(graph, 1, 3, 2, disjoint=True)
    assert not KERNELS - compiled


def test_a_time_limit_starts_after_compiling_and_converting(simulated, monkeypatch):
    """On this clock, each new kernel takes an hour."""
    for name in ("monotonic", "perf_counter"):
        real = getattr(time, name)
        monkeypatch.setattr(time, name, lambda real=real: real() + 3600 * len(KERNELS))
    simulated.cut_blocks()
    G = simulated.nx_cugraph(nx.davis_southern_women_graph())
    result = max_k_biplex(G, 1, 3, time_limit=600)
    assert (result.n_edges, result.optimal, result.stats["device"]) == (28, True, "gpu")
    assert result.stats["stage_seconds"]["compile"] > 3600


def test_only_the_first_call_with_a_time_limit_compiles_ahead(simulated):
    graph, counts = skewed_graph(), []
    for time_limit in (None, 600, 600):
        simulated_device.COUNTS.clear()
        max_k_biplex(graph, 1, 3, time_limit=time_limit)
        counts.append(simulated_device.COUNTS["operations"])
    assert counts[0] == counts[2] < counts[1]
