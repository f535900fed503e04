"""The judge of every search: all k-biplexes of a small matrix, by trying every pair of subsets."""

from collections import Counter
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from nx_kbiplex._graph import graph_from_ids
from nx_kbiplex._labels import HostLabels


class Exact(NamedTuple):
    n_edges: int
    top: frozenset
    bottom: frozenset


def graph_of(matrix):
    """A BipartiteGraph whose labels are the row and column numbers."""
    top, bottom = np.nonzero(matrix)
    return graph_from_ids(top, bottom, *(HostLabels(range(n)) for n in matrix.shape))


def random_matrix(rng, k, largest=10):
    """A matrix that usually holds a k-biplex of 2k+1 a side without being one."""
    shape = rng.integers(min(2 * k + 2, largest), largest + 1, size=2)
    density = rng.uniform(0.35 + 0.07 * k, 0.85)
    skew = rng.uniform(0, 0.3)
    chance = density + skew * (rng.uniform(-1, 1, (shape[0], 1)) + rng.uniform(-1, 1, shape[1]))
    return rng.random(shape) < chance


def twin_rich_matrix(rng, k, largest=10):
    """A dense matrix in which many lines repeat another."""
    matrix = random_matrix(rng, k, largest)
    matrix |= rng.random(matrix.shape) < 0.2
    rows, columns = (rng.integers(max(2, n - 2), size=n) for n in matrix.shape)
    return matrix[rows][:, columns]


def random_theta(rng, k):
    smallest = 2 * np.broadcast_to(k, 2)[::-1] + 1
    return tuple(int(size) for size in smallest + rng.choice(3, size=2, p=[0.6, 0.25, 0.15]))


def draw_query(rng, k, limited, anchored):
    """A matrix and theta, with the limits as the judge takes them and as the search does."""
    matrix, theta = random_matrix(rng, np.max(k)), random_theta(rng, k)
    limits, arguments = {}, {}
    if limited:
        limits["max_size"] = tuple(int(size) for size in theta + rng.integers(3, size=2))
        arguments["max_size"] = limits["max_size"]
    if anchored:
        counts = [(1, 0), (0, 1), (1, 1), (2, 0), (0, 3), (2, 2)][rng.integers(6)]
        top, bottom = (
            tuple(rng.permutation(n)[:count].tolist())
            for n, count in zip(matrix.shape, counts, strict=True)
        )
        limits["containing"] = top, bottom
        arguments["containing"] = {"top": top, "bottom": bottom}
    return matrix, theta, limits, arguments


@cache
def _subsets(n):
    return (np.arange(2**n)[:, None] >> np.arange(n)) & 1


def _k_at(k, sizes):
    """A column with what a line may miss of so many. A `Fraction` is a share."""
    if isinstance(k, Fraction):
        return sizes.astype(np.int64)[:, None] * k.numerator // k.denominator
    return k


def edge_table(matrix, k, theta, max_size=None, containing=((), ())):
    """For each top and bottom subset, as bit masks: its edges, or 0 if it does not qualify."""
    top_k, bottom_k = k if isinstance(k, tuple) else (k, k)
    absent = 1 - matrix.astype(np.int64)
    subsets = [_subsets(n) for n in matrix.shape]
    allowed = []
    for side, members in enumerate(subsets):
        size = members.sum(axis=1)
        fits = (size >= theta[side]) & (size <= (max_size or matrix.shape)[side])
        allowed.append(np.flatnonzero(fits & members[:, list(containing[side])].all(axis=1)))
    top, bottom = (subsets[side][allowed[side]].astype(np.float32) for side in (0, 1))
    top_k, bottom_k = _k_at(top_k, bottom.sum(axis=1)), _k_at(bottom_k, top.sum(axis=1))
    bad_bottom = (top @ absent > bottom_k).astype(np.float32) @ bottom.T
    bad_top = top @ (bottom @ absent.T > top_k).astype(np.float32).T
    edges = top @ matrix.astype(np.float32) @ bottom.T
    table = np.zeros([len(members) for members in subsets], dtype=np.int16)
    table[np.ix_(*allowed)] = np.where(bad_top + bad_bottom == 0, edges, 0)
    return table


def most_edges(matrix, k, theta, **limits):
    return int(edge_table(matrix, k, theta, **limits).max())


def best_score(matrix, k, theta, objective="edges", **limits):
    table = edge_table(matrix, k, theta, **limits)
    top, bottom = (_subsets(n).sum(axis=1) for n in matrix.shape)
    top = top[:, None]
    score = {"edges": table, "nodes": top + bottom, "balanced": top * (top == bottom)}[objective]
    return int((score * (table > 0)).max())


def maximal_biplexes(matrix, k, theta, **limits):
    """Those that no single vertex extends within the limits, largest first."""
    table = edge_table(matrix, k, theta, **limits)
    top, bottom = np.nonzero(table)
    maximal = np.ones(len(top), dtype=bool)
    for i in range(matrix.shape[0]):
        maximal &= (top >> i & 1 == 1) | (table[top | 1 << i, bottom] == 0)
    for j in range(matrix.shape[1]):
        maximal &= (bottom >> j & 1 == 1) | (table[top, bottom | 1 << j] == 0)
    found = [
        Exact(int(table[t, b]), _members(t), _members(b))
        for t, b in zip(top[maximal].tolist(), bottom[maximal].tolist(), strict=True)
    ]
    return sorted(found, key=lambda biplex: -biplex.n_edges)


def tally(biplexes):
    return Counter((biplex.n_edges, biplex.top, biplex.bottom) for biplex in biplexes)


def _members(mask):
    return frozenset(i for i in range(mask.bit_length()) if mask >> i & 1)


def core_by_definition(matrix, degrees):
    """Which rows and columns are left once none has fewer neighbours than its side's degree."""
    rows, columns = (np.ones(length, dtype=bool) for length in matrix.shape)
    for _ in range(sum(matrix.shape)):
        rows &= matrix[:, columns].sum(axis=1) >= degrees[0]
        columns &= matrix[rows].sum(axis=0) >= degrees[1]
    return rows, columns
