"""What every reader returns."""

from __future__ import annotations

from collections.abc import Callable, Set
from typing import Any, NamedTuple

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._inputs.read.cells import Row


class Reading(NamedTuple):
    """A graph, and how it was read."""

    graph: BipartiteGraph
    format: str
    # The header's names for the two columns, else their positions from 0. Only for an edge list.
    columns: tuple[str | int, str | int] | None = None
    # Only for a matrix: its header, and its own cells in the rows and columns of these nodes.
    subtable: Callable[[Set[Any], Set[Any]], list[Row]] | None = None
