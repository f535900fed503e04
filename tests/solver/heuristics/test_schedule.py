"""Each heuristic has a switch, and the same seed gives the same starts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.heuristics import schedule
from nx_kbiplex.solver.heuristics.local_search import Thinning, Walk
from nx_kbiplex.solver.parallel import scheduler
from nx_kbiplex.solver.parallel.task_queue import TaskQueue
from nx_kbiplex.solver.problem import Heuristic, Problem
from nx_kbiplex.solver.rules import Rule
from tests.support.solving import solved

MATRIX = np.random.default_rng(0).random((24, 28)) < 0.6
PROBLEM = Problem(
    1, (3, 3), deep_search=1, short_seconds=0, work_limit=20_000, rules=~Rule.GAP_SEARCH
)
# Something that only each heuristic calls.
CALLED_BY = {
    Heuristic.THINNING: (schedule, "random_thinning"),
    Heuristic.WALKS: (schedule, "random_walk"),
    Heuristic.POLISHING: (schedule, "random_polish"),
    Heuristic.DIVES: (schedule, "starts"),
    Heuristic.AROUND_BEST: (schedule, "around"),
    Heuristic.DENSE_SEEDS: (TaskQueue, "pop_last"),
    Heuristic.PAPER: (schedule, "run_heuristic"),
}


@pytest.fixture(autouse=True)
def steady_clock(monkeypatch):
    monkeypatch.setattr(scheduler, "search_clock", itertools.count(step=2**-8).__next__)


@pytest.mark.parametrize("heuristic", Heuristic, ids=repr)
def test_a_switch_turns_its_heuristic_on_and_off_and_changes_no_score(monkeypatch, heuristic):
    problem = replace(PROBLEM, method="dmbp" if heuristic is Heuristic.PAPER else "auto")
    matrix = MATRIX[:14, :16] if heuristic is Heuristic.PAPER else MATRIX
    monkeypatch.setattr(tuning, "POLISH_EDGES", 0)
    optimum = solved(matrix, replace(problem, heuristics=Heuristic.NONE)).best_score
    calls, function = [], getattr(*CALLED_BY[heuristic])
    monkeypatch.setattr(*CALLED_BY[heuristic], lambda *a, **k: calls.append(a) or function(*a, **k))
    for switches, is_on in ((~heuristic, False), (heuristic, True)):
        assert solved(matrix, replace(problem, heuristics=switches)).best_score == optimum
        assert bool(calls) == is_on


def test_the_seed_alone_decides_the_random_starts(monkeypatch):
    run, runs = Worker.run, []

    def noting(worker, reduced, task, emit):
        if isinstance(task, Thinning | Walk):
            runs[-1].append(repr(task))
        return run(worker, reduced, task, emit)

    monkeypatch.setattr(Worker, "run", noting)
    for random_seed in (0, 0, 1):
        runs.append([])
        solved(MATRIX, replace(PROBLEM, random_seed=random_seed))
    assert runs[0] == runs[1] != runs[2]
