"""Made-up graphs, which need no download. Each is a frame with the columns top and bottom."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

PLANTED_K, PLANTED_SHAPE = 2, (30, 40)


def planted_frame(n_edges: int, exponent: float) -> tuple[pd.DataFrame, int]:
    """A skewed random graph with a planted biplex, and the edges of that biplex.

    Top nodes average ten edges and bottom ones twenty, in proportion to ``rank ** -exponent``.
    """
    rng = np.random.default_rng(0)
    block = np.ones(PLANTED_SHAPE, dtype=bool)
    for shift in range(PLANTED_K):
        block[np.arange(PLANTED_SHAPE[0]), np.arange(PLANTED_SHAPE[0]) + shift] = False
    columns = {}
    for name, n_nodes, planted in zip(
        ("top", "bottom"), (n_edges // 10, n_edges // 20), np.nonzero(block), strict=True
    ):
        power = 1 - exponent
        ranks = (1 + rng.random(n_edges) * (n_nodes**power - 1)) ** (1 / power) - 1
        ranks[: len(planted)] = rng.choice(n_nodes, max(PLANTED_SHAPE), replace=False)[planted]
        columns[name] = rng.permutation(n_nodes)[ranks.astype(np.int32)]
    return pd.DataFrame(columns, copy=False), int(block.sum())


def _edges_of(matrix: Any) -> pd.DataFrame:
    return pd.DataFrame(np.argwhere(matrix), columns=["top", "bottom"])


def _random(seed: int, shape: tuple[int, int], density: float) -> pd.DataFrame:
    return _edges_of(np.random.default_rng(seed).random(shape) < density)


def _uneven(shape: tuple[int, int], density: float) -> pd.DataFrame:
    """Noise in which each line's chance of an edge is scaled by a number between 0 and 2."""
    rng = np.random.default_rng(0)
    scale = np.outer(rng.random(shape[0]), rng.random(shape[1]))
    return _edges_of(rng.random(shape) < density * scale / scale.mean())


GENERATED: dict[str, Callable[[], pd.DataFrame]] = {
    "planted": lambda: planted_frame(500_000, 0.6)[0],
    "random50x60": lambda: _random(0, (50, 60), 0.5),
    "random30x900": lambda: _random(8, (30, 900), 0.7),
    "crown40": lambda: _edges_of(~np.eye(40, dtype=bool)),  # complete, less a perfect matching
    "dense800x60": lambda: _random(2, (800, 60), 0.9),
    "noise": lambda: _random(0, (10_000, 10_000), 0.02),
    "uneven": lambda: _uneven((10_000, 1_000), 0.05),
}
