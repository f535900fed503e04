"""Matrices too large to enumerate whose optimum is known all the same, and one that takes ages."""

from itertools import combinations

import numpy as np

from tests.support.exhaustive import _subsets


def shuffled(rng, matrix):
    return matrix[rng.permutation(len(matrix))][:, rng.permutation(matrix.shape[1])]


def nearly_complete(rng, k, shape, n_flaws=3, flaw_size=5):
    """A full matrix but for some flawed squares on its diagonal, and its most edges by shape.

    No two squares share a line, so their choices are independent and their misses add up.
    """
    matrix = np.ones(shape, dtype=bool)
    misses = np.zeros(np.add(shape, 1 - n_flaws * flaw_size))
    members = _subsets(flaw_size)
    for start in range(0, n_flaws * flaw_size, flaw_size):
        absent = rng.random((flaw_size, flaw_size)) < 0.3 + 0.15 * k
        matrix[start : start + flaw_size, start : start + flaw_size] = ~absent
        grown = np.full(np.add(misses.shape, flaw_size), np.inf)
        for rows in members.astype(bool):
            for columns in members.astype(bool):
                part = absent[rows][:, columns]
                if max(part.sum(axis).max(initial=0) for axis in (0, 1)) <= k:
                    window = grown[len(part) :, part.shape[1] :][: len(misses), : misses.shape[1]]
                    np.minimum(window, misses + part.sum(), out=window)
        misses = grown
    return shuffled(rng, matrix), np.outer(*map(np.arange, misses.shape)) - misses


def most_edges_of_wide(matrix, k):
    """The optimum of a few rows and any number of columns, for theta = (2k + 1, not binding).

    For each set of rows, a table holds the most edges by the misses that each row has had.
    """
    best = 0
    for a in range(2 * k + 1, len(matrix) + 1):
        for rows in combinations(range(len(matrix)), a):
            table = np.zeros((k + 1,) * a, dtype=int)
            absent = ~matrix[list(rows)].T
            for column in absent[absent.sum(axis=1) <= k]:
                after = tuple(slice(int(miss), None) for miss in column)
                before = tuple(slice(k + 1 - int(miss)) for miss in column)
                table[after] = np.maximum(table[after], table[before] + a - column.sum())
            best = max(best, int(table.max()))
    return best


def planted(rng, k, shape, size=400, density=0.02):
    """Sparse noise around a block in which each row misses k columns. Returns its lines too."""
    matrix = rng.random((size, size)) < density
    rows, columns = (rng.choice(size, n, replace=False) for n in shape)
    block = np.ones(shape, dtype=bool)
    for i in range(min(shape)):
        block[i, (i + np.arange(k)) % shape[1]] = False
    matrix[np.ix_(rows, columns)] = block
    return matrix, frozenset(rows.tolist()), frozenset(columns.tolist())


def endless_matrix():
    """At k=3 and theta=7, good answers come at once and the proof would take years."""
    return np.random.default_rng(0).random((300, 300)) < 0.6
