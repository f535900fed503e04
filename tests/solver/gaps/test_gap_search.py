"""The search for nearly complete tables, against enumeration and an integer solver."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import nx_kbiplex as kb
from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.gaps import branching, search
from nx_kbiplex.solver.gaps.choice import core_as_gaps
from nx_kbiplex.solver.gaps.tasks import GapNode
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.rules import ALL_RULES, Rule
from nx_kbiplex.solver.signals import STOP, new_signals
from tests.support.exhaustive import maximal_biplexes
from tests.support.gap_cases import draw_case, take_every_table
from tests.support.large_cases import nearly_complete
from tests.support.solving import solved, stage_for

KS = [(0, 0), (1, 1), (1, 1), (2, 2), (0, 2), (2, 1), (3, 1)]
OWN_RULES = [Rule.FOREST, Rule.COMPONENTS, Rule.FREE_VERTICES]
BARE = ALL_RULES & ~sum(OWN_RULES)


@cache
def cases():
    rng = np.random.default_rng(0)
    return [draw_case(rng, KS) for _ in range(160)]


def alone(problem, **switches):
    return replace(problem, deep_search=0, heuristics=Heuristic.NONE, **switches)


@pytest.fixture(autouse=True)
def everywhere(monkeypatch):
    take_every_table(monkeypatch)


def nodes_to_prove(**switches):
    nodes = 0
    for matrix, problem, required, optimum in cases():
        solve = solved(matrix, alone(problem, **switches), required=required)
        assert solve.best_score == optimum >= solve.open_bound
        assert solve._gap_nodes is not None or not optimum
        nodes += solve.nodes
    return nodes


def test_each_rule_cuts_something_and_never_an_optimum():
    bare = nodes_to_prove(rules=BARE)
    for rules in [*(BARE | rule for rule in OWN_RULES), ALL_RULES]:
        assert nodes_to_prove(rules=rules) < bare


@pytest.mark.parametrize("price", [0.0, 1e30, np.nan, -5.0, "random"])
def test_the_answer_is_exact_for_any_prices(monkeypatch, price):
    rng, load = np.random.default_rng(0), search._load_prices

    def load_badly(problem, task, prices, best):
        load(problem, task, prices, best)
        for table in prices[1:]:
            table[:] = rng.exponential(30, len(table)) if price == "random" else price

    monkeypatch.setattr(search, "_load_prices", load_badly)
    for matrix, problem, required, optimum in cases()[:80]:
        assert solved(matrix, alone(problem), required=required).best_score == optimum


def test_no_bound_is_below_the_optimum_wherever_it_is_handed_back():
    n_handed_back = 0
    for matrix, problem, required, optimum in cases():
        problem, signals = alone(problem, work_limit=0, rules=~Rule.COMPONENTS), new_signals()
        reduced = stage_for(matrix, problem, signals, required).reduce()
        tasks = core_as_gaps(problem, reduced, signals, None) if reduced.upper_bound else []
        tasks = [replace(task, floor=max(0, optimum - 1)) for task in tasks]
        found, runner = [], search.GapSearch(problem, signals)
        while tasks and not found:
            assert max(task.upper_bound for task in tasks) >= optimum
            items = []
            runner.run(tasks.pop(), items.append)
            tasks += [item for item in items if isinstance(item, GapNode)]
            found += [item for item in items if not isinstance(item, GapNode)]
            n_handed_back += len(items) > 1
        assert bool(found) == bool(optimum)
    assert n_handed_back > 20


def test_the_largest_few_are_those_of_enumeration():
    for matrix, problem, required, _ in cases()[:120]:
        if problem.objective == "edges" and not len(required):
            found = solved(matrix, alone(problem, count=4, work_limit=100), n_jobs=2).answers()
            exact = maximal_biplexes(matrix, problem.k, problem.theta, max_size=problem.max_size)
            assert [each.n_edges for each in found] == [each.n_edges for each in exact[:4]]


def most_nodes(matrix, k):
    """By SciPy's integer solver, with a variable for each line and each gap."""
    gaps, n_lines = np.argwhere(~matrix) + np.array([0, len(matrix)]), sum(matrix.shape)
    ends = np.zeros((len(gaps), n_lines))
    np.put_along_axis(ends, gaps, 1, axis=1)
    sides = np.repeat(np.eye(2), matrix.shape, axis=1)
    constraints = [
        LinearConstraint(np.hstack((ends, -np.eye(len(gaps)))), ub=1),
        LinearConstraint(np.hstack((-k * np.eye(n_lines), ends.T)), ub=0),
        LinearConstraint(np.hstack((sides, np.zeros((2, len(gaps))))), lb=2 * k + 1),
    ]
    cost = -1.0 * (np.arange(n_lines + len(gaps)) < n_lines)
    return round(-milp(cost, integrality=1, bounds=Bounds(0, 1), constraints=constraints).fun)


@pytest.mark.parametrize("k", range(4))
def test_middle_sized_tables_agree_with_an_integer_solver(k):
    """With and without components, which must then also agree on the most edges."""
    rng = np.random.default_rng(k)
    for shape in (40, 45), (25, 90):
        matrix = rng.random(shape) > (1.5 + k / 4) / np.sqrt(np.prod(shape))
        problem = Problem(k, (2 * k + 1,) * 2)
        by_nodes = solved(matrix, replace(problem, objective="nodes"))
        assert by_nodes.best_score == most_nodes(matrix, k)
        plain = solved(matrix, replace(problem, rules=~Rule.COMPONENTS))
        assert solved(matrix, alone(problem)).best_score == plain.best_score


@pytest.mark.parametrize(
    ("shape", "share", "k", "n_edges"),
    [((100, 100), 0.01, 1, 7542), ((100, 100), 0.02, 2, 7564), ((200, 200), 0.01, 1, 22132)],
)
def test_tables_that_cp_sat_has_proved(monkeypatch, shape, share, k, n_edges):
    monkeypatch.undo()
    graph = kb.from_biadjacency_matrix(np.random.default_rng(0).random(shape) > share)
    result = kb.max_k_biplex(graph, k)
    assert (result.n_edges, result.optimal) == (n_edges, True)
    assert result.stats["search_nodes"] < 500


def test_threads_return_the_same_nodes():
    rng = np.random.default_rng(0)
    for k, objective in itertools.product((0, 1), ("edges", "nodes", "balanced")):
        matrix = rng.random((30, 36)) > 0.08
        problem = Problem(k, (3, 3), objective=objective, work_limit=50, short_seconds=0)
        problem = replace(problem, rules=~Rule.COMPONENTS)
        answers = [solved(matrix, problem, n_jobs).answers()[0] for n_jobs in (1, 2, 3)]
        assert len({answer.vertices.tobytes() for answer in answers}) == 1


def test_a_stop_hands_back_all_that_is_left(monkeypatch):
    monkeypatch.setattr(tuning, "TURN", 10**9)
    matrix = np.random.default_rng(0).random((150, 150)) > 0.04
    problem, signals, items = alone(Problem(1, (3, 3))), new_signals(), []
    (root,) = core_as_gaps(problem, stage_for(matrix, problem, signals).reduce(), signals, None)

    def stop_at_the_first_find(item):
        items.append(item)
        signals[STOP] = 1

    search.GapSearch(problem, signals).run(root, stop_at_the_first_find)
    found, *left = items
    assert left and found.n_edges < max(task.upper_bound for task in left) < root.upper_bound


def test_a_table_inside_a_sparse_graph_is_found_without_a_core_matrix(monkeypatch):
    monkeypatch.undo()
    rng = np.random.default_rng(0)
    matrix = rng.random((2000, 2000)) < 0.004
    matrix[:100, :100] = np.random.default_rng(0).random((100, 100)) > 0.01
    solve = solved(matrix, Problem(1, (3, 3)))
    assert solve.best_score == 7542 and solve._gap_nodes is not None


@pytest.mark.parametrize("k", range(3))
def test_a_large_block_in_dense_noise_is_proved_on_its_gaps(monkeypatch, k):
    monkeypatch.undo()
    rng = np.random.default_rng(k)
    block, by_shape = nearly_complete(rng, k, (300, 330), n_flaws=12)
    matrix = rng.random((700, 400)) < 0.3
    matrix[:300, :330] = block
    solve = solved(matrix, Problem(k, (9, 9)))
    assert solve.best_score == by_shape.max() and solve._gap_nodes is not None


def test_a_node_whose_bound_still_falls_is_handed_back_whole(monkeypatch):
    """Uncompiled, so that a few gaps can count as many."""
    monkeypatch.setattr(search, "run_gap_search", search.run_gap_search.py_func)
    for name, value in {"GAPS_A_PART": 1, "FIRST_PRICE_STEPS": 3, "PRICE_STEPS": 3}.items():
        monkeypatch.setattr(tuning, name, value)
    search_node, results = branching.search_node, []

    def recording(*arguments):
        results.append(search_node(*arguments))
        return results[-1]

    monkeypatch.setattr(branching, "search_node", recording)
    for matrix, problem, required, optimum in cases()[16:40]:
        solve = solved(matrix, alone(problem, work_limit=0, rules=BARE), required=required)
        assert solve.best_score == optimum >= solve.open_bound
    assert results.count(branching._UNFINISHED) > 2
