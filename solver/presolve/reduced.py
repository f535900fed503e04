"""The graph that presolving leaves."""

from __future__ import annotations

from dataclasses import dataclass

from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.shapes import ShapeBounds


@dataclass(frozen=True, eq=False)
class ReducedGraph:
    """The graph that some tasks refer to, with the bounds on its shapes."""

    core: Core
    shape_bounds: ShapeBounds
    is_whole: bool = False  # whether it holds every answer, and not just those of one batch
    matrix: Words | None = None  # a dense core as a bit matrix

    @property
    def holds_blocks(self) -> bool:
        """Whether blocks can start on the matrix, where required vertices would not come first."""
        return self.matrix is not None and not len(self.core.required)

    @property
    def upper_bound(self) -> int:
        return max(int(side.max()) for side in self.shape_bounds)
