"""What the public functions refuse, and the options that they hand to the search."""

import os
import sys
import time
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from nx_kbiplex import SearchInterrupted, _search, from_networkx, largest_k_biplexes, max_k_biplex
from nx_kbiplex._graph import graph_from_ids
from nx_kbiplex._inputs import pacing as _pacing
from nx_kbiplex._labels import HostLabels
from nx_kbiplex._options import Options
from nx_kbiplex._result import nothing_yet
from nx_kbiplex.solver.adjacency import MAX_VERTICES

G = nx.complete_bipartite_graph(["a", "b", "c"], [0, 1, (0, 1), "7"])
SHARED_LABELS = graph_from_ids(np.arange(2), np.arange(2), HostLabels([7, 8]), HostLabels([9, 7]))


@pytest.fixture
def options_for(monkeypatch):
    """Call a public function with the search replaced by a recorder, and return its options."""
    seen = []

    def record(graph, options):
        seen.append(options)
        return [nothing_yet(0)], False

    search = SimpleNamespace(search=record)
    monkeypatch.setattr(_search, "query", search, raising=False)

    def call(graph=G, **arguments):
        function = largest_k_biplexes if "count" in arguments else max_k_biplex
        function(graph, **{"k": 1, "theta": 3, **arguments})
        return seen.pop()

    return call


def test_every_argument_reaches_the_search(options_for):
    options = options_for(
        k=np.int8(1),
        theta=np.array([3, 4]),
        count=np.uint64(5),
        max_size=[np.int32(6), 7],
        containing=["c", 1, "a", "c"],
        device="cpu",
        n_jobs=np.int64(3),
        progress=np.True_,
    )
    expected = Options(1, (3, 4), (6, 7), ((0, 2), (1,)), 5, device="cpu", n_jobs=3, progress=True)
    assert repr(options) == repr(expected)  # a repr also tells NumPy's integers from Python's
    assert options_for(count=2, disjoint=True).disjoint
    assert options_for(method="dmbp", containing=[]).method == "dmbp"
    assert options_for(max_size=(None, 5)).max_size == (MAX_VERTICES, 5)


def test_theta_defaults_to_the_smallest_allowed(options_for):
    assert options_for(k=2, theta=None).theta == (5, 5)
    assert options_for(k=(1, 3), theta=None).theta == (7, 3)
    assert options_for(k=(1, 3), theta=None, objective="balanced").theta == (7, 7)
    assert options_for(k=[1, 1], method="dmbp").k == 1


def test_huge_numbers_fit_machine_integers(options_for):
    options = options_for(k=10**30, theta=10**40, max_size=10**50, count=10**30)
    assert options.theta == options.max_size == (MAX_VERTICES, MAX_VERTICES)
    assert 2 * options.k + 1 == options.count == MAX_VERTICES


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": -1}, "k must be at least 0, not -1"),
        *[({"k": k}, "k must be an integer") for k in (True, np.True_, "1", None, [1])],
        ({"k": 2, "theta": 4}, r"at least 2k\+1 = 5 for k=2, not 4: .*disconnected"),
        ({"k": (1, -1)}, "k must be at least 0"),
        ({"k": (1, 3), "theta": (3, 7)}, r"at least \(7, 3\) for k=\(1, 3\), not \(3, 7\)"),
        ({"objective": "area"}, "objective must be 'edges', 'nodes' or 'balanced', not 'area'"),
        ({"objective": "balanced", "count": 2}, "must not overlap.*add disjoint"),
        ({"objective": "balanced", "theta": (3, 5), "max_size": (4, 9)}, r"max_size \(4\) on one"),
        ({"count": 2, "disjoint": "left"}, "or the side 'top' or 'bottom', not 'left'"),
        ({"count": 2, "disjoint": "top", "containing": ["a"]}, "cannot all hold the same nodes"),
        ({"theta": (3, 2)}, r"2k\+1 = 3"),
        ({"k": 0, "theta": 0}, r"2k\+1 = 1"),
        *[
            ({"theta": theta}, "theta must be an integer")
            for theta in (3.5, True, "33", (3,), (3, 3, 3), {3, 4}, (3, 4.5), (3, None))
        ],
        ({"max_size": 2}, r"max_size \(2\) is below theta \(3\) on the top"),
        ({"theta": (3, 5), "max_size": 4}, "below theta .* on the bottom"),
        ({"max_size": 4.5}, "max_size must be an integer"),
        ({"method": "fast"}, "method must be 'auto', 'dmbp' or 'heuristic', not 'fast'"),
        ({"device": ["gpu"]}, "device must be 'auto', 'cpu' or 'gpu'"),
        *[({"n_jobs": n}, "n_jobs must be") for n in (0, -2, 1.5, True, "2", 10**9)],
        *[({"time_limit": t}, "time_limit must be") for t in (-1, float("nan"), "5", True)],
        ({"progress": "no"}, "progress must be True or False"),
        ({"client": "scheduler-address"}, "client must be a dask.distributed.Client"),
        ({"count": 0}, "count must be at least 1"),
        ({"count": None}, "count must be an integer"),
        ({"count": 2, "disjoint": 2}, "disjoint must be True or False"),
        ({"count": 2, "disjoint": True, "containing": ["a"]}, "cannot all hold the same nodes"),
        *[
            ({"method": method, **extra}, f"method='{method}' does not support {feature}")
            for method in ("dmbp", "heuristic")
            for feature, extra in [
                ("max_size", {"max_size": 5}),
                ("containing", {"containing": ["a"]}),
                ("largest_k_biplexes", {"count": 1}),
                ("objective='nodes'", {"objective": "nodes"}),
                ("a k for each side", {"k": (0, 1)}),
            ]
        ],
        ({"containing": {"left": ["a"]}}, "keys 'top' and 'bottom', not 'left'"),
        ({"graph": SHARED_LABELS, "top_nodes": [7]}, "has its sides already"),
        ({"graph": pd.DataFrame({"a": [1], "b": [2]})}, "not DataFrame; .*edges with .*edgelist"),
        ({"graph": pl.LazyFrame({"a": [1], "b": [2]})}, "from_edgelist"),
        ({"graph": pa.table({"a": [1], "b": [2]})}, "from_edgelist"),
        ({"graph": np.ones((3, 3))}, "; convert a matrix with .*from_biadjacency_matrix"),
        ({"graph": sparse.eye(3)}, "from_biadjacency_matrix"),
        ({"graph": "edges.csv"}, "read_graph"),
        ({"graph": [(1, 2)]}, r"nx.Graph\(edges\)"),
        ({"graph": None}, "G must be a NetworkX graph"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(options_for, arguments, message):
    with pytest.raises(nx.NetworkXError, match=message):
        options_for(**arguments)


def test_clients(options_for, monkeypatch):
    class Client(SimpleNamespace):
        status, asynchronous = "running", False

    monkeypatch.setitem(sys.modules, "distributed", SimpleNamespace(Client=Client))
    client = Client()
    assert options_for(client=client, method="dmbp").client is client
    for arguments, message in [
        ({"client": client, "method": "heuristic"}, "does not run on a cluster"),
        ({"client": Client(status="closed")}, "closed"),
        ({"client": Client(asynchronous=True)}, "asynchronous"),
    ]:
        with pytest.raises(nx.NetworkXError, match=message):
            options_for(**arguments)


@pytest.mark.parametrize(
    "sizes",
    [{"theta": (3, 4)}, {"max_size": (4, None)}, {"k": (0, 1)}, {"count": 2, "disjoint": "top"}],
)
@pytest.mark.parametrize("values", [(None, None), ("user", "item")])
def test_unequal_sizes_need_named_sides(options_for, sizes, values):
    path = nx.path_graph(2)
    nx.set_node_attributes(path, dict(enumerate(values)), "bipartite")
    for graph in (path, from_networkx(path)):
        with pytest.raises(nx.AmbiguousSolution, match="top_nodes"):
            options_for(graph, **sizes)
        assert options_for(graph, theta=(4, 4)).theta == (4, 4)
    assert options_for(path, top_nodes=[1], **sizes).k == sizes.get("k", 1)


@pytest.mark.parametrize(
    ("graph", "containing", "expected"),
    [
        (G, "b", ((1,), ())),
        (G, np.int64(1), ((), (1,))),
        (G, (0, 1), ((), (2,))),
        (G, (1, 0), ((), (0, 1))),
        (G, iter("ca"), ((0, 2), ())),
        (G, G[0], ((0, 1, 2), ())),
        (G, {"bottom": [(0, 1)], "top": "a"}, ((0,), (2,))),
        (SHARED_LABELS, [8, 9], ((1,), (0,))),
        (SHARED_LABELS, {"bottom": [7]}, ((), (1,))),
        (SHARED_LABELS, {"top": [7], "bottom": np.array([7])}, ((0,), (1,))),
    ],
)
def test_forms_of_containing(options_for, graph, containing, expected):
    assert options_for(graph, containing=containing).containing == expected


@pytest.mark.parametrize(
    ("graph", "containing", "error", "message"),
    [
        (SHARED_LABELS, [8, 7], nx.AmbiguousSolution, r"7, which is both.*\{'top': \[7\]\}"),
        (SHARED_LABELS, {"top": [9]}, nx.NodeNotFound, "9 as a top node, but it is a bottom"),
        (SHARED_LABELS, ["8"], nx.NodeNotFound, "did you mean 8"),
        (G, [7], nx.NodeNotFound, "did you mean '7'"),
        (G, "ab", nx.NodeNotFound, "'ab', which is not in the graph$"),
        (G, [["a"]], nx.NodeNotFound, r"\['a'\], which is not"),
    ],
)
def test_bad_containing_names_the_label(options_for, graph, containing, error, message):
    with pytest.raises(error, match=message):
        options_for(graph, containing=containing)


def test_threads_come_from_the_call_then_the_config_then_the_affinity(options_for, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(0, 74, 2)), raising=False)
    assert options_for().n_jobs == 37
    with nx.config.backends.kbiplex(n_jobs=5):
        assert [options_for(n_jobs=n).n_jobs for n in (None, 2, -1)] == [5, 2, 37]


def test_the_deadline_counts_from_the_call(options_for):
    asked_for_nodes = []

    def top_nodes():
        asked_for_nodes.append(time.monotonic())
        yield from "abc"

    before = time.monotonic()
    deadline = options_for(top_nodes=top_nodes(), time_limit=np.float32(64)).deadline
    assert before + 64 <= deadline <= asked_for_nodes[0] + 64
    assert options_for().deadline is options_for(time_limit=float("inf")).deadline is None


@pytest.mark.parametrize("stop", [_pacing.OutOfTime, KeyboardInterrupt])
@pytest.mark.parametrize("several", [False, True])
def test_a_conversion_can_stop_at_every_step(options_for, monkeypatch, stop, several):
    graph = nx.Graph(G.edges)
    steps = []
    monkeypatch.setattr(_pacing, "BATCH", 4)
    monkeypatch.setattr(_pacing.Pacer, "check", lambda self: steps.append(None))
    options_for(graph)
    assert len(steps) > 10
    for last in range(len(steps)):
        remaining = iter(range(last))

        def check(self, remaining=remaining):
            if next(remaining, None) is None:
                raise stop

        monkeypatch.setattr(_pacing.Pacer, "check", check)
        try:
            found = largest_k_biplexes(graph, 1, 3, 2) if several else max_k_biplex(graph, 1, 3)
            assert stop is _pacing.OutOfTime
        except SearchInterrupted as interrupt:
            assert stop is KeyboardInterrupt
            found = interrupt.best
        (result,) = found if several else [found]
        assert (bool(result), result.optimal, result.upper_bound) == (False, False, 12)


def test_a_passed_deadline_stops_the_conversion(options_for, monkeypatch):
    monkeypatch.setattr(_pacing, "GRACE_SECONDS", 0)
    result = max_k_biplex(G, 1, 3, time_limit=0)
    assert (result.n_edges, result.optimal) == (0, False)
