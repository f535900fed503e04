"""Which cores and blocks go to the gap search, and listing their gaps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Ids, Vertices, build_adjacency
from nx_kbiplex.solver.blocks.core_matrix import read_cells
from nx_kbiplex.solver.blocks.tasks import Block, Box
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.gaps.bound import MOST_GAPS
from nx_kbiplex.solver.gaps.node import FREE, KEPT
from nx_kbiplex.solver.gaps.tasks import GapNode, GapTable
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import UNLIMITED, Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import FIRST_RANK, cutoff_score


def core_as_gaps(
    problem: Problem, reduced: ReducedGraph, signals: Words, best: Found | None
) -> list[GapNode] | None:
    """Tasks that take the place of the whole sweep, or None if that is likely to be quicker."""
    sizes = problem.theta if best is None else (len(best.rows), len(best.columns))
    # The most nodes often lie in a thin biplex, but a dense core's square ones must be ruled out.
    is_square = problem.objective == "nodes" and reduced.matrix is not None
    depth = sum(sizes) // 2 if is_square else min(sizes)
    if not (reduced.is_whole and _is_deep(problem, depth)):
        return None
    core = reduced.core
    side = TOP if core.adjacency.n_top <= core.adjacency.n_bottom else BOTTOM
    box, cutoff = Box.of(problem, side), cutoff_score(signals)

    def innermost(n_lines: int) -> Lines:
        lines = [core.vertices(each)[:n_lines][::-1] for each in (side, 1 - side)]  # required first
        n_required = [int(np.isin(core.required, each).sum()) for each in lines]
        return Lines(problem, side, lines, n_required, box, cutoff, tuning.CORE_GAPS)

    # More lines only leave a larger table, so a few can show that a vast core's is too large.
    is_vast = len(core.original) > tuning.CACHED_VERTICES
    if is_vast and innermost(tuning.SAMPLED_LINES).n_cells_left(reduced) > tuning.MOST_CELLS:
        return None
    return innermost(UNLIMITED).as_tasks(reduced, -UNLIMITED, -1, FIRST_RANK, reduced.upper_bound)


def block_as_gaps(
    problem: Problem, reduced: ReducedGraph, signals: Words, block: Block
) -> list[GapNode] | list[Block] | None:
    """What takes the place of a block, or None if it is not worth a look."""
    side, shapes = block.side, block.shapes
    if block.next_look or not _is_deep(problem, shapes[len(shapes) // 2] - block.n_chosen_rows):
        return None
    best = block.score_to_beat(signals)
    n_columns = min(problem.columns_to_beat(side, a, best) for a in shapes)
    box = (block.box or Box.of(problem, side)).within(0, shapes[0], shapes[-1])
    box = box.within(1, n_columns, UNLIMITED)
    n_chosen = [block.n_chosen_rows, block.n_chosen_columns]
    offered = Lines(
        problem, side, [block.rows, block.columns], n_chosen, box, best, tuning.BLOCK_GAPS
    )
    if not offered.is_filled(tuning.ROUGH_FILL):
        return None
    tasks = offered.as_tasks(reduced, side, block.seed, block.rank, block.upper_bound)
    if tasks is None:
        return [replace(block, next_look=tuning.LOOK_PARTS * offered.effort)]
    return [replace(task, floor=block.floor) for task in tasks]


def _is_deep(problem: Problem, n_rows: int) -> bool:
    """Branching on rows soon settles a few of them, or as few beyond those that k lets go."""
    is_on = problem.method == "auto" and bool(problem.rules & Rule.GAP_SEARCH)
    k = min(problem.k_at(side, n_rows) for side in (TOP, BOTTOM))
    return is_on and n_rows >= problem.deep_search + min(problem.deep_search, 2) * k


@dataclass
class Lines:
    """Lines that hold every answer in a box that beats ``best``. Pairs are (rows, columns)."""

    problem: Problem
    side: int
    lines: list[Vertices]  # the chosen ones come first
    n_chosen: list[int]
    box: Box
    best: int
    most_gaps: float | None  # as a share of the cells. With None it takes any table that it can.
    effort: int = 0

    def as_tasks(
        self, reduced: ReducedGraph, least_excess: int, seed: int, rank: int, upper_bound: int
    ) -> list[GapNode] | None:
        """No task if peeling leaves nothing, and None if the table does not suit."""
        if not (n_cells := self.n_cells_left(reduced)):
            return []
        if n_cells > tuning.MOST_CELLS or not self.is_filled(tuning.ROUGH_FILL):
            return None
        present: NDArray[np.bool_] = read_cells(reduced, self.side, *self.lines)
        while True:
            self.effort += 2 * present.size
            kept = self._peel([present.sum(axis=axis, dtype=np.int32) for axis in (1, 0)])
            if not kept:
                return []
            if (len(kept[0]), len(kept[1])) == present.shape:
                break
            present = present[kept[0]].take(kept[1], axis=1)
        n_gaps = present.size - int(np.count_nonzero(present))
        is_large = max(n_gaps, *present.shape) > MOST_GAPS
        if is_large or not (self.is_filled(tuning.LEAST_FILL) and self._has_few(n_gaps)):
            return None
        gaps = build_adjacency(
            *np.divmod(np.flatnonzero(~present), present.shape[1]), *present.shape
        )
        status = np.full(sum(present.shape), FREE, dtype=np.int8)
        status[: self.n_chosen[0]] = status[gaps.n_top : gaps.n_top + self.n_chosen[1]] = KEPT
        table = GapTable(np.concatenate(self.lines), gaps, least_excess)
        return [GapNode(self.side, table, status, self.box, seed, rank, upper_bound)]

    def n_cells_left(self, reduced: ReducedGraph) -> int:
        """After peeling by the degrees in the whole core."""
        offsets = reduced.core.adjacency.offsets
        is_open = self._peel([offsets[each + 1] - offsets[each] for each in self.lines])
        return len(self.lines[0]) * len(self.lines[1]) if is_open else 0

    def is_filled(self, fill: float) -> bool:
        """Whether the shares that an answer holds of the two sides' free lines add up to more.

        All the rows with no columns are a solution of the relaxation, as is the reverse, and so
        is any mix of them. It therefore rules out no shape whose shares add up to 1 or less.
        """
        if self.most_gaps is None:
            return True
        (n_rows, n_columns), (fewest, most) = map(len, self.lines), self.box
        a = np.arange(fewest[0], min(most[0], n_rows) + 1)
        row_share = (a - self.n_chosen[0]) / max(1, n_rows - self.n_chosen[0])
        b = self.n_chosen[1] + ((fill - row_share) * (n_columns - self.n_chosen[1])).astype(
            np.int64
        )
        b = b.clip(max=most[1])
        return not ((b >= fewest[1]) & (self.problem.score(a, b, a * b) > self.best)).any()

    def _has_few(self, n_gaps: int) -> bool:
        short, long = sorted(map(len, self.lines))
        if self.most_gaps is None:
            return True
        return n_gaps <= min(self.most_gaps * short * long, tuning.GAPS_BY_DEPTH * short**2)

    def _peel(self, degrees: list[Ids]) -> list[Ids]:
        """Narrow the box and the lines by these degrees. Returns the places of those that stay.

        The weakest of an answer's lines touches all but k of the other side. The list is empty if
        there is no answer.
        """
        fewest, most = map(list, self.box)
        places: list[Ids] = [np.arange(len(each)) for each in self.lines]
        sizes = None
        while sizes != (sizes := (*fewest, *most, *map(len, places))):
            self.effort += tuning.PEEL_EFFORT + tuning.SORT_EFFORT * sum(map(len, places))
            for own, other in (0, 1), (1, 0):
                reach = self.problem.reach(
                    self.side ^ own, degrees[own][places[own]].astype(np.int64)
                )
                stays = reach >= fewest[other]
                places[own] = places[own][stays]
                a = np.arange(max(fewest[own], self.n_chosen[own]), min(most[own], stays.sum()) + 1)
                b = np.sort(reach)[::-1][a - 1].clip(max=most[other])
                is_open = self.problem.score(a, b, a * b) > self.best
                if not (is_open.any() and stays[: self.n_chosen[own]].all()):
                    return []
                fewest[own], most[own] = int(a[is_open][0]), int(a[is_open][-1])
                most[other] = int(b[is_open][0])
        self.lines = [each[kept] for each, kept in zip(self.lines, places, strict=True)]
        self.box = Box((fewest[0], fewest[1]), (most[0], most[1]))
        return places
