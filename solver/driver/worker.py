"""Running tasks on one thread: the memory that kernels work in, and what they hand back."""

from __future__ import annotations

import ctypes
from functools import cached_property

import numpy as np

from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.blocks.context import Buffers, Job, Lists, Search, size_lists
from nx_kbiplex.solver.blocks.nodes import block_words
from nx_kbiplex.solver.blocks.tasks import Block, Emit, Outcome, Seeds, Task
from nx_kbiplex.solver.bounds.cutting import cut_block, is_worth_cutting
from nx_kbiplex.solver.default.branching import DefaultSearch
from nx_kbiplex.solver.driver.jobs import job_for_side, job_for_task, read_message
from nx_kbiplex.solver.driver.splitting import split_block
from nx_kbiplex.solver.heuristics.local_search import LocalSearch, Thinning, Walk
from nx_kbiplex.solver.lowlevel.native import CALLBACK, Words
from nx_kbiplex.solver.lowlevel.scratch import Scratch, aligned_words, open_tables
from nx_kbiplex.solver.paper.search import DeletionSearch
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP

_NO_WORDS = np.empty(0, dtype=np.int64)


def search_for(problem: Problem) -> Search:
    if problem.method == "auto":
        return DefaultSearch()
    return DeletionSearch(greedy=False)


class Worker:
    """A `Runner` that searches on the calling thread."""

    def __init__(self, problem: Problem, signals: Words, search: Search | None = None) -> None:
        self._problem = problem
        self._signals = signals
        self._search = search or search_for(problem)
        self._marks = np.zeros(0, dtype=np.int32)
        self._lists, self._arena = Scratch(), np.empty(0, dtype=np.int64)
        self._reduced: ReducedGraph | None = None

    @cached_property
    def _local_search(self) -> Search:
        return LocalSearch()

    def run(self, reduced: ReducedGraph, task: Task, emit: Emit) -> Outcome:
        if reduced is not self._reduced:
            self._reduced = reduced
            self._jobs = [job_for_side(self._problem, reduced, side) for side in (TOP, BOTTOM)]
        job, inbox = job_for_task(self._jobs[task.side], task)
        if isinstance(task, Block) and (parts := self._parts_of(reduced, job, task)) is not None:
            for part in parts:
                emit(part)
            return Outcome(not self._signals[STOP], 1)
        buffers = self._buffers(job, reduced, inbox)
        errors: list[BaseException] = []

        def receive(message: int) -> None:
            try:
                outbox = open_tables(Lists, buffers.lists).outbox
                emit(read_message(job, task, buffers.shape_bounds, outbox, message))
            except BaseException as error:  # ctypes would print it and carry on
                errors.append(error)
                self._signals[STOP] = 1

        callback = CALLBACK(receive)
        job.callback = ctypes.c_void_p.from_buffer(callback).value or 0
        (self._local_search if isinstance(task, Thinning | Walk) else self._search)(job, buffers)
        if errors:
            raise errors[0]
        if isinstance(task, Seeds) and not self._signals[STOP]:
            for rest in task.halves_from(job.n_done):
                emit(rest)
            return Outcome(True, int(job.nodes))
        return Outcome(bool(job.n_done == job.n_items), int(job.nodes))

    def _parts_of(self, reduced: ReducedGraph, job: Job, block: Block) -> list[Block] | None:
        """What takes the place of a block that should not go to the kernel as it is."""
        if is_worth_cutting(self._problem, reduced, block, self._signals):
            return cut_block(self._problem, reduced, block, self._signals)
        size = block_words(job.n_layers, block.shapes[-1], len(block.rows), len(block.columns))
        if not job.on_core and size > job.block_words and len(block.rows) > block.shapes[0]:
            return split_block(self._problem, reduced.core, block, self._signals)
        return None

    def _buffers(self, job: Job, reduced: ReducedGraph, inbox: Words) -> Buffers:
        if len(self._marks) < len(reduced.core.original):
            self._marks = np.zeros(len(reduced.core.original), dtype=np.int32)
        if len(self._arena) < job.arena_words:
            self._arena = aligned_words(job.arena_words)
        graph = reduced.core.adjacency
        return Buffers(
            self._signals,
            reduced.shape_bounds[job.side],
            inbox,
            graph.offsets,
            graph.neighbours,
            reduced.core.core_number,
            _NO_WORDS if reduced.matrix is None else reduced.matrix,
            self._marks,
            size_lists(self._lists, job.n_core_rows, job.n_core_columns),
            self._arena[: job.arena_words],
        )
