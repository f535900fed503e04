"""Running the default search's tasks when k is a share: each in its box, with a whole k."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.core_matrix import read_cells
from nx_kbiplex.solver.blocks.tasks import Block, Box, Emit, Outcome, Seeds, Task
from nx_kbiplex.solver.driver.boxes import COLUMNS, ROWS, Boxes
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP, cutoff_score, seeds_cutoff

RunTask = Callable[[Problem, ReducedGraph, Task, Emit], Outcome]  # for a question with whole ks


class BrokenShare(Exception):
    """Raised from ``emit``, to make a `RunTask` end soon."""


class ShareSearch:
    """Serves one thread and one graph."""

    def __init__(self, problem: Problem, reduced: ReducedGraph, signals: Words) -> None:
        self._problem, self._reduced, self._signals = problem, reduced, signals
        self._boxes = [Boxes(problem, *each) for each in enumerate(reduced.shape_bounds)]
        self._cover = lru_cache(maxsize=64)(self._list_cover)

    def run(self, task: Seeds | Block | Neighbourhood, emit: Emit, run_task: RunTask) -> Outcome:
        boxes = self._boxes[task.side]
        if isinstance(task, Neighbourhood):
            problems = boxes.restricted(task.shapes, cutoff_score(self._signals))
            outcomes = [run_task(each, self._reduced, task, emit) for each in problems]
            return Outcome(not self._signals[STOP], sum(outcome.nodes for outcome in outcomes))
        parts = self._within(task, task.box or boxes.whole)
        if len(parts) == 1:
            return self._search(parts[0], emit, run_task)
        for part in parts:
            emit(part)
        return Outcome(True, 0)

    def _list_cover(self, side: int, box: Box, best: int) -> list[tuple[Box, int]]:
        """The last is taken first. Boxes with low bounds are quick, and likely to hold answers."""
        return sorted(self._boxes[side].cover(box, best), key=lambda part: -part[1])

    def _within(self, task: Seeds | Block, box: Box) -> list[Seeds | Block]:
        """Tasks that hold all of this one's answers in a box, each with a box that is fit."""
        if isinstance(task, Block):
            box = box.within(ROWS, task.shapes[0], task.shapes[-1])
            box = box.within(COLUMNS, 0, len(task.columns))
        parts: list[Seeds | Block] = []
        best = max(task.floor, seeds_cutoff(self._signals))
        for part, bound in self._cover(task.side, box, best):
            each = replace(task, box=part, upper_bound=min(bound, task.upper_bound))
            if isinstance(each, Block):
                parts.append(replace(each, shapes=range(part.fewest[ROWS], part.most[ROWS] + 1)))
            elif len(seeds := self._able_seeds(each, part)):
                parts.append(replace(each, seeds_and_ranks=seeds))
        return parts

    def _able_seeds(self, task: Seeds, box: Box) -> Words:
        """Those whose degree allows the box's fewest columns."""
        offsets, seeds = self._reduced.core.adjacency.offsets, task.seeds_and_ranks[:, 0]
        reach = self._problem.reach(task.side, offsets[seeds + 1] - offsets[seeds])
        return task.seeds_and_ranks[reach >= box.fewest[COLUMNS]]

    def _search(self, task: Seeds | Block, emit: Emit, run_task: RunTask) -> Outcome:
        boxes, box = self._boxes[task.side], task.box
        assert box is not None
        loose_axis = boxes.loosest_axis(box)
        if loose_axis is None:
            return run_task(boxes.relaxed(box), self._reduced, task, emit)
        broken: list[tuple[Found, int]] = []
        left: list[Task] = []

        def receive(item: Found | Task) -> None:
            if broken:
                return
            if not isinstance(item, Found):
                left.append(item)
            elif (axis := self._broken_axis(item)) is None:
                emit(item)
            else:
                broken.append((item, axis))
                raise BrokenShare

        turn = tuning.LOOSE_TURN * max(1, self._problem.work_limit)
        timed = replace(task, turn=turn) if isinstance(task, Block) else task
        outcome = run_task(boxes.relaxed(box), self._reduced, timed, receive)
        if broken and isinstance(task, Seeds):
            (found, axis), seeds = broken[0], task.seeds_and_ranks
            place = int(np.flatnonzero(seeds[:, 0] == found.seed)[0])
            left = [part for part in left if isinstance(part, Block) and part.seed != found.seed]
            left += task.halves_from(place + 1)
            left += self._halved(replace(task, seeds_and_ranks=seeds[place : place + 1]), axis)
        elif broken:
            left = self._halved(task, broken[0][1])
        elif outcome.effort > turn and isinstance(task, Block):  # a lower k may be far easier
            blocks = [replace(part, turn=0) for part in left if isinstance(part, Block)]
            left = [half for part in blocks for half in self._halved(part, loose_axis)]
        for part in left:
            emit(part)
        return outcome

    def _halved(self, task: Seeds | Block, axis: int) -> list[Task]:
        assert task.box is not None
        halves = self._boxes[task.side].halves(task.box, axis)
        return [part for half in halves for part in self._within(task, half)]

    def _broken_axis(self, found: Found) -> int | None:
        """The axis of which some line misses too great a share, if there is one."""
        absent = ~read_cells(self._reduced, found.side, found.rows, found.columns)
        for axis in ROWS, COLUMNS:
            k = self._problem.k_at(found.side ^ axis ^ 1, absent.shape[axis])
            if absent.sum(axis=axis, dtype=np.int32).max() > k:
                return axis
        return None
