"""Between tasks and kernels: filling in a `Job`, and reading what a kernel sends back."""

from __future__ import annotations

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import (
    BLOCK,
    FOUND,
    NEIGHBOURHOOD,
    SEEDS,
    THINNING,
    WALK,
    Job,
    new_job,
)
from nx_kbiplex.solver.blocks.nodes import block_words, stack_words
from nx_kbiplex.solver.blocks.objective import OBJECTIVES
from nx_kbiplex.solver.blocks.tasks import Block, Seeds, Task
from nx_kbiplex.solver.default.row_rules import largest_sum
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.heuristics.local_search import Thinning, Walk
from nx_kbiplex.solver.heuristics.neighbourhoods import Neighbourhood
from nx_kbiplex.solver.lowlevel.keys import keyed
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import UNLIMITED, Problem
from nx_kbiplex.solver.rules import Rule

_ENDLESS = 2**62


def job_for_side(problem: Problem, reduced: ReducedGraph, side: int) -> Job:
    """What all tasks whose rows are on this side have in common, and their usual limits."""
    core, job = reduced.core, new_job()
    rows, columns = core.side(side), core.side(1 - side)
    job.side, job.n_items, job.objective = side, 1, OBJECTIVES[problem.objective]
    job.row_k, job.column_k = problem.k_by_side[side], problem.k_by_side[1 - side]
    job.row_share, job.column_share = (
        keyed(*problem.shares[each].as_integer_ratio()) for each in (side, 1 - side)
    )
    job.rules, job.lists_all = problem.rules, problem.count > 1
    job.n_to_grow = tuning.GROWN_IN_A_SWEEP
    job.least_rows, job.least_columns = problem.theta[side], problem.theta[1 - side]
    job.most_rows, job.most_columns = problem.max_size[side], problem.max_size[1 - side]
    job.n_required_rows = sum(vertex in rows for vertex in core.required.tolist())
    job.n_required_columns = len(core.required) - job.n_required_rows
    job.first_row, job.first_required_row = rows.start, rows.stop - job.n_required_rows
    job.first_required_column = columns.stop - job.n_required_columns
    job.n_core_rows, job.n_core_columns = len(rows), len(columns)
    largest = int(np.flatnonzero(reduced.shape_bounds[side][: job.most_rows + 1]).max(initial=0))
    job.first_shape, job.last_shape = problem.theta[side], largest
    # A side with no open shape has no nodes, and needs no room for their layers.
    job.keeps_layers = problem.method == "auto" and largest > 0
    job.n_layers = 1 + job.column_k * job.keeps_layers
    job.sums_fit = largest_sum(job) <= UNLIMITED
    if not job.sums_fit:
        job.rules &= ~(Rule.LOOK_AHEAD | Rule.ROW_COUNT | Rule.FORCED_MISSES)
    # Its table has a count for each row and layer. With one k for both sides, edges outnumber them.
    if len(rows) * (job.n_layers - 1) > max(core.adjacency.n_edges, problem.block_words):
        job.rules &= ~Rule.FORCED_MISSES

    job.work_limit, job.block_limit = problem.work_limit, _ENDLESS
    takes_turns = problem.method == "auto"
    job.task_limit = tuning.TURN * max(1, problem.work_limit) if takes_turns else _ENDLESS

    job.on_core, job.block_words = reduced.holds_blocks, problem.block_words
    # Splitting ends when the rows are settled, so a block of that kind must always fit.
    settled = block_words(job.n_layers, largest, largest, len(columns))
    whole = block_words(job.n_layers, largest, len(rows), len(columns))
    stack = stack_words(job.n_layers, largest, len(rows), len(columns)) * job.on_core
    job.arena_words = max(settled, stack, min(tuning.ARENA_BLOCKS * whole, problem.block_words))
    return job


def job_for_task(common: Job, task: Task) -> tuple[Job, Words]:
    """The job, and its inbox."""
    job = new_job(common)
    job.rank = task.rank
    if isinstance(task, Seeds):
        job.kind, job.n_items, job.floor = SEEDS, len(task.seeds_and_ranks), task.floor
        if not task.floor:  # a hard block waits for a better incumbent
            job.block_limit = job.work_limit
        return job, task.seeds_and_ranks.ravel()
    if isinstance(task, Neighbourhood):
        job.kind, job.n_rows, job.n_columns = NEIGHBOURHOOD, task.n_rows, len(task.columns)
        job.on_core, job.block_words = False, job.arena_words
        job.n_to_grow = tuning.GROWN_IN_A_DIVE
        job.block_limit = job.work_limit // (1 if task.thorough else tuning.DIVE_PARTS)
        job.work_limit = _ENDLESS
        job.task_limit = tuning.DIVES * max(job.block_limit, tuning.LEAST_DIVE_EFFORT)
        job.first_shape = max(job.first_shape, task.shapes.start)
        job.last_shape = min(job.last_shape, task.shapes.stop - 1)
        return job, task.columns.astype(np.int64)
    if isinstance(task, Walk):
        job.kind, job.n_steps, job.n_columns = WALK, task.n_steps, len(task.columns)
        job.n_starting_rows, job.n_starting_columns = task.n_rows, task.n_columns
        return job, task.columns.astype(np.int64)
    assert isinstance(task, Thinning | Block)
    job.n_rows, job.n_columns = len(task.rows), len(task.columns)
    if isinstance(task, Thinning):
        job.kind, job.row_weight = THINNING, task.row_weight
        job.least_rows = max(job.least_rows, task.fewest_rows)
    else:
        job.kind, job.first_shape, job.last_shape = BLOCK, task.shapes[0], task.shapes[-1]
        job.n_chosen_rows, job.n_chosen_columns = task.n_chosen_rows, task.n_chosen_columns
        job.floor = task.floor
        job.task_limit = task.turn or min(job.task_limit, task.next_look or _ENDLESS)
    return job, np.concatenate((task.rows, task.columns), dtype=np.int64)


def read_message(
    job: Job, task: Task, shape_bounds: Words, outbox: Words, message: int
) -> Found | Block:
    n_rows, rank = int(job.n_rows), int(job.rank)
    vertices = outbox[: n_rows + job.n_columns].astype(np.int32)
    rows, columns = vertices[:n_rows], vertices[n_rows:]
    if isinstance(task, Seeds):
        seed = int(task.seeds_and_ranks[job.n_done, 0])
    else:
        seed = task.seed if isinstance(task, Block) else -1
    if message == FOUND:
        return Found(task.side, rows, columns, int(job.n_edges), seed, rank, bool(job.is_maximal))
    assert isinstance(task, Seeds | Block)
    shapes = range(job.first_open_shape, job.last_open_shape + 1)
    by_shape = int(shape_bounds[shapes.start : shapes.stop].max(initial=0))
    # A packing cannot be resumed, so each attempt gets longer than the last.
    is_packing = isinstance(task, Block) and job.n_chosen_rows >= shapes.start
    next_look = tuning.FIRST_LOOK * job.work_limit
    if isinstance(task, Block):
        next_look = task.next_look - job.effort
    return Block(
        side=task.side,
        shapes=shapes,
        rows=rows,
        n_chosen_rows=int(job.n_chosen_rows),
        columns=columns,
        n_chosen_columns=int(job.n_chosen_columns),
        seed=seed,
        rank=rank,
        upper_bound=min(int(job.upper_bound), by_shape, task.upper_bound),
        floor=task.floor,
        box=task.box,
        turn=min(tuning.PACKING_RETRY * int(job.task_limit), _ENDLESS) if is_packing else 0,
        next_look=max(0, int(next_look)),
    )
