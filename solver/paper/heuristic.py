"""Algorithm 3: greedy deletion, then a greedy expansion from every seed.

It runs on one thread and never looks at the clock, so it ends the same way on every run.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nx_kbiplex.solver.blocks.nodes import block_words
from nx_kbiplex.solver.blocks.tasks import Batch, Block, NewRunner, Offer, Seeds, Task
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.paper.greedy_deletion import greedy_deletion
from nx_kbiplex.solver.paper.search import DeletionSearch
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import FIRST_RANK, STOP


class Effort(NamedTuple):
    nodes: int
    upper_bound: int  # no biplex of the tasks beats both this and the incumbent, unless stopped


def run_heuristic(
    problem: Problem,
    reduced: ReducedGraph,
    batches: Iterable[Batch],
    offer: Offer,
    signals: Words,
    new_runner: NewRunner,
) -> Effort:
    """Thin out ``reduced``, expand in every task, and offer what is found."""
    if (found := greedy_deletion(problem, reduced.core.adjacency, signals)) is not None:
        offer(reduced, found)
    expander = _Expander(problem, offer, signals, new_runner)
    for part, tasks in batches:
        # Dense seeds go first: what they find rules most others out before their blocks are built.
        for task in sorted(tasks, key=lambda task: -task.rank):
            expander.expand(part, task)
        if signals[STOP]:
            break
    return Effort(expander.nodes, expander.upper_bound)


class _Expander:
    def __init__(
        self, problem: Problem, offer: Offer, signals: Words, new_runner: NewRunner
    ) -> None:
        self.nodes = self.upper_bound = 0
        self._problem, self._offer, self._signals = problem, offer, signals
        self._search = DeletionSearch(greedy=True)
        # Reduction 1 is what keeps the chosen lines a biplex.
        always_fitting = replace(problem, rules=problem.rules | Rule.REDUCTION_1)
        self._runner = new_runner(always_fitting, signals, self._search)

    def expand(self, reduced: ReducedGraph, task: Task) -> None:
        waiting = [task]

        def receive(item: Found | Task) -> None:
            if isinstance(item, Found):
                self._offer(reduced, item)
            else:
                waiting.append(item)

        while waiting and not self._signals[STOP]:
            self.nodes += self._runner.run(reduced, self._prepared(waiting.pop()), receive).nodes
        self.upper_bound = max(self.upper_bound, self._search.upper_bound)

    def _prepared(self, task: Task) -> Task:
        """The task at a rank that wins every tie, and cut down to one block that fits."""
        if isinstance(task, Seeds):
            seeds = task.seeds_and_ranks[::-1].copy()
            seeds[:, 1] = FIRST_RANK
            return replace(task, seeds_and_ranks=seeds)
        assert isinstance(task, Block)
        if (n_rows := self._rows_that_fit(task)) < len(task.rows):
            self.upper_bound = max(self.upper_bound, task.upper_bound)
            chosen, others = np.split(task.rows, [task.n_chosen_rows])
            densest = np.concatenate((chosen, np.sort(others)))[:n_rows]
            task = replace(task, rows=densest)
        return replace(task, rank=FIRST_RANK)

    def _rows_that_fit(self, block: Block) -> int:
        problem, n_rows = self._problem, len(block.rows)
        while (
            n_rows > block.shapes[0]
            and block_words(1, block.shapes[-1], n_rows, len(block.columns)) > problem.block_words
        ):
            n_rows = max(block.shapes[0], n_rows // 2)
        return n_rows
