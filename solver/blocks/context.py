"""What a running kernel knows: its job, the graph, its memory, and its line back to Python."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import key_of
from nx_kbiplex.solver.lowlevel.native import Words, greatest, pointer, read_shared
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.lowlevel.sequences import words_for
from nx_kbiplex.solver.signals import CUTOFF, LAST_RANK, STOP, WORK_REQUEST

# Job.kind: where blocks come from.
SEEDS = 0  # one block for each seed, set aside when the work limit is reached
BLOCK = 1  # one listed block, searched until another worker asks for work
NEIGHBOURHOOD = 2  # the rows closest to the listed columns, dropped when the work limit is reached

# Messages to Python. The vertices are in Lists.outbox.
FOUND = 0
DEFERRED = 1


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
    n_core_rows: int
    n_core_columns: int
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


class Lists(NamedTuple):
    """The scratch tables for loading, repacking and handing back blocks. A `Worker` owns them."""

    # From loading a block until the next one is loaded.
    need: Words  # for each shape, the fewest columns worth finding, or 0 to skip the shape
    row_shapes: Words  # for each row, the last shape that it may be in, keyed by the first
    # While a block is being loaded or repacked.
    rows: Words
    columns: Words
    sources: Words  # the vertices whose common neighbours are counted
    shape_tally: Words
    new_place: Words  # of each column, in the repacked matrix
    live_rows: Words  # two sets, for the seed screen
    live_columns: Words
    # While Python is being called.
    outbox: Words


def size_lists(scratch: Scratch, n_rows: int, n_columns: int) -> Words:
    """Room for blocks of a core of this size."""
    return scratch.sized(
        Lists,
        need=n_rows + 1,
        row_shapes=n_rows,
        rows=n_rows + 2,  # counting common neighbours writes one past its last find
        columns=n_columns + 1,
        sources=max(n_rows, n_columns),
        shape_tally=n_rows + 1,
        new_place=n_columns,
        live_rows=words_for(n_rows),
        live_columns=words_for(n_columns),
        outbox=n_rows + n_columns,
    )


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
    lists: Lists
    arena: Words  # bit matrices and search nodes


@inlined  # Numba cannot return a tuple that holds a record
def open_context(job: Job, buffers: Buffers) -> Context:
    return Context(
        job,
        pointer(buffers.signals),
        pointer(buffers.shape_bounds),
        pointer(buffers.inbox),
        pointer(buffers.offsets),
        pointer(buffers.neighbours),
        pointer(buffers.core_number),
        pointer(buffers.marks),
        open_tables(Lists, buffers.lists),
        pointer(buffers.arena),
    )


@kernel
def edges_to_beat(job: Job, signals: Words) -> int:
    """The incumbent's edge count, or one less where this job's rank would win a tie."""
    return greatest(0, key_of(read_shared(signals, CUTOFF) - (LAST_RANK - job.rank)))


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
