"""What a running kernel knows: its job, the graph, its memory, and its line back to Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol, cast

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.lowlevel.jit import always_inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import key_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    greatest,
    least,
    pointer,
    read_shared,
    words_for,
)
from nx_kbiplex.solver.lowlevel.records import new_record
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.signals import CUTOFF, LAST_RANK, STOP, WORK_REQUEST

# Job.kind: where blocks come from.
SEEDS = 0  # one block for each seed, set aside when the work limit is reached
BLOCK = 1  # one listed block, searched until its turn ends or another worker asks for work
NEIGHBOURHOOD = 2  # the rows closest to the listed columns, dropped when the work limit is reached
THINNING = 3  # these two are for the local search, which has no blocks
WALK = 4

# Messages to Python. The vertices are in Lists.outbox.
FOUND = 0
DEFERRED = 1


class SideFields(Protocol):
    """The question and the core, seen from one side. `job_for_side` writes them, once."""

    side: int  # the side that the rows are on
    row_k: int  # the most columns that a row may miss
    column_k: int
    row_share: int  # a keyed numerator and denominator, which only the local search reads
    column_share: int
    objective: int
    rules: int
    lists_all: int  # whether every maximal biplex above the cutoff is wanted, or just a best one
    least_rows: int
    least_columns: int
    most_rows: int
    most_columns: int
    n_core_rows: int
    n_core_columns: int
    first_row: int  # the lowest vertex number on the rows' side
    first_required_row: int  # required vertices come last on their side
    n_required_rows: int
    first_required_column: int
    n_required_columns: int
    keeps_layers: int  # whether nodes hold their columns by layer
    n_layers: int  # column_k + 1 if so, else 1
    sums_fit: int  # whether the sums for each row fit in 32 bits
    arena_words: int


class TaskFields(Protocol):
    """What one task asks for. `job_for_task` writes them, and the `Worker` its callback."""

    kind: int
    n_items: int  # SEEDS: the number of seeds. Otherwise 1.
    first_shape: int
    last_shape: int
    floor: int  # a score to beat even while the cutoff is lower
    on_core: int  # whether blocks start on the core's own matrix
    block_words: int  # a larger block is not packed
    work_limit: int  # the effort on a block after which it is handed back if a worker is idle
    block_limit: int  # and after which it is handed back anyway
    task_limit: int  # likewise, for the whole job.
    callback: int


class LocalSearchFields(Protocol):
    """Only for WALK and THINNING. `job_for_task` writes them."""

    n_steps: int  # of a walk
    n_starting_rows: int
    n_starting_columns: int
    row_weight: int  # of a thinning


class ProgressFields(Protocol):
    """How far the task has come. The kernel writes them, and the `Worker` reads them after it."""

    n_done: int
    rank: int  # of the current item. It starts as the task's.
    nodes: int
    n_repacks: int
    effort: int
    share_at: int  # the effort at which the current block reaches the work limit
    pause_at: int  # and the other two limits
    n_to_grow: int  # how many more may be reported although a row could join them


class MessageFields(Protocol):
    """The lines in the inbox or the outbox. The sender writes them, and loading overwrites them.

    They lie end to end: chosen rows, candidate rows, chosen columns and candidate columns.
    """

    n_chosen_rows: int
    n_rows: int
    n_chosen_columns: int
    n_columns: int
    # Of a block.
    first_open_shape: int
    last_open_shape: int
    upper_bound: int
    # Of a biplex, which has no candidates.
    n_edges: int
    is_maximal: int


class Job(SideFields, TaskFields, LocalSearchFields, ProgressFields, MessageFields, Protocol):
    """One NumPy record of 64-bit integers, which kernels read and write in place."""


def new_job(like: Job | None = None) -> Job:
    """All zeros, or a copy."""
    return cast(Job, new_record(Job, like))


class Lists(NamedTuple):
    """The scratch tables for loading, repacking and handing back blocks. A `Worker` owns them."""

    # From loading a block until the next one is loaded.
    need: Words  # for each shape, the fewest columns worth finding, or UNLIMITED if it is closed
    fewest: Words  # for each shape, the least need up to it
    # While a block is being loaded or repacked, or a biplex is tested for maximality.
    rows: Words
    columns: Words
    sources: Words  # the vertices whose common neighbours are counted
    shape_tally: Words
    places: Words  # of one line's neighbours in the matrix
    screened_rows: Words  # this and the next two are sets
    live_rows: Words
    live_columns: Words
    # While Python is being called.
    outbox: Words


def size_lists(scratch: Scratch, n_rows: int, n_columns: int) -> Words:
    """Room for blocks of a core of this size."""
    return scratch.sized(
        Lists,
        need=n_rows + 1,
        fewest=n_rows + 1,
        rows=n_rows + 2,  # counting common neighbours writes one past its last find
        columns=n_columns + 1,
        sources=max(n_rows, n_columns),
        shape_tally=n_rows + 1,
        places=max(n_rows, n_columns) + 1,
        screened_rows=words_for(n_rows),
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
    core_matrix: Words
    marks: Vertices
    lists: Words
    arena: Words


Search = Callable[[Job, Buffers], None]  # calls an entry, with one thread's scratch memory


class Context(NamedTuple):
    job: Job
    signals: Words
    shape_bounds: Words
    inbox: Words
    offsets: Words
    neighbours: Vertices
    core_number: Vertices
    core_matrix: Words
    marks: Vertices  # one for each vertex, and all zero between uses
    lists: Lists
    arena: Words  # bit matrices and search nodes


@always_inlined  # Numba cannot return a tuple that holds a record
def open_context(job: Job, buffers: Buffers) -> Context:
    return Context(
        job,
        pointer(buffers.signals),
        pointer(buffers.shape_bounds),
        pointer(buffers.inbox),
        pointer(buffers.offsets),
        pointer(buffers.neighbours),
        pointer(buffers.core_number),
        pointer(buffers.core_matrix),
        pointer(buffers.marks),
        open_tables(Lists, buffers.lists),
        pointer(buffers.arena),
    )


@kernel
def ranked_cutoff(signals: Words, rank: int) -> int:
    """The incumbent's score, or one less where this rank would win a tie."""
    return key_of(read_shared(signals, CUTOFF) - (LAST_RANK - rank))


@kernel
def score_to_beat(job: Job, signals: Words) -> int:
    return greatest(job.floor, ranked_cutoff(signals, job.rank))


@kernel
def stopped(signals: Words) -> bool:
    return read_shared(signals, STOP) != 0


@kernel
def start_limits(job: Job) -> None:
    job.share_at = job.effort + job.work_limit
    job.pause_at = least(job.effort + job.block_limit, job.task_limit)


@kernel
def should_pause(job: Job, signals: Words) -> bool:
    is_wanted = job.effort > job.share_at and read_shared(signals, WORK_REQUEST) != 0
    return is_wanted or job.effort > job.pause_at


@kernel
def finish_item(job: Job, signals: Words) -> bool:
    """Count the item as done unless it was stopped. False if the kernel should now return."""
    if read_shared(signals, STOP):
        return False
    job.n_done += 1
    job.effort += tuning.STEP_EFFORT
    is_wanted = job.effort >= job.work_limit and read_shared(signals, WORK_REQUEST) != 0
    return job.effort < job.task_limit and not is_wanted
