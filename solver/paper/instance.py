"""The paper's instance (D, S, C) on a stack node, seen as two sides that the rules treat alike.

S is the chosen lines, S and C together are the live lines, and D is the rest. Unlike in the default
search, `Node.candidates` holds the chosen rows too, as `Node.columns` holds the chosen columns.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import FOUND, SEEDS, Context, score_to_beat
from nx_kbiplex.solver.blocks.loading import open_shapes
from nx_kbiplex.solver.blocks.matrix import Matrix, matrix_words
from nx_kbiplex.solver.blocks.nodes import (
    NEED,
    Node,
    node_words,
    open_node,
    repack,
    send_node,
)
from nx_kbiplex.solver.blocks.seeds import screen_shape
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.lines import Line, line_of
from nx_kbiplex.solver.lowlevel.native import (
    Counts,
    Words,
    copy,
    count,
    fill,
    unite,
    view,
    words_for,
)
from nx_kbiplex.solver.lowlevel.scratch import Scratch
from nx_kbiplex.solver.rules import Rule

# A vertex is 2 * line + ROW or COLUMN.
ROW, COLUMN = 0, 1
NO_VERTEX = -1

# Instance.notes: three vertices, stored after the node.
PIVOT = 0  # the chosen vertex whose non-neighbours are being decided
NEWEST = 1  # the vertex that branching chose last
DELETED = 2  # the vertex whose improved branching has children left to make
NOTE_WORDS = 3

# Side.sizes
N_CHOSEN = 0
N_LIVE = 1


class Tables(NamedTuple):
    """Scratch for the node on top of the stack. A `DeletionSearch` owns it; `Side` explains it."""

    row_sizes: Words
    row_members: Words
    row_degree: Counts
    row_misses: Counts
    column_sizes: Words
    column_members: Words
    column_degree: Counts
    column_misses: Counts
    missed: Words  # the lines that one line misses, within one rule
    tally: Words  # within one bound


def size_tables(scratch: Scratch, k: int, n_rows: int, n_columns: int) -> Words:
    longer = max(n_rows, n_columns)
    return scratch.sized(
        Tables,
        **dict.fromkeys(("row_sizes", "column_sizes"), 2),
        **dict.fromkeys(("row_degree", "row_misses"), 64 * words_for(n_rows)),
        **dict.fromkeys(("column_degree", "column_misses"), 64 * words_for(n_columns)),
        row_members=n_rows,
        column_members=n_columns,
        missed=longer,
        tally=longer + k + 2,
    )


class Side(NamedTuple):
    """The node's bitsets, and tables that hold only while the node is on top of the stack."""

    kind: int  # ROW or COLUMN
    n_words: int
    line_words: int
    lines: Words  # for each line, its neighbours on the other side
    chosen: Words
    live: Words
    sizes: Words
    members: Words  # the live lines, chosen ones first
    degree: Counts  # for each live line, how many live lines it touches
    misses: Counts  # and how many chosen lines it does not


class Instance(NamedTuple):
    matrix: Matrix
    node: Node
    notes: Words
    n_words: int  # of the node and its notes
    rows: Side
    columns: Side
    tables: Tables


@kernel
def instance_at(context: Context, tables: Tables, at: int) -> Instance:
    arena = context.arena
    matrix, node = open_node(context, at)
    size = node_words(1, matrix.n_rows, matrix.n_columns)
    rows = Side(
        ROW,
        matrix.row_words,
        matrix.column_words,
        matrix.by_row,
        node.chosen,
        node.candidates,
        tables.row_sizes,
        tables.row_members,
        tables.row_degree,
        tables.row_misses,
    )
    columns = Side(
        COLUMN,
        matrix.column_words,
        matrix.row_words,
        matrix.by_column,
        node.chosen_columns,
        node.columns,
        tables.column_sizes,
        tables.column_members,
        tables.column_degree,
        tables.column_misses,
    )
    notes = view(arena, at + size, NOTE_WORDS)
    return Instance(matrix, node, notes, size + NOTE_WORDS, rows, columns, tables)


@kernel
def neighbours_of(side: Side, line: int) -> Line:
    return line_of(side.lines, line, side.line_words)


@kernel
def sides_of(instance: Instance, vertex: int) -> tuple[Side, Side]:
    """The vertex's own side, and the other."""
    if vertex & 1 == ROW:
        return instance.rows, instance.columns
    return instance.columns, instance.rows


@kernel
def open_instance(context: Context, tables: Tables, root: int, a: int) -> int:
    """Start the loaded block's stack for one shape, and return where its first node is."""
    at = open_shapes(context, root, instance_at(context, tables, root).n_words, a, a)
    context.arena[at + NEED] = context.lists.need[a]
    instance = instance_at(context, tables, at)
    if context.job.kind == SEEDS and context.job.rules & Rule.SEED_SCREEN:
        # The block has the rows of every shape, and a greedy choice would be misled by the others.
        screen_shape(context, instance.matrix, a)
        for w in range(instance.rows.n_words):
            instance.rows.live[w] &= context.lists.live_rows[w]
    unite(instance.rows.live, instance.rows.chosen, instance.rows.n_words)
    fill(instance.notes, NO_VERTEX, NOTE_WORDS)
    n_chosen = count(instance.rows.chosen, instance.rows.n_words)
    if n_chosen:
        instance.notes[NEWEST] = 2 * (n_chosen - 1) + ROW
    return at


@kernel
def shrink(context: Context, instance: Instance, at: int, arena_words: int) -> int:
    """Move a reduced node to a matrix of its live lines if that pays. Returns where it is now."""
    rows, columns, notes = instance.rows, instance.columns, instance.notes
    n_rows, n_columns = rows.sizes[N_LIVE], columns.sizes[N_LIVE]
    saved = n_rows * (columns.n_words - words_for(n_columns))
    saved += n_columns * (rows.n_words - words_for(n_rows))
    start = at + instance.n_words
    end = start + 8 + matrix_words(n_rows, n_columns) + 2 * instance.n_words
    if tuning.PAPER_CELLS_PER_WORD * saved <= n_rows * n_columns or end > arena_words:
        return at
    for note in range(NOTE_WORDS):
        # The new matrix has the live lines, in their old order.
        if notes[note] != NO_VERTEX:
            own = sides_of(instance, notes[note])[0]
            earlier = 0
            for i in range(own.sizes[N_LIVE]):
                earlier += own.members[i] < notes[note] >> 1
            notes[note] = 2 * earlier + own.kind
    at = repack(context, instance.matrix, instance.node, start)
    fresh = instance_at(context, instance.tables, at)
    copy(fresh.notes, notes, NOTE_WORDS)
    return at


@kernel
def report(context: Context, instance: Instance) -> None:
    """Offer the live lines of a reduced node, which form a biplex, if they beat the incumbent."""
    job, rows = context.job, instance.rows
    job.n_edges = 0
    for i in range(rows.sizes[N_LIVE]):
        job.n_edges += rows.degree[rows.members[i]]
    if job.n_edges > score_to_beat(job, context.signals):
        send_node(job, context.lists.outbox, instance.matrix, instance.node, FOUND)
