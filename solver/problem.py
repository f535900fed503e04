"""What is being searched for, and the internal switches that tests and benchmarks use."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Flag, auto
from fractions import Fraction
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.rules import ALL_RULES

UNLIMITED = 2**31 - 1

Size = TypeVar("Size", int, NDArray[np.int64])
# From 0 to under a half, with a denominator of at most UNLIMITED, so that products fit in 64 bits.
Share = Fraction | int
Objective = Literal["edges", "nodes", "balanced"]


class Heuristic(Flag):
    """A switch for each. `heuristics.schedule` says when they run."""

    NONE = 0
    THINNING = auto()
    WALKS = auto()
    POLISHING = auto()
    DIVES = auto()  # near hubs, in the innermost core and in clusters
    AROUND_BEST = auto()
    DENSE_SEEDS = auto()  # taken out of turn
    PAPER = auto()  # Algorithm 3, as the start of "dmbp"
    ALL = THINNING | WALKS | POLISHING | DIVES | AROUND_BEST | DENSE_SEEDS | PAPER


@dataclass(frozen=True)
class Problem:
    """Pairs are ``(top, bottom)``.

    A "balanced" answer is square, so ``theta`` and ``max_size`` must be the same on both sides.
    """

    k: int | tuple[int, int]  # the most that a vertex may miss, unless its side has a share
    theta: tuple[int, int]
    max_size: tuple[int, int] = (UNLIMITED, UNLIMITED)
    count: int = 1
    method: Literal["auto", "dmbp", "heuristic"] = "auto"
    objective: Objective = "edges"
    shares: tuple[Share, Share] = (0, 0)  # of the answer's other side. Such a side's k is 0.

    rules: int = ALL_RULES
    heuristics: Heuristic = Heuristic.ALL
    random_seed: int = 0  # of the heuristics' starts
    block_words: int = tuning.BLOCK_WORDS
    work_limit: int = tuning.WORK_LIMIT
    deep_search: int = tuning.DEEP_SEARCH
    short_seconds: float = tuning.SHORT_SECONDS

    @property
    def k_by_side(self) -> tuple[int, int]:
        return self.k if isinstance(self.k, tuple) else (self.k, self.k)

    @property
    def least_degree(self) -> tuple[int, int]:
        top, bottom = self.theta
        return bottom - self.k_at(0, bottom), top - self.k_at(1, top)

    def least_shared(self, side: int) -> int:
        """The fewest neighbours that two of an answer's vertices on this side have in common."""
        n_others = self.theta[1 - side]
        return math.ceil(n_others * (1 - 2 * self.shares[side])) - 2 * self.k_by_side[side]

    def k_at(self, side: int, n_others: Size) -> Size:
        """The most that a vertex of this side may miss, of so many on the other side."""
        share = self.shares[side]
        return self.k_by_side[side] + n_others * share.numerator // share.denominator

    def largest_size(self, side: int, k: int) -> int:
        """The most vertices of which one on this side, which has a share, may miss only k."""
        return math.ceil((k + 1) / Fraction(self.shares[side])) - 1

    def reach(self, side: int, degree: Size) -> Size:
        """The most vertices on the other side of an answer in which one has this degree."""
        if not self.shares[side]:
            return degree + self.k_by_side[side]
        rest = 1 - self.shares[side]
        return degree * rest.denominator // rest.numerator

    def score(self, n_rows: Size, n_columns: Size, n_edges: Size) -> Size:
        """A biplex's size in the objective's units, or each of an array of them."""
        if self.objective == "edges":
            return n_edges
        if self.objective == "nodes":
            return n_rows + n_columns
        return (n_rows + n_columns - abs(n_rows - n_columns)) // 2  # the smaller of the two

    def columns_within(self, n_rows: Size, score: Size) -> Size:
        """The columns with which a biplex without misses has this score."""
        if self.objective == "edges":
            return score // n_rows
        return score - n_rows if self.objective == "nodes" else score

    def columns_to_beat(self, side: int, n_rows: int, best: int) -> int:
        """The fewest columns with which this many rows on this side qualify and beat ``best``."""
        if self.objective == "edges":
            need = best // n_rows + 1
        elif self.objective == "nodes":
            need = best + 1 - n_rows
        else:
            need = n_rows if n_rows > best else UNLIMITED
        return max(need, n_rows + side, self.theta[1 - side])
