"""A share for k, as whole numbers for each box of shapes.

In a box, the largest sizes give the most generous k. Every answer of the box obeys that k, so a
task that finds nothing with it holds no answer. If it finds a biplex that breaks a share, it
starts again in each half of the box. In an *exact* box k is the same throughout, so that ends.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Box
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule

ROWS, COLUMNS = 0, 1


class Boxes:
    """For answers whose rows are on one side. An *axis* is `ROWS` or `COLUMNS`."""

    def __init__(self, problem: Problem, side: int, shape_bounds: Words) -> None:
        self._problem, self._side, self._shape_bounds = problem, side, shape_bounds
        self.whole = Box.of(problem, side)

    def cover(self, box: Box, best: int) -> Iterator[tuple[Box, int]]:
        """Boxes that are fit to search and hold every answer above ``best``, each with a bound."""
        waiting = [box]
        while waiting:
            narrowed = self._narrowed(waiting.pop(), best)
            if narrowed is None:
                continue
            wide = [axis for axis in (ROWS, COLUMNS) if self._is_too_wide(narrowed[0], axis)]
            if wide:
                waiting += self.halves(narrowed[0], wide[0])
            else:
                yield narrowed

    def halves(self, box: Box, axis: int) -> list[Box]:
        """Split between two values of the k that the size on this axis decides."""
        low, high = self.k_range(box, axis)
        middle = min(max(low, int((low * high) ** 0.5)), high - 1)
        end = self._problem.largest_size(self._side ^ axis ^ 1, middle)
        return [box.within(axis, 0, end), box.within(axis, end + 1, box.most[axis])]

    def k_range(self, box: Box, axis: int) -> tuple[int, int]:
        """The least and the most that a line may miss of those on this axis."""
        side = self._side ^ axis ^ 1
        return self._problem.k_at(side, box.fewest[axis]), self._problem.k_at(side, box.most[axis])

    def loosest_axis(self, box: Box) -> int | None:
        """None for an exact box."""
        ranges = (self.k_range(box, axis) for axis in (ROWS, COLUMNS))
        rows, columns = ((high - low) / (high + 1) for low, high in ranges)
        return None if not rows + columns else ROWS if rows > columns else COLUMNS

    def relaxed(self, box: Box) -> Problem:
        """The question with the box's most generous k."""
        rules = self._problem.rules & ~Rule.GAP_SEARCH
        if self.loosest_axis(box) is not None:
            # A row that fits under this k may break a share, so an answer without it can be best.
            rules &= ~Rule.FREE_VERTICES
        return replace(self._with_k_at(box, box.most), rules=rules)

    def restricted(self, shapes: range, best: int) -> Iterator[Problem]:
        """Questions whose answers all obey the shares, for guesses with these numbers of rows."""
        narrowed = self._narrowed(self.whole.within(ROWS, shapes.start, shapes.stop - 1), best)
        waiting = [narrowed[0]] if narrowed else []
        while waiting:
            box = waiting.pop()
            if len(set(self.k_range(box, ROWS))) > 1:
                waiting += self.halves(box, ROWS)
            elif narrowed := self._narrowed(box, best):
                yield self._with_k_at(narrowed[0], narrowed[0].fewest)

    def _with_k_at(self, box: Box, sizes: tuple[int, int]) -> Problem:
        problem, side = self._problem, self._side
        k = problem.k_at(side, sizes[COLUMNS]), problem.k_at(1 - side, sizes[ROWS])
        by_side = [(pair[side], pair[1 - side]) for pair in (k, *box)]
        return replace(problem, k=by_side[0], shares=(0, 0), theta=by_side[1], max_size=by_side[2])

    def _is_too_wide(self, box: Box, axis: int) -> bool:
        """A search needs over 2k lines on a side, and each step of a small k costs it dearly."""
        low, high = self.k_range(box, axis)
        is_loose = high <= tuning.EXACT_UP_TO or high > tuning.WIDEST_BOX * low
        return low < high and (is_loose or box.fewest[axis] <= 2 * high)

    def _narrowed(self, box: Box, best: int) -> tuple[Box, int] | None:
        problem, (fewest, most) = self._problem, box
        a = np.arange(fewest[ROWS], min(most[ROWS] + 1, len(self._shape_bounds)), dtype=np.int64)
        b = np.minimum(problem.columns_within(a, self._shape_bounds[a]), most[COLUMNS])
        scores = problem.score(a, b, a * b)
        is_open = (scores > best) & (b >= np.maximum(a + self._side, fewest[COLUMNS]))
        if not is_open.any():
            return None
        first, last = a[is_open][[0, -1]].tolist()
        need = first + self._side
        if problem.objective != "balanced":
            need = max(need, problem.columns_within(last, best) + 1)
        narrowed = Box((first, max(need, fewest[COLUMNS])), (last, int(b[is_open].max())))
        return narrowed, int(scores[is_open].max())
