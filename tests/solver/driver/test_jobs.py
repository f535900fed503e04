"""Scratch memory follows the data, and sums fit their 32 bits, whatever k is."""

import tracemalloc

import numpy as np
import pytest

from nx_kbiplex import find_k_biplexes, largest_k_biplexes, max_k_biplex
from nx_kbiplex._graph import graph_from_ids
from nx_kbiplex._labels import HostLabels
from nx_kbiplex.solver.blocks.context import new_job
from nx_kbiplex.solver.default import branching, reduction
from nx_kbiplex.solver.default.row_rules import largest_sum, look_ahead
from nx_kbiplex.solver.default.tables import size_tables
from nx_kbiplex.solver.driver import jobs
from nx_kbiplex.solver.driver.stage import CpuStage
from nx_kbiplex.solver.lowlevel.jit import compile_all
from nx_kbiplex.solver.lowlevel.native import has
from nx_kbiplex.solver.lowlevel.scratch import Scratch
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import best_score, graph_of, random_matrix
from tests.support.solving import NONE, solved, stage_for


def tall_table(n_rows):
    table = np.ones((n_rows, 6), dtype=bool)
    table[np.arange(600), np.arange(600) % 6] = False
    return table


def with_peak_bytes(function, *arguments, **options):
    """NumPy reports each array to tracemalloc, whether or not its pages are touched."""
    compile_all()
    tracemalloc.start()
    try:
        return function(*arguments, n_jobs=1, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


QUESTIONS = {
    "edges": max_k_biplex,
    "nodes": lambda *given, **options: max_k_biplex(*given, objective="nodes", **options),
    "containing": lambda *given, **options: max_k_biplex(
        *given, containing={"top": [0]}, **options
    ),
    "largest": lambda *given, **options: largest_k_biplexes(*given, None, 1, **options)[0],
    "all": lambda *given, **options: next(find_k_biplexes(*given, **options)),
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("is_wide", [False, True])
def test_a_side_with_no_open_shape_takes_no_memory_for_its_k(question, is_wide):
    table, peaks = tall_table(20_000), []
    for k in (100, 9_000):
        graph = graph_of(table.T if is_wide else table)
        found, peak = with_peak_bytes(QUESTIONS[question], graph, (k, 1) if is_wide else (1, k))
        assert found.optimal and (question == "all" or found.n_edges == table.sum())
        peaks.append(peak)
    assert peaks[1] < 2 * peaks[0]


def test_a_tall_table_with_a_large_k():
    found = max_k_biplex(graph_of(tall_table(400_000)), k=(1, 20_000))
    assert (found.n_edges, found.optimal) == (2_399_400, True)


def test_an_open_side_with_many_light_rows_takes_no_memory_for_each_row_and_layer():
    """A row needs only one edge to stay in the core, and a column may miss 200 rows."""
    n_light, size, k = 100_000, 410, 200
    top, bottom = np.nonzero(np.ones((size, size), dtype=bool))
    light = np.arange(n_light)
    ends = np.concatenate((top, size + light)), np.concatenate((bottom, light % size))
    graph = graph_from_ids(*ends, HostLabels(range(size + n_light)), HostLabels(range(size)))
    problem = Problem((0, k), (2 * k + 1, 1))
    reduced = CpuStage(problem, graph._host_adjacency(), new_signals(), NONE, NONE).reduce()
    job = jobs.job_for_side(problem, reduced, 0)
    assert job.n_core_rows > n_light and job.last_shape == size
    assert len(size_tables(Scratch(), job)) < 2 * graph.n_edges + 4 * job.n_core_rows
    found = max_k_biplex(graph, problem.k, problem.theta)
    assert (found.n_edges, found.optimal) == (size * size, True)


def cases():
    rng = np.random.default_rng(0)
    for k in [(1, 1), (0, 2), (2, 1), (1, 3), (2, 2)] * 6:
        yield random_matrix(rng, max(k)), k, (2 * k[1] + 1, 2 * k[0] + 1)


def test_no_urgency_exceeds_the_largest_sum(monkeypatch):
    shares = []

    def watched(job, matrix, node, tables, budget):
        look_ahead(job, matrix, node, tables, budget)
        rows = [row for row in range(matrix.n_rows) if has(node.candidates, row)]
        shares.append(np.abs(tables.urgency[rows]).max() / largest_sum(job))

    monkeypatch.setattr(branching, "run_default", branching.run_default.py_func)
    monkeypatch.setattr(reduction, "look_ahead", watched)
    for matrix, k, theta in list(cases())[:10]:
        solved(matrix, Problem(k, theta, heuristics=Heuristic.NONE))
    assert 0 < max(shares) <= 1


def test_a_search_whose_sums_would_overflow_does_without_them(monkeypatch):
    monkeypatch.setattr(jobs, "largest_sum", lambda job: 2**31)
    for matrix, k, theta in cases():
        problem = Problem(k, theta, heuristics=Heuristic.NONE)
        job = jobs.job_for_side(problem, stage_for(matrix, problem, new_signals()).reduce(), 0)
        assert not job.sums_fit and not job.rules & Rule.LOOK_AHEAD
        assert solved(matrix, problem).best_score == best_score(matrix, k, theta)


@pytest.mark.parametrize(
    ("row_k", "column_k", "n_columns", "fits"),
    [(1, 20_000, 100_000, True), (1, 20_000, 110_000, False), (10**8, 0, 25 * 10**7, False)],
)
def test_the_largest_sum_at_the_edge_of_32_bits(row_k, column_k, n_columns, fits):
    job = new_job()
    job.row_k, job.n_layers, job.n_core_columns = row_k, column_k + 1, n_columns
    job.last_shape = 2 * column_k + 1
    assert (largest_sum(job) < 2**31) == fits
