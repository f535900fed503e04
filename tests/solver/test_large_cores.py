"""What only large graphs reach: work in parts, a second thread, and fetching ahead."""

import numpy as np
import pytest
from scipy import sparse

from nx_kbiplex import from_biadjacency_matrix, max_k_biplex
from nx_kbiplex.solver import adjacency, tuning
from nx_kbiplex.solver.blocks.tasks import seed_tasks
from nx_kbiplex.solver.gaps.choice import core_as_gaps
from nx_kbiplex.solver.presolve.cores import reduce_to_core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.presolve.shapes import core_shape_bounds
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import core_by_definition


def lists_of(graph):
    return [part.tolist() for part in np.split(graph.neighbours, graph.offsets[1:-1])]


def lists_by_definition(matrix):
    of_top = [(np.flatnonzero(row) + len(matrix)).tolist() for row in matrix]
    return of_top + [np.flatnonzero(column).tolist() for column in matrix.T]


@pytest.mark.parametrize("part", [1, 3, 7, 1000])
@pytest.mark.parametrize("n_repeats", [0, 1, 40])
def test_lists_are_built_in_the_memory_of_their_keys(monkeypatch, part, n_repeats):
    monkeypatch.setattr(adjacency, "_PART", part)
    rng = np.random.default_rng(part)
    for density in (0.05, 0.3, 0.9):
        matrix = rng.random((11, 17)) < density
        pairs = np.argwhere(matrix)
        pairs = rng.permutation(np.concatenate((pairs, pairs[:n_repeats])))
        graph = adjacency.build_adjacency(*pairs.T, *matrix.shape)
        assert lists_of(graph) == lists_by_definition(matrix)


@pytest.mark.parametrize("n_threads", [1, 2])
@pytest.mark.parametrize("n_sorted", [0, 1, 20, 10_000])
def test_a_core_has_the_edges_among_its_vertices(monkeypatch, n_threads, n_sorted):
    if n_sorted:
        monkeypatch.setattr(tuning, "CACHED_VERTICES", 0)
        monkeypatch.setattr(tuning, "SORTED_AT_ONCE", n_sorted)
    monkeypatch.setattr(tuning, "SHARED_RENUMBERING", 0)
    rng = np.random.default_rng(0)
    for _ in range(20):
        matrix = rng.random((60, 45)) < 0.13
        graph = adjacency.build_adjacency(*np.nonzero(matrix), *matrix.shape)
        core = reduce_to_core(graph, (3, 4), new_signals(), n_threads=n_threads)
        rows, columns = np.split(core.original, [core.adjacency.n_top])
        is_kept = np.concatenate(core_by_definition(matrix, (3, 4)))
        assert sorted(core.original) == np.flatnonzero(is_kept).tolist() != []
        assert lists_of(core.adjacency) == lists_by_definition(matrix[rows][:, columns - 60])


def test_seeds_are_the_same_in_any_parts(monkeypatch):
    matrix, problem = np.random.default_rng(0).random((60, 45)) < 0.15, Problem(1, (3, 3))
    graph = adjacency.build_adjacency(*np.nonzero(matrix), *matrix.shape)
    core = reduce_to_core(graph, problem.least_degree, new_signals())
    reduced = ReducedGraph(core, core_shape_bounds(problem, core))

    def seeds():
        return np.concatenate([t.seeds_and_ranks for t in seed_tasks(problem, reduced, 45)])

    at_once = seeds()
    monkeypatch.setattr(tuning, "BOUNDED_SEEDS", 7)
    assert np.array_equal(seeds(), at_once)
    assert 7 < len(at_once) < len(core.original)


def test_a_core_beyond_the_cache_gives_the_same_answer():
    noise = np.random.default_rng(0).random((200, 300)) < 0.1
    padding = sparse.kron(sparse.identity(tuning.CACHED_VERTICES // 4), np.ones((2, 2)), "csr")
    alone, padded = (
        max_k_biplex(from_biadjacency_matrix(sparse.block_diag(blocks, "csr", np.int8)), 1, 3)
        for blocks in ([noise], [noise, padding])
    )
    assert padded.optimal and padded.n_edges == alone.n_edges > 9


def test_a_few_lines_turn_away_only_a_table_that_is_too_large(monkeypatch):
    matrix, problem = np.random.default_rng(0).random((60, 60)) > 0.01, Problem(0, (45, 45))
    graph = adjacency.build_adjacency(*np.nonzero(matrix), *matrix.shape)
    core = reduce_to_core(graph, problem.least_degree, new_signals())
    reduced = ReducedGraph(core, core_shape_bounds(problem, core), is_whole=True)
    monkeypatch.setattr(tuning, "CACHED_VERTICES", 0)
    monkeypatch.setattr(tuning, "SAMPLED_LINES", 50)
    for most_cells in (2499, 2500, 3599, 3600):
        monkeypatch.setattr(tuning, "MOST_CELLS", most_cells)
        assert bool(core_as_gaps(problem, reduced, new_signals(), None)) == (most_cells == 3600)
