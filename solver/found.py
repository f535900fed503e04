"""A biplex as the searches report it."""

from __future__ import annotations

from dataclasses import dataclass

from nx_kbiplex.solver.adjacency import Vertices


@dataclass(frozen=True, eq=False)
class Found:
    """A biplex, and the seed whose block it came from (-1 if none)."""

    side: int
    rows: Vertices
    columns: Vertices
    n_edges: int
    seed: int
    rank: int
