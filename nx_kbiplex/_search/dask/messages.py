"""What a dealer and a station tell each other. Messages arrive in order, and hold no labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from _nx_kbiplex import __version__
from nx_kbiplex.solver.driver.tasks import Task
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.jit import _DIGEST
from nx_kbiplex.solver.presolve.reduced import ReducedGraph

# Tasks mean what the solver's code says they mean, so both ends need the very same code.
BUILD = f"{__version__} (solver {_DIGEST})"

FIRST_GRAPH = 0  # the number of the graph that every station starts with


class Ticket(NamedTuple):
    number: int  # a dealer counts up from 1, and a station down from -1
    reduced: int
    task: Task


class Order(NamedTuple):
    cutoff: int
    tickets: Sequence[Ticket] = ()
    # With tickets: the graphs besides the first to keep, and None for those already sent.
    graphs: Mapping[int, ReducedGraph | None] | None = None
    share: bool = False  # another station is idle


class Report(NamedTuple):
    """All that changed since the last one. Work is never closed ahead of its finds or its parts."""

    station: str
    serial: int
    n_threads: int
    found: Sequence[tuple[int, Found]]  # each with the number of its graph
    opened: Sequence[Ticket]
    returned: Sequence[Ticket]
    closed: Sequence[int]
    nodes: int
    answers_share: bool
    is_last: bool
