"""The gap search's tasks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import Adjacency, Vertices
from nx_kbiplex.solver.blocks.tasks import Box


class GapTable(NamedTuple):
    """Some lines of a core, with the graph of their gaps. Its top vertices are the rows."""

    vertices: Vertices  # what each line is called in the core
    gaps: Adjacency
    least_excess: int  # only answers with at least this many more columns than rows are wanted


@dataclass(frozen=True, eq=False)
class GapNode:
    """Every answer in this box that holds the table's kept lines, and otherwise only free ones."""

    side: int
    table: GapTable
    status: NDArray[np.int8]
    box: Box
    seed: int
    rank: int
    upper_bound: int
    floor: int = 0
    prices: NDArray[np.float32] | None = None  # the tables of `Prices`, end to end

    @property
    def n_words(self) -> int:
        """Of 32 bits, counting those that it shares with others."""
        return len(self.status) + 4 * self.table.gaps.n_edges
