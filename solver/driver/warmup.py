"""Finding a good biplex early, by short searches of small neighbourhoods."""

from __future__ import annotations

from nx_kbiplex.solver.driver.incumbent import Incumbent
from nx_kbiplex.solver.driver.tasks import Task
from nx_kbiplex.solver.driver.worker import Runner
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.neighbourhoods import around, starts
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.signals import FIRST_RANK


def warm_up(reduced: ReducedGraph, runner: Runner, incumbent: Incumbent) -> int:
    """Dive from a few starts, then search locally from the best. Returns the search nodes.

    It runs on one thread and counts effort, not time, so it ends the same way on every run.
    """

    def emit(found: Found | Task) -> None:
        if isinstance(found, Found):
            incumbent.offer(reduced, found)

    nodes = sum(runner.run(reduced, task, emit).nodes for task in starts(reduced))
    searched = None
    while (best := incumbent.best) is not None and best is not searched:
        searched = best
        nodes += sum(
            runner.run(reduced, task, emit).nodes for task in around(best.found, FIRST_RANK)
        )
    return nodes
