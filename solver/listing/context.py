"""What a listing kernel knows. All its state is in arrays, so it can return and be called again."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.listing.records import RECORD_HEADER
from nx_kbiplex.solver.lowlevel.jit import always_inlined
from nx_kbiplex.solver.lowlevel.native import Counts, Words, pointer, words_for
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables

# What comes next. A kernel returns the first four to Python.
DONE = 0
PAUSED = 1
NEEDS_ROOM = 2  # a longer arena
MUST_SPLIT = 3  # the last step's block is large and sparse. Its candidates are in `Tables.rows`.
EMPTY = 4  # the block has no answer
LOADED = 5  # the top node is a new block's root
BRANCH = 6  # the top node has a branch left

# A step adds a row to the path, and leaves the rows of lower rank as candidates. Or it is:
NO_MORE_ROWS = -1
ANY_ROWS = -2

# Tables.progress
AT = 0  # the top node's place in the arena
N_PATH = 1
NEXT_STEP = 2
EFFORT = 3  # in this call
N_RECORDS = 4
RECORD_WORDS = 5
CUTOFF = 6  # a score that is not worth listing, which only bicliques heed
WANTED = 7  # the words of the longer arena, or where the candidates end

SCRATCH_SETS = 5  # for each side, in Tables.sets


class Question(NamedTuple):
    """Here the *rows* are one side of the core, the same for every answer."""

    side: int
    row_k: int  # the most columns that a row may miss
    column_k: int
    least_rows: int
    least_columns: int
    most_rows: int
    most_columns: int
    first_column: int
    n_columns: int
    n_required_columns: int  # they come last on their side
    counts_nodes: int  # whether the score is the nodes, or the edges
    rules: int
    work_limit: int
    # From `tuning`.
    small_block: int
    cells_per_edge: int
    longest_written: int


class Tables(NamedTuple):
    """One thread's scratch memory."""

    progress: Words
    path: Words  # the rows that the task has chosen
    # Until Python takes the batch.
    records: Counts
    starts: Words
    # Within one step.
    hits: Counts  # for each vertex, and zero between uses
    rows: Words
    columns: Words
    selection: Words  # see `arena.select`
    planes: Words  # the binary digits of 64 counts
    # Within one node: the rows' part, and then the columns'. See `nodes.Side`. The search for
    # bicliques keeps short-lived lists in the first two.
    spare: Words
    gaps: Words
    sets: Words


def size_tables(scratch: Scratch, n_rows: int, n_columns: int) -> Words:
    n_vertices = n_rows + n_columns
    return scratch.sized(
        Tables,
        progress=WANTED + 1,
        path=n_rows,
        records=tuning.BATCH_WORDS + RECORD_HEADER + n_vertices,
        starts=tuning.BATCH_WORDS // RECORD_HEADER + 1,
        **dict.fromkeys(("hits", "spare", "gaps"), n_vertices),
        rows=n_rows + 1,  # lists are written one past their end, which saves a branch
        columns=n_columns + 1,
        selection=2 * words_for(n_vertices),
        planes=32,
        sets=SCRATCH_SETS * (words_for(n_rows) + words_for(n_columns)),
    )


class Buffers(NamedTuple):
    """The arrays that an entry receives."""

    signals: Words
    offsets: Words
    neighbours: Vertices
    original: Vertices
    rank: Vertices
    steps: Words
    tables: Words
    arena: Words


class Context(NamedTuple):
    question: Question
    signals: Words
    offsets: Words
    neighbours: Vertices
    original: Vertices
    rank: Vertices  # of each row, from 0 for the densest
    steps: Words
    n_steps: int
    tables: Tables
    arena: Words  # a block, and the stack of its nodes
    arena_words: int


@always_inlined
def open_context(question: Question, buffers: Buffers) -> Context:
    return Context(
        question,
        pointer(buffers.signals),
        pointer(buffers.offsets),
        pointer(buffers.neighbours),
        pointer(buffers.original),
        pointer(buffers.rank),
        pointer(buffers.steps),
        len(buffers.steps),
        open_tables(Tables, buffers.tables),
        pointer(buffers.arena),
        len(buffers.arena),
    )
