"""Running tasks on one thread: the memory that kernels work in, and what they hand back."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.context import Buffers, Job, Lists, Search, size_lists
from nx_kbiplex.solver.blocks.nodes import block_words
from nx_kbiplex.solver.blocks.tasks import Block, Emit, Outcome, Seeds, Task
from nx_kbiplex.solver.bounds.spectral_plan import SpectralBound
from nx_kbiplex.solver.default.branching import DefaultSearch
from nx_kbiplex.solver.driver.jobs import job_for_side, job_for_task, read_message
from nx_kbiplex.solver.driver.share_search import BrokenShare, ShareSearch
from nx_kbiplex.solver.driver.splitting import split_block
from nx_kbiplex.solver.gaps.choice import block_as_gaps
from nx_kbiplex.solver.gaps.search import GapSearch
from nx_kbiplex.solver.gaps.tasks import GapNode
from nx_kbiplex.solver.heuristics.local_search import LocalSearch, Thinning, Walk
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood
from nx_kbiplex.solver.heuristics.polishing import Polish, nodes_near, nodes_with
from nx_kbiplex.solver.lowlevel.native import CALLBACK, Words
from nx_kbiplex.solver.lowlevel.scratch import Scratch, aligned_words, open_tables
from nx_kbiplex.solver.paper.search import DeletionSearch
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import UNLIMITED, Heuristic, Problem
from nx_kbiplex.solver.signals import FIRST_RANK, LAST_RANK, STOP, cutoff_score

_NO_WORDS = np.empty(0, dtype=np.int64)


def search_for(problem: Problem) -> Search:
    if problem.method == "auto":
        return DefaultSearch()
    return DeletionSearch(greedy=False)


def _is_too_large(job: Job, block: Block) -> bool:
    size = block_words(job.n_layers, block.shapes[-1], len(block.rows), len(block.columns))
    return not job.on_core and size > job.block_words and len(block.rows) > block.shapes[0]


class Worker:
    """A `Runner` that searches on the calling thread."""

    def __init__(self, problem: Problem, signals: Words, search: Search | None = None) -> None:
        self._problem = problem
        self._signals = signals
        self._search = search or search_for(problem)
        self._marks = np.zeros(0, dtype=np.int32)
        self._lists, self._arena = Scratch(), np.empty(0, dtype=np.int64)
        self._reduced: ReducedGraph | None = None
        self._jobs: dict[int, tuple[Problem, Job]] = {}  # the last for each side
        self._shares: ShareSearch | None = None

    @cached_property
    def _local_search(self) -> Search:
        return LocalSearch()

    @cached_property
    def _gap_search(self) -> GapSearch:
        return GapSearch(self._problem, self._signals)

    def run(self, reduced: ReducedGraph, task: Task, emit: Emit) -> Outcome:
        if isinstance(task, GapNode):
            return self._search_gaps(reduced, task, emit)[0]
        if isinstance(task, Polish):
            return self._polish(reduced, task, emit)
        if isinstance(task, SpectralBound):
            return task.advance()
        if reduced is not self._reduced:
            self._reduced, self._jobs, self._shares = reduced, {}, None
            if any(self._problem.shares):
                self._shares = ShareSearch(self._problem, reduced, self._signals)
        if isinstance(task, Block):
            parts = block_as_gaps(self._problem, reduced, self._signals, task)
            if parts is not None:
                return self._replace(parts, emit)
        if self._shares is not None and isinstance(task, Seeds | Block | Neighbourhood):
            return self._shares.run(task, emit, self._run_kernel)
        return self._run_kernel(self._problem, reduced, task, emit)

    def _polish(self, reduced: ReducedGraph, task: Polish, emit: Emit) -> Outcome:
        problem, signals, n_nodes = self._problem, self._signals, 0
        for node in nodes_near(problem, reduced, task, cutoff_score(signals)):
            outcome, rows = self._search_gaps(reduced, node, emit)
            n_nodes += outcome.nodes
            for last in nodes_with(problem, reduced, task, rows, cutoff_score(signals)):
                n_nodes += self._search_gaps(reduced, last, emit)[0].nodes
        return Outcome(True, n_nodes)

    def _search_gaps(
        self, reduced: ReducedGraph, task: GapNode, emit: Emit
    ) -> tuple[Outcome, Vertices]:
        """A turn that leaves work ends with a guess, since large tables give few answers.

        Returns that guess's rows too, or none.
        """
        outcome, guess = self._gap_search.run(task, emit)
        if guess and reduced.matrix is not None and Heuristic.THINNING in self._problem.heuristics:
            rank = FIRST_RANK if task.rank == FIRST_RANK else LAST_RANK
            self.run(reduced, Thinning(task.side, *guess, rank), emit)
        return outcome, guess[0] if guess else task.table.vertices[:0]

    def _replace(self, parts: Sequence[Task], emit: Emit) -> Outcome:
        for part in parts:
            emit(part)
        return Outcome(not self._signals[STOP], 1)

    def _run_kernel(
        self, problem: Problem, reduced: ReducedGraph, task: Task, emit: Emit
    ) -> Outcome:
        last_problem, common = self._jobs.get(task.side, (None, None))
        if common is None or problem is not last_problem:
            common = job_for_side(problem, reduced, task.side)
            self._jobs[task.side] = problem, common
        job, inbox = job_for_task(common, task)
        if isinstance(task, Block) and _is_too_large(job, task):
            return self._replace(split_block(problem, reduced.core, task, self._signals), emit)
        buffers = self._buffers(job, reduced, inbox)
        errors: list[BaseException] = []

        def receive(message: int) -> None:
            try:
                outbox = open_tables(Lists, buffers.lists).outbox
                emit(read_message(job, task, buffers.shape_bounds, outbox, message))
            except BrokenShare:  # the task starts again, so this run should find nothing more
                job.floor = UNLIMITED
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
        return Outcome(bool(job.n_done == job.n_items), int(job.nodes), int(job.effort))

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
