"""A caller's arguments after validation, as the search takes them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Options:
    """Pairs are ``(top, bottom)``, and vertices are ids within their side."""

    k: int
    theta: tuple[int, int]
    max_size: tuple[int, int] | None = None
    containing: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    count: int = 1
    disjoint: bool = False
    method: Literal["auto", "dmbp", "heuristic"] = "auto"
    device: Literal["auto", "cpu", "gpu"] = "auto"
    n_jobs: int = 1
    client: Any = None
    deadline: float | None = None  # on the clock of time.monotonic
    progress: bool = False
