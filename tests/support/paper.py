"""Calling the paper's search with some of its rules."""

from nx_kbiplex._options import Options
from nx_kbiplex.solver.rules import Rule
from tests.support.exhaustive import graph_of
from tests.support.search import find_biplex

PAPER_RULES = [rule for rule in Rule if rule >= Rule.REDUCTION_1]


def solve(matrix, k, theta, method="dmbp", n_jobs=1, **switches):
    options = Options(k, theta, method=method, n_jobs=n_jobs)
    return find_biplex(graph_of(matrix), options, **switches)


def without(*rules):
    return ~sum(rules)


def names_of(rules):
    return "+".join(rule.name for rule in rules)
