"""Frames, matrices and graphs that are on the device already, against their twins on the host."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

from nx_kbiplex import from_biadjacency_matrix, from_edgelist, from_networkx, max_k_biplex
from nx_kbiplex.gpu import graph as device_graphs
from nx_kbiplex.gpu import rapids
from nx_kbiplex.gpu.graph import DeviceGraph
from tests.support import simulated_device

DAVIS = nx.davis_southern_women_graph()
WOMEN = DAVIS.graph["top"]
EVENTS = DAVIS.graph["bottom"]
EDGES = pd.DataFrame(list(DAVIS.edges), columns=["woman", "event"])


def contents(graph):
    top, bottom = (labels.take(np.arange(len(labels))) for labels in graph._labels)
    ends = zip(*graph._host_adjacency().edges(), strict=True)
    return top, bottom, {(top[u], bottom[v]) for u, v in ends}


def with_warnings(make, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return make(*arguments), sorted(str(warning.message) for warning in caught)


FRAMES = {
    "text": EDGES,
    "repeats": pd.DataFrame({"a": [7, 2**62, 7, -3, 7], "b": [7, 9, 7, 9, 8]}),
    "unsigned": pd.DataFrame({"a": [2**64 - 1, 1], "b": [1, 1]}, dtype=np.uint64),
    "missing": pd.DataFrame({"a": [1.0, np.nan, 3.0, 4.0], "b": ["x", "y", None, "x"]}),
    "all missing": pd.DataFrame({"a": [np.nan, np.nan], "b": [1, 2]}),
    "rounded": pd.DataFrame({"a": [2.0**60, np.inf], "b": [1, 2]}),
    "categories": pd.DataFrame(
        {"a": pd.Categorical(["y", "x"], ["x", "unused", "y"]), "b": [1, 2]}
    ),
    "dates": pd.DataFrame({"a": pd.to_datetime(["2020-01-02", "2020-01-01"]), "b": [1, 1]}),
    "empty": pd.DataFrame({"a": [], "b": []}, dtype=np.int32),
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_gives_the_same_graph_as_on_the_host(gpu, name):
    frame = FRAMES[name]
    graph, said = with_warnings(from_edgelist, gpu.frame(frame), *frame.columns)
    assert isinstance(graph._edges, DeviceGraph) and gpu.device.traffic.n_bytes <= 8
    expected, expected_said = with_warnings(from_edgelist, frame, *frame.columns)
    assert (contents(graph), said) == (contents(expected), expected_said)
    assert max_k_biplex(graph, 0, 1) == max_k_biplex(expected, 0, 1)


def test_a_frames_faults_are_named(gpu):
    with pytest.raises(ValueError, match="no column 'user'; there are: 'woman', 'event'"):
        from_edgelist(gpu.frame(EDGES), "user", "event")
    with pytest.raises(TypeError, match="takes a cuDF DataFrame, not a Series"):
        from_edgelist(gpu.frame(EDGES)["woman"], "woman", "event")


@pytest.mark.parametrize("fits_the_gpu", [True, False])
def test_a_cudf_pandas_frame_is_read_where_it_can_live(simulated, fits_the_gpu):
    class Proxy:
        __module__ = "cudf.pandas"

        def as_gpu_object(self):
            if not fits_the_gpu:
                raise TypeError("cudf does not support mixed types")
            return simulated.frame(EDGES)

        def as_cpu_object(self):
            return EDGES

    graph = from_edgelist(Proxy(), "woman", "event")
    assert (graph.n_edges, isinstance(graph._edges, DeviceGraph)) == (89, fits_the_gpu)


def test_only_the_core_and_the_answer_reach_the_host(gpu):
    leaves = pd.DataFrame({"woman": [f"guest {i}" for i in range(5000)], "event": "E1"})
    graph = from_edgelist(gpu.frame(pd.concat([leaves, EDGES])), "woman", "event")
    lengths = []
    simulated_device.WATCHERS.append(lambda name, n: "to_pandas" in name and lengths.append(n))
    result = max_k_biplex(graph, 1, 3, containing=WOMEN[0])
    assert result == max_k_biplex(DAVIS, 1, 3, containing=WOMEN[0])
    assert result.stats["device"] == "gpu"
    assert gpu.device.traffic.n_edges <= 89 and gpu.device.traffic.n_bytes < 2000
    assert sum(lengths) <= len(result.nodes) + 1


@pytest.mark.parametrize("label", ["nobody", 7, 2**70, ("a", 1), object()])
def test_a_label_that_is_not_there(gpu, label):
    with pytest.raises(nx.NodeNotFound):
        max_k_biplex(from_edgelist(gpu.frame(EDGES), "woman", "event"), 1, 3, containing=[label])


def test_a_graph_on_the_device_pickles_and_can_be_searched_on_the_cpu(gpu):
    graph = from_edgelist(gpu.frame(EDGES), "woman", "event")
    copy = pickle.loads(pickle.dumps(graph))
    assert contents(copy) == contents(graph)
    for result in (max_k_biplex(copy, 1, 3), max_k_biplex(graph, 1, 3, device="cpu")):
        assert (result.n_edges, result.stats["device"]) == (28, "cpu")


@pytest.mark.parametrize("kind", ["coo", "csr", "csc", "dense"])
@pytest.mark.parametrize("n_entries", [0, 6])
def test_a_matrix_gives_the_same_graph_as_on_the_host(gpu, kind, n_entries):
    entries = np.array([[1, 0, np.nan, 2, -2, 5], [0, 0, 1, 2, 2, 2], [0, 1, 1, 3, 3, 0]])
    data, *places = entries[:, :n_entries]
    matrix = scipy.sparse.coo_matrix((data, np.array(places, dtype=np.int32)), shape=(4, 5))
    matrix = matrix.toarray() if kind == "dense" else matrix.asformat(kind)
    on_gpu = gpu.device.cupy.asarray(matrix) if kind == "dense" else gpu.sparse(matrix)
    graph = from_biadjacency_matrix(on_gpu)
    assert isinstance(graph._edges, DeviceGraph) and not gpu.device.traffic.n_bytes
    assert contents(graph) == contents(from_biadjacency_matrix(matrix, cells="nonzero"))
    assert kind != "coo" or on_gpu.nnz == n_entries


@pytest.mark.parametrize("fault", ["no cuDF", "no memory"])
def test_data_goes_by_the_host_if_the_device_cannot_convert_it(simulated, monkeypatch, fault):
    def refuse(name, length):
        if name == "cupy.ndarray.sort":
            raise MemoryError

    if fault == "no memory":
        simulated_device.WATCHERS.append(refuse)
    else:
        monkeypatch.setattr(rapids, "if_usable", lambda opening: None)
    matrix = nx.bipartite.biadjacency_matrix(DAVIS, WOMEN).astype(float)
    for make, *arguments in (
        (from_edgelist, simulated.frame(EDGES), "woman", "event"),
        (from_biadjacency_matrix, simulated.sparse(scipy.sparse.csr_matrix(matrix))),
        (from_networkx, simulated.nx_cugraph(DAVIS), iter(WOMEN)),
    ):
        graph, said = with_warnings(make, *arguments)
        assert graph.n_edges == 89 and not isinstance(graph._edges, DeviceGraph)
        assert len(said) == (fault == "no memory")


def cugraph_of(gpu, edges, directed=False, kind="Graph"):
    G = getattr(gpu.device.cugraph, kind)(directed=directed)
    G.from_cudf_edgelist(gpu.frame(edges), source=edges.columns[0], destination=edges.columns[1])
    return G


@pytest.mark.parametrize("directed", [False, True])
def test_a_cugraph_graph(gpu, directed):
    G, expected = cugraph_of(gpu, EDGES, directed), contents(from_networkx(DAVIS))[2]
    for top_nodes in (WOMEN, iter(WOMEN), gpu.frame(EDGES)["woman"]):
        assert contents(from_networkx(G, top_nodes))[2] == expected
    for top_nodes in (WOMEN, None):
        result = nx.bipartite.max_k_biplex(G, 1, 3, top_nodes)
        assert (result.n_edges, result.stats["device"]) == (28, "gpu")
    with pytest.raises(nx.AmbiguousSolution):
        max_k_biplex(G, 1, (3, 4))


def with_sets(gpu, *sets):
    G = cugraph_of(gpu, EDGES, kind="BiPartiteGraph")
    for name, nodes in sets:
        G.add_nodes_from(nodes, bipartite=name)
    return G


@pytest.mark.parametrize(
    ("sets", "top"),
    [
        ([("women", WOMEN), ("events", EVENTS)], WOMEN),
        ([("events", EVENTS), ("women", WOMEN)], EVENTS),
        ([(1, EVENTS), (0, WOMEN)], WOMEN),
        ([("bottom", EVENTS), ("women", WOMEN)], WOMEN),
        ([("events", EVENTS), ("top", WOMEN)], WOMEN),
        ([(None, list(DAVIS)), ("women", [*WOMEN, "one with no edge"])], WOMEN),
        ([("bottom", EVENTS)], WOMEN),
    ],
)
def test_a_cugraph_bipartite_graph_has_the_sides_that_it_declares(gpu, sets, top):
    G = with_sets(gpu, *sets)
    assert contents(from_networkx(G))[0] == sorted(top)
    assert max_k_biplex(G, 1, (3, 6)).n_edges == max_k_biplex(DAVIS, 1, (3, 6), top).n_edges
    assert contents(from_networkx(G, EVENTS))[0] == sorted(EVENTS)


def test_faults_in_declared_sides_are_named(gpu):
    with pytest.raises(nx.AmbiguousSolution):
        max_k_biplex(with_sets(gpu), 1, (3, 4))
    with pytest.raises(nx.NetworkXError, match="'E1' is in both"):
        from_networkx(with_sets(gpu, (0, [*WOMEN, "E1"]), (1, EVENTS)))
    with pytest.raises(nx.NetworkXError, match=r"Evelyn Jefferson.*correct the sets"):
        from_networkx(with_sets(gpu, (0, WOMEN[1:])))


def test_an_undirected_graphs_edges_count_once_towards_the_limit(gpu, monkeypatch):
    for G in (gpu.nx_cugraph(DAVIS), cugraph_of(gpu, EDGES)):
        monkeypatch.setattr(device_graphs, "MAX_ROWS", 89)
        assert from_networkx(G).n_edges == 89
        monkeypatch.setattr(device_graphs, "MAX_ROWS", 88)
        with pytest.raises(ValueError, match="has 89 edges; the limit on a GPU is 88"):
            from_networkx(G)


@pytest.mark.parametrize(("directed", "limit"), [(False, "1,073,741,823"), (True, "2,147,483,647")])
def test_cugraphs_own_limit_is_named(simulated, monkeypatch, directed, limit):
    def refuse(G):
        raise ValueError("Flat size exceeds size_type limit")  # pylibcudf's words

    monkeypatch.setattr(simulated_device.CugraphGraph, "decompress_to_edgelist", refuse)
    with pytest.raises(nx.NetworkXError, match=f"more than {limit} edges.*from_edgelist"):
        from_networkx(cugraph_of(simulated, EDGES, directed))


def test_a_cugraph_graph_on_several_gpus_is_refused(simulated, monkeypatch):
    monkeypatch.setattr(simulated_device.CugraphGraph, "is_multi_gpu", lambda G: True)
    with pytest.raises(nx.NetworkXError, match="several GPUs"):
        max_k_biplex(cugraph_of(simulated, EDGES), 1, 3, WOMEN)


def test_nx_cugraphs_networkx_class_is_read_without_its_dictionaries(gpu):
    class Graph(nx.Graph):
        __module__ = "nx_cugraph"
        _is_on_cpu, _cudagraph = False, gpu.nx_cugraph(DAVIS)

    G = Graph() if gpu.simulated else Graph._cudagraph._to_compat_graph()
    result = nx.bipartite.max_k_biplex(G, 1, 3, gpu.frame(EDGES)["woman"])
    assert (result.n_edges, result.stats["device"], G._is_on_cpu) == (28, "gpu", False)


def relabelled(values):
    G = DAVIS.copy()
    for data in G.nodes.values():
        side = data.pop("bipartite")
        if values is not None and values[side] is not None:
            data["bipartite"] = values[side]
    return G


def forest():
    rng = np.random.default_rng(0)
    G = nx.empty_graph(300)
    order = rng.permutation(300).tolist()
    G.add_edges_from((order[i], order[i - rng.integers(1, 4)]) for i in range(4, 300) if i % 40)
    return G


@pytest.mark.parametrize(
    ("G", "top_nodes"),
    [
        *((relabelled(values), None) for values in ((0, 1), (1, 0), ("top", "bottom"), None)),
        (relabelled(("person", "event")), None),
        (nx.DiGraph(DAVIS), DAVIS.graph["bottom"]),
        (nx.convert_node_labels_to_integers(DAVIS), np.arange(18)),
        (forest(), None),
    ],
)
def test_an_nx_cugraph_graph_gives_the_same_graph_as_networkxs(gpu, G, top_nodes):
    graph, expected = from_networkx(gpu.nx_cugraph(G), top_nodes), from_networkx(G, top_nodes)
    assert isinstance(graph._edges, DeviceGraph) and not gpu.device.traffic.n_edges
    assert (contents(graph), graph._sides_named) == (contents(expected), expected._sides_named)
    node = next(iter(G.edges))[0]
    found = nx.bipartite.max_k_biplex(gpu.nx_cugraph(G), 0, 1, top_nodes, containing=node)
    assert found == max_k_biplex(G, 0, 1, top_nodes, containing=node)


def three_kinds():
    G = DAVIS.copy()
    G.nodes["E1"]["bipartite"] = 2
    return G


@pytest.mark.parametrize(
    ("G", "top_nodes", "message"),
    [
        (nx.cycle_graph(7), None, "odd cycle"),
        (nx.Graph([(0, 1), (1, 1)]), None, r"edge \(1, 1\)"),
        (DAVIS, WOMEN[1:], "Evelyn Jefferson.*top_nodes must hold every node of one side"),
        (DAVIS, [], "top_nodes must hold every node of one side"),
        (DAVIS, ["nobody"], "'nobody', which is not in the graph"),
        (nx.path_graph(3), [1, 5], "5, which is not in the graph"),
        (DAVIS, "E1", "must be a collection"),
        (relabelled((0, None)), None, "only some nodes .* 'E1' has none"),
        (relabelled((1, 1)), None, "correct the 'bipartite' attribute"),
        (three_kinds(), None, "more than two values"),
    ],
)
def test_faults_in_the_sides_are_named(gpu, G, top_nodes, message):
    with pytest.raises(nx.NetworkXException, match=message):
        max_k_biplex(gpu.nx_cugraph(G), 1, 3, top_nodes)


@pytest.mark.parametrize("dtype", [str, "category"])
def test_nodes_may_come_as_a_device_column_whatever_holds_the_graph(gpu, dtype):
    women = gpu.frame(pd.DataFrame({"woman": WOMEN}, dtype=dtype))["woman"]
    for G in (DAVIS, gpu.nx_cugraph(DAVIS), cugraph_of(gpu, EDGES)):
        assert max_k_biplex(G, 1, 3, women).top == max_k_biplex(DAVIS, 1, 3, WOMEN).top
    first = gpu.frame(pd.DataFrame({"woman": WOMEN[:1]}, dtype=dtype))["woman"]
    assert WOMEN[0] in max_k_biplex(DAVIS, 1, 3, containing=first).top


class ArrayProxy(np.ndarray):
    """What ``frame[name].unique()`` or ``.values`` is under cudf.pandas."""

    __module__ = "cudf.pandas._wrappers.numpy"

    def as_cpu_object(self):
        return np.asarray(self)

    def as_gpu_object(self):
        assert self.dtype != object, "CuPy holds no objects"
        return simulated_device.on_device(np.asarray(self))


def test_a_cudf_pandas_array_names_nodes(simulated):
    pairs = nx.relabel_nodes(DAVIS, {woman: (woman, 1) for woman in WOMEN})
    numbered = nx.convert_node_labels_to_integers(DAVIS)
    for G, dtype in ((DAVIS, object), (pairs, object), (numbered, np.int64)):
        top = np.fromiter(list(G)[:18], dtype).view(ArrayProxy)
        graphs = [G, simulated.nx_cugraph(G)] + [cugraph_of(simulated, EDGES)] * (G is DAVIS)
        for graph in graphs:
            assert set(contents(from_networkx(graph, top))[0]) == set(list(G)[:18])


def test_a_cudf_pandas_array_is_a_matrix():
    class Proxy:
        __module__ = "cudf.pandas"

        def as_cpu_object(self):
            return np.eye(3)

    assert from_biadjacency_matrix(Proxy()).n_edges == 3


def test_a_decimal_id_is_found(gpu):
    ids = pd.array(pa.array([7, 8]).cast(pa.decimal128(38, 0)), pd.ArrowDtype(pa.decimal128(38, 0)))
    graph = from_edgelist(gpu.frame(pd.DataFrame({"a": ids, "b": ["x", "y"]})), "a", "b")
    assert max_k_biplex(graph, 0, 1, containing=8).bottom == {"y"}
