"""Calling the paper's search with some of its rules."""

from nx_kbiplex._options import Options
from nx_kbiplex.solver import problem
from tests.support.exhaustive import graph_of
from tests.support.search import find_biplex

RULES = [
    "REDUCTION_1",
    "REDUCTION_2",
    "REDUCTION_3",
    "REDUCTION_4",
    "IMPROVED_BRANCHING",
    "DEGREE_CAPS",
    "VERTEX_BOUND",
    "SET_BOUND",
]


def solve(matrix, k, theta, method="dmbp", n_jobs=1, **switches):
    options = Options(k, theta, method=method, n_jobs=n_jobs)
    return find_biplex(graph_of(matrix), options, **switches)


def without(*rules):
    return ~sum(getattr(problem, rule) for rule in rules)
