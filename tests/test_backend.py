"""The public functions as NetworkX users meet them: import, dispatch, configuration, answers."""

import doctest
import inspect
import logging
import os
import pickle
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import nx_kbiplex
from _nx_kbiplex import dispatch, hook
from nx_kbiplex import _backend, from_networkx, max_k_biplex
from nx_kbiplex._graph import graph_from_ids
from nx_kbiplex._labels import HostLabels

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["max_k_biplex", "largest_k_biplexes", "find_k_biplexes"]


def output_of(code, **environment):
    command = [sys.executable, "-W", "error", "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.mark.parametrize(
    "first_import",
    [
        "import networkx",
        "import networkx.algorithms.bipartite.basic",
        "from nx_kbiplex import max_k_biplex",
        "import nx_kbiplex._backend",
        "import _nx_kbiplex.config",
    ],
)
def test_any_import_order_attaches_the_functions_and_stays_light(first_import):
    code = f"""
        {first_import}
        import sys, networkx as nx, nx_kbiplex
        for name in {NAMES}:
            assert getattr(nx.algorithms.bipartite, name) is getattr(nx_kbiplex, name)
            assert name in dir(nx.bipartite)
        nx.number_connected_components(nx.path_graph(3))
        machinery = [*sys.meta_path, nx.bipartite.__loader__, nx.bipartite.__spec__.loader]
        assert not any(type(part).__module__ == "_nx_kbiplex.hook" for part in machinery)
        print(sorted(sys.modules.keys() & {{"numpy", "numba"}}))
    """
    assert output_of(code, NETWORKX_BACKEND_PRIORITY="kbiplex") == "[]"


def test_importing_the_package_loads_no_dependency():
    code = "import sys, nx_kbiplex; print(sys.modules.keys() & {'numpy', 'numba', 'networkx'})"
    assert output_of(code) == "set()"


def test_the_hook_replaces_nothing_and_only_warns_when_it_fails():
    module = SimpleNamespace(max_k_biplex="theirs")
    with pytest.warns(RuntimeWarning, match="could not attach.*_k_biplexes"):
        hook.attach(module)  # NetworkX refuses to register a name twice
    assert vars(module) == {"max_k_biplex": "theirs"}


@pytest.mark.parametrize("name", NAMES)
def test_functions_pickle_and_document_every_argument(name):
    function = getattr(nx.bipartite, name)
    assert pickle.loads(pickle.dumps(function)) is function
    assert "kbiplex" in function.backends
    section = inspect.getdoc(function).split("Parameters\n----------\n")[1].split("\n\n")[0]
    entries = [line.split(" :")[0] for line in section.splitlines() if not line.startswith(" ")]
    assert set(", ".join(entries).split(", ")) == set(inspect.signature(function).parameters)


def test_the_config_validates_and_pickles():
    config = nx.config.backends.kbiplex
    with config(n_jobs=np.int64(3)):
        hook.install()  # as when a tool loads the entry point again
        assert pickle.loads(pickle.dumps(nx.config.backends.kbiplex)).n_jobs == 3
    for value in (0, -2, 1.5, True, "2"):
        with pytest.raises(ValueError, match="n_jobs must be"):
            config.n_jobs = value
    with pytest.raises(AttributeError, match="njobs"):
        config.njobs = 2
    assert config.n_jobs is None


def test_numbering_does_not_depend_on_the_hash_seed():
    code = """
        import networkx as nx, numpy as np
        from nx_kbiplex import from_networkx
        G = nx.davis_southern_women_graph()
        top, few = set(G.graph["top"]), {*G.graph["top"][:6], *G.graph["bottom"][:6]}
        plain = nx.DiGraph(list(G.edges))
        for graph in [
            from_networkx(G, top),
            from_networkx(G.subgraph(few)),
            from_networkx(plain.subgraph(few).to_undirected(as_view=True)),
            from_networkx(plain.edge_subgraph(set(list(plain.edges)[:12]))),
        ]:
            print([side.take(np.arange(len(side))) for side in graph._labels], graph._edges)
    """
    first = output_of(code, PYTHONHASHSEED="1")
    assert "Evelyn" in first
    assert first == output_of(code, PYTHONHASHSEED="2")


def test_other_algorithms_can_fall_back_to_networkx():
    graph = from_networkx(nx.davis_southern_women_graph())
    clash = graph_from_ids(np.arange(1), np.arange(1), HostLabels([7]), HostLabels([7]))
    with nx.config(fallback_to_nx=True):
        assert nx.degree_centrality(graph)["E8"] == pytest.approx(14 / 31)
        with pytest.raises(nx.NetworkXError, match="7 is both a top and a bottom node"):
            nx.degree_centrality(clash)


@pytest.mark.parametrize(
    ("backend", "priority", "expected"),
    [
        (None, [], "kbiplex"),
        (None, ["kbiplex"], "kbiplex"),
        ("kbiplex", ["networkx"], "kbiplex"),
        ("networkx", [], "networkx"),
        (None, ["networkx"], "networkx"),
    ],
)
@pytest.mark.parametrize("convert", [lambda G: G, from_networkx], ids=["nx", "compact"])
def test_search_through_each_route(backend, priority, expected, convert, caplog):
    graph = convert(nx.davis_southern_women_graph())
    with caplog.at_level(logging.DEBUG, "networkx"), nx.config.backend_priority(algos=priority):
        result = nx.bipartite.max_k_biplex(graph, 1, 3, backend=backend)
        several = nx.bipartite.largest_k_biplexes(G=graph, k=1, theta=3, count=1, backend=backend)
    assert (result.n_edges, result.optimal, several[0].n_edges) == (28, True, 28)
    assert ("Using backend 'kbiplex'" in caplog.text) == (expected == "kbiplex")


def test_an_unknown_backend_is_refused():
    with pytest.raises(ImportError, match="'absent'"):
        max_k_biplex(nx.path_graph(2), 0, 1, backend="absent")


def test_search_without_the_entry_points(monkeypatch):
    monkeypatch.setattr(dispatch, "_dispatchers", {})
    assert max_k_biplex(nx.path_graph(3), 0, 1).n_edges == 2


@pytest.mark.parametrize("backend", [None, "kbiplex"])
def test_search_sees_every_change_to_the_graph(backend):
    G = nx.complete_bipartite_graph(3, 4)
    view = G.subgraph(G)
    converted = _backend.convert_from_nx(G)

    def answers():
        graphs = (G, view, converted)
        return {max_k_biplex(graph, 0, (3, 4), backend=backend).n_edges for graph in graphs}

    assert answers() == answers() == {12}
    G.nodes[0]["bipartite"] = 1
    for _ in range(2):
        with pytest.raises(nx.NetworkXError, match="joins two bottom nodes"):
            answers()
    for node in G:
        G.nodes[node]["bipartite"] = int(node < 3)
    assert answers() == {0}
    for node in G:
        G.nodes[node]["bipartite"] = int(node >= 3)
    assert answers() == {12}
    G.remove_edge(0, 3)
    assert answers() == {0}


@pytest.mark.parametrize("G", [nx.Graph(), nx.empty_graph(9), nx.path_graph(4)])
@pytest.mark.parametrize(("k", "theta"), [(1, 3), (10**30, 10**40)])
def test_search_proves_that_nothing_qualifies(G, k, theta):
    result = max_k_biplex(G, k, theta)
    assert (bool(result), result.optimal, result.upper_bound) == (False, True, 0)
    assert nx_kbiplex.largest_k_biplexes(G, k, theta, 3) == []


def test_search_on_an_untidy_graph():
    top, bottom = [1, "1", (2, 3)], [2.5, frozenset(), b"x", -1]
    G = nx.MultiDiGraph([(u, v) for u in top for v in bottom] + [(v, 1) for v in bottom] * 2)
    G.add_edges_from([("p", "q"), ("q", "r")], weight=100)
    G.add_node("alone")
    result = max_k_biplex(G, np.int64(1), np.int32(3))
    assert (*result, result.n_edges) == (set(top), set(bottom), 12)


@pytest.mark.parametrize("name", [*NAMES, "from_networkx"])
def test_search_examples_in_docstrings(name):
    text = getattr(nx_kbiplex, name).__doc__
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, "", 0)
    )
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("backend", [None, "kbiplex", "networkx"])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("step", ["_api.read_input", "solver.lowlevel.scratch.Scratch.sized"])
def test_a_not_implemented_error_from_inside_reaches_the_caller(monkeypatch, step, name, backend):
    error = NotImplementedError("no kernel for this type")

    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr(f"nx_kbiplex.{step}", fail)
    options = {"count": 2} if name == "largest_k_biplexes" else {}
    with pytest.raises(NotImplementedError) as caught:
        function = getattr(nx.bipartite, name)
        list(function(nx.davis_southern_women_graph(), 1, 3, backend=backend, **options))
    assert caught.value is error and error.__context__ is None
