"""Each objective, with a k for each side and any limits, against enumeration."""

import numpy as np
import pytest

from nx_kbiplex.solver.problem import UNLIMITED, Heuristic, Problem
from nx_kbiplex.solver.rules import ALL_RULES, Rule
from tests.support.exhaustive import best_score, random_matrix, twin_rich_matrix
from tests.support.solving import solved

SWITCHES = [
    {},
    {"heuristics": Heuristic.NONE},
    {"heuristics": Heuristic.NONE, "rules": ALL_RULES & ~Rule.SHAPES_APART},
    {"heuristics": Heuristic.NONE, "rules": ALL_RULES & ~Rule.CORE_MATRIX},
    {"work_limit": 0, "deep_search": 0, "short_seconds": 0},
    {"heuristics": Heuristic.NONE, "work_limit": 0},
    {"heuristics": Heuristic.NONE, "block_words": 0},
]


@pytest.mark.parametrize("objective", ["edges", "nodes", "balanced"])
@pytest.mark.parametrize("k", [(0, 0), (1, 1), (2, 2), (0, 1), (2, 0), (1, 2), (3, 1)])
def test_equals_enumeration(objective, k):
    rng, n_found = np.random.default_rng(k), 0
    for trial in range(30):
        matrix = (twin_rich_matrix if trial % 2 else random_matrix)(rng, max(k))
        theta = 2 * np.array(k[::-1]) + 1 + rng.integers(2, size=2)
        max_size = theta + rng.choice([0, 1, 2, *[UNLIMITED - 20] * 4], size=2)
        if objective == "balanced":
            theta[:], max_size[:] = theta.max(), max(theta.max(), max_size.min())
        theta, max_size = tuple(theta.tolist()), tuple(max_size.tolist())
        top, bottom = [((), ()), ((0,), ()), ((), ()), ((1,), (0, 1)), ((), ())][trial % 5]
        required = np.array([*top, *(len(matrix) + j for j in bottom)], dtype=np.int32)
        best = best_score(matrix, k, theta, objective, max_size=max_size, containing=(top, bottom))
        for switches in SWITCHES if trial < 10 else SWITCHES[:-1]:  # splitting is slow
            problem = Problem(k, theta, max_size, objective=objective, **switches)
            solve = solved(matrix, problem, 1 + trial % 2, required)
            assert solve.best_score == best >= solve.open_bound
        n_found += best > 0
    assert n_found > 5
