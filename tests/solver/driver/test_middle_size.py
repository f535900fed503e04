"""Whole searches against brute force, on matrices large enough for every step to run."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from nx_kbiplex.solver.blocks.matrix import matrix_words
from nx_kbiplex.solver.problem import UNLIMITED, Problem
from nx_kbiplex.solver.rules import Rule
from tests.support.exhaustive import best_score, random_matrix, random_theta
from tests.support.proving import Prover
from tests.support.short_side import optimum_by_rows

OBJECTIVES = ["edges", "nodes", "balanced"]
# For each: its switches, and the steps that must have run.
SETTINGS = {
    "usual": ({}, ["barred", "repacking"]),
    "gaps of cores": ({"deep_search": 2, "work_limit": 200}, ["core as gaps", "handing back"]),
    "gaps of blocks": ({"deep_search": 2, "work_limit": 2000}, ["block as gaps", "handing back"]),
    "probes": ({"short_seconds": 0, "work_limit": 20_000}, ["probe", "repacking"]),
    "lists": ({"rules": ~Rule.CORE_MATRIX, "work_limit": 5000}, ["repacking", "handing back"]),
}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_oracle_equals_enumeration(objective):
    rng, n_found = np.random.default_rng(0), 0
    for k in [(0, 0), (1, 1), (2, 2), (2, 1), (0, 1)] * 5:
        matrix, theta = random_matrix(rng, max(k)), random_theta(rng, k)
        max_size = (max(theta) + int(rng.choice([1, 99])),) * 2
        theta = (max(theta),) * 2 if objective == "balanced" else theta
        expected = best_score(matrix, k, theta, objective, max_size=max_size)
        assert optimum_by_rows(matrix, Problem(k, theta, max_size, objective=objective)) == expected
        n_found += expected > 0
    assert n_found


def table(rng, kind, n_rows):
    shape = n_rows, int(rng.integers(130, 260))
    if kind == "noise":
        return rng.random(shape) < rng.uniform(0.4, 0.7)
    if kind == "few gaps":
        return rng.random(shape) > rng.uniform(0.02, 0.05)
    gaps = rng.random(shape) < 0.5 * np.outer(rng.random(shape[0]) ** 2, rng.random(shape[1]))
    return ~gaps if kind == "skewed gaps" else ~gaps[rng.integers(n_rows, size=n_rows)]


@cache
def cases(k):
    """Each with its optimum. Every other one is turned on its side."""
    rng, drawn = np.random.default_rng(k), []
    for trial, kind in enumerate(["noise", "few gaps", "skewed gaps", "twins"] * 3):
        matrix = table(rng, kind, int(rng.integers(12, 17 if any(k) else 19)))
        objective = OBJECTIVES[max(0, trial % 5 - 2)]
        theta = 2 * k[1] + 1 + int(rng.integers(3)), 2 * k[0] + 1
        theta = (max(theta),) * 2 if objective == "balanced" else theta
        max_size = (11, 90) if trial % 5 == 2 else (UNLIMITED, UNLIMITED)
        problem = Problem(k, theta, max_size, objective=objective)
        optimum = optimum_by_rows(matrix, problem)
        if trial % 2:
            matrix = matrix.T
            problem = replace(problem, k=k[::-1], theta=theta[::-1], max_size=max_size[::-1])
        drawn.append((matrix, problem, optimum))
    return drawn


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("k", [(0, 0), (1, 1), (2, 2), (3, 1)])
def test_the_proof_finds_the_optimum(monkeypatch, k, setting):
    (switches, steps), prover = SETTINGS[setting], Prover(monkeypatch, setting != "gaps of blocks")
    for matrix, problem, optimum in cases(k):
        prover.prove(matrix, replace(problem, **switches), optimum)
    assert [step for step in steps if not prover.ran[step]] == []
    # Just below the optimum, every bound is as tight as it will ever be.
    for matrix, problem, optimum in cases(k):
        prover.prove(matrix, replace(problem, **switches), optimum, n_jobs=2, cutoff=optimum - 1)


@pytest.mark.parametrize("k", range(3))
def test_the_proof_finds_the_optimum_in_blocks_that_must_be_split(monkeypatch, k):
    """Python splits them, so the long side is kept from being the rows."""
    rng, prover = np.random.default_rng(k), Prover(monkeypatch)
    for n_jobs, objective in enumerate(["edges", "nodes"], 1):
        matrix = rng.random((12, 300)) < 0.5
        problem = Problem(k, (2 * k + 1, 13), objective=objective, rules=~Rule.PROBES)
        # At k=0 a block has only its seed's columns.
        problem = replace(problem, block_words=matrix_words(12, 300 if k else 150))
        prover.prove(matrix, problem, optimum_by_rows(matrix, problem), n_jobs=n_jobs)
    assert prover.ran["splitting"]
