"""What is being searched for, and the internal switches that tests and benchmarks use."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Flag, auto
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.rules import ALL_RULES

UNLIMITED = 2**31 - 1

Sizes = NDArray[np.int64]
Objective = Literal["edges", "nodes", "balanced"]


class Heuristic(Flag):
    """A switch for each. `heuristics.schedule` says when they run."""

    NONE = 0
    THINNING = auto()
    WALKS = auto()
    DIVES = auto()  # near hubs, in the innermost core and in clusters
    AROUND_BEST = auto()
    DENSE_SEEDS = auto()  # taken out of turn
    PAPER = auto()  # Algorithm 3, as the start of "dmbp"
    ALL = THINNING | WALKS | DIVES | AROUND_BEST | DENSE_SEEDS | PAPER


@dataclass(frozen=True)
class Problem:
    """Pairs are ``(top, bottom)``.

    A "balanced" answer is square, so ``theta`` and ``max_size`` must be the same on both sides.
    """

    k: int | tuple[int, int]  # the most that a vertex may miss
    theta: tuple[int, int]
    max_size: tuple[int, int] = (UNLIMITED, UNLIMITED)
    count: int = 1
    method: Literal["auto", "dmbp", "heuristic"] = "auto"
    objective: Objective = "edges"

    rules: int = ALL_RULES
    heuristics: Heuristic = Heuristic.ALL
    block_words: int = tuning.BLOCK_WORDS
    work_limit: int = tuning.WORK_LIMIT
    deep_search: int = tuning.DEEP_SEARCH
    short_seconds: float = tuning.SHORT_SECONDS

    @property
    def k_by_side(self) -> tuple[int, int]:
        return self.k if isinstance(self.k, tuple) else (self.k, self.k)

    @property
    def least_degree(self) -> tuple[int, int]:
        return self.theta[1] - self.k_by_side[0], self.theta[0] - self.k_by_side[1]

    def score(self, n_rows: int, n_columns: int, n_edges: int) -> int:
        """A biplex's size in the objective's units."""
        if self.objective == "edges":
            return n_edges
        return n_rows + n_columns if self.objective == "nodes" else min(n_rows, n_columns)

    def scores(self, n_rows: Sizes, n_columns: Sizes, n_edges: Sizes) -> Sizes:
        """`score` for arrays."""
        if self.objective == "edges":
            return n_edges
        return n_rows + n_columns if self.objective == "nodes" else np.minimum(n_rows, n_columns)

    def columns_to_beat(self, side: int, n_rows: int, best: int) -> int:
        """The fewest columns with which this many rows on this side qualify and beat ``best``."""
        if self.objective == "edges":
            need = best // n_rows + 1
        elif self.objective == "nodes":
            need = best + 1 - n_rows
        else:
            need = n_rows if n_rows > best else UNLIMITED
        return max(need, n_rows + side, self.theta[1 - side])
