"""A search that is stopped early says truthfully what it knows."""

import itertools
import os
import signal

import numpy as np
import pytest

from nx_kbiplex import SearchInterrupted, largest_k_biplexes, max_k_biplex
from nx_kbiplex._options import Options
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.parallel.scheduler import Scheduler
from nx_kbiplex.solver.problem import Heuristic
from nx_kbiplex.solver.signals import STOP
from tests.support.exhaustive import (
    best_score,
    graph_of,
    maximal_biplexes,
    most_edges,
    random_matrix,
    random_theta,
)
from tests.support.large_cases import endless_matrix
from tests.support.search import find_biplexes
from tests.support.threads import search_threads


def stop_at_step(monkeypatch, last_step):
    """Raise the stop signal at the n-th start of a task or message from one."""
    steps, run = itertools.count(), Worker.run

    def stopping_run(self, reduced, task, emit):
        def step():
            if next(steps) == last_step:
                self._signals[STOP] = 1

        step()
        return run(self, reduced, task, lambda item: (emit(item), step()))

    monkeypatch.setattr(Worker, "run", stopping_run)


@pytest.mark.parametrize(("count", "disjoint"), [(1, False), (4, False), (3, True)])
def test_claims_hold_wherever_the_search_stops(count, disjoint):
    rng, n_unproved = np.random.default_rng(count), 0
    for k in (0, 1, 1, 2) * 6:
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        options = Options(k, theta, count=count, disjoint=disjoint)
        ranking = [exact.n_edges for exact in maximal_biplexes(matrix, k, theta)] + [0] * count
        for last_step, heuristics in itertools.product(
            (0, 1, 2, 3, 5, 8, 13, 21, 34), (Heuristic.ALL, Heuristic.NONE)
        ):
            with pytest.MonkeyPatch.context() as patch:
                stop_at_step(patch, last_step)
                results = find_biplexes(
                    graph_of(matrix), options, work_limit=0, heuristics=heuristics
                )
            left = matrix.copy()
            for place, result in enumerate(results):
                truth = most_edges(left, k, theta) if disjoint else ranking[place]
                assert result.n_edges <= truth <= result.upper_bound
                assert result.optimal == (result.n_edges == result.upper_bound)
                left[list(result.top)] = left[:, list(result.bottom)] = False
            if len(results) < count and all(result.optimal for result in results):
                assert not (most_edges(left, k, theta) if disjoint else ranking[len(results)])
            n_unproved += not all(result.optimal for result in results)
    assert n_unproved > 50


@pytest.mark.parametrize("objective", ["nodes", "balanced"])
def test_bounds_are_in_the_objectives_units(objective):
    rng = np.random.default_rng(0)
    for matrix in (np.ones((1, 9)), np.ones((5, 5)), *(random_matrix(rng, 0) for _ in range(8))):
        graph, truth = graph_of(matrix), best_score(matrix, 0, (1, 1), objective)
        options = Options(0, (1, 1), objective=objective)
        assert truth <= options.score_bound(graph.n_edges)
        for last_step in (0, 1, 3, 8):
            with pytest.MonkeyPatch.context() as patch:
                stop_at_step(patch, last_step)
                (result,) = find_biplexes(graph, options, work_limit=0, heuristics=Heuristic.NONE)
            assert result.score <= truth <= result.upper_bound <= sum(matrix.shape)
            assert result.optimal == (result.score == result.upper_bound)
    unsearched = max_k_biplex(graph_of(endless_matrix()), 3, objective=objective, time_limit=0)
    assert 0 < unsearched.upper_bound <= 600


def test_a_time_limit_returns_the_best_so_far():
    result = max_k_biplex(graph_of(endless_matrix()), 3, 7, time_limit=1)
    assert not result.optimal
    assert 0 < result.n_edges < result.upper_bound
    assert not search_threads()


def test_a_list_cut_short_is_not_proved():
    results = largest_k_biplexes(graph_of(endless_matrix()), 3, 7, 3, disjoint=True, time_limit=0.3)
    assert [result.optimal for result in results] == [False]


def test_no_time_at_all_does_not_read_like_none_exists():
    result = max_k_biplex(graph_of(endless_matrix()), 3, 7, time_limit=1e-9)
    assert (bool(result), result.optimal) == (False, False)
    assert result.upper_bound > 0


@pytest.mark.skipif(os.name == "nt", reason="sends itself a POSIX signal")
def test_ctrl_c_carries_the_best_so_far_and_leaves_no_thread(monkeypatch):
    run = Scheduler.run

    def interrupted_run(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        run(*arguments)

    monkeypatch.setattr(Scheduler, "run", interrupted_run)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            max_k_biplex(graph_of(endless_matrix()), 3, 7, n_jobs=3)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert isinstance(caught.value, SearchInterrupted)
    assert caught.value.best.n_edges > 0 and not caught.value.best.optimal
    assert not search_threads()


def test_a_failure_on_a_worker_thread_reaches_the_caller(monkeypatch):
    def fail(*arguments):
        raise MemoryError("no room")

    monkeypatch.setattr(Scheduler, "_receive", fail)
    with pytest.raises(MemoryError, match="no room"):
        max_k_biplex(graph_of(endless_matrix()), 3, 7, n_jobs=3)
    assert not search_threads()
