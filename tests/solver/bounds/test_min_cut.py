"""Min cuts against enumeration: their values, the bounds on shapes, and the lines that they fix."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from nx_kbiplex.solver.blocks.tasks import Block
from nx_kbiplex.solver.bounds.cutting import cut_block
from nx_kbiplex.solver.bounds.flow import Network
from nx_kbiplex.solver.bounds.min_cut import Band, CutBound
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.rules import ALL_RULES, Rule
from nx_kbiplex.solver.signals import STOP, new_signals
from tests.support.exhaustive import best_score, edge_table, random_matrix, twin_rich_matrix
from tests.support.large_cases import nearly_complete
from tests.support.solving import solved, stage_for


@pytest.mark.parametrize("stopped", [False, True])
def test_a_cut_bounds_every_selection_less_what_it_leaves_spare(stopped):
    rng, signals = np.random.default_rng(0), new_signals()
    signals[STOP] = stopped
    for _ in range(60):
        absent = rng.random((4, 5)) < rng.random()
        network = Network(absent)
        row_gain, column_gain = rng.integers(20, size=4), rng.integers(20, size=5)
        price = rng.integers(12, size=absent.sum())
        cut = network.cut(row_gain, column_gain, price, signals)
        worth = {}
        for flags in product((False, True), repeat=9):
            rows, columns = np.array(flags[:4]), np.array(flags[4:])
            inside = rows[network.rows] & columns[network.columns]
            worth[flags] = row_gain @ rows + column_gain @ columns - price @ inside
            spare = cut.spare_row_gain @ ~rows + cut.spare_column_gain @ ~columns
            assert worth[flags] <= cut.value - spare - cut.spare_price @ inside
        assert stopped or worth[(*cut.rows, *cut.columns)] == cut.value


def members(mask):
    return {i for i in range(mask.bit_length()) if mask >> i & 1}


@pytest.mark.parametrize("objective", ["edges", "nodes"])
@pytest.mark.parametrize("k", [(0, 0), (1, 1), (2, 2), (0, 1), (2, 1)])
def test_bands_keep_every_answer_above_the_cutoff(k, objective):
    rng, n_closed, n_fixed = np.random.default_rng(k), 0, 0
    for trial in range(60):
        matrix = (twin_rich_matrix if trial % 2 else random_matrix)(rng, max(k))
        theta = 2 * k[1] + 1, 2 * k[0] + 1
        problem = Problem(k, theta, objective=objective)
        reduced = stage_for(matrix, problem, new_signals()).reduce()
        if reduced.matrix is None:
            continue
        rows, columns = reduced.core.vertices(0), reduced.core.vertices(1)
        original, n_chosen = reduced.core.original, trial % 3 // 2
        best = max(0, best_score(matrix, k, theta, objective) - trial % 4)
        shapes = np.arange(theta[0], len(rows) + 1)
        cuts = CutBound(problem, reduced, 0, new_signals(), lambda best=best: best, 10**9)
        bands = cuts.narrow(Band(shapes, np.full_like(shapes, 99), rows, n_chosen, columns))
        n_closed += not bands
        n_fixed += any(band.n_chosen > n_chosen for band in bands)
        table = edge_table(matrix, k, theta, containing=(original[rows[:n_chosen]], ()))
        for top, bottom in np.argwhere(table).tolist():
            a, b = top.bit_count(), bottom.bit_count()
            if a <= b and problem.score(a, b, table[top, bottom]) > best:
                (band,) = (band for band in bands if a in band.shapes)
                assert b <= band.most[band.shapes == a]
                assert {*original[band.rows[: band.n_chosen]]} <= members(top)
                assert members(top) <= {*original[band.rows]}
                assert members(bottom) <= {*(original[band.columns] - len(matrix))}
    assert n_closed > 5 and n_fixed > 0


@pytest.mark.parametrize("others", [ALL_RULES, Rule.CORE_MATRIX])
@pytest.mark.parametrize("heuristics", [Heuristic.NONE, Heuristic.ALL])
def test_a_search_with_cuts_at_every_turn_equals_enumeration(others, heuristics):
    rng = np.random.default_rng(1)
    for trial, k in enumerate((0, 1, 2) * 12):
        matrix = (twin_rich_matrix if trial % 2 else random_matrix)(rng, k)
        theta, rules = (2 * k + 1,) * 2, others | Rule.MIN_CUT
        problem = Problem(k, theta, rules=rules, heuristics=heuristics, deep_search=0, work_limit=0)
        assert solved(matrix, problem).best_score == best_score(matrix, k, theta)


def test_a_stop_while_cutting_keeps_open_shapes_and_no_others():
    problem, signals = Problem(0, (1, 1)), new_signals()
    reduced = stage_for(~np.eye(8, dtype=bool), problem, signals).reduce()
    rows, columns = reduced.core.vertices(0), reduced.core.vertices(1)
    block = Block(0, range(3, 6), rows, 0, columns, 0, 0, 1, 99)
    signals[STOP] = 1
    assert [part.shapes for part in cut_block(problem, reduced, block, signals)] == [block.shapes]
    assert cut_block(problem, reduced, replace(block, floor=64), signals) == []


def test_the_root_cut_proves_a_crown_without_a_search():
    crown = ~np.eye(16, dtype=bool)
    with_cuts, without = (
        solved(crown, Problem(0, (1, 1), rules=rules, deep_search=4))
        for rules in (ALL_RULES, ALL_RULES & ~Rule.MIN_CUT)
    )
    assert with_cuts.best_score == without.best_score == 64
    assert 2 * with_cuts.nodes < without.nodes
    assert solved(~np.eye(200, dtype=bool), Problem(0, (1, 1))).best_score == 100 * 100


@pytest.mark.parametrize("k", range(3))
def test_many_flaws_in_a_large_matrix(k):
    matrix, by_shape = nearly_complete(np.random.default_rng(k), k, (150, 160), 30 if k < 1 else 5)
    assert solved(matrix, Problem(k, (7, 7)), n_jobs=2).best_score == by_shape[7:, 7:].max()
