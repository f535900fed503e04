"""Running tasks on one thread: the memory that kernels work in, and what they hand back."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import NamedTuple, Protocol, cast

import numpy as np

from nx_kbiplex.solver.blocks.context import (
    BLOCK,
    FOUND,
    JOB_DTYPE,
    NEIGHBOURHOOD,
    SEEDS,
    Buffers,
    Job,
    Lists,
    size_lists,
)
from nx_kbiplex.solver.blocks.nodes import block_words, stack_words
from nx_kbiplex.solver.blocks.objective import OBJECTIVES
from nx_kbiplex.solver.default.branching import DefaultSearch
from nx_kbiplex.solver.driver.splitting import split_block
from nx_kbiplex.solver.driver.tasks import Block, Seeds, Task
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood
from nx_kbiplex.solver.lowlevel.native import CALLBACK, Words
from nx_kbiplex.solver.lowlevel.scratch import Scratch, aligned_words, open_tables
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import FORCED_MISSES, LOOK_AHEAD, ROW_COUNT, UNLIMITED, Problem
from nx_kbiplex.solver.signals import STOP

Search = Callable[[Job, Buffers], None]

# A dive gets this share of the work limit that the sweep has with a block.
_DIVE_SHARE = 50
_NO_WORDS = np.empty(0, dtype=np.int64)


class Outcome(NamedTuple):
    finished: bool  # whether the task was either searched or handed back in full
    nodes: int


class Runner(Protocol):
    """Something that runs one task at a time, here or on another machine."""

    def run(
        self, reduced: ReducedGraph, task: Task, emit: Callable[[Found | Task], None]
    ) -> Outcome:
        """Search a task, passing each biplex and each piece of unsearched work to ``emit``."""


def search_for(problem: Problem) -> Search:
    if problem.method == "auto":
        return DefaultSearch()
    from nx_kbiplex.solver.deletion.search import DeletionSearch

    return DeletionSearch(greedy=False)


class Worker:
    """A `Runner` that searches on the calling thread."""

    def __init__(self, problem: Problem, signals: Words, search: Search | None = None) -> None:
        self._problem = problem
        self._signals = signals
        self._search = search or search_for(problem)
        self._marks = np.zeros(0, dtype=np.int32)
        self._lists, self._arena = Scratch(), np.empty(0, dtype=np.int64)

    def run(
        self, reduced: ReducedGraph, task: Task, emit: Callable[[Found | Task], None]
    ) -> Outcome:
        job = self._new_job(reduced, task)
        if isinstance(task, Block) and not job.on_core:
            size = block_words(job.n_layers, task.shapes[-1], len(task.rows), len(task.columns))
            if size > job.block_words and len(task.rows) > task.shapes[0]:
                for part in split_block(self._problem, reduced.core, task, self._signals):
                    emit(part)
                return Outcome(not self._signals[STOP], 1)
        buffers = self._buffers(job, reduced, task)
        errors: list[BaseException] = []

        def receive(message: int) -> None:
            try:
                emit(self._read_outbox(job, buffers, task, message))
            except BaseException as error:  # ctypes would print it and carry on
                errors.append(error)
                self._signals[STOP] = 1

        callback = CALLBACK(receive)
        job.callback = ctypes.c_void_p.from_buffer(callback).value or 0
        self._search(job, buffers)
        if errors:
            raise errors[0]
        if isinstance(task, Seeds) and not self._signals[STOP]:
            for rest in task.halves_from(job.n_done):
                emit(rest)
            return Outcome(True, int(job.nodes))
        return Outcome(bool(job.n_done == job.n_items), int(job.nodes))

    def _new_job(self, reduced: ReducedGraph, task: Task) -> Job:
        problem, core, side = self._problem, reduced.core, task.side
        rows, columns = core.side(side), core.side(1 - side)
        job = blank_job()
        job.side, job.rank, job.floor, job.n_items = side, task.rank, task.floor, 1
        job.row_k, job.column_k = problem.k_by_side[side], problem.k_by_side[1 - side]
        job.objective, job.keeps_layers = OBJECTIVES[problem.objective], problem.method == "auto"
        job.n_layers = 1 + job.column_k * job.keeps_layers
        job.on_core = reduced.matrix is not None and not isinstance(task, Neighbourhood)
        job.rules, job.work_limit, job.lists_all = (
            problem.rules,
            problem.work_limit,
            problem.count > 1,
        )
        job.least_columns = problem.theta[1 - side]
        job.most_rows, job.most_columns = problem.max_size[side], problem.max_size[1 - side]
        job.n_required_rows = sum(vertex in rows for vertex in core.required.tolist())
        job.n_required_columns = len(core.required) - job.n_required_rows
        job.first_row, job.first_required_row = rows.start, rows.stop - job.n_required_rows
        job.first_required_column = columns.stop - job.n_required_columns

        largest = len(reduced.shape_bounds[side]) - 1
        job.first_shape, job.last_shape = problem.theta[side], largest
        # Splitting ends when the rows are settled, so a block of that kind must always fit.
        settled = block_words(job.n_layers, largest, largest, len(columns))
        whole = block_words(job.n_layers, largest, len(rows), len(columns))
        job.arena_words = max(settled, min(4 * whole, problem.block_words))
        is_warm_up = isinstance(task, Neighbourhood)
        job.block_words = job.arena_words if is_warm_up else problem.block_words
        job.n_core_rows, job.n_core_columns = len(rows), len(columns)
        if (job.column_k + 8) * len(columns) + largest * job.row_k > UNLIMITED:
            job.rules &= ~(LOOK_AHEAD | ROW_COUNT | FORCED_MISSES)  # their sums have 32 bits
        if job.on_core:
            stack = stack_words(job.n_layers, largest, len(rows), len(columns))
            job.arena_words = max(job.arena_words, stack)
        return job

    def _buffers(self, job: Job, reduced: ReducedGraph, task: Task) -> Buffers:
        if isinstance(task, Seeds):
            job.kind, job.n_items = SEEDS, len(task.seeds_and_ranks)
            inbox = task.seeds_and_ranks.ravel()
        elif isinstance(task, Neighbourhood):
            job.kind, job.n_rows, job.n_columns = NEIGHBOURHOOD, task.n_rows, len(task.columns)
            job.work_limit //= 1 if task.thorough else _DIVE_SHARE
            job.first_shape = max(job.first_shape, task.shapes.start)
            job.last_shape = min(job.last_shape, task.shapes.stop - 1)
            inbox = task.columns.astype(np.int64)
        else:
            job.kind, job.first_shape, job.last_shape = BLOCK, task.shapes[0], task.shapes[-1]
            job.n_rows, job.n_chosen_rows = len(task.rows), task.n_chosen_rows
            job.n_columns, job.n_chosen_columns = len(task.columns), task.n_chosen_columns
            inbox = np.concatenate((task.rows, task.columns), dtype=np.int64)
        if len(self._marks) < len(reduced.core.original):
            self._marks = np.zeros(len(reduced.core.original), dtype=np.int32)
        if len(self._arena) < job.arena_words:
            self._arena = aligned_words(job.arena_words)
        graph = reduced.core.adjacency
        return Buffers(
            self._signals,
            reduced.shape_bounds[task.side],
            inbox,
            graph.offsets,
            graph.neighbours,
            reduced.core.core_number,
            _NO_WORDS if reduced.matrix is None else reduced.matrix,
            self._marks,
            size_lists(self._lists, job.n_core_rows, job.n_core_columns),
            self._arena[: job.arena_words],
        )

    def _read_outbox(self, job: Job, buffers: Buffers, task: Task, message: int) -> Found | Block:
        n_rows, n_edges, rank = int(job.n_rows), int(job.n_edges), int(job.rank)
        vertices = (
            open_tables(Lists, buffers.lists).outbox[: n_rows + job.n_columns].astype(np.int32)
        )
        rows, columns = vertices[:n_rows], vertices[n_rows:]
        if isinstance(task, Seeds):
            seed = int(task.seeds_and_ranks[job.n_done, 0])
        else:
            seed = task.seed if isinstance(task, Block) else -1
        if message == FOUND:
            return Found(task.side, rows, columns, n_edges, seed, rank)
        chosen_rows, chosen_columns = int(job.n_chosen_rows), int(job.n_chosen_columns)
        shapes = range(job.first_open_shape, job.last_open_shape + 1)
        by_shape = int(buffers.shape_bounds[shapes.start : shapes.stop].max(initial=0))
        upper_bound = min(int(job.upper_bound), by_shape, task.upper_bound)
        return Block(
            task.side,
            shapes,
            rows,
            chosen_rows,
            columns,
            chosen_columns,
            seed,
            rank,
            upper_bound,
            task.floor,
        )


def blank_job() -> Job:
    return cast(Job, np.zeros(1, dtype=(np.record, JOB_DTYPE))[0])
