"""What is being searched for, and the internal switches that tests and benchmarks use."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Flag, auto
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.rules import ALL_RULES

UNLIMITED = 2**31 - 1

Size = TypeVar("Size", int, NDArray[np.int64])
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
        return self.theta[1] - self.k_by_side[0], self.theta[0] - self.k_by_side[1]

    def score(self, n_rows: Size, n_columns: Size, n_edges: Size) -> Size:
        """A biplex's size in the objective's units, or each of an array of them."""
        if self.objective == "edges":
            return n_edges
        if self.objective == "nodes":
            return n_rows + n_columns
        return (n_rows + n_columns - abs(n_rows - n_columns)) // 2  # the smaller of the two

    def columns_to_beat(self, side: int, n_rows: int, best: int) -> int:
        """The fewest columns with which this many rows on this side qualify and beat ``best``."""
        if self.objective == "edges":
            need = best // n_rows + 1
        elif self.objective == "nodes":
            need = best + 1 - n_rows
        else:
            need = n_rows if n_rows > best else UNLIMITED
        return max(need, n_rows + side, self.theta[1 - side])
