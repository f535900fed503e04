"""Small questions with their optimum by enumeration, and making the gap search take them."""

from fractions import Fraction

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.problem import UNLIMITED, Problem
from tests.support.exhaustive import best_score

OBJECTIVES = ["edges", "edges", "nodes", "balanced"]


def take_every_table(patch):
    """With ``deep_search=0``, the gap search then runs whether or not its bound can bite."""
    limits = {
        "LEAST_FILL": -1,
        "ROUGH_FILL": -1,
        "GAPS_BY_DEPTH": 99,
        "CORE_GAPS": 1,
        "BLOCK_GAPS": 1,
    }
    for name, value in limits.items():
        patch.setattr(tuning, name, value)


def draw_case(rng, ks, density=(0.55, 0.92)):
    """A matrix, a question, its required vertices and its optimum. A `Fraction` is a share."""
    shape = rng.integers(5, 11, size=2)
    matrix = rng.random(shape) < rng.uniform(*density) + rng.uniform(-0.1, 0.1, shape[1])
    k = ks[rng.integers(len(ks))]
    whole = tuple(0 if isinstance(each, Fraction) else each for each in k)
    shares = tuple(each if isinstance(each, Fraction) else 0 for each in k)
    objective = OBJECTIVES[rng.integers(len(OBJECTIVES))]
    theta = tuple(2 * each + 1 + int(rng.choice([0, 0, 1, 2])) for each in whole[::-1])
    max_size = tuple(size + int(rng.choice([1, 3, 99, 99, 99])) for size in theta)
    if objective == "balanced":
        theta, max_size = (max(theta),) * 2, (max(max_size),) * 2
    max_size = tuple(size if size < 99 else UNLIMITED for size in max_size)
    required = np.sort(rng.permutation(shape.sum())[: rng.choice([0, 0, 0, 1, 2, 3])])
    containing = required[required < shape[0]], required[required >= shape[0]] - shape[0]
    optimum = best_score(matrix, k, theta, objective, max_size=max_size, containing=containing)
    problem = Problem(whole, theta, max_size, objective=objective, shares=shares)
    return matrix, problem, required.astype(np.int32), optimum
