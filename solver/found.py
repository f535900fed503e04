"""A biplex as the searches report it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum, auto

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
    is_maximal: bool = False  # whether it is known that no vertex of the core can join

    def with_fewer_rows(self) -> Found:
        """The same biplex, with its smaller side as the rows."""
        if len(self.rows) <= len(self.columns):
            return self
        return replace(self, side=1 - self.side, rows=self.columns, columns=self.rows)


class Fault(IntEnum):
    """What the check of an answer against the input can find."""

    REPEAT = auto()
    EDGE_COUNT = auto()
    MISSES = auto()
    SIZE = auto()
    SHAPE = auto()
    REQUIRED = auto()

    def error(self) -> RuntimeError:
        wording = {
            Fault.REPEAT: "repeats a node",
            Fault.EDGE_COUNT: "has another edge count",
            Fault.MISSES: "misses more than k",
            Fault.SIZE: "has a side of the wrong size",
            Fault.SHAPE: "is not square",
            Fault.REQUIRED: "lacks a required node",
        }
        return RuntimeError(f"nx-kbiplex found an answer that {wording[self]}; please report this")
