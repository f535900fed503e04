"""The plain search against answers that are known independently."""

import numpy as np
import pytest

from nx_kbiplex import max_k_biplex
from nx_kbiplex._options import Options
from nx_kbiplex._search.verify import checked_answers
from nx_kbiplex.solver.default import branching
from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.solve import Answer
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.heuristics.schedule import Schedule
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.presolve.shapes import core_shape_bounds
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import edge_table, graph_of, most_edges, random_matrix, random_theta
from tests.support.large_cases import most_edges_of_wide, nearly_complete, planted
from tests.support.search import find_biplex


@pytest.mark.parametrize("k", range(4))
def test_equals_enumeration_in_both_orientations(k):
    rng, n_found = np.random.default_rng(k), 0
    for _ in range(120):
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        table = edge_table(matrix, k, theta)
        result = max_k_biplex(graph_of(matrix), k, theta)
        flipped = max_k_biplex(graph_of(matrix.T), k, theta[::-1])
        for found, sides in ((result, result), (flipped, (flipped.bottom, flipped.top))):
            assert found.optimal
            assert found.n_edges == found.upper_bound == table.max()
            assert table[tuple(sum(1 << i for i in side) for side in sides)] == table.max()
        n_found += bool(result)
    assert 40 < n_found < 120


@pytest.mark.parametrize(
    "switches", [{"work_limit": 0}, {"block_words": 0}, {"block_words": 150, "work_limit": 200}]
)
@pytest.mark.parametrize("k", range(4))
def test_handing_back_and_splitting_blocks_loses_nothing(k, switches):
    rng = np.random.default_rng(10 + k)
    for _ in range(25):
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        options = Options(k, theta, n_jobs=3)
        result = find_biplex(graph_of(matrix), options, heuristics=Heuristic.NONE, **switches)
        assert (result.n_edges, result.optimal) == (most_edges(matrix, k, theta), True)


@pytest.mark.parametrize("k", range(4))
@pytest.mark.parametrize("shape", [(63, 65), (64, 128), (129, 127), (9, 130), (130, 66)])
def test_finds_a_planted_block_across_word_boundaries(k, shape):
    matrix, rows, columns = planted(np.random.default_rng(k), k, shape)
    for heuristics in (Heuristic.ALL, Heuristic.NONE):
        result = find_biplex(graph_of(matrix), Options(k, (9, 9)), heuristics=heuristics)
        assert (result.top, result.bottom, result.optimal) == (rows, columns, True)


@pytest.mark.parametrize("k", range(4))
@pytest.mark.parametrize("shape", [(66, 70), (20, 131), (133, 135)])
def test_nearly_complete_graphs_across_word_boundaries(k, shape):
    matrix, by_shape = nearly_complete(np.random.default_rng(k), k, shape)
    assert by_shape.max() < matrix.sum()
    for heuristics in (Heuristic.ALL, Heuristic.NONE):
        result = find_biplex(graph_of(matrix), Options(k, (7, 7)), heuristics=heuristics)
        assert (result.n_edges, result.optimal) == (by_shape[7:, 7:].max(), True)


@pytest.mark.parametrize("k", range(3))
@pytest.mark.parametrize("n_columns", [64, 65, 129, 300])
def test_wide_graphs_equal_dynamic_programming(k, n_columns):
    rng = np.random.default_rng(n_columns)
    for density in (0.55, 0.7, 0.85):
        matrix = rng.random((7, n_columns)) < density
        expected = most_edges_of_wide(matrix, k)
        assert expected > 7 * 2 * k  # so it has enough columns
        for oriented in (matrix, matrix.T):
            assert max_k_biplex(graph_of(oriented), k, 2 * k + 1).n_edges == expected


def test_uncompiled_kernels_stay_within_their_arrays(monkeypatch):
    """Compiled code checks no index, and NumPy checks every one."""
    monkeypatch.setattr(branching, "run_default", branching.run_default.py_func)
    rng = np.random.default_rng(5)
    for k in (0, 1, 2, 3) * 3:
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        result = find_biplex(graph_of(matrix), Options(k, theta), block_words=200)
        assert result.n_edges == most_edges(matrix, k, theta)
    wide = rng.random((5, 140)) < 0.7
    assert find_biplex(graph_of(wide), Options(1, (3, 3))).n_edges == most_edges_of_wide(wide, 1)


@pytest.mark.parametrize(
    ("vertices", "n_edges", "options", "fault"),
    [
        ([0, 1, 2, 4, 5, 6], 9, {}, "another edge count"),
        ([0, 1, 3, 4, 5, 6], 6, {}, "misses more than k"),
        ([0, 1, 4, 5, 6], 5, {}, "wrong size"),
        ([0, 1, 2, 4, 5, 6, 7], 11, {"max_size": (3, 3)}, "wrong size"),
        ([0, 1, 2, 4, 5, 6], 8, {"k": (0, 1)}, "misses more than k"),
        ([0, 1, 2, 4, 5, 6], 8, {"k": (1, 0)}, "misses more than k"),
        ([0, 1, 2, 4, 5, 6, 7], 11, {"objective": "balanced"}, "not square"),
        ([1, 1, 2, 4, 5, 6], 9, {}, "repeats a node"),
        ([0, 1, 2, 4, 5, 6], 8, {"containing": ((), (3,))}, "lacks a required node"),
    ],
)
def test_a_wrong_answer_is_never_returned(vertices, n_edges, options, fault):
    graph = graph_of(np.array([[0, 1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1], [1, 0, 0, 1]]))
    with pytest.raises(RuntimeError, match=fault):
        answer = Answer(np.array(vertices), n_edges, n_edges)
        checked_answers(graph, Options(**{"k": 1, "theta": (3, 3)} | options), [(answer, 0)], {})


def test_the_warm_up_takes_a_part_of_a_core_with_isolated_vertices():
    matrix = np.pad(np.ones((4, 5)), 1)
    adjacency, numbers = graph_of(matrix)._host_adjacency(), np.arange(13, dtype=np.int32)
    core = Core(adjacency, np.full_like(numbers, 5), numbers, numbers[:0])
    problem, signals = Problem(1, (3, 3)), new_signals()
    incumbent = Incumbent(problem, signals)
    Schedule(problem, incumbent, signals, Worker).warm_up(
        ReducedGraph(core, core_shape_bounds(problem, core))
    )
    assert incumbent.score == 20
