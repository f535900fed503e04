"""A share for k, against enumeration."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
import pytest

import nx_kbiplex as kb
from nx_kbiplex._arguments import _largest_below
from nx_kbiplex._options import Options
from nx_kbiplex._search.verify import checked_answers
from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.driver.share_search import ShareSearch
from nx_kbiplex.solver.driver.solve import Answer
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.rules import Rule
from tests.support.exhaustive import best_score, graph_of
from tests.support.gap_cases import draw_case, take_every_table
from tests.support.proving import Prover
from tests.support.solving import solved

THIRD, FIFTH, MOST = Fraction(1, 3), Fraction(1, 5), Fraction(49, 100)
KS = [
    (FIFTH, FIFTH),
    (THIRD, THIRD),
    (MOST, MOST),
    (THIRD, FIFTH),
    (1, THIRD),
    (MOST, 0),
    (FIFTH, 2),
]
NO_GAPS = ~Rule.GAP_SEARCH
UNAIDED = {"heuristics": Heuristic.NONE}
SETTINGS = {
    "usual": {},
    "heuristics": {"deep_search": 0, "short_seconds": 0, "work_limit": 0, "rules": NO_GAPS},
    "boxes": {"rules": NO_GAPS, **UNAIDED},
    "boxes on lists": {"rules": NO_GAPS & ~Rule.CORE_MATRIX, "work_limit": 0, **UNAIDED},
    "gaps": {"deep_search": 0, **UNAIDED},
    "gaps by branching": {"deep_search": 0, "rules": ~Rule.COMPONENTS, "work_limit": 0, **UNAIDED},
}


@cache
def cases():
    rng = np.random.default_rng(0)
    return [draw_case(rng, KS, density=(0.45, 0.9)) for _ in range(120)]


@pytest.fixture
def wide_boxes(monkeypatch):
    """Lets boxes of small graphs have several values of k. Lists what broke a share in them."""
    monkeypatch.setattr(tuning, "EXACT_UP_TO", 0)
    monkeypatch.setattr(tuning, "WIDEST_BOX", 100)
    broken, broken_axis = [], ShareSearch._broken_axis

    def watched(*arguments):
        axis = broken_axis(*arguments)
        broken.extend([] if axis is None else [axis])
        return axis

    monkeypatch.setattr(ShareSearch, "_broken_axis", watched)
    return broken


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_optimum_is_that_of_enumeration(monkeypatch, wide_boxes, setting):
    take_every_table(monkeypatch)
    is_slow = SETTINGS[setting].get("work_limit") == 0  # each node goes through Python
    for matrix, problem, required, optimum in cases()[: 40 if is_slow else None]:
        solve = solved(matrix, replace(problem, **SETTINGS[setting]), required=required)
        assert solve.best_score == optimum >= solve.open_bound


def by_exact_sizes(matrix, problem):
    """A search with a whole k for every pair of ks."""
    best, sizes = 0, [np.arange(1, n + 1) for n in matrix.shape]
    cells = [
        np.split(n, np.flatnonzero(np.diff(problem.k_at(1 - side, n))) + 1)
        for side, n in enumerate(sizes)
    ]
    for top in cells[0][::-1]:
        for bottom in cells[1][::-1]:
            theta, most = (int(top[0]), int(bottom[0])), (int(top[-1]), int(bottom[-1]))
            if problem.score(*most, most[0] * most[1]) > best:
                k = problem.k_at(0, theta[1]), problem.k_at(1, theta[0])
                cell = replace(problem, k=k, shares=(0, 0), theta=theta, max_size=most)
                best = max(best, solved(matrix, cell).best_score)
    return best


@pytest.mark.parametrize("trial", range(3))
def test_middle_sized_tables_agree_with_a_search_for_each_k(monkeypatch, wide_boxes, trial):
    """Only on these are boxes wide enough for their k to break a share, on either axis."""
    rng, drawn = np.random.default_rng(trial), []
    for objective in "edges", "edges", "edges", "nodes":
        matrix = rng.random((15, 44)) > 0.9 * np.outer(rng.random(15), rng.random(44))
        matrix = matrix.T if rng.integers(2) else matrix
        problem = Problem(0, (1, 1), shares=(FIFTH, Fraction(3, 20)), objective=objective)
        drawn.append((matrix, problem, by_exact_sizes(matrix, problem)))
    prover = Prover(monkeypatch, takes_cores=trial == 0)
    for matrix, problem, optimum in drawn:
        for switches in (
            {"rules": NO_GAPS, **UNAIDED},
            {"rules": NO_GAPS, "short_seconds": 0, "work_limit": 2000},
            {"deep_search": 1, "work_limit": 500},
        ):
            prover.prove(matrix, replace(problem, **switches), optimum, n_jobs=2)
    assert set(wide_boxes) == {0, 1} and prover.ran["core as gaps"] + prover.ran["block as gaps"]


def test_threads_return_the_same_nodes(wide_boxes):
    for matrix, problem, required, _ in cases()[:25]:
        problem = replace(problem, work_limit=0, short_seconds=0)
        found = [solved(matrix, problem, n_jobs, required).answers() for n_jobs in (1, 3)]
        assert len({tuple(answer.vertices.tobytes() for answer in each) for each in found}) == 1


def test_disjoint_answers_are_each_the_best_of_what_is_left():
    matrix = np.random.default_rng(0).random((10, 10)) < 0.6
    found = kb.largest_k_biplexes(graph_of(matrix), 0.25, count=3, disjoint="top")
    assert len(found) == 3
    for biplex in found:
        assert biplex.n_edges == best_score(matrix, Fraction(1, 4), (1, 1)) and biplex.optimal
        matrix[list(biplex.top)] = False


@pytest.mark.parametrize("share", [0.29, np.float32(0.29), Decimal("0.29"), Fraction(29, 100)])
def test_a_share_is_the_decimal_that_was_typed(share):
    matrix = np.ones((8, 100), dtype=bool)
    matrix[0, :29] = False  # 0.29 * 100 is 28.999999999999996
    assert kb.max_k_biplex(graph_of(matrix), (share, 1)).n_edges == 771
    assert kb.max_k_biplex(graph_of(matrix), (0.2899999999999, 1)).n_edges == 764


def test_a_long_decimal_rounds_down_as_it_would_in_full():
    rng = np.random.default_rng(0)
    for share in map(Fraction, rng.random(200) ** 3 / 2):
        short = _largest_below(share, 50)
        assert short.denominator <= 50
        assert [int(short * n) for n in range(51)] == [int(share * n) for n in range(51)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda G: kb.max_k_biplex(G, 0.5), "under 0.5, not 0.5.*disconnected"),
        (lambda G: kb.max_k_biplex(G, (0.1, -0.1)), "at least 0"),
        (lambda G: kb.max_k_biplex(G, float("nan")), "not nan"),
        (lambda G: kb.max_k_biplex(G, 2.0), "write the integer 2"),
        (lambda G: kb.max_k_biplex(G, (2, 0.1), 3), "theta must be at least"),
        (lambda G: kb.max_k_biplex(G, 0.1, method="dmbp"), "does not support a share"),
        (lambda G: kb.max_k_biplex(G, 0.1, method="heuristic"), "does not support a share"),
        (lambda G: kb.largest_k_biplexes(G, 0.1, count=2), "must not overlap"),
        (lambda G: kb.find_k_biplexes(G, 0.1), "does not take a share"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(nx.NetworkXError, match=message):
        call(nx.davis_southern_women_graph())


def test_two_shares_need_named_sides():
    with pytest.raises(nx.AmbiguousSolution, match="k differs"):
        kb.max_k_biplex(nx.path_graph(4), (0.1, 0.2))


def test_the_final_check_uses_the_shares():
    matrix = np.ones((4, 5), dtype=bool)
    matrix[0, 0] = False
    answers = [(Answer(np.arange(9, dtype=np.int32), 19, 19), 0)]
    options = Options(0, (1, 1), shares=(FIFTH, Fraction(1, 4)))
    assert checked_answers(graph_of(matrix), options, answers, {})[0].n_edges == 19
    with pytest.raises(RuntimeError, match="misses more than k"):
        checked_answers(graph_of(matrix), replace(options, shares=(FIFTH, FIFTH)), answers, {})
