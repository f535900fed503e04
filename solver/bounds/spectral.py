"""A bound on the area of every answer of a dense core, from one singular value.

Take a matrix with 1 for each edge and any number from -L to 1 for each gap. If its largest singular
value is s, its entries in an a x b answer add up to at most s * sqrt(a * b). They also add up to
at least a * b, less 1 + L for each miss. The misses are at most sqrt(a * b * row_k * column_k), and
at most k for each line of the core's short side. At k = 0 this is Haemers' bound, a * b <= s**2.

Floating point looks for entries that make s small. They are then rounded to integers, and s is
bounded with products of integers so small that floating point holds every partial sum exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning

Singles = NDArray[np.float32]
Result = TypeVar("Result")
Steps = Generator[None, None, Result]  # it yields wherever it can be paused or given up

_EXACT_SINGLES, _EXACT_DOUBLES = 2**24, 2**53
_FINEST_SCALE = 8  # rounding to eighths adds little to s
_FACTOR_SCALE = 2**11
_HIGHEST_LEVEL = _EXACT_DOUBLES // 4 // _FACTOR_SCALE**2


class Misses(NamedTuple):
    """Limits on an answer's misses. If there is a share of its cells, the others are ignored."""

    k_product: int  # the rows' k times the columns'
    budget: int
    share: Fraction | int = 0

    def depth_for(self, area: int) -> int:
        """The L at which the misses of an answer of this area cost it a small part."""
        most = min(self.budget, math.isqrt(area * self.k_product))
        depth = int(1 / self.share if self.share else area / max(1, most)) // tuning.AREA_BY_DEPTH
        return min(max(1, depth), tuning.DEEPEST_ENTRY)

    def largest_area(self, square: int, scale: int, depth: int) -> int:
        """For entries from ``-depth * scale`` to ``scale``, and s * s at most ``square``."""
        if self.share:
            return int(square / (scale * Fraction(1 - (1 + depth) * self.share)) ** 2)
        root, cost = math.isqrt(square) + 1, scale * (1 + depth)  # each root is rounded up
        by_area = root + math.isqrt(self.k_product * cost**2) + 1
        by_budget = (root + math.isqrt(square + 4 * scale * cost * self.budget) + 2) // 2
        return min(by_area, by_budget) ** 2 // scale**2


def bound_area(
    present: NDArray[np.bool_], misses: Misses, best_area: int, goes_on: Callable[[int], bool]
) -> Steps[int]:
    """The most cells that a biplex can span. ``present`` should have more rows than columns.

    After each round, ``goes_on`` hears the bound that is expected so far.
    """
    depth = misses.depth_for(best_area)

    def is_worth_more(value: float) -> bool:
        return goes_on(misses.largest_area(int(value**2), 1, depth))

    matrix = yield from _choose_entries(present, depth, is_worth_more)
    scale = yield from _round_entries(matrix)
    gram = yield from _gram_matrix(matrix)
    del matrix
    if not scale or not gram.diagonal().max() < _EXACT_SINGLES:
        return present.size
    return misses.largest_area((yield from bound_eigenvalue(gram)), scale, depth)


def _slices(n_rows: int, n_at_once: int) -> Iterator[slice]:
    return (slice(start, min(start + n_at_once, n_rows)) for start in range(0, n_rows, n_at_once))


def _odds(density: Any) -> Singles:
    return np.asarray(density / (np.float32(1.001) - density), dtype=np.float32)


def _choose_entries(
    present: NDArray[np.bool_], depth: int, goes_on: Callable[[float], bool]
) -> Steps[Singles]:
    """Take the top of the leading singular values off the gaps' entries, with momentum.

    The leading vectors follow by subspace iteration, in the same pass over the rows. A gap starts
    at minus the odds of an edge there, going by the degrees, which leaves a mean of about zero.
    """
    n_rows, n_columns = present.shape
    matrix, momentum = np.empty(present.shape, np.float32), np.zeros(present.shape, np.float32)
    row_odds, column_odds = (_odds(present.mean(axis, dtype=np.float32)) for axis in (1, 0))
    column_odds /= _odds(present.mean(dtype=np.float32))
    n_vectors = min(n_columns, tuning.LEADING_VECTORS)
    start = np.random.default_rng(0).standard_normal((n_columns, n_vectors), dtype=np.float32)
    vectors, excess, cut = np.linalg.qr(start)[0], None, tuning.FIRST_CUT
    while True:
        images = np.zeros_like(vectors)
        for rows in _slices(n_rows, 1 + tuning.CACHED_CELLS // n_columns):
            part, velocity, is_gap = matrix[rows], momentum[rows], ~present[rows]
            if excess is None:
                odds = np.outer(row_odds[rows], column_odds).clip(
                    max=min(depth, tuning.FIRST_DEPTH)
                )
                part[:] = 1 - is_gap * (1 + odds)
            else:
                change = (part @ vectors) @ excess
                change *= is_gap
                velocity *= np.float32(tuning.MOMENTUM)
                velocity += change
                part -= velocity
                part.clip(-depth, 1, out=part)
            images += part.T @ (part @ vectors)
            yield
        vectors, squares, _ = np.linalg.svd(images, full_matrices=False)
        values = np.sqrt(squares)
        if not goes_on(float(values[0])):
            return matrix
        # Far below the last value that is known, there are many more, and they would rise instead.
        level = max((1 - cut) * values[0], tuning.LOWEST_LEVEL * values[-1])
        cut = max(tuning.LAST_CUT, tuning.CUT_DECAY * cut)
        excess = np.ascontiguousarray((vectors * (1 - level / values.clip(min=level))).T)


def _round_entries(matrix: Singles) -> Steps[int]:
    """Scale and round them in place. Returns the scale, or 0 if none keeps the products exact."""
    longest = float(np.einsum("ij,ij->j", matrix, matrix).max())
    scale = min(_FINEST_SCALE, int(math.sqrt(_EXACT_SINGLES / 2 / longest)))
    for rows in _slices(len(matrix), tuning.PRODUCT_ROWS):
        np.rint(matrix[rows] * np.float32(scale), out=matrix[rows])
        yield
    return scale


def _gram_matrix(matrix: Singles) -> Steps[Singles]:
    """It is exact if its diagonal is, since no partial sum exceeds that (Cauchy-Schwarz)."""
    gram = np.zeros((matrix.shape[1],) * 2, np.float32)
    for rows in _slices(len(matrix), tuning.PRODUCT_ROWS):
        gram += matrix[rows].T @ matrix[rows]
        yield
    return gram


def bound_eigenvalue(gram: Singles) -> Steps[int]:
    """An integer that no eigenvalue of a Gram matrix of integers exceeds."""
    size, trace = len(gram), int(gram.trace(dtype=np.float64))
    vectors = np.random.default_rng(0).standard_normal((size, min(size, 8)), dtype=np.float32)
    for _ in range(tuning.POWER_STEPS):
        vectors, values, _ = np.linalg.svd(gram @ vectors, full_matrices=False)
        yield
    level, margin = int(values[0]), tuning.EIGENVALUE_MARGIN
    while (level := int(level * margin) + 1) < min(trace, _HIGHEST_LEVEL):
        remainder = yield from _cholesky_remainder(gram, level)
        if remainder is not None:
            return level + remainder
        margin *= margin
    return trace


def _cholesky_remainder(gram: Singles, level: int) -> Steps[int | None]:
    """The largest row sum of ``level * I - gram - F @ F.T``, or None if the level is too low.

    Whatever F is, no eigenvalue exceeds the level by more. Here it is a rounded Cholesky factor.
    """
    size, unit = len(gram), _FACTOR_SCALE**2
    factor, row_sums = np.zeros((size, size)), np.zeros(size)
    for panel in _slices(size, tuning.PANEL_COLUMNS):
        yield
        below, before, width = (
            slice(panel.start, size),
            slice(panel.start),
            panel.stop - panel.start,
        )
        rest = gram[below, panel] * np.full(1, -float(unit))
        rest[:width] += np.eye(width) * (level * unit)
        rest -= factor[below, before] @ factor[panel, before].T
        try:
            inverse = np.linalg.inv(np.linalg.cholesky(rest[:width]))
        except np.linalg.LinAlgError:
            return None
        factor[below, panel] = np.rint(rest @ inverse.T)
        rest = np.ceil(np.abs(rest - factor[below, panel] @ factor[panel, panel].T) / unit)
        row_sums[below] += rest.sum(axis=1)
        row_sums[panel] += rest[width:].sum(axis=0)  # the remainder is symmetric
    is_exact = np.einsum("ij,ij->i", factor, factor).max() < _EXACT_DOUBLES / 2
    return int(row_sums.max()) if is_exact else None
