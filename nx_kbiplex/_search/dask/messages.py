"""What the client and a worker tell each other. Messages arrive in order, and hold no labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nx_kbiplex.solver.blocks.tasks import Task
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.presolve.reduced import ReducedGraph

FIRST_GRAPH = 0  # the number of the graph that every worker starts with


class NumberedTask(NamedTuple):
    number: int  # the client counts up from 1, and a worker down from -1
    graph: int
    task: Task


class Command(NamedTuple):
    cutoff: int
    tasks: Sequence[NumberedTask] = ()
    # With tasks: the graphs besides the first to keep, and None for those already sent.
    graphs: Mapping[int, ReducedGraph | None] | None = None
    share: bool = False  # another worker is idle


class Report(NamedTuple):
    """All that changed since the last one. Work is never closed ahead of its finds or its parts."""

    sender: str  # the name of a `WorkerScheduler`
    serial: int
    n_threads: int
    found: Sequence[tuple[int, Found]]  # each with the number of its graph
    opened: Sequence[NumberedTask]
    returned: Sequence[NumberedTask]
    closed: Sequence[int]
    nodes: int
    answers_share: bool
    is_last: bool
