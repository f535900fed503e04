"""Thinning and walks report only biplexes that qualify, and come close to the best."""

from functools import partial

import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.bounds.cutting import cut_root
from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.heuristics import local_search
from nx_kbiplex.solver.heuristics.local_search import Thinning
from nx_kbiplex.solver.heuristics.random_starts import random_thinning, random_walk
from nx_kbiplex.solver.heuristics.schedule import Schedule
from nx_kbiplex.solver.problem import UNLIMITED, Problem
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import best_score, random_matrix
from tests.support.large_cases import nearly_complete, planted
from tests.support.solving import assert_qualifies, stage_for


class Searcher:
    def __init__(self, matrix, problem):
        self.matrix, self.problem, self.best, self.score = matrix, problem, None, 0
        self.reduced = stage_for(matrix, problem, new_signals()).reduce()
        self.worker = Worker(problem, new_signals())

    def thin_out(self):
        core = self.reduced.core
        self.run(Thinning(0, core.vertices(0), core.vertices(1), 0))

    def walk(self, rng):
        self.run(random_walk(rng, self.problem, self.reduced, self.best, self.score))

    def run(self, task):
        assert self.worker.run(self.reduced, task, self.check).finished

    def check(self, found):
        sides = [self.reduced.core.original[lines] for lines in (found.rows, found.columns)]
        assert_qualifies(self.matrix, self.problem, *sides[:: 1 - 2 * found.side], found)
        score = self.problem.score(*map(len, sides), found.n_edges)
        if score > self.score:
            self.best, self.score = found, score


@pytest.mark.parametrize("objective", ["edges", "nodes", "balanced"])
@pytest.mark.parametrize("k", [(0, 0), (1, 1), (2, 2), (0, 2), (2, 1)])
def test_finds_qualify_and_are_mostly_optimal(k, objective):
    rng, is_optimal = np.random.default_rng(k), []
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
                    searcher.run(random_thinning(rng, searcher.reduced, searcher.best))
            optimum = best_score(matrix, k, theta, objective, max_size=max_size)
            is_optimal += [searcher.score == optimum] * (optimum > 0)
    assert len(is_optimal) > 5 and np.mean(is_optimal) > 0.85


@pytest.mark.parametrize("k", range(3))
def test_thinning_and_the_warm_up_come_close_on_a_large_block(k):
    rng = np.random.default_rng(k)
    block, by_shape = nearly_complete(rng, k, (300, 330), n_flaws=12)
    matrix = rng.random((700, 400)) < 0.3
    matrix[:300, :330] = block
    searcher = Searcher(matrix, Problem(k, (9, 9)))
    searcher.thin_out()
    assert searcher.score >= 0.95 * by_shape.max()
    signals = new_signals()
    incumbent = Incumbent(searcher.problem, signals)
    schedule = Schedule(searcher.problem, incumbent, signals, Worker)
    schedule.warm_up(searcher.reduced)
    thin_out = partial(schedule.thin_out, searcher.reduced)
    cut_root(searcher.problem, searcher.reduced, signals, incumbent.best.found, thin_out)
    assert 0.985 * by_shape.max() <= incumbent.score <= by_shape.max()
    assert by_shape.max() <= searcher.reduced.upper_bound <= 1.05 * by_shape.max()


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


def test_walks_find_a_block_in_a_sparse_graph():
    rng = np.random.default_rng(0)
    matrix, rows, columns = planted(rng, 2, (20, 30), size=1500)
    searcher = Searcher(matrix, Problem(2, (9, 9)))
    assert searcher.reduced.matrix is None
    for _ in range(40):
        searcher.walk(rng)
    assert searcher.score == matrix[np.ix_(list(rows), list(columns))].sum()


def test_uncompiled_kernels_stay_within_their_tables(monkeypatch):
    monkeypatch.setattr(local_search, "run_local_search", local_search.run_local_search.py_func)
    monkeypatch.setattr(tuning, "WALK_STEPS", 40)
    rng = np.random.default_rng(0)
    for shape in (64, 17), (7, 130):
        searcher = Searcher(rng.random(shape) < 0.8, Problem(1, (3, 3)))
        searcher.thin_out()
        searcher.walk(rng)
        assert searcher.score > 9
