"""The best selection of rows and columns when each has a gain, and each miss inside has a price.

Rows supply their gains, columns demand theirs, and each miss is an arc whose capacity is its
price. Whatever flows along an arc is lost to every selection: it leaves out the row, or the column,
or pays the price. So the gains less any flow bound all selections, and a maximum flow is tight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.native import Words, least, pointer, read_shared
from nx_kbiplex.solver.signals import STOP

Flags = NDArray[np.bool_]


class Cut(NamedTuple):
    value: int  # no selection is worth more
    rows: Flags  # one that is worth as much, unless stopped
    columns: Flags
    # A selection falls short of the value by at least the spare gain of each line that it leaves
    # out, and the spare price of each miss that it holds.
    spare_row_gain: Words
    spare_column_gain: Words
    spare_price: Words
    effort: int


class Network:
    """The misses of a matrix, as arcs in both directions: first by row, and then by column."""

    def __init__(self, absent: Flags) -> None:
        self.n_rows, self.n_columns = absent.shape
        self.rows, self.columns = np.divmod(np.flatnonzero(absent).astype(np.int64), self.n_columns)
        n_misses = len(self.rows)
        by_column = np.argsort(
            self.columns.astype(np.min_scalar_type(self.n_columns)), kind="stable"
        )
        self._heads = np.concatenate((self.n_rows + self.columns, self.rows[by_column]))
        self._reverse = np.empty(2 * n_misses, dtype=np.int64)
        self._reverse[n_misses:] = by_column
        self._reverse[by_column] = np.arange(n_misses, 2 * n_misses)
        degrees = np.concatenate(([0], absent.sum(axis=1), absent.sum(axis=0)))
        self._starts = np.cumsum(degrees, dtype=np.int64)

    def cut(self, row_gain: Words, column_gain: Words, price: Words, signals: Words) -> Cut:
        n_rows, supply = self.n_rows, np.concatenate((row_gain, -column_gain))
        room = np.concatenate((price, np.zeros_like(price)))
        level, next_arc, path = (np.empty_like(supply) for _ in range(3))
        effort = max_flow(
            self._starts, self._heads, self._reverse, room, supply, level, next_arc, path, signals
        )
        value = int(supply[:n_rows].sum()) + int(column_gain.sum())
        sides = level[:n_rows] >= 0, level[n_rows:] < 0
        return Cut(value, *sides, supply[:n_rows], -supply[n_rows:], room[: len(price)], effort)


@entry
def max_flow(
    start_array: Words,
    head_array: Words,
    reverse_array: Words,
    room_array: Words,
    supply_array: Words,
    level_array: Words,
    next_arc_array: Words,
    path_array: Words,
    signals: Words,
) -> int:
    """Dinic's algorithm. Supply is negative for a demand. Returns the effort.

    At the end, the vertices that a supply can still reach are those whose level is not negative.
    """
    starts, heads, reverse = pointer(start_array), pointer(head_array), pointer(reverse_array)
    room, supply, level = pointer(room_array), pointer(supply_array), pointer(level_array)
    next_arc, path = pointer(next_arc_array), pointer(path_array)
    n_vertices, effort = len(supply_array), 0
    while True:
        queue, n_queued, reaches_demand = path, 0, False
        for vertex in range(n_vertices):
            next_arc[vertex], level[vertex] = starts[vertex], 0 if supply[vertex] > 0 else -1
            queue[n_queued] = vertex
            n_queued += supply[vertex] > 0
        n_scanned = 0
        while n_scanned < n_queued:
            vertex = queue[n_scanned]
            n_scanned += 1
            reaches_demand |= supply[vertex] < 0
            effort += 20 + 2 * (starts[vertex + 1] - starts[vertex])
            for arc in range(starts[vertex], starts[vertex + 1]):
                if level[heads[arc]] < 0 and room[arc] > 0:
                    level[heads[arc]], queue[n_queued] = level[vertex] + 1, heads[arc]
                    n_queued += 1
        if not reaches_demand or read_shared(pointer(signals), STOP):
            return effort
        for source in range(n_vertices):
            vertex, depth = source, 0
            while supply[source] > 0:
                arc, effort = next_arc[vertex], effort + 3
                if supply[vertex] < 0:
                    amount = least(supply[source], -supply[vertex])
                    for i in range(depth):
                        amount = least(amount, room[path[i]])
                    for i in range(depth):
                        room[path[i]] -= amount
                        room[reverse[path[i]]] += amount
                    supply[source], supply[vertex] = (
                        supply[source] - amount,
                        supply[vertex] + amount,
                    )
                    vertex, depth = source, 0
                elif arc == starts[vertex + 1]:
                    if not depth:
                        break
                    depth -= 1
                    vertex = heads[reverse[path[depth]]]
                    next_arc[vertex] += 1
                elif level[heads[arc]] == level[vertex] + 1 and room[arc] > 0:
                    path[depth], vertex, depth = arc, heads[arc], depth + 1
                else:
                    next_arc[vertex] += 1
