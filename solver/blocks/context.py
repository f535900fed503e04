"""What a running kernel knows: its job, the graph, its memory, and its line back to Python."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import Words, advance, greatest, pointer, read_shared
from nx_kbiplex.solver.signals import CUTOFF, LAST_RANK, STOP, WORK_REQUEST

# Job.kind: where blocks come from.
SEEDS = 0  # one block for each seed, set aside when the work limit is reached
BLOCK = 1  # one listed block, searched until another worker asks for work
NEIGHBOURHOOD = 2  # the rows closest to the listed columns, dropped when the work limit is reached

# Messages to Python. The vertices are in Context.outbox.
FOUND = 0
DEFERRED = 1

N_LISTS = 8


class Job(Protocol):
    """A NumPy record of 64-bit integers, which kernels read and write in place."""

    kind: int
    k: int
    side: int  # the side that the rows are on
    rules: int
    lists_all: int  # whether every maximal biplex above the cutoff is wanted, or just a best one
    least_columns: int
    most_rows: int
    most_columns: int
    first_row: int  # the lowest vertex number on the rows' side
    first_required_row: int  # required vertices come last on their side
    n_required_rows: int
    first_required_column: int
    n_required_columns: int
    first_shape: int
    last_shape: int
    work_limit: int
    arena_words: int
    list_words: int
    callback: int

    n_items: int  # SEEDS: the number of seeds. Otherwise 1.
    n_done: int
    rank: int
    nodes: int
    effort: int
    pause_at: int  # the effort at which the work limit is reached

    # A block, as given in the inbox or handed back in the outbox: chosen rows, candidate rows,
    # chosen columns and candidate columns, end to end. A biplex has no candidates.
    n_chosen_rows: int
    n_rows: int
    n_chosen_columns: int
    n_columns: int
    current_shape: int
    n_edges: int  # of the biplex, or at most in the block


JOB_DTYPE = np.dtype([(name, np.int64) for name in Job.__annotations__])


class Buffers(NamedTuple):
    """The arrays that an entry receives."""

    signals: Words
    shape_bounds: Words
    inbox: Words  # SEEDS: pairs of seed and rank
    offsets: Words
    neighbours: Vertices
    core_number: Vertices
    marks: Vertices
    lists: Words
    arena: Words


class Context(NamedTuple):
    job: Job
    signals: Words
    shape_bounds: Words
    inbox: Words
    offsets: Words
    neighbours: Vertices
    core_number: Vertices
    marks: Vertices  # one for each vertex, and all zero between uses
    arena: Words  # bit matrices and search nodes
    outbox: Words
    rows: Words  # the vertices of the block being loaded
    columns: Words
    row_shapes: Words  # for each row, the first << 32 | the last shape that it may be in
    need: Words  # for each shape, the fewest columns worth finding, or 0 to skip the shape
    sources: Words
    spare: Words
    masks: Words


@inlined  # Numba cannot return a tuple that holds a record
def open_context(job: Job, buffers: Buffers) -> Context:
    lists, size = pointer(buffers.lists), job.list_words
    return Context(
        job,
        pointer(buffers.signals),
        pointer(buffers.shape_bounds),
        pointer(buffers.inbox),
        pointer(buffers.offsets),
        pointer(buffers.neighbours),
        pointer(buffers.core_number),
        pointer(buffers.marks),
        pointer(buffers.arena),
        lists,
        advance(lists, size),
        advance(lists, 2 * size),
        advance(lists, 3 * size),
        advance(lists, 4 * size),
        advance(lists, 5 * size),
        advance(lists, 6 * size),
        advance(lists, 7 * size),
    )


@kernel
def edges_to_beat(job: Job, signals: Words) -> int:
    """The incumbent's edge count, or one less where this job's rank would win a tie."""
    return greatest(0, read_shared(signals, CUTOFF) - (LAST_RANK - job.rank) >> 32)


@kernel
def stopped(signals: Words) -> bool:
    return read_shared(signals, STOP) != 0


@kernel
def should_pause(job: Job, signals: Words) -> bool:
    return job.effort > job.pause_at and (
        job.kind != BLOCK or read_shared(signals, WORK_REQUEST) != 0
    )


@kernel
def finish_item(job: Job, signals: Words) -> bool:
    """Count the item as done unless it was stopped. False if the kernel should now return."""
    if read_shared(signals, STOP):
        return False
    job.n_done += 1
    job.effort += 20
    return job.effort < job.work_limit or not read_shared(signals, WORK_REQUEST)
