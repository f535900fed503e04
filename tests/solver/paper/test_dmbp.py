"""method="dmbp" from end to end, against enumeration and against the default search."""

import itertools

import networkx as nx
import numpy as np
import pytest

import nx_kbiplex
from nx_kbiplex.solver import signals
from nx_kbiplex.solver.blocks.context import BLOCK
from nx_kbiplex.solver.blocks.matrix import matrix_words
from nx_kbiplex.solver.blocks.nodes import node_words
from nx_kbiplex.solver.driver import worker
from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood
from nx_kbiplex.solver.lowlevel.scratch import Scratch
from nx_kbiplex.solver.paper import search
from nx_kbiplex.solver.paper.instance import NOTE_WORDS
from nx_kbiplex.solver.problem import Heuristic
from tests.support.exhaustive import graph_of, most_edges, random_matrix, random_theta
from tests.support.paper import PAPER_RULES, names_of, solve, without


@pytest.fixture(scope="module")
def small_cases():
    rng, cases = np.random.default_rng(3), []
    for k in [0, 1, 1, 2, 2, 3] * 25:
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        cases.append((matrix, k, theta, most_edges(matrix, k, theta)))
    assert sum(case[-1] > 0 for case in cases) > 90
    return cases


@pytest.fixture(scope="module")
def mid_cases():
    """Too large to enumerate. The last ones have blocks that cross 64 and 128 lines."""
    rng, cases = np.random.default_rng(4), []
    for shape, density, k, theta in [
        ((24, 24), 0.5, 0, (2, 2)),
        ((18, 20), 0.55, 1, (3, 4)),
        ((16, 15), 0.7, 2, (6, 5)),
        ((14, 15), 0.75, 3, (7, 7)),
        ((9, 70), 0.5, 1, (3, 3)),
        ((150, 8), 0.6, 0, (1, 3)),
    ]:
        matrix = rng.random(shape) < density
        cases.append((matrix, k, theta, solve(matrix, k, theta, "auto").n_edges))
    assert all(case[-1] for case in cases)
    return cases


def assert_exact(cases, **switches):
    nodes = 0
    for matrix, k, theta, expected in cases:
        result = solve(matrix, k, theta, **switches)
        assert (result.n_edges, result.upper_bound, result.optimal) == (expected, expected, True)
        nodes += result.stats["search_nodes"]
    return nodes


def test_equals_enumeration(small_cases):
    assert_exact(small_cases)


# The heuristic often finds the optimum, which would hide a search that loses it.
@pytest.mark.parametrize("off", [[], *([rule] for rule in PAPER_RULES), PAPER_RULES], ids=names_of)
def test_equals_enumeration_without_heuristic_and_rule(small_cases, off):
    assert_exact(small_cases, heuristics=Heuristic.NONE, rules=without(*off))


@pytest.mark.parametrize("rule", PAPER_RULES, ids=repr)
def test_equals_default_without_rule(mid_cases, rule):
    assert_exact(mid_cases, heuristics=Heuristic.NONE, rules=without(rule))


@pytest.mark.parametrize(("shape", "k"), [((66, 70), 1), ((130, 135), 2), ((6, 200), 1)])
def test_finds_planted_biplex_across_word_boundaries(shape, k):
    rng = np.random.default_rng(shape[1])
    matrix = rng.random((shape[0] + 25, shape[1] + 25)) < 0.1
    matrix[: shape[0], : shape[1]] = True
    for i in range(k + 1):  # one miss too many on a few lines, so that it must branch
        matrix[np.arange(3), np.arange(3) + i] = False
    theta = (shape[0] - 3, shape[1] - 3)
    expected = solve(matrix, k, theta, "auto").n_edges
    assert expected > (shape[0] - 3) * shape[1]
    assert_exact([(matrix, k, theta, expected)], heuristics=Heuristic.NONE)


def test_oversized_blocks_are_split(small_cases, mid_cases, monkeypatch):
    splits = []
    split_block = worker.split_block
    monkeypatch.setattr(worker, "split_block", lambda *a: splits.append(a) or split_block(*a))
    assert_exact(small_cases + mid_cases[5:], heuristics=Heuristic.NONE, block_words=1)
    assert splits


def test_a_full_stack_is_handed_back(mid_cases, monkeypatch):
    blocks = []

    def cramped(self, job, buffers):
        """Leave a listed block room for a few nodes, and a seed's block all that it wants."""
        size = 2**16
        if job.kind == BLOCK:
            blocks.append(job)
            lines = int(job.n_rows), int(job.n_columns)
            size = matrix_words(*lines) + (depth + 1) * (node_words(1, *lines) + NOTE_WORDS)
        arena = np.full(size + 64, -7, dtype=np.int64)
        memory = search.size_tables(Scratch(), job.row_k, job.n_core_rows, job.n_core_columns)
        search._run(job, buffers._replace(arena=arena[:size]), memory, False)
        assert (arena[size:] == -7).all()

    monkeypatch.setattr(search.DeletionSearch, "__call__", cramped)
    depth = 100
    assert_exact(mid_cases[3:4], heuristics=Heuristic.NONE, work_limit=0)
    depth, with_room = 3, len(blocks)
    assert_exact(mid_cases[3:4], heuristics=Heuristic.NONE, work_limit=0)
    assert len(blocks) > 2 * with_room


def test_work_can_be_handed_back_at_every_node(small_cases, monkeypatch):
    run = worker.Worker.run

    def asking_for_work(self, *arguments):
        self._signals[signals.WORK_REQUEST] = 1
        return run(self, *arguments)

    monkeypatch.setattr(worker.Worker, "run", asking_for_work)
    assert_exact(small_cases[:60], heuristics=Heuristic.NONE, work_limit=0)


@pytest.mark.parametrize("heuristics", [Heuristic.NONE, Heuristic.ALL])
def test_ties_fall_the_same_way_on_any_number_of_threads(heuristics):
    rng = np.random.default_rng(5)
    for k in (0, 1, 2):
        tile = rng.random((13, 13)) < 0.65
        matrix, theta = np.kron(np.eye(3, dtype=bool), tile), (2 * k + 1,) * 2
        results = [
            solve(matrix, k, theta, n_jobs=n_jobs, heuristics=heuristics, work_limit=2000)
            for n_jobs in (1, 2, 3, 5)
        ]
        assert results[0]
        assert len({(result.top, result.bottom) for result in results}) == 1


def test_upper_bound_holds_wherever_it_stops(mid_cases, monkeypatch):
    offer, unproved = Incumbent.offer, 0
    for (matrix, k, theta, expected), n_offers in itertools.product(mid_cases, (1, 2, 4)):
        offers = itertools.count(1)

        def stopping(self, reduced, found, offers=offers, n_offers=n_offers):
            self._signals[signals.STOP] |= next(offers) == n_offers
            return offer(self, reduced, found)

        monkeypatch.setattr(Incumbent, "offer", stopping)
        result = solve(matrix, k, theta, heuristics=Heuristic.NONE, work_limit=500)
        assert result.n_edges <= expected <= result.upper_bound
        unproved += result.n_edges < expected
    assert unproved > 5


def test_time_limit_ends_a_search_that_would_take_years():
    graph = graph_of(np.random.default_rng(6).random((150, 150)) < 0.7)
    result = nx_kbiplex.max_k_biplex(graph, 3, 7, method="dmbp", time_limit=0.3, n_jobs=2)
    assert not result.optimal
    assert result.upper_bound > result.n_edges


@pytest.mark.parametrize("heuristics", [Heuristic.NONE, Heuristic.ALL])
def test_uses_nothing_of_the_default_search(mid_cases, monkeypatch, heuristics):
    run = worker.Worker.run

    def refusing_local_search(self, reduced, task, emit):
        assert not isinstance(task, Neighbourhood)
        return run(self, reduced, task, emit)

    monkeypatch.setattr(worker, "DefaultSearch", None)
    monkeypatch.setattr(worker.Worker, "run", refusing_local_search)
    assert_exact(mid_cases, heuristics=heuristics)


def test_public_call_starts_from_the_heuristic():
    graph = nx.davis_southern_women_graph()
    result = nx_kbiplex.max_k_biplex(graph, 1, 3, method="dmbp")
    assert result.optimal
    assert result.n_edges == nx_kbiplex.max_k_biplex(graph, 1, 3).n_edges
    assert result.stats["method"] == "dmbp"
    assert {"heuristic", "search"} <= result.stats["stage_seconds"].keys()
