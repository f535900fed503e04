"""Several answers, required nodes and size limits, alone and together, against enumeration."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

from nx_kbiplex import largest_k_biplexes, max_k_biplex
from nx_kbiplex._options import Options
from tests.support.exhaustive import (
    best_score,
    draw_query,
    graph_of,
    maximal_biplexes,
    most_edges,
    random_matrix,
    random_theta,
)
from tests.support.large_cases import nearly_complete
from tests.support.search import find_biplexes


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


@pytest.mark.parametrize(("limited", "anchored"), list(product((False, True), repeat=2)))
@pytest.mark.parametrize("k", [1, (0, 1), (2, 0), (1, 2)])
def test_objectives_and_a_k_for_each_side_equal_enumeration(k, limited, anchored):
    rng, n_found = np.random.default_rng([*np.ravel(k), limited, anchored]), 0
    for _ in range(20):
        matrix, theta, limits, arguments = draw_query(rng, k, limited, anchored)
        expected, graph = maximal_biplexes(matrix, k, theta, **limits), graph_of(matrix)
        for objective in ("edges", "nodes", "balanced"):
            if objective == "balanced" and max(theta) > min(limits.get("max_size", [99])):
                continue
            best = max_k_biplex(graph, k, theta, objective=objective, **arguments)
            truth = best_score(matrix, k, theta, objective, **limits)
            assert (best.score, best.upper_bound, best.optimal) == (truth, truth, True)
        count = int(rng.choice([2, 5, 40]))
        assert_largest(largest_k_biplexes(graph, k, theta, count, **arguments), expected, count)
        found = largest_k_biplexes(graph, k, theta, count, objective="nodes", **arguments)
        sizes = sorted((len(e.top) + len(e.bottom) for e in expected), reverse=True)
        assert [(b.score, b.optimal) for b in found] == [(size, True) for size in sizes[:count]]
        assert len({(b.n_edges, b.top, b.bottom) for b in found} & set(expected)) == len(found)
        n_found += bool(expected)
    assert n_found > 2


@pytest.mark.parametrize("objective", ["edges", "nodes", "balanced"])
@pytest.mark.parametrize(("disjoint", "sides"), [(True, (0, 1)), ("top", (0,)), ("bottom", (1,))])
def test_disjoint_answers_give_up_the_named_sides(objective, disjoint, sides):
    rng, longest = np.random.default_rng(len(objective)), 0
    for trial, k in enumerate([0, (0, 1), (1, 0), 1] * 6):
        matrix, theta = random_matrix(rng, 1), random_theta(rng, k)
        shared = [() if side in sides or trial % 3 else (0,) for side in (0, 1)]
        limits = {"max_size": (max(theta) + 1,) * 2 if trial % 5 == 0 else None}
        arguments = {"containing": {"top": shared[0], "bottom": shared[1]}, **limits}
        results = largest_k_biplexes(
            graph_of(matrix), k, theta, disjoint=disjoint, objective=objective, **arguments
        )
        for result in results:
            truth = best_score(matrix, k, theta, objective, containing=shared, **limits)
            assert (result.score, result.optimal) == (truth, True)
            assert matrix[np.ix_(list(result.top), list(result.bottom))].sum() == result.n_edges
            for side in sides:
                matrix.swapaxes(0, side)[list(tuple(result)[side])] = False
        assert not best_score(matrix, k, theta, objective, containing=shared, **limits)
        longest = max(longest, len(results))
    assert longest >= 2


def shapes_of(*biplexes):
    return [(len(biplex.top), len(biplex.bottom)) for biplex in biplexes]


def test_a_larger_k_on_one_side_takes_a_whole_tall_table():
    graph = graph_of(np.tile(1 - np.eye(10), (3, 1)))
    assert shapes_of(max_k_biplex(graph, (1, 3))) == [(30, 10)]
    assert max_k_biplex(graph, (3, 1)).n_edges < 270


def test_the_most_nodes_need_not_have_the_most_edges():
    graph = graph_of(block_diag(np.ones((1, 10)), np.ones((4, 4))))
    found = [max_k_biplex(graph, 0, objective=name) for name in ("nodes", "edges", "balanced")]
    assert shapes_of(*found) == [(1, 10), (4, 4), (4, 4)]
    assert [biplex.score for biplex in found] == [11, 16, 4]


def test_other_baskets_may_hold_the_same_items():
    graph = graph_of(np.array([[1, 1, 0]] * 4 + [[0, 1, 1]] * 3))
    assert shapes_of(*largest_k_biplexes(graph, 0, 2, disjoint="top")) == [(4, 2), (3, 2)]
    assert shapes_of(*largest_k_biplexes(graph, 0, 2, disjoint="bottom")) == [(4, 2)]


def test_count_defaults_to_ten():
    assert len(largest_k_biplexes(nx.davis_southern_women_graph(), 1)) == 10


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
