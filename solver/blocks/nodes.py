"""The search stack. Nodes lie end to end in the arena, and each names its matrix and parent."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import DEFERRED, NEIGHBOURHOOD, Context, Job
from nx_kbiplex.solver.blocks.matrix import (
    Matrix,
    empty_matrix,
    extract_rows,
    extract_set,
    matrix_at,
    matrix_words,
    transposed,
)
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.lines import Line, word_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    advance,
    call_back,
    copy,
    count,
    fill,
    least,
    unite,
    view,
    words_for,
)
from nx_kbiplex.solver.lowlevel.sequences import append_members, list_members

# Node.header
MATRIX_AT = 0
PARENT_AT = 1
FIRST_SHAPE = 2  # an answer here that beats the cutoff has at least this many rows,
LAST_SHAPE = 3  # at most this many rows,
NEED = 4  # at least this many columns,
MOST = 5  # at most this many columns,
UPPER_BOUND = 6  # and at most this score
HEADER_WORDS = 7

NO_NODE = -1
ON_CORE = -1  # in place of a matrix in the arena


class Node(NamedTuple):
    """The answers that hold all chosen lines, and otherwise only candidates.

    A column's *layer* is the number of chosen rows that it misses.
    """

    header: Words
    chosen: Words
    candidates: Words
    chosen_columns: Words
    # For each j below `Job.n_layers`, the columns of layers 0 to j. Dropped ones may linger.
    within: Words
    columns: Words  # chosen or not. It ends ``within``, as the set of all layers.


@kernel
def node_words(n_layers: int, n_rows: int, n_columns: int) -> int:
    return HEADER_WORDS + 2 * words_for(n_rows) + (1 + n_layers) * words_for(n_columns)


@kernel
def stack_words(n_layers: int, last_shape: int, n_rows: int, n_columns: int) -> int:
    return (least(last_shape, tuning.LEAST_DEPTH) + 4) * node_words(n_layers, n_rows, n_columns)


@kernel
def block_words(n_layers: int, last_shape: int, n_rows: int, n_columns: int) -> int:
    """The arena that a block needs."""
    return matrix_words(n_rows, n_columns) + stack_words(n_layers, last_shape, n_rows, n_columns)


@kernel
def node_at(memory: Words, n_layers: int, row_words: int, column_words: int) -> Node:
    within = HEADER_WORDS + 2 * row_words + column_words
    return Node(
        view(memory, 0, HEADER_WORDS),
        view(memory, HEADER_WORDS, row_words),
        view(memory, HEADER_WORDS + row_words, row_words),
        view(memory, within - column_words, column_words),
        view(memory, within, n_layers * column_words),
        view(memory, within + (n_layers - 1) * column_words, column_words),
    )


@kernel
def matrix_of(arena: Words, core_matrix: Words, side: int, matrix_start: int) -> Matrix:
    matrix = matrix_at(core_matrix if matrix_start == ON_CORE else advance(arena, matrix_start))
    return transposed(matrix) if matrix_start == ON_CORE and side else matrix


@inlined
def open_node(context: Context, at: int) -> tuple[Matrix, Node]:
    job, memory = context.job, advance(context.arena, at)
    matrix = matrix_of(context.arena, context.core_matrix, job.side, memory[MATRIX_AT])
    return matrix, node_at(memory, job.n_layers, matrix.row_words, matrix.column_words)


@inlined
def copy_node(arena: Words, at: int, size: int) -> int:
    """Put a copy of a node just above it, and return where that is."""
    copy(view(arena, at + size, size), view(arena, at, size), size)
    return at + size


@inlined
def push_child(arena: Words, at: int, size: int) -> int:
    """`copy_node`, with the node as the copy's parent."""
    child = copy_node(arena, at, size)
    arena[child + PARENT_AT] = at
    return child


@kernel
def deepen_layers(within: Words, n_layers: int, column_words: int, row: Line) -> None:
    """Move the columns that a newly chosen row misses one layer deeper, or out of the last."""
    for w in range(column_words):
        touched, shallower = word_of(row, w), 0
        for j in range(n_layers):
            members = within[j * column_words + w]
            within[j * column_words + w] = members & (touched | shallower)
            shallower = members


@kernel
def list_chosen_first(chosen: Words, others: Words, n_words: int, members: Words) -> int:
    """List the chosen lines and then the others, without repeats. Returns the total."""
    size = list_members(chosen, n_words, members)
    for w in range(n_words):
        size = append_members(others[w] & ~chosen[w], w, members, size)
    return size


@kernel
def repack(context: Context, matrix: Matrix, node: Node, free_at: int) -> int:
    """Rewrite a node on a matrix of its live lines, in their order. Returns where it is now.

    It needs room for the new block, and 8 words for alignment. A chosen column stays in the matrix
    even if it was dropped, so the node still dies.
    """
    job, lists, row_words, column_words = (
        context.job,
        context.lists,
        matrix.row_words,
        matrix.column_words,
    )
    rows, columns = lists.live_rows, lists.live_columns
    copy(rows, node.chosen, row_words)
    unite(rows, node.candidates, row_words)
    copy(columns, node.chosen_columns, column_words)
    unite(columns, node.columns, column_words)
    n_rows = list_members(rows, row_words, lists.rows)
    n_columns = list_members(columns, column_words, lists.columns)
    matrix_start = free_at + 7 & -8
    packed = empty_matrix(advance(context.arena, matrix_start), n_rows, n_columns)
    extract_rows(matrix, lists.rows, columns, packed)
    extract_rows(transposed(matrix), lists.columns, rows, transposed(packed))
    job.n_repacks += 1
    job.effort += n_rows * (2 + column_words) + n_columns * (2 + row_words)

    at = matrix_start + matrix_words(n_rows, n_columns)
    fill(advance(context.arena, at), 0, node_words(job.n_layers, n_rows, n_columns))
    fresh = node_at(advance(context.arena, at), job.n_layers, packed.row_words, packed.column_words)
    copy(fresh.header, node.header, HEADER_WORDS)
    fresh.header[MATRIX_AT] = matrix_start
    extract_set(node.chosen, rows, row_words, fresh.chosen)
    extract_set(node.candidates, rows, row_words, fresh.candidates)
    extract_set(node.chosen_columns, columns, column_words, fresh.chosen_columns)
    for j in range(job.n_layers):
        layer = advance(fresh.within, j * packed.column_words)
        extract_set(advance(node.within, j * column_words), columns, column_words, layer)
    return at


@kernel
def send_node(job: Job, outbox: Words, matrix: Matrix, node: Node, message: int) -> None:
    """Put a node's vertices in the outbox and call Python."""
    job.n_chosen_rows = count(node.chosen, matrix.row_words)
    job.n_rows = list_chosen_first(node.chosen, node.candidates, matrix.row_words, outbox)
    columns = advance(outbox, job.n_rows)
    job.n_chosen_columns = count(node.chosen_columns, matrix.column_words)
    job.n_columns = list_chosen_first(
        node.chosen_columns, node.columns, matrix.column_words, columns
    )
    for i in range(job.n_rows):
        outbox[i] = matrix.row_ids[outbox[i]]
    for j in range(job.n_columns):
        columns[j] = matrix.column_ids[columns[j]]
    call_back(job.callback, message)


@kernel
def defer_stack(context: Context, at: int) -> None:
    """Hand back a node and its ancestors, which together are all that is left of the block."""
    job = context.job
    while at != NO_NODE and job.kind != NEIGHBOURHOOD:
        matrix, node = open_node(context, at)
        job.first_open_shape, job.last_open_shape = (
            node.header[FIRST_SHAPE],
            node.header[LAST_SHAPE],
        )
        job.upper_bound = node.header[UPPER_BOUND]
        send_node(job, context.lists.outbox, matrix, node, DEFERRED)
        at = node.header[PARENT_AT]
