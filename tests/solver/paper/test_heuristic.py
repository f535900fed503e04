"""method="heuristic": a valid answer under a valid bound, the same on every run."""

import networkx as nx
import numpy as np
import pytest

import nx_kbiplex
from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.paper.greedy_deletion import greedy_deletion
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP, new_signals
from tests.support.exhaustive import graph_of, maximal_biplexes, random_matrix, random_theta
from tests.support.paper import solve


@pytest.fixture(scope="module")
def cases():
    rng, cases = np.random.default_rng(9), []
    for k in [0, 1, 1, 2, 3] * 30:
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        cases.append((matrix, k, theta, maximal_biplexes(matrix, k, theta)))
    return cases


# With block_words=1, every block is cut down to fit.
@pytest.mark.parametrize("switches", [{}, {"block_words": 1}], ids=str)
def test_answer_and_bound_are_valid(cases, switches):
    found = best = proved = short = 0
    for matrix, k, theta, maximal in cases:
        result = solve(matrix, k, theta, "heuristic", **switches)
        optimum = maximal[0].n_edges if maximal else 0
        assert result.n_edges <= optimum <= result.upper_bound
        assert result.optimal == (result.upper_bound == result.n_edges)
        assert not result or any(result.top <= b.top and result.bottom <= b.bottom for b in maximal)
        found, best = found + result.n_edges, best + optimum
        proved, short = (
            proved + (result.optimal and optimum > 0),
            short + (result.n_edges < optimum),
        )
    assert found > 0.9 * best
    assert proved and short


def thinned(matrix, k, theta, signals=None):
    graph = graph_of(matrix)._host_adjacency()
    return greedy_deletion(Problem(k, theta), graph, new_signals() if signals is None else signals)


def reachable_by_deletion(matrix, k):
    """Every biplex that deleting lowest degrees from the larger side ends in, however ties fall."""
    ends, level = set(), {(frozenset(range(len(matrix))), frozenset(range(matrix.shape[1])))}
    while level:
        states, level = level, set()
        for top, bottom in states:
            part = matrix[np.ix_(sorted(top), sorted(bottom))]
            if max((~part).sum(axis).max(initial=0) for axis in (0, 1)) <= k:
                ends.add((top, bottom))
                continue
            from_top = len(top) > len(bottom)
            degrees = part.sum(axis=int(from_top))
            for line in np.array(sorted(top if from_top else bottom))[degrees == degrees.min()]:
                level.add((top - {line}, bottom) if from_top else (top, bottom - {line}))
    return ends


def test_greedy_deletion_takes_the_lowest_degree_from_the_larger_side(cases):
    n_found = 0
    for matrix, k, theta, _ in cases:
        found, ends = thinned(matrix, k, theta), reachable_by_deletion(matrix, k)
        if found is None:
            assert any(len(top) < theta[0] or len(bottom) < theta[1] for top, bottom in ends)
        else:
            top, bottom = found.rows, found.columns - len(matrix)
            assert (frozenset(top.tolist()), frozenset(bottom.tolist())) in ends
            assert len(top) >= theta[0] and len(bottom) >= theta[1]
            assert found.n_edges == matrix[np.ix_(top, bottom)].sum()
            n_found += 1
    assert n_found > 50


def test_greedy_deletion_obeys_the_stop_signal():
    matrix, signals = np.ones((4, 4), dtype=bool), new_signals()
    assert thinned(matrix, 1, (3, 3), signals).n_edges == 16
    signals[STOP] = 1
    assert thinned(matrix, 1, (3, 3), signals) is None


def test_expansion_finds_a_wide_biplex_that_deletion_misses():
    matrix = np.zeros((43, 240), dtype=bool)
    matrix[:40, :40] = np.random.default_rng(10).random((40, 40)) < 0.5
    matrix[40:, 40:] = True
    first_stage = thinned(matrix, 1, (3, 3))
    assert first_stage is None or first_stage.n_edges < 100
    assert solve(matrix, 1, (3, 3), "heuristic").n_edges == 600


def test_same_answer_for_every_n_jobs():
    matrix = np.random.default_rng(11).random((60, 70)) < 0.5
    results = [solve(matrix, 2, (5, 5), "heuristic", n_jobs) for n_jobs in (1, 1, 2, 4)]
    assert results[0] and not results[0].optimal
    assert len({(result.top, result.bottom, result.upper_bound) for result in results}) == 1


def test_a_stopped_run_keeps_its_answer_and_a_valid_bound(cases, monkeypatch):
    offer, cut_short = Incumbent.offer, 0

    def stopping(self, reduced, found):
        self._signals[STOP] = 1
        return offer(self, reduced, found)

    monkeypatch.setattr(Incumbent, "offer", stopping)
    for matrix, k, theta, maximal in cases:
        result = solve(matrix, k, theta, "heuristic")
        if result:
            assert result.upper_bound >= maximal[0].n_edges
            cut_short += result.n_edges < maximal[0].n_edges
    assert cut_short > 10


def test_public_call_stops_after_the_heuristic():
    graph = nx.davis_southern_women_graph()
    result = nx_kbiplex.max_k_biplex(graph, 1, 3, method="heuristic")
    assert 0 < result.n_edges <= nx_kbiplex.max_k_biplex(graph, 1, 3).n_edges <= result.upper_bound
    assert result.stats["method"] == "heuristic"
    assert result.stats["stage_seconds"].keys() == {"compile", "reduce", "heuristic"}
