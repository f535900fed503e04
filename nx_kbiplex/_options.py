"""A caller's arguments after validation, as the search takes them."""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt
from typing import Any, Literal

from nx_kbiplex._wording import SIDE_NAMES
from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.problem import UNLIMITED, Objective, Problem, Share


@dataclass(frozen=True)
class Options:
    """Pairs are ``(top, bottom)``, and vertices are ids within their side."""

    k: int | tuple[int, int]  # a pair only if the two differ
    theta: tuple[int, int]
    max_size: tuple[int, int] | None = None
    containing: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    count: int = 1
    disjoint: bool | Literal["top", "bottom"] = False
    method: Literal["auto", "dmbp", "heuristic"] = "auto"
    device: Literal["auto", "cpu", "gpu"] = "auto"
    n_jobs: int = 1
    client: Any = None
    deadline: float | None = None  # on the clock of time.monotonic
    progress: bool = False
    objective: Objective = "edges"
    shares: tuple[Share, Share] = (0, 0)

    @property
    def disjoint_sides(self) -> tuple[int, ...]:
        """The sides on which no two answers may share a vertex."""
        if isinstance(self.disjoint, str):
            return (SIDE_NAMES.index(self.disjoint),)
        return (TOP, BOTTOM) if self.disjoint else ()

    def problem(self, **switches: Any) -> Problem:
        """What each solve of this call searches for. ``switches`` are its internal fields."""
        return Problem(
            k=self.k,
            theta=self.theta,
            max_size=self.max_size or (UNLIMITED, UNLIMITED),
            count=1 if self.disjoint else self.count,
            method=self.method,
            objective=self.objective,
            shares=self.shares,
            **switches,
        )

    def score_bound(self, n_edges: int, n_nodes: int = UNLIMITED) -> int:
        """The highest score in a graph of this size.

        An answer is connected, and each of its nodes touches over half of the other side.
        """
        if self.objective == "edges" or not n_edges:
            return n_edges
        if self.objective == "nodes":
            return min(n_edges + 1, n_nodes)
        return min(isqrt(2 * n_edges), n_nodes // 2)
