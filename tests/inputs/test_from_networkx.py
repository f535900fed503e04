"""Converting NetworkX graphs: what works, what is refused, and how nodes are numbered."""

import copy
import pickle
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex import Biplex, from_networkx
from nx_kbiplex._inputs.networkx_graphs import check_against
from nx_kbiplex._to_networkx import to_networkx

GRAPH_CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


def sides(graph):
    return tuple(labels.take(np.arange(len(labels))) for labels in graph._labels)


def assert_same_edges(graph, G):
    expected = {frozenset(edge) for edge in G.edges()}
    assert {frozenset(edge) for edge in to_networkx(graph).edges} == expected
    assert (graph.n_edges, graph.n_top + graph.n_bottom) == (len(expected), len(G))


def path_with(*values):
    G = nx.path_graph(len(values))
    nx.set_node_attributes(G, dict(enumerate(values)), "bipartite")
    return G


def shuffled_bipartite(rng, graph_class):
    n_top, n_bottom = rng.randint(1, 25), rng.randint(1, 25)
    nodes = list(range(n_top + n_bottom))
    G = graph_class()
    G.add_nodes_from(rng.sample(nodes, len(nodes)))
    for _ in range(rng.randint(0, 80)):
        G.add_edge(*rng.sample([rng.choice(nodes[:n_top]), rng.choice(nodes[n_top:])], 2))
    return G, nodes[:n_top]


@pytest.mark.parametrize("graph_class", GRAPH_CLASSES)
def test_every_graph_class_and_view_keeps_its_edges(graph_class):
    rng = random.Random(1)
    for _ in range(40):
        G, top = shuffled_bipartite(rng, graph_class)
        views = [
            G,
            G.subgraph(rng.sample(list(G), len(G) // 3)),
            G.edge_subgraph(list(G.edges)[::2]),
            G.to_undirected(as_view=True),
            nx.restricted_view(G.to_directed(as_view=True).reverse(copy=False), top[:1], []),
        ]
        for view in views:
            assert_same_edges(from_networkx(view), view)
            named = from_networkx(view, (node for node in top if node in view))
            assert_same_edges(named, view)
            assert sides(named)[0] == [node for node in G if node in top and node in view]


def test_colouring_agrees_with_networkx_and_names_an_edge_on_an_odd_cycle():
    refused = 0
    for seed in range(300):
        G = nx.gnm_random_graph(20, 10 + seed % 15, seed=seed)
        if nx.is_bipartite(G):
            graph = from_networkx(G)
            assert_same_edges(graph, G)
            assert {min(part) for part in nx.connected_components(G)} <= set(sides(graph)[0])
            continue
        refused += 1
        with pytest.raises(nx.NetworkXError, match="odd cycle") as error:
            from_networkx(G)
        blocks = [G.subgraph(block) for block in nx.biconnected_components(G)]
        odd_edges = [edge for B in blocks if not nx.is_bipartite(B) for edge in B.edges]
        assert any(f"edge {tuple(sorted(edge))}" in str(error.value) for edge in odd_edges)
    assert 50 < refused < 250


def test_a_long_shuffled_path_is_coloured():
    order = random.Random(0).sample(range(20_000), 20_000)
    G = nx.empty_graph(len(order))
    nx.add_path(G, order)
    assert set(sides(from_networkx(G))[0]) == set(order[order.index(0) % 2 :: 2])


@pytest.mark.parametrize("n_nodes", [0, 1, 5])
def test_graphs_without_edges(n_nodes):
    assert_same_edges(from_networkx(nx.empty_graph(n_nodes)), nx.empty_graph(n_nodes))


def test_labels_of_any_kind_come_back_as_they_were():
    top, bottom = [1, "1", (1, 2), frozenset({3}), 2.5], [b"x", object(), -1, (), float("nan")]
    graph = from_networkx(nx.complete_bipartite_graph(top, bottom))
    assert sides(graph) == (top, bottom)
    assert [graph._labels[1].find(label) for label in [*bottom, 1, "no"]] == [*range(5), None, None]


@pytest.mark.parametrize(
    ("values", "top", "named"),
    [
        ((0, 1, 0), [0, 2], True),
        ((1, 0, 1), [1], True),
        ((True, False, True), [1], True),
        ((np.int64(1), 0.0, 1), [1], True),
        (("1", "0", "1"), [1], True),
        (("bottom", "top", "bottom"), [1], True),
        (("user", "item", "user"), [0, 2], False),
        ((2, 1, 2), [0, 2], False),
        ((None, None, None), [0, 2], False),
        ((1,), [], True),
    ],
)
def test_sides_from_the_attribute(values, top, named):
    graph = from_networkx(path_with(*values))
    assert (sides(graph)[0], graph._sides_named) == (top, named)


def test_top_nodes_outrank_the_attribute():
    assert sides(from_networkx(path_with(0, 7, "x"), np.array([1]))) == ([1], [0, 2])


def test_an_isolated_node_needs_no_attribute():
    G = path_with(0, 1)
    G.add_node("alone")
    assert sides(from_networkx(G)) == ([0], [1, "alone"])


@pytest.mark.parametrize(
    ("G", "top_nodes", "message"),
    [
        (nx.cycle_graph(5), None, "odd cycle"),
        (nx.DiGraph([(0, 1), (1, 2), (0, 2)]), None, "odd cycle"),
        (nx.Graph([(0, 1), (1, 1)]), None, "node 1 has a self-loop"),
        (nx.Graph([(0, 1), (0, 2), (0, 0)]), [0], "node 0 has a self-loop"),
        (nx.MultiDiGraph([("a", "a")]), None, "node 'a' has a self-loop"),
        (nx.path_graph(3), [0, 1], r"edge \(0, 1\) joins two top nodes"),
        (nx.path_graph(3), [0], r"edge \(1, 2\) joins two bottom nodes"),
        (nx.path_graph(3), [], "joins two bottom nodes"),
        (path_with(0, 1, 1), None, r"edge \(1, 2\) joins two bottom nodes.*'bipartite'"),
        (path_with(0, None, 0), None, "only some nodes.*1 has none"),
        (path_with(0, 1, float("nan")), None, "only some nodes.*2 has none"),
        (path_with(0, 1, 2), None, "more than two values: 0, 1 and, on node 2, 2"),
        (path_with(0, [1]), None, r"attribute of 1 is \[1\]"),
        (nx.path_graph(3), 1, "collection of nodes"),
        (nx.path_graph("abc"), "ac", "collection of nodes"),
        (nx.path_graph(3), [(0, {})], "nodes only"),
    ],
)
def test_bad_graphs_are_refused_with_the_cause(G, top_nodes, message):
    with pytest.raises(nx.NetworkXError, match=message):
        from_networkx(G, top_nodes)


def test_an_edge_inside_either_side_is_found_wherever_it_is():
    for u, v in nx.non_edges(nx.complete_bipartite_graph(3, 5)):
        G = nx.complete_bipartite_graph(3, 5)
        G.add_edges_from([(u, v), *((0, leaf) for leaf in "abcd")])
        with pytest.raises(nx.NetworkXError, match=rf"edge \({min(u, v)}, {max(u, v)}\) joins"):
            from_networkx(G, range(3))


def test_an_unknown_top_node_is_named():
    with pytest.raises(nx.NodeNotFound, match="'ghost'"):
        from_networkx(nx.path_graph(3), [0, "ghost", 2])


def test_the_graph_is_unchanged_and_the_copy_stands_alone():
    G = nx.davis_southern_women_graph()
    before = copy.deepcopy(G)
    graph = from_networkx(G)
    assert nx.utils.graphs_equal(G, before)
    G.clear()
    assert_same_edges(pickle.loads(pickle.dumps(graph)), before)


@pytest.mark.parametrize("graph_class", GRAPH_CLASSES)
@pytest.mark.parametrize("flip", [False, True])
def test_answers_are_checked_against_the_graph_itself(graph_class, flip):
    G = graph_class([("a", 1), (2, "a"), ("a", 3), ("b", 1), (2, "b")])
    top, bottom, gap, edge = frozenset("ab"), frozenset({1, 2, 3}), ("b", 3), ("a", 2)
    if flip:
        top, bottom, gap, edge = bottom, top, gap[::-1], edge[::-1]
    right = Biplex(top, bottom, 5, frozenset({gap}), True, 5, {})
    check_against(G, right)
    for wrong in (replace(right, n_edges=6), replace(right, missing_edges=frozenset({edge}))):
        with pytest.raises(nx.NetworkXAlgorithmError, match="does not match"):
            check_against(G, wrong)
