"""Each pruning rule against exhaustive enumeration: it cuts something, and never an optimum."""

from functools import cache

import numpy as np
import pytest

from nx_kbiplex._options import Options
from nx_kbiplex.solver.blocks.tasks import seed_tasks
from nx_kbiplex.solver.driver.stage import CpuStage
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.presolve.vicinity import vicinity
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.rules import ALL_RULES, Rule
from nx_kbiplex.solver.signals import CUTOFF, FIRST_RANK, new_signals, ranked
from tests.support.exhaustive import (
    edge_table,
    graph_of,
    maximal_biplexes,
    random_matrix,
    random_theta,
    twin_rich_matrix,
)
from tests.support.paper import PAPER_RULES
from tests.support.search import find_biplexes

NONE = np.empty(0, dtype=np.int32)
# These need another rule, another query or another setting to act, so each has a test of its own.
TESTED_APART = {
    Rule.SHAPES_APART,
    Rule.ROW_COUNT,
    Rule.CORE_MATRIX,
    Rule.JOINING_ROWS,
    Rule.REQUIRED_COLUMNS,
    Rule.GAP_SEARCH,
    Rule.FOREST,
    Rule.COMPONENTS,
    Rule.PROBES,
    Rule.SPECTRAL_BOUND,
    Rule.FULL_COLUMNS,
    Rule.LISTING,
}
PLAIN_RULES = [rule for rule in Rule if rule not in {*TESTED_APART, *PAPER_RULES}]


@cache
def cases():
    rng = np.random.default_rng(0)
    drawn = [(random_matrix(rng, k), k, random_theta(rng, k)) for k in (0, 1, 1, 2, 2, 3) * 40]
    drawn += [(twin_rich_matrix(rng, k), k, random_theta(rng, k)) for k in (0, 0, 1, 2) * 20]
    return [(*case, edge_table(*case)) for case in drawn]


def sizes(table):
    """The side sizes of each entry of an edge table."""
    top, bottom = (np.array([mask.bit_count() for mask in range(n)]) for n in table.shape)
    return top[:, None], bottom


def presolved(matrix, problem, signals):
    return CpuStage(problem, graph_of(matrix)._host_adjacency(), signals, NONE, NONE).reduce()


def best_above(matrix, problem, cutoff):
    """The most edges found, and the nodes used, with the incumbent held at ``cutoff``."""
    signals, best, nodes = new_signals(), 0, 0
    signals[CUTOFF] = ranked(cutoff, FIRST_RANK)
    reduced = presolved(matrix, problem, signals)
    runner, items = Worker(problem, signals), seed_tasks(problem, reduced, cutoff)
    while items:
        item = items.pop()
        if isinstance(item, Found):
            best = max(best, item.n_edges)
        else:
            nodes += runner.run(reduced, item, items.append).nodes
    return best, nodes


@cache
def nodes_with(rules):
    """Just below the optimum every bound is as tight as it will ever be."""
    total = 0
    for matrix, k, theta, table in cases():
        optimum = int(table.max())
        best, nodes = best_above(matrix, Problem(k, theta, rules=rules), max(0, optimum - 1))
        assert best == optimum
        total += nodes
    return total


@pytest.mark.parametrize("rule", PLAIN_RULES, ids=repr)
def test_a_rule_prunes_and_keeps_the_optimum_alone_and_with_the_others(rule):
    assert nodes_with(ALL_RULES) <= nodes_with(ALL_RULES & ~rule) * 1.05
    assert nodes_with(rule) < nodes_with(0)


def test_counting_rows_narrows_a_range_of_shapes():
    assert nodes_with(ALL_RULES & ~Rule.SHAPES_APART) < nodes_with(Rule.SHAPE_RANGES)
    ranges = Rule.SHAPE_RANGES | Rule.LOOK_AHEAD
    assert nodes_with(ranges | Rule.ROW_COUNT) < nodes_with(ranges)


def test_blocks_on_the_cores_matrix_keep_the_optimum():
    assert nodes_with(Rule.CORE_MATRIX) > nodes_with(ALL_RULES)


@pytest.mark.parametrize(
    ("rule", "count", "containing"),
    [
        (Rule.FREE_VERTICES, 6, ((), ())),
        (Rule.JOINING_ROWS, 40, ((), ())),
        (Rule.REQUIRED_COLUMNS, 1, ((0,), (1,))),
    ],
)
def test_a_query_rule_prunes_and_keeps_the_answers(rule, count, containing):
    nodes = {0: 0, rule: 0}
    for matrix, k, theta, _ in cases()[:90]:
        expected = maximal_biplexes(matrix, k, theta, containing=containing)[:count]
        options = Options(k, theta, count=count, containing=containing)
        for rules in nodes:
            found = find_biplexes(graph_of(matrix), options, rules=rules, heuristics=Heuristic.NONE)
            assert [r.n_edges for r in found] == [r.n_edges for r in expected]
            nodes[rules] += found[0].stats["search_nodes"] if found else 0
    assert nodes[rule] < nodes[0]


def members_of_any_answer(table):
    top, bottom = (int(np.bitwise_or.reduce(masks)) for masks in np.nonzero(table))
    joint = top | bottom * len(table)
    return {vertex for vertex in range(joint.bit_length()) if joint >> vertex & 1}


def test_the_core_keeps_every_answer():
    n_removed = 0
    for matrix, k, theta, table in cases():
        core = presolved(matrix, Problem(k, theta), new_signals()).core
        assert members_of_any_answer(table) <= set(core.original.tolist())
        degrees, n_top = np.diff(core.adjacency.offsets), core.adjacency.n_top
        assert (degrees[:n_top] >= theta[1] - k).all() and (degrees[n_top:] >= theta[0] - k).all()
        n_removed += sum(matrix.shape) - len(core.original)
    assert n_removed > 100


def test_no_shape_exceeds_its_upper_bound():
    n_tight = 0
    for matrix, k, theta, table in cases():
        shape_bounds = presolved(matrix, Problem(k, theta), new_signals()).shape_bounds
        top, bottom = sizes(table)
        for side, (rows, columns) in enumerate(((top, bottom), (bottom, top))):
            for a in range(1, 11):
                most = table[(rows == a) & (columns >= a + side)].max(initial=0)
                upper_bound = shape_bounds[side][a] if a < len(shape_bounds[side]) else 0
                assert most <= upper_bound
                n_tight += 0 < most == upper_bound
    assert n_tight > 20


def test_the_vicinity_of_a_vertex_keeps_every_answer_that_holds_it():
    n_removed = 0
    for matrix, k, theta, _ in cases()[:120]:
        graph = graph_of(matrix)._host_adjacency()
        for vertex, containing in ((0, ((0,), ())), (len(matrix), ((), (0,)))):
            near = vicinity(Problem(k, theta), graph, np.array([vertex], dtype=np.int32))
            table = edge_table(matrix, k, theta, containing=containing)
            assert near[sorted(members_of_any_answer(table))].all()
            n_removed += np.count_nonzero(~near)
    assert n_removed > 100
