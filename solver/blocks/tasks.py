"""Units of work. Each names vertices of a `Core` by number and is small enough to send anywhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.context import Search
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import cutoff_score


class Task(Protocol):
    """The proof is made of `Seeds`, `Block` and `GapNode` tasks. The heuristics have others."""

    @property
    def side(self) -> int:
        """The side that its rows are on."""

    @property
    def rank(self) -> int:
        """What it finds wins a tie against a higher rank."""

    @property
    def upper_bound(self) -> int:
        """The highest score that could be missed if it never ran."""


class Box(NamedTuple):
    """The numbers of rows and of columns that an answer can have."""

    fewest: tuple[int, int]
    most: tuple[int, int]

    @classmethod
    def of(cls, problem: Problem, side: int) -> Box:
        """All that qualify, with the rows on this side."""
        return cls(*((pair[side], pair[1 - side]) for pair in (problem.theta, problem.max_size)))

    def within(self, axis: int, low: int, high: int) -> Box:
        """The part whose rows (axis 0) or columns number from ``low`` to ``high``."""
        fewest, most = map(list, self)
        fewest[axis], most[axis] = max(fewest[axis], low), min(most[axis], high)
        return Box((fewest[0], fewest[1]), (most[0], most[1]))


@dataclass(frozen=True, eq=False)
class Seeds:
    """Every answer whose rows are on ``side`` and whose last row is one of these seeds."""

    side: int
    seeds_and_ranks: Words  # one pair a line, in order of rank
    upper_bound: int
    floor: int = 0  # only answers that score more than this are wanted
    box: Box | None = None  # and, where k is a share, only those in it

    @property
    def rank(self) -> int:
        return int(self.seeds_and_ranks[0, 1])

    def halves_from(self, start: int) -> list[Seeds]:
        parts = np.array_split(self.seeds_and_ranks[start:], 2)
        return [replace(self, seeds_and_ranks=part) for part in parts if len(part)]


@dataclass(frozen=True, eq=False)
class Block:
    """Every answer of these shapes that holds the chosen lines, and otherwise only listed ones."""

    side: int
    shapes: range
    rows: Vertices  # the chosen ones come first
    n_chosen_rows: int
    columns: Vertices
    n_chosen_columns: int
    seed: int
    rank: int
    upper_bound: int
    floor: int = 0
    box: Box | None = None
    turn: int = 0  # the effort after which it is handed back, if not the usual
    next_look: int = 0  # the effort to spend before asking again whether the gap search suits it

    def score_to_beat(self, signals: Words) -> int:
        return max(self.floor, cutoff_score(signals, self.rank))


Batch = tuple[ReducedGraph, Sequence[Task]]
Work = tuple[ReducedGraph, Task]
Emit = Callable[[Found | Task], None]
# Hands a biplex to the incumbent. True if it scores more than any before it.
Offer = Callable[[ReducedGraph, Found], bool]


class Outcome(NamedTuple):
    finished: bool  # whether the task was either searched or handed back in full
    nodes: int
    effort: int = 0  # of the default search


class Runner(Protocol):
    """Something that runs one task at a time."""

    def run(self, reduced: ReducedGraph, task: Task, emit: Emit) -> Outcome:
        """Search a task, passing each biplex and each piece of unsearched work to ``emit``."""


NewRunner = Callable[[Problem, Words, Search | None], Runner]  # None for the problem's own search


def seed_ranks(side: int, places: Words, n_vertices: int) -> Words:
    """The ranks of the seeds at these places on a side of a core: sparsest first, by turns."""
    return 1 + side + 2 * (n_vertices - places)


def seed_place(rank: int, n_vertices: int) -> tuple[int, int]:
    """The side and the place that `seed_ranks` gives this rank."""
    later, side = divmod(rank - 1, 2)
    return side, n_vertices - later


def seed_tasks(problem: Problem, reduced: ReducedGraph, best: int = 0) -> list[Seeds]:
    """Tasks that cover every answer above ``best``, from the sparsest seeds to the densest."""
    tasks = []
    n_vertices = len(reduced.core.original)
    for side, shape_bounds in enumerate(reduced.shape_bounds):
        vertices = reduced.core.side(side)
        seeds = _promising_seeds(problem, reduced.core, side, best)[::-1]
        pairs = np.column_stack((seeds, seed_ranks(side, seeds - vertices.start, n_vertices)))
        ends = () if any(problem.shares) else tuning.TASK_ENDS  # its boxes divide a task enough
        cuts = [len(pairs) - end for end in reversed(ends) if end < len(pairs)]
        if len(pairs) and shape_bounds.any():
            tasks += [Seeds(side, part, int(shape_bounds.max())) for part in np.split(pairs, cuts)]
    return tasks


def _promising_seeds(problem: Problem, core: Core, side: int, best: int) -> Words:
    seeds, found = range(_first_seed(core, side), core.side(side).stop), [np.empty(0, np.int64)]
    for at in range(0, len(seeds), tuning.BOUNDED_SEEDS):
        some = seeds[at : at + tuning.BOUNDED_SEEDS]
        found.append(some.start + np.flatnonzero(_seed_bounds(problem, core, side, some) > best))
    return np.concatenate(found)


def _seed_bounds(problem: Problem, core: Core, side: int, vertices: range) -> Words:
    """A row's degree limits an answer's columns, and its core number the rows, which are fewer."""
    degree = np.diff(core.adjacency.offsets[vertices.start : vertices.stop + 1])
    n_columns = problem.reach(side, degree)
    depth = core.core_number[vertices.start : vertices.stop].astype(np.int64)
    n_rows = np.minimum(np.maximum(problem.reach(0, depth), problem.reach(1, depth)), n_columns)
    return problem.score(n_rows, n_columns, n_rows * n_columns)


def _first_seed(core: Core, side: int) -> int:
    """An answer's last row is a required one if any is, or else next to a required column."""
    vertices = core.side(side)
    if any(vertex in vertices for vertex in core.required.tolist()):
        return vertices.stop - 1
    offsets, neighbours = core.adjacency.offsets, core.adjacency.neighbours
    return int(neighbours[offsets[core.required]].max(initial=vertices.start))
