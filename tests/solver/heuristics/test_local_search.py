"""Thinning and walks report only biplexes that qualify, and keep what they start from."""

from fractions import Fraction

import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics import local_search
from nx_kbiplex.solver.heuristics.local_search import Thinning, Walk
from nx_kbiplex.solver.heuristics.polishing import Polish, nodes_with
from nx_kbiplex.solver.heuristics.random_starts import random_polish, random_thinning, random_walk
from nx_kbiplex.solver.problem import UNLIMITED, Problem
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import best_score, maximal_biplexes, random_matrix
from tests.support.gap_cases import draw_case
from tests.support.large_cases import planted
from tests.support.solving import NONE, assert_qualifies, solved, stage_for


class Searcher:
    def __init__(self, matrix, problem, required=NONE):
        self.matrix, self.problem, self.best, self.score = matrix, problem, None, 0
        self.reduced = stage_for(matrix, problem, new_signals(), required).reduce()
        self.required = set(required.tolist())
        self.worker, self.finds = Worker(problem, new_signals()), []

    def thin_out(self):
        core = self.reduced.core
        self.run(Thinning(0, core.vertices(0), core.vertices(1), 0))

    def walk(self, rng):
        self.run(random_walk(rng, self.problem, self.reduced, self.best, self.score))

    def run(self, task):
        assert self.worker.run(self.reduced, task, self.check).finished

    def check(self, found):
        if not isinstance(found, Found):  # what a polish leaves
            return
        sides = [self.reduced.core.original[lines] for lines in (found.rows, found.columns)]
        top, bottom = sides[:: 1 - 2 * found.side]
        assert_qualifies(self.matrix, self.problem, top, bottom, found)
        assert self.required <= {*top.tolist(), *bottom.tolist()}
        self.finds.append(
            (frozenset(top.tolist()), frozenset((bottom - len(self.matrix)).tolist()))
        )
        score = self.problem.score(*map(len, sides), found.n_edges)
        if score > self.score:
            self.best, self.score = found, score


@pytest.mark.parametrize("objective", ["edges", "nodes", "balanced"])
@pytest.mark.parametrize("k", [(0, 0), (1, 1), (2, 2), (0, 2), (2, 1)])
def test_finds_qualify(k, objective):
    rng, n_found = np.random.default_rng(k), 0
    for trial in range(30):
        matrix, theta = random_matrix(rng, max(k)), (2 * k[1] + 1, 2 * k[0] + 1)
        theta = (max(theta),) * 2 if objective == "balanced" else theta
        max_size = (max(theta) + 1 if trial % 3 == 0 else UNLIMITED,) * 2
        searcher = Searcher(matrix, Problem(k, theta, max_size, objective=objective))
        if searcher.reduced.upper_bound:
            searcher.thin_out()
            for _ in range(8):
                searcher.walk(rng)
                if searcher.best is not None:
                    searcher.run(
                        random_thinning(rng, searcher.problem, searcher.reduced, searcher.best)
                    )
            assert searcher.score <= best_score(matrix, k, theta, objective, max_size=max_size)
            n_found += searcher.score > 0
    assert n_found


def test_finds_hold_the_required_vertices_and_obey_the_shares():
    rng, n_finds = np.random.default_rng(0), {"walk": 0, "thinning": 0, "polish": 0}
    for _ in range(60):
        ks = [(1, 1), (0, 2), (Fraction(1, 4), Fraction(1, 3)), (1, Fraction(1, 5))]
        matrix, problem, required, optimum = draw_case(rng, ks)
        searcher = Searcher(matrix, problem, required)
        for kind in list(n_finds) * 3 if searcher.reduced.upper_bound else []:
            before = len(searcher.finds)
            if kind == "walk":
                searcher.walk(rng)
            elif searcher.best and kind == "thinning":
                searcher.run(random_thinning(rng, problem, searcher.reduced, searcher.best))
            elif searcher.best:
                searcher.run(random_polish(rng, problem, searcher.best))
            n_finds[kind] += bool(len(required)) and len(searcher.finds) > before
        assert searcher.score <= optimum
    assert all(n_finds.values())


def test_the_rows_of_an_optimum_lead_back_to_it():
    rng, n_found = np.random.default_rng(1), 0
    for _ in range(40):
        ks = [(1, 1), (Fraction(1, 4), Fraction(1, 3))]
        matrix, problem, required, optimum = draw_case(rng, ks)
        if not optimum:
            continue
        searcher = Searcher(matrix, problem, required)
        best = solved(matrix, problem, required=required).answers()[0]
        members = np.flatnonzero(np.isin(searcher.reduced.core.original, best.vertices))
        n_top = searcher.reduced.core.adjacency.n_top
        rows, columns = np.split(members.astype(np.int32), [np.searchsorted(members, n_top)])
        task = Polish(Found(0, rows, columns, best.n_edges, -1, 0), len(rows), 0)
        for node in nodes_with(problem, searcher.reduced, task, rows, optimum - 1):
            searcher.run(node)
        assert searcher.score == optimum and set(searcher.best.rows) == set(rows)
        n_found += 1
    assert n_found > 10


@pytest.mark.parametrize("k", [(0, 0), (1, 1), (2, 2), (2, 1)])
def test_finds_are_maximal_and_thinning_leaves_a_maximal_biplex_as_it_is(k):
    rng, n_checked = np.random.default_rng(k), 0
    for _ in range(20):
        matrix, theta = random_matrix(rng, max(k)), (2 * k[1] + 1, 2 * k[0] + 1)
        searcher = Searcher(matrix, Problem(k, theta))
        maximal = {(each.top, each.bottom) for each in maximal_biplexes(matrix, k, theta)}
        if maximal:
            searcher.thin_out()
            searcher.walk(rng)
            assert set(searcher.finds) <= maximal
            number = np.zeros(sum(matrix.shape), dtype=np.int32)
            number[searcher.reduced.core.original] = range(len(searcher.reduced.core.original))
            for top, bottom in list(maximal)[:5]:
                searcher.finds.clear()
                searcher.run(Thinning(0, number[[*top]], number[len(matrix) :][[*bottom]], 0))
                assert searcher.finds == [(top, bottom)]
                n_checked += 1
    assert n_checked


@pytest.mark.parametrize("k", range(3))
def test_thinning_keeps_required_lines(k):
    rng = np.random.default_rng(k)
    matrix = rng.random((400, 300)) < 0.3
    matrix[:200], matrix[200] = True, np.arange(300) < 150
    matrix[:50, 0] = False
    required, signals = np.array([200, 400], dtype=np.int32), new_signals()
    problem, found = Problem(k, (9, 9)), []
    reduced = stage_for(matrix, problem, signals, required).reduce()
    task = Thinning(0, reduced.core.vertices(0), reduced.core.vertices(1), 0)
    Worker(problem, signals).run(reduced, task, found.append)
    top, bottom = (reduced.core.original[lines] for lines in (found[0].rows, found[0].columns))
    assert_qualifies(matrix, problem, top, bottom, found[0])
    assert 200 in top and 400 in bottom and (len(top), len(bottom)) == (151 + k, 150 + k)


@pytest.mark.parametrize("k", range(3))
def test_a_walk_from_some_of_a_planted_blocks_columns_finds_the_block(k):
    """Its rows are the closest to them, and its columns the closest to those."""
    matrix, rows, columns = planted(np.random.default_rng(k), k, (20, 30), size=1500)
    searcher = Searcher(matrix, Problem(k, (9, 9)))
    assert searcher.reduced.matrix is None
    is_start = np.isin(searcher.reduced.core.original - len(matrix), list(columns)[:15])
    searcher.run(Walk(0, np.flatnonzero(is_start), 20, 30, tuning.WALK_STEPS, 0))
    assert searcher.finds == [(rows, columns)]


def test_uncompiled_kernels_stay_within_their_tables(monkeypatch):
    monkeypatch.setattr(local_search, "run_local_search", local_search.run_local_search.py_func)
    monkeypatch.setattr(tuning, "WALK_STEPS", 40)
    rng = np.random.default_rng(0)
    for shape in (64, 17), (7, 130):
        searcher = Searcher(rng.random(shape) < 0.8, Problem(1, (3, 3)))
        searcher.thin_out()
        searcher.walk(rng)
        assert searcher.finds
