"""The spectral bound, against enumeration and LAPACK's eigenvalues."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.bounds.probes import Probes
from nx_kbiplex.solver.bounds.spectral import Misses, bound_area, bound_eigenvalue
from nx_kbiplex.solver.bounds.spectral_plan import SpectralBound
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import CUTOFF, FIRST_RANK, new_signals, ranked
from tests.support.exhaustive import edge_table
from tests.support.gap_cases import draw_case
from tests.support.proving import Prover
from tests.support.solving import solved, stage_for


def result_of(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


@pytest.mark.parametrize("size", [1, 7, 128, 300])
@pytest.mark.parametrize("power_steps", [1, tuning.POWER_STEPS])
def test_the_eigenvalue_bound_holds_even_from_a_poor_estimate(monkeypatch, size, power_steps):
    monkeypatch.setattr(tuning, "POWER_STEPS", power_steps)
    matrix = np.random.default_rng(size).integers(-20, 9, (400, size)) + 6
    largest = np.linalg.eigvalsh(1.0 * matrix.T @ matrix)[-1]
    bound = result_of(bound_eigenvalue((matrix.T @ matrix).astype(np.float32)))
    assert largest <= bound + 1e-6
    assert power_steps == 1 or bound < 1.15 * largest


@pytest.mark.parametrize("k", [(0, 0), (1, 1), (2, 1), (0, 2), (Fraction(1, 8), Fraction(1, 5))])
def test_no_biplex_spans_more_cells(k):
    rng, n_cut = np.random.default_rng(0), 0
    for n_rounds in [1, 3, 30] * 10:
        matrix = rng.random((11, 8)) < rng.uniform(0.2, 0.9)
        top, bottom = np.nonzero(edge_table(matrix, k, (1, 1)))
        areas = (
            t.bit_count() * b.bit_count()
            for t, b in zip(top.tolist(), bottom.tolist(), strict=True)
        )
        area, rounds = max(areas), itertools.count(1)
        is_share = isinstance(k[0], Fraction)
        misses = Misses(0, 0, min(k)) if is_share else Misses(k[0] * k[1], 8 * k[1])
        bound = result_of(
            bound_area(matrix, misses, area, lambda _, n=n_rounds, seen=rounds: next(seen) < n)
        )
        assert bound >= area
        n_cut += bound < matrix.size
    assert n_cut


def finished(matrix, problem, best, required):
    signals = new_signals()
    reduced = stage_for(matrix, problem, signals, required).reduce()
    if reduced.matrix is None:
        return math.inf
    signals[CUTOFF] = ranked(best, FIRST_RANK)
    task = SpectralBound(problem, reduced, signals, lambda: math.inf, lambda: 10**9)
    while task.bound is None:
        task.advance()
    return task.bound


def test_no_score_is_above_it():
    rng = np.random.default_rng(0)
    ks = [(0, 0), (1, 1), (2, 0), (1, 3), (Fraction(1, 4), 1), (Fraction(2, 5), Fraction(1, 7))]
    for _ in range(150):
        matrix, problem, required, optimum = draw_case(rng, ks, density=(0.4, 0.9))
        if problem.objective != "nodes":
            assert finished(matrix, problem, optimum, required) >= optimum


def test_it_lowers_the_bound_of_a_long_sweep(monkeypatch):
    matrix = np.random.default_rng(0).random((60, 70)) < 0.6
    problem = Problem(0, (1, 1), short_seconds=0, work_limit=2000)
    optimum, bounds, advance = (
        solved(matrix, Problem(0, (1, 1))).best_score,
        [],
        SpectralBound.advance,
    )

    def watched(task):
        outcome = advance(task)
        bounds.extend([task.bound] if task.bound else [])
        return outcome

    monkeypatch.setattr(tuning, "LONG_SWEEP", 0)
    monkeypatch.setattr(Probes, "take", lambda *_: None)
    monkeypatch.setattr(SpectralBound, "advance", watched)
    prover = Prover(monkeypatch)
    prover.prove(matrix, problem, optimum)
    assert optimum <= prover._solve._scheduler.probing.bound <= bounds[0] < 3 * optimum
