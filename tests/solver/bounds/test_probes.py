"""The bound that falls during a search is never below the optimum, and changes no answer."""

import itertools
import math

import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Outcome
from nx_kbiplex.solver.bounds.probes import Probes
from nx_kbiplex.solver.bounds.probing import Probing
from nx_kbiplex.solver.driver.solve import Solve
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.parallel import scheduler
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import CUTOFF, FIRST_RANK, new_signals, ranked
from tests.support.exhaustive import best_score, random_matrix, twin_rich_matrix
from tests.support.solving import solved, stage_for


@pytest.mark.parametrize("seconds", [0.001, 0.3])  # the longer makes it abandon probes
@pytest.mark.parametrize("objective", ["edges", "nodes"])
def test_probes_alone_bound_all_that_they_do_not_find(objective, seconds):
    rng, n_lowered = np.random.default_rng(0), 0
    for trial, k in enumerate((0, 1, 2) * 14):
        matrix = (twin_rich_matrix if trial % 2 else random_matrix)(rng, k)
        problem = Problem(k, (2 * k + 1,) * 2, objective=objective, work_limit=0, deep_search=2)
        optimum, best = best_score(matrix, k, problem.theta, objective), 0
        reduced = stage_for(matrix, problem, new_signals()).reduce()
        probes, worker = Probes(problem, reduced), Worker(problem, new_signals())
        while (task := probes.take(best, math.inf)) is not None:
            items = []
            worker.run(reduced, task, items.append)
            for found in (item for item in items if isinstance(item, Found)):
                best = max(best, problem.score(len(found.rows), len(found.columns), found.n_edges))
            probes.finish([item for item in items if not isinstance(item, Found)], seconds, 1, best)
            assert probes.bound >= optimum
        n_lowered += probes.bound < reduced.upper_bound
    assert n_lowered > 2


def test_probes_start_however_small_the_gap():
    problem = Problem(0, (1, 1))
    reduced = stage_for(~np.eye(12, dtype=bool), problem, new_signals()).reduce()
    cutoff = reduced.upper_bound - 4
    assert cutoff < Probes(problem, reduced).take(cutoff, math.inf).floor < reduced.upper_bound


class Noise:
    """Probes on a graph whose bound is loose. Every seed costs the same, whatever the floor."""

    def __init__(self, whole_seconds):
        self.problem = Problem(0, (2, 2), rules=~Rule.SPECTRAL_BOUND)
        self.signals = new_signals()
        matrix = np.random.default_rng(0).random((200, 200)) < 0.2
        self.cutoff = solved(matrix, self.problem).best_score
        self.signals[CUTOFF] = ranked(self.cutoff, FIRST_RANK)
        self.reduced = stage_for(matrix, self.problem, self.signals).reduce()
        self.pace = whole_seconds / sum(matrix.shape)
        assert self.reduced.upper_bound > 10 * self.cutoff

    def search(self, sweep_seconds, time_limit=math.inf):
        """The bound when the sweep ends or time is up, and the seconds that probes had."""
        swept = probed = 0.0
        probing = Probing(self.problem, self.signals, lambda: time_limit - swept - probed)
        while swept < sweep_seconds and swept + probed < time_limit:
            if (work := probing.take_turn()) is None:
                probing.on_swept(self.reduced, 0.1, 0)
                swept += 0.1
            else:
                seconds = self.pace * len(work[1].seeds_and_ranks)
                probing.end_turn(work[1], [], seconds, Outcome(True, 0))
                probed += seconds
        return probing.bound, probed


@pytest.mark.parametrize("whole_seconds", [0.05, 1, 4, 10])
@pytest.mark.parametrize(("sweep_seconds", "time_limit"), [(math.inf, 20), (60, math.inf)])
def test_a_loose_bound_falls_when_no_floor_is_cheaper(whole_seconds, sweep_seconds, time_limit):
    noise = Noise(whole_seconds)
    bound, _ = noise.search(sweep_seconds, time_limit)
    assert bound <= tuning.LOOSE_BOUND * noise.cutoff


@pytest.mark.parametrize("time_limit", [math.inf, 60])
def test_a_short_sweep_gives_probes_only_their_usual_share(time_limit):
    _, probed = Noise(2).search(5, time_limit)
    assert 0 < probed <= tuning.PROBE_SHARE * 5 + 2 / tuning.PROBE_SLICES


def test_a_probe_that_cannot_end_in_time_gives_way_to_a_higher_floor():
    noise = Noise(100)
    probes, floors = Probes(noise.problem, noise.reduced), set()
    while len(floors) < 3:
        task = probes.take(noise.cutoff, 10)
        assert task.floor >= max(floors, default=0)
        floors.add(task.floor)
        probes.finish([], noise.pace * len(task.seeds_and_ranks), 0, noise.cutoff)
    assert probes.bound == noise.reduced.upper_bound


@pytest.fixture
def eager(monkeypatch):
    """Probes get as much time as they can use, on a clock by which all tasks are equally short."""
    monkeypatch.setattr(scheduler, "search_clock", itertools.count(step=1e-5).__next__)
    monkeypatch.setattr(tuning, "PROBE_SHARE", 10**6)
    monkeypatch.setattr(tuning, "LOOSE_PROBE_SHARE", 10**6)
    return {"short_seconds": 0, "work_limit": 100}


@pytest.mark.parametrize("k", range(3))
def test_the_bound_holds_after_every_task_of_a_search(k, eager):
    matrix = np.random.default_rng(k).random((30 - 3 * k, 34 - 3 * k)) < 0.6
    optimum = solved(matrix, Problem(k, (5, 5), heuristics=Heuristic.NONE)).best_score
    problem, signals, bounds = Problem(k, (5, 5), **eager), new_signals(), []
    solve = Solve(
        problem, stage_for(matrix, problem, signals), signals, matrix.size, lambda: math.inf
    )

    class WatchedWorker(Worker):
        def run(self, reduced, task, emit):
            bounds.append((max(solve.open_bound, solve.best_score), solve._scheduler.probing.bound))
            return super().run(reduced, task, emit)

    solve.execute(lambda *arguments: [WatchedWorker(*arguments)])
    shown = [bound for bound, _ in bounds]
    assert shown == sorted(shown, reverse=True) and shown[-1] >= solve.best_score == optimum
    assert len({by_probes for _, by_probes in bounds}) > 2


@pytest.mark.parametrize("count", [1, 4])
def test_background_work_changes_no_tie(count, eager):
    for seed in range(4):
        matrix = np.random.default_rng(seed).random((26, 28)) < 0.45
        problem = Problem(1, (4, 4), count=count, **eager)
        first, *others = (
            [answer.vertices.tolist() for answer in solved(matrix, problem, n_jobs).answers()]
            for n_jobs in (1, 2, 3)
        )
        assert len(first) == count and all(other == first for other in others)


def test_a_loose_bound_gets_more_time_only_in_a_sweep_that_outlasts_the_loading(monkeypatch):
    matrix, problem = np.random.default_rng(0).random((30, 30)) < 0.5, Problem(1, (3, 3))
    reduced, allowances = stage_for(matrix, problem, new_signals()).reduce(), []
    for seconds in (99, 101):
        monkeypatch.setattr(tuning, "LOADING_AN_EDGE", seconds / matrix.sum())
        probing = Probing(problem, new_signals(), lambda: math.inf)
        probing.on_swept(reduced, 100, 1)
        allowances.append(probing._allowance(True, math.inf) / 100)
    assert allowances == pytest.approx([tuning.LOOSE_PROBE_SHARE, tuning.PROBE_SHARE])
