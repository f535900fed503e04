"""What is being searched for, and the internal switches that tests and benchmarks use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

UNLIMITED = 2**31 - 1

# The default search's rules, each of which can be switched off without changing the answer.
SEED_SCREEN = 1
COLUMN_DEGREE = 2
BUDGET_BOUND = 4
PARTITION_BOUND = 8
EDGE_NEED = 16
COSTLY_LAYERS = 32
LOOK_AHEAD = 64
FORCED_MISSES = 128
DELETION_BOUND = 256
GREEDY_PACKING = 512
WEIGHTED_PACKING = 1024
DOMINANCE = 2048
FREE_VERTICES = 4096
REQUIRED_COLUMNS = 8192
# Those of the paper's search, likewise.
REDUCTION_1 = 1 << 32
REDUCTION_2 = 1 << 33
REDUCTION_3 = 1 << 34
REDUCTION_4 = 1 << 35
IMPROVED_BRANCHING = 1 << 36
DEGREE_CAPS = 1 << 37
VERTEX_BOUND = 1 << 38
SET_BOUND = 1 << 39
ALL_RULES = -1


@dataclass(frozen=True)
class Problem:
    """Pairs are ``(top, bottom)``."""

    k: int
    theta: tuple[int, int]
    max_size: tuple[int, int] = (UNLIMITED, UNLIMITED)
    count: int = 1
    method: Literal["auto", "dmbp", "heuristic"] = "auto"

    rules: int = ALL_RULES
    warm_up: bool = True  # for "dmbp", whether to start from the heuristic
    # A block that needs more 64-bit words than this is split before it is packed.
    block_words: int = 2**23
    # Effort is counted in words read, at very roughly a nanosecond each. The sweep sets a block
    # aside after this much, and a worker does at least this much before it shares its work.
    work_limit: int = 2_000_000

    @property
    def least_degree(self) -> tuple[int, int]:
        return self.theta[1] - self.k, self.theta[0] - self.k
