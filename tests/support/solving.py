"""Calling the solver without the public interface, with any of its switches."""

import math

import numpy as np

from nx_kbiplex.solver.driver.solve import Solve
from nx_kbiplex.solver.driver.stage import CpuStage
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import graph_of

NONE = np.empty(0, dtype=np.int32)


def stage_for(matrix, problem, signals, required=NONE):
    return CpuStage(problem, graph_of(matrix)._host_adjacency(), signals, required, NONE)


def solved(matrix, problem, n_jobs=1, required=NONE):
    """A finished `Solve`, whose answers have been checked against the matrix."""
    signals = new_signals()
    stage = stage_for(matrix, problem, signals, required)
    solve = Solve(problem, stage, signals, 2 * matrix.size, lambda: math.inf)
    solve.execute(lambda *arguments: [Worker(*arguments) for _ in range(n_jobs)])
    assert_answers_qualify(matrix, problem, solve)
    assert all(set(required) <= set(answer.vertices) for answer in solve.answers())
    return solve


def assert_answers_qualify(matrix, problem, solve):
    for answer in solve.answers():
        is_top = answer.vertices < len(matrix)
        assert_qualifies(matrix, problem, answer.vertices[is_top], answer.vertices[~is_top], answer)


def assert_qualifies(matrix, problem, top, bottom, claim):
    part = matrix[np.ix_(top, bottom - len(matrix))]
    assert part.sum() == claim.n_edges
    assert len({*top, *bottom}) == sum(part.shape)
    for side in (0, 1):
        assert problem.theta[side] <= part.shape[side] <= problem.max_size[side]
        assert (~part).sum(axis=1 - side).max() <= problem.k_at(side, part.shape[1 - side])
    assert problem.objective != "balanced" or len(top) == len(bottom)
