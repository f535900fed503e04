"""Listed biplexes as *records*: runs of 32-bit integers, from which the graph gives the rest.

A record is a header and then vertices, numbered as in the input graph. A long side may leave out
those that touch the whole of the other side, since a maximal biplex holds all of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.lowlevel.native import Words

LENGTH = 0  # with the header
SIZES = 1  # of the top side, and then of the bottom side
N_MISSING = 3
RECORD_HEADER = 4


def record_of(vertices: Vertices, n_top: int, n_edges: int) -> bytes:
    """With every vertex written."""
    n_bottom = len(vertices) - n_top
    header = RECORD_HEADER + len(vertices), n_top, n_bottom, n_top * n_bottom - n_edges
    return np.concatenate((header, vertices)).astype(np.int32).tobytes()


@dataclass(frozen=True, eq=False)
class Records:
    words: Vertices
    starts: Words  # and then the last one's end

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Words:
        """A line each for their top vertices, their bottom vertices and their missing edges."""
        fields = np.array([[SIZES], [SIZES + 1], [N_MISSING]])
        return np.asarray(self.words[self.starts[:-1] + fields], dtype=np.int64)

    @property
    def n_edges(self) -> Words:
        n_top, n_bottom, n_missing = self.sizes
        return np.asarray(n_top * n_bottom - n_missing)

    def part(self, first: int, stop: int) -> Records:
        starts = self.starts[first : stop + 1]
        return Records(self.words[starts[0] : starts[-1]], starts - starts[0])

    def part_bounds(self) -> Iterator[tuple[int, int]]:
        """Parts that are small enough to unpack at once."""
        load = np.cumsum(self.sizes.sum(axis=0) + tuning.RECORD_COST) // tuning.PART_COST
        return pairwise([0, *(np.flatnonzero(np.diff(load)) + 1).tolist(), len(self)])
