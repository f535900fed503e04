"""The search stack. Nodes lie end to end in the arena, and each names its matrix and parent."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.blocks.context import DEFERRED, NEIGHBOURHOOD, Context
from nx_kbiplex.solver.blocks.matrix import Matrix, empty_matrix, line_of, matrix_at, matrix_words
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add,
    advance,
    call_back,
    copy,
    count,
    fill,
    lowest_bit,
    view,
    without_lowest,
)
from nx_kbiplex.solver.lowlevel.sequences import (
    fill_first,
    list_difference,
    list_members,
    words_for,
)

# Node.header
MATRIX_AT = 0
PARENT_AT = 1
NEED = 2  # an answer here that beats the incumbent has at least this many columns
UPPER_BOUND = 3  # and at most this many edges
PIVOT_ROW = 4  # the row to branch on
HEADER_WORDS = 5
NO_NODE = -1


class Node(NamedTuple):
    """The answers that hold all chosen lines, and otherwise only candidates."""

    header: Words
    chosen: Words
    candidates: Words
    columns: Words  # chosen or not
    chosen_columns: Words


@kernel
def node_words(n_rows: int, n_columns: int) -> int:
    return HEADER_WORDS + 2 * words_for(n_rows) + 2 * words_for(n_columns)


@kernel
def block_words(shape: int, n_rows: int, n_columns: int) -> int:
    """The arena that a block needs: each level of the search chooses one more row."""
    return matrix_words(n_rows, n_columns) + (shape + 2) * node_words(n_rows, n_columns)


@kernel
def node_at(memory: Words, matrix: Matrix) -> Node:
    row_words, column_words = matrix.row_words, matrix.column_words
    columns = HEADER_WORDS + 2 * row_words
    return Node(
        view(memory, 0, HEADER_WORDS),
        view(memory, HEADER_WORDS, row_words),
        view(memory, HEADER_WORDS + row_words, row_words),
        view(memory, columns, column_words),
        view(memory, columns + column_words, column_words),
    )


@kernel
def open_root(context: Context, a: int, n_chosen_rows: int, n_chosen_columns: int) -> int:
    """Start the loaded block's stack for one shape, and return where its first node is."""
    matrix = matrix_at(context.arena)
    at = matrix_words(matrix.n_rows, matrix.n_columns)
    node = node_at(advance(context.arena, at), matrix)
    node.header[MATRIX_AT], node.header[PARENT_AT] = 0, NO_NODE
    node.header[NEED], node.header[UPPER_BOUND] = context.lists.need[a], context.shape_bounds[a]
    fill_first(node.chosen, n_chosen_rows, matrix.row_words)
    fill(node.candidates, 0, matrix.row_words)
    for i in range(n_chosen_rows, matrix.n_rows):
        if key_of(context.lists.row_shapes[i]) <= a <= id_of(context.lists.row_shapes[i]):
            add(node.candidates, i)
    fill_first(node.columns, matrix.n_columns, matrix.column_words)
    fill_first(node.chosen_columns, n_chosen_columns, matrix.column_words)
    return at


@kernel
def list_chosen_first(chosen: Words, others: Words, n_words: int, members: Words) -> int:
    """List the chosen lines and then the others, without repeats. Returns the total."""
    size = list_members(chosen, n_words, members)
    return size + list_difference(others, chosen, n_words, advance(members, size))


@kernel
def repack(context: Context, matrix: Matrix, node: Node, matrix_start: int) -> int:
    """Rewrite a node on a matrix of its live lines only. Returns where the new node is.

    A required column that was dropped comes back with no edges, so the node still dies.
    """
    rows, columns, place = context.lists.rows, context.lists.columns, context.lists.new_place
    n_rows = list_chosen_first(node.chosen, node.candidates, matrix.row_words, rows)
    n_columns = list_chosen_first(node.chosen_columns, node.columns, matrix.column_words, columns)
    packed = empty_matrix(advance(context.arena, matrix_start), n_rows, n_columns)
    for j in range(n_columns):
        packed.column_ids[j] = matrix.column_ids[columns[j]]
        place[columns[j]] = j
    for i in range(n_rows):
        packed.row_ids[i] = matrix.row_ids[rows[i]]
        old = line_of(matrix.by_row, rows[i], matrix.column_words)
        new = line_of(packed.by_row, i, packed.column_words)
        for w in range(matrix.column_words):
            word = old[w] & node.columns[w]
            while word:
                j = place[w * 64 + lowest_bit(word)]
                word = without_lowest(word)
                add(new, j)
                add(line_of(packed.by_column, j, packed.row_words), i)
    context.job.effort += n_rows * n_columns

    at = matrix_start + matrix_words(n_rows, n_columns)
    fresh = node_at(advance(context.arena, at), packed)
    copy(fresh.header, node.header, HEADER_WORDS)
    fresh.header[MATRIX_AT] = matrix_start
    fill_first(fresh.chosen, count(node.chosen, matrix.row_words), packed.row_words)
    fill_first(fresh.candidates, n_rows, packed.row_words)
    for w in range(packed.row_words):
        fresh.candidates[w] &= ~fresh.chosen[w]
    fill_first(fresh.columns, n_columns, packed.column_words)
    n_kept = count(node.chosen_columns, matrix.column_words)
    fill_first(fresh.chosen_columns, n_kept, packed.column_words)
    return at


@kernel
def send_node(context: Context, matrix: Matrix, node: Node, message: int) -> None:
    """Put a node's vertices in the outbox and call Python."""
    job, rows = context.job, context.lists.outbox
    job.n_chosen_rows = count(node.chosen, matrix.row_words)
    job.n_rows = list_chosen_first(node.chosen, node.candidates, matrix.row_words, rows)
    columns = advance(rows, job.n_rows)
    job.n_chosen_columns = count(node.chosen_columns, matrix.column_words)
    job.n_columns = list_chosen_first(
        node.chosen_columns, node.columns, matrix.column_words, columns
    )
    for i in range(job.n_rows):
        rows[i] = matrix.row_ids[rows[i]]
    for j in range(job.n_columns):
        columns[j] = matrix.column_ids[columns[j]]
    call_back(job.callback, message)


@kernel
def defer_stack(context: Context, at: int) -> None:
    """Hand back a node and its ancestors, which together are all that is left of the block."""
    while at != NO_NODE and context.job.kind != NEIGHBOURHOOD:
        memory = advance(context.arena, at)
        matrix = matrix_at(advance(context.arena, memory[MATRIX_AT]))
        context.job.n_edges = memory[UPPER_BOUND]
        send_node(context, matrix, node_at(memory, matrix), DEFERRED)
        at = memory[PARENT_AT]
