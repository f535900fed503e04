"""What every reader returns."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex._graph import BipartiteGraph


class Reading(NamedTuple):
    """A graph, and how it was read."""

    graph: BipartiteGraph
    format: str
    # The header's names for the two columns, else their positions from 0. None if not a table.
    columns: tuple[str | int, str | int] | None = None
