"""The graph that presolving leaves."""

from __future__ import annotations

from dataclasses import dataclass

from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.shapes import Ceilings


@dataclass(frozen=True, eq=False)
class Ground:
    """The graph that some tasks refer to, with the ceilings of its shapes."""

    core: Core
    ceilings: Ceilings

    @property
    def ceiling(self) -> int:
        return max(int(side.max()) for side in self.ceilings)
