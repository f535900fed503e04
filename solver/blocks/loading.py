"""Loading blocks: from a seed's 3-hop neighbourhood, from a list, or near a known biplex.

A loaded block is one node, its root, with ``Lists.need`` saying which shapes are open. The root
is on the core's own matrix if there is one, and otherwise on a matrix at the start of the arena.
Its chosen columns come first.
"""

from __future__ import annotations

from nx_kbiplex.solver.blocks.common_neighbours import all_common_neighbours
from nx_kbiplex.solver.blocks.context import BLOCK, DEFERRED, SEEDS, Context, score_to_beat
from nx_kbiplex.solver.blocks.matrix import Matrix, matrix_words, pack_matrix
from nx_kbiplex.solver.blocks.nodes import (
    FIRST_SHAPE,
    LAST_SHAPE,
    MATRIX_AT,
    MOST,
    NEED,
    NO_NODE,
    ON_CORE,
    PARENT_AT,
    UPPER_BOUND,
    Node,
    block_words,
    copy_node,
    deepen_layers,
    node_words,
    open_node,
)
from nx_kbiplex.solver.blocks.objective import raise_needs
from nx_kbiplex.solver.blocks.seeds import largest_shape, live_shapes, seed_rows
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.lines import line_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add,
    advance,
    call_back,
    copy,
    fill,
    greatest,
    least,
    view,
    widen,
)
from nx_kbiplex.solver.lowlevel.sequences import fill_first, list_members, select_smallest
from nx_kbiplex.solver.problem import UNLIMITED


@kernel
def list_nearest(
    context: Context,
    sources: Words,
    n_sources: int,
    n_first: int,
    n_wanted: int,
    first_required: int,
    found: Words,
) -> int:
    """List the vertices with the most neighbours among the sources, the ``n_first`` best first."""
    n_found = all_common_neighbours(context, sources, n_sources, 1, found)
    for i in range(n_found):
        vertex = id_of(found[i])
        closeness = UNLIMITED if vertex >= first_required else key_of(found[i])
        found[i] = keyed(UNLIMITED - closeness, vertex)
    n_wanted = least(n_found, n_wanted)
    select_smallest(found, n_found, n_wanted)
    select_smallest(found, n_wanted, n_first)
    for i in range(n_wanted):
        found[i] = id_of(found[i])
    return n_wanted


@kernel
def bring_forward(vertices: Words, start: int, end: int, first_required: int) -> int:
    """Move required vertices up to ``start``, and return where they end."""
    for i in range(start, end):
        if vertices[i] >= first_required:
            vertices[i], vertices[start] = vertices[start], vertices[i]
            start += 1
    return start


@inlined
def list_block(context: Context, seed: int) -> bool:
    """Put the current item's lines in the lists, and their numbers and shapes in the job."""
    job, rows, columns = context.job, context.lists.rows, context.lists.columns
    first, last = job.first_open_shape, job.last_open_shape
    if job.kind == BLOCK:
        copy(rows, context.inbox, job.n_rows)
        copy(columns, advance(context.inbox, job.n_rows), job.n_columns)
        return True
    if job.kind == SEEDS:
        n_rows = seed_rows(context, seed, first, last)
    else:
        n_rows = list_nearest(
            context,
            context.inbox,
            job.n_columns,
            job.n_rows,
            job.n_rows,
            job.first_required_row,
            rows,
        )
    first, last, fewest = live_shapes(context.lists.need, first, least(last, n_rows))
    if first > last:
        return False
    job.first_open_shape, job.last_open_shape, job.n_rows = first, last, n_rows
    # A seed is chosen, and it is itself the last required row if there are any.
    n_seeds = widen(job.kind == SEEDS)
    job.n_chosen_rows = bring_forward(rows, n_seeds, n_rows, job.first_required_row)
    if job.kind == SEEDS and not job.column_k:  # every column touches the seed
        copy(columns, context.lists.sources, job.n_columns)
    else:  # the third hop: every column touches all but k rows
        job.n_columns = all_common_neighbours(context, rows, n_rows, first - job.column_k, columns)
    for i in range(job.n_columns):
        columns[i] = id_of(columns[i])
    job.n_chosen_columns = bring_forward(columns, 0, job.n_columns, job.first_required_column)
    if (
        job.n_columns < fewest
        or job.n_chosen_rows < job.n_required_rows
        or job.n_chosen_columns < job.n_required_columns
    ):
        return False
    if block_words(job.n_layers, last, n_rows, job.n_columns) <= job.block_words:
        return True
    if job.kind == SEEDS:  # Python splits it
        copy(context.lists.outbox, rows, n_rows)
        copy(advance(context.lists.outbox, n_rows), columns, job.n_columns)
        job.upper_bound = UNLIMITED
        call_back(job.callback, DEFERRED)
    return False


@inlined
def mark_on_core(context: Context, matrix: Matrix, root: Node, seed: int) -> None:
    """A seed's block has all earlier rows and all columns: the first rules drop the others."""
    job = context.job
    if job.kind == SEEDS:
        fill_first(root.candidates, seed - job.first_row, matrix.row_words)
        add(root.chosen, seed - job.first_row)
        fill_first(root.columns, matrix.n_columns, matrix.column_words)
        return
    for i in range(job.n_rows):
        row = context.inbox[i] - job.first_row
        add(root.chosen if i < job.n_chosen_rows else root.candidates, row)
    for j in range(job.n_columns):
        add(root.columns, context.inbox[job.n_rows + j] - matrix.column_ids[0])


@kernel
def load_block(context: Context) -> int:
    """Load the job's current item. Returns where its root is, or `NO_NODE` if it has no answer."""
    job, arena, need = context.job, context.arena, context.lists.need
    first, last, seed, most = job.first_shape, job.last_shape, 0, job.most_columns
    if job.kind == SEEDS:
        seed, job.rank = context.inbox[2 * job.n_done], context.inbox[2 * job.n_done + 1]
        last = least(last, largest_shape(job, widen(context.core_number[seed])))
        last = least(last, seed - job.first_row + 1)
        most = least(most, context.offsets[seed + 1] - context.offsets[seed] + job.row_k)
    fill(need, 0, last + 1)
    raise_needs(context, first, last, score_to_beat(job, context.signals))
    for a in range(first, last + 1):
        need[a] = need[a] if need[a] <= most else UNLIMITED
    job.first_open_shape, job.last_open_shape, fewest = live_shapes(need, first, last)
    if fewest == UNLIMITED:
        return NO_NODE

    at = 0
    if job.on_core:
        arena[MATRIX_AT] = ON_CORE
    elif list_block(context, seed):
        pack_matrix(context, job.n_rows, job.n_columns)
        at = matrix_words(job.n_rows, job.n_columns)
        arena[at + MATRIX_AT] = 0
    else:
        return NO_NODE
    matrix, root = open_node(context, at)
    n_layers, row_words, column_words = job.n_layers, matrix.row_words, matrix.column_words
    fill(advance(arena, at + 1), 0, node_words(n_layers, matrix.n_rows, matrix.n_columns) - 1)
    root.header[PARENT_AT], root.header[UPPER_BOUND] = NO_NODE, UNLIMITED
    root.header[FIRST_SHAPE], root.header[LAST_SHAPE] = job.first_open_shape, job.last_open_shape
    root.header[NEED], root.header[MOST] = fewest, most
    if job.on_core:
        mark_on_core(context, matrix, root, seed)
    else:
        for i in range(matrix.n_rows):
            add(root.chosen if i < job.n_chosen_rows else root.candidates, i)
        fill_first(root.columns, matrix.n_columns, column_words)
        fill_first(root.chosen_columns, job.n_chosen_columns, column_words)
    if job.keeps_layers:
        for j in range(n_layers - 1):
            copy(advance(root.within, j * column_words), root.columns, column_words)
        for i in range(list_members(root.chosen, row_words, context.lists.rows)):
            row = line_of(matrix.by_row, context.lists.rows[i], column_words)
            deepen_layers(root.within, n_layers, column_words, row)
    return at


@kernel
def open_shapes(context: Context, root: int, size: int, first: int, last: int) -> int:
    """Start a stack above the root, with a copy of it for these shapes. Returns where that is."""
    at, upper_bound = copy_node(context.arena, root, size), 0
    node = view(context.arena, at, size)
    node[FIRST_SHAPE], node[LAST_SHAPE] = first, last
    for a in range(first, last + 1):
        upper_bound = greatest(upper_bound, context.shape_bounds[a])
    node[UPPER_BOUND] = upper_bound
    return at
