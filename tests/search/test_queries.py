"""Several answers, required nodes and size limits, alone and together, against enumeration."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex import largest_k_biplexes, max_k_biplex
from nx_kbiplex._options import Options
from tests.support.exhaustive import (
    graph_of,
    maximal_biplexes,
    most_edges,
    random_matrix,
    random_theta,
)
from tests.support.large_cases import nearly_complete
from tests.support.search import find_biplexes


def draw_query(rng, k, limited, anchored):
    """A matrix and theta, with the limits as the judge takes them and as the search does."""
    matrix, theta = random_matrix(rng, k), random_theta(rng, k)
    limits, arguments = {}, {}
    if limited:
        limits["max_size"] = tuple(int(size) for size in theta + rng.integers(3, size=2))
        arguments["max_size"] = limits["max_size"]
    if anchored:
        counts = [(1, 0), (0, 1), (1, 1), (2, 0), (0, 3), (2, 2)][rng.integers(6)]
        top, bottom = (
            tuple(rng.permutation(n)[:count].tolist())
            for n, count in zip(matrix.shape, counts, strict=True)
        )
        limits["containing"] = top, bottom
        arguments["containing"] = {"top": top, "bottom": bottom}
    return matrix, theta, limits, arguments


def assert_largest(results, expected, count):
    assert [r.n_edges for r in results] == [e.n_edges for e in expected[:count]]
    distinct = {(r.n_edges, r.top, r.bottom) for r in results}
    assert len(distinct) == len(results) and distinct <= set(expected)
    assert all(r.optimal for r in results)


@pytest.mark.parametrize(("limited", "anchored"), list(product((False, True), repeat=2)))
@pytest.mark.parametrize("k", range(4))
def test_one_and_several_answers_equal_enumeration(k, limited, anchored):
    rng, n_found = np.random.default_rng([k, limited, anchored]), 0
    for _ in range(40):
        matrix, theta, limits, arguments = draw_query(rng, k, limited, anchored)
        expected, graph = maximal_biplexes(matrix, k, theta, **limits), graph_of(matrix)
        best = max_k_biplex(graph, k, theta, **arguments)
        assert best.optimal
        assert_largest([best] if best else [], expected, 1)
        count = int(rng.choice([1, 2, 5, 40]))
        assert_largest(largest_k_biplexes(graph, k, theta, count, **arguments), expected, count)
        n_found += bool(best)
    assert n_found > 5


@pytest.mark.parametrize("switches", [{"work_limit": 0}, {"block_words": 0}])
def test_queries_survive_handing_back_and_splitting(switches):
    rng = np.random.default_rng(1)
    for k, limited, anchored, count in product(range(4), (0, 1), (0, 1), (1, 3, 12)):
        matrix, theta, limits, _ = draw_query(rng, k, limited, anchored)
        options = Options(k, theta, count=count, n_jobs=2, **limits)
        results = find_biplexes(graph_of(matrix), options, **switches)
        assert_largest(results, maximal_biplexes(matrix, k, theta, **limits), count)


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("k", range(2))
def test_each_disjoint_answer_is_the_maximum_of_what_is_left(k, limited):
    rng, longest = np.random.default_rng(k), 0
    for _ in range(40):
        matrix, theta, limits, arguments = draw_query(rng, k, limited, anchored=False)
        results = largest_k_biplexes(graph_of(matrix), k, theta, 3, disjoint=True, **arguments)
        for result in results:
            assert (result.n_edges, result.optimal) == (
                most_edges(matrix, k, theta, **limits),
                True,
            )
            assert matrix[np.ix_(list(result.top), list(result.bottom))].sum() == result.n_edges
            matrix[list(result.top)] = matrix[:, list(result.bottom)] = False
        assert len(results) == 3 or most_edges(matrix, k, theta, **limits) == 0
        longest = max(longest, len(results))
    assert longest >= 2 - k


@pytest.mark.parametrize("shape", [(12, 12), (64, 65), (66, 20), (68, 68)])
def test_one_exact_shape_in_a_large_dense_graph(shape):
    matrix, by_shape = nearly_complete(np.random.default_rng(0), 2, (72, 74))
    result = max_k_biplex(graph_of(matrix), 2, shape, max_size=shape)
    assert (result.n_edges, result.optimal) == (max(0, by_shape[shape]), True)


def test_more_required_nodes_than_max_size_allows():
    graph, options = graph_of(np.ones((4, 4))), {"max_size": (2, 2), "containing": ((), (0, 1, 2))}
    assert find_biplexes(graph, Options(0, (1, 1), **options)) == []


def test_disjoint_answers_are_the_separate_rings():
    G = nx.disjoint_union_all(nx.complete_bipartite_graph(n, n + 1) for n in (5, 8, 6))
    results = largest_k_biplexes(G, 1, 3, 5, disjoint=True)
    assert [(r.n_edges, r.optimal) for r in results] == [(72, True), (42, True), (30, True)]


def test_a_complete_graph_has_one_maximal_biplex():
    results = largest_k_biplexes(nx.complete_bipartite_graph(70, 90), 2, 5, 4)
    assert [(r.n_edges, r.optimal) for r in results] == [(6300, True)]
