"""A biplex as the searches report it."""

from __future__ import annotations

from dataclasses import dataclass, replace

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

    def with_fewer_rows(self) -> Found:
        """The same biplex, with its smaller side as the rows."""
        if len(self.rows) <= len(self.columns):
            return self
        return replace(self, side=1 - self.side, rows=self.columns, columns=self.rows)
