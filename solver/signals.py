"""The words that the threads of one search share. Python writes them and kernels poll them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

CUTOFF = 0  # the score that a biplex must beat to be reported; see `score`
STOP = 1  # abandon all work
WORK_REQUEST = 2  # a worker is idle, so hand back unexplored branches

# Of two biplexes with equal edge counts the one of lower rank wins. The sweep ranks its seeds
# between these two.
FIRST_RANK = 0
LAST_RANK = 2**32 - 1


def new_signals() -> NDArray[np.int64]:
    return np.zeros(3, dtype=np.int64)


def score(n_edges: int, rank: int) -> int:
    """Edge count and rank in one word, so that a kernel reads both at once."""
    return n_edges << 32 | LAST_RANK - rank


def cutoff_edges(signals: NDArray[np.int64]) -> int:
    return int(signals[CUTOFF]) >> 32
