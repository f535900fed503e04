"""The words that the threads of one search share. Python writes them and kernels poll them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

CUTOFF = 0  # the ranked score that a biplex must beat to be reported
STOP = 1  # abandon all work
WORK_REQUEST = 2  # a worker is idle, so hand back unexplored branches

# Of two biplexes with equal scores the one of lower rank wins. The sweep ranks its seeds between
# these two.
FIRST_RANK = 0
LAST_RANK = 2**32 - 1


class Stopped(Exception):
    """The stop signal came before a step had a result."""


def new_signals() -> NDArray[np.int64]:
    return np.zeros(3, dtype=np.int64)


def ranked(score: int, rank: int) -> int:
    """Score and rank in one word, so that a kernel reads both at once."""
    return score << 32 | LAST_RANK - rank


def cutoff_score(signals: NDArray[np.int64], rank: int = LAST_RANK) -> int:
    """The score that a biplex of this rank must beat: one less where it would win a tie."""
    return max(0, int(signals[CUTOFF]) - (LAST_RANK - rank) >> 32)


def seeds_cutoff(signals: NDArray[np.int64]) -> int:
    """The score that every seed must beat, even the one that wins the most ties."""
    return cutoff_score(signals, FIRST_RANK + 1)
