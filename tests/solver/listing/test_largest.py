"""The largest few by listing: its cutoff loses nothing, and what it leaves open is searched."""

from itertools import product

import numpy as np
import pytest

from nx_kbiplex import find_k_biplexes, largest_k_biplexes
from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.listing.sweep import Sweep
from tests.support.exhaustive import draw_query, graph_of, maximal_biplexes, tally


def score(biplex, objective):
    return biplex.n_edges if objective == "edges" else len(biplex.top) + len(biplex.bottom)


@pytest.mark.parametrize("objective", ["edges", "nodes"])
@pytest.mark.parametrize("effort", [500, tuning.LISTING_ANSWER_EFFORT])
def test_equals_enumeration_whether_or_not_the_list_ends(monkeypatch, objective, effort):
    monkeypatch.setattr(tuning, "CUTOFF_TURNS", 10**9)  # the cutoff rises after every node
    monkeypatch.setattr(tuning, "LISTING_ANSWER_EFFORT", effort)
    monkeypatch.setattr(tuning, "LONG_LIST", 2)
    rng, n_searched = np.random.default_rng(0), 0
    for k, limited, anchored in [*product((0, 1), (0, 1), (0, 1)), *[(0, 0, 0)] * 12]:
        matrix, theta, limits, arguments = draw_query(rng, k, limited, anchored)
        expected = maximal_biplexes(matrix, k, theta, **limits)
        found = largest_k_biplexes(graph_of(matrix), k, theta, 4, objective=objective, **arguments)
        scores = sorted((score(biplex, objective) for biplex in expected), reverse=True)
        assert [biplex.score for biplex in found] == scores[:4] and tally(found) <= tally(expected)
        assert all(biplex.optimal for biplex in found)
        n_searched += any("search" in biplex.stats["stage_seconds"] for biplex in found)
    assert n_searched > 5 if effort == 500 else n_searched == 0


@pytest.mark.parametrize("objective", ["edges", "nodes"])
def test_the_cutoff_saves_effort_and_ties_fall_the_same_way(monkeypatch, objective):
    graph, sweeps, run = graph_of(np.random.default_rng(0).random((300, 12)) < 0.8), [], Sweep.run
    monkeypatch.setattr(tuning, "CUTOFF_TURNS", 10**4)
    monkeypatch.setattr(Sweep, "run", lambda s, *given: (sweeps.append(s), run(s, *given)))
    scores = sorted((score(each, objective) for each in find_k_biplexes(graph, 0)), reverse=True)
    one, two = (largest_k_biplexes(graph, 0, 1, 30, objective=objective, n_jobs=n) for n in (1, 2))
    assert one == two and [biplex.score for biplex in one] == scores[:30]
    assert sweeps[1].effort < sweeps[0].effort
