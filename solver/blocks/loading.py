"""Loading blocks: from a seed's 3-hop neighbourhood, from a list, or near a known biplex.

A loaded block is a matrix at the start of the arena whose chosen rows and columns come first, with
``Lists.need`` saying which shapes to search and ``Lists.row_shapes`` which rows each may use.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.blocks.common_neighbours import all_common_neighbours, common_neighbours
from nx_kbiplex.solver.blocks.context import (
    BLOCK,
    DEFERRED,
    SEEDS,
    Context,
    edges_to_beat,
    stopped,
)
from nx_kbiplex.solver.blocks.matrix import (
    Matrix,
    find_position,
    line_of,
    matrix_words,
    pack_matrix,
)
from nx_kbiplex.solver.blocks.nodes import block_words
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    advance,
    call_back,
    copy,
    count_common,
    discard,
    fill,
    greatest,
    has,
    least,
    lowest_bit,
    widen,
    without_lowest,
)
from nx_kbiplex.solver.lowlevel.sequences import fill_first, select_smallest
from nx_kbiplex.solver.problem import SEED_SCREEN, UNLIMITED


class Loaded(NamedTuple):
    """The shapes to search, an empty range if there are none, and how many lines are chosen."""

    first_shape: int
    last_shape: int
    n_chosen_rows: int
    n_chosen_columns: int


@kernel
def plan_shapes(context: Context, first: int, last: int, most_columns: int) -> None:
    """Work out how many columns each shape needs to beat the incumbent."""
    job = context.job
    best = edges_to_beat(job, context.signals)
    for a in range(first, last + 1):
        need = 0
        if context.shape_bounds[a] > best:
            need = greatest(greatest(a + job.side, job.least_columns), best // a + 1)
        context.lists.need[a] = need if need <= least(most_columns, job.most_columns) else 0


@kernel
def live_shapes(need: Words, first: int, last: int) -> tuple[int, int, int]:
    """The first and last shape still planned, and the fewest columns that any of them needs."""
    low, high, fewest = UNLIMITED, 0, UNLIMITED
    for a in range(first, last + 1):
        if need[a]:
            low, high, fewest = least(low, a), a, least(fewest, need[a])
    return low, high, fewest


@kernel
def first_hop(context: Context, seed: int, first: int, last: int) -> int:
    """List the seed's usable neighbours as sources, and drop the shapes that have too few.

    A column of an answer with a rows touches a - k of them, all numbered up to the seed, and so it
    has that core number too. All but k of the answer's columns are neighbours of the seed.
    """
    offsets, neighbours, k = context.offsets, context.neighbours, context.job.k
    tally, n_sources = context.lists.shape_tally, 0
    fill(tally, 0, last + 1)
    for position in range(offsets[seed], offsets[seed + 1]):
        column = widen(neighbours[position])
        if context.core_number[column] + k >= first:
            start = offsets[column]
            earlier = find_position(neighbours, start, offsets[column + 1], seed) - start
            largest_shape = least(context.core_number[column], earlier + 1) + k
            if largest_shape >= first:
                context.lists.sources[n_sources] = keyed(earlier, column)
                n_sources += 1
                tally[least(largest_shape, last)] += 1
    usable = 0
    for a in range(last, first - 1, -1):
        usable += tally[a]
        if usable + k < context.lists.need[a]:
            context.lists.need[a] = 0
    return n_sources


@kernel
def drop_sparse_lines(
    lines: Words, live: Words, n_words: int, others: Words, other_words: int, degree: int
) -> int:
    """Discard the live lines that touch fewer than ``degree`` others. Returns how many stay."""
    kept = 0
    for i in range(n_words):
        word = live[i]
        while word:
            line = i * 64 + lowest_bit(word)
            word = without_lowest(word)
            if count_common(line_of(lines, line, other_words), others, other_words) < degree:
                discard(live, line)
            else:
                kept += 1
    return kept


@kernel
def screen_shape(context: Context, matrix: Matrix, a: int) -> bool:
    """Peel the rows against the seed's own neighbours, and mark the survivors for shape ``a``.

    The seed touches all but k columns of an answer, and any other row all but k of those.
    """
    k, need = context.job.k, context.lists.need[a]
    row_words, column_words = matrix.row_words, matrix.column_words
    rows, columns = context.lists.live_rows, context.lists.live_columns
    fill_first(rows, matrix.n_rows, row_words)
    fill_first(columns, matrix.n_columns, column_words)
    n_columns, before = matrix.n_columns, -1
    while n_columns != before:
        before, shared = n_columns, need - 2 * k
        n_rows = drop_sparse_lines(matrix.by_row, rows, row_words, columns, column_words, shared)
        if n_rows < a or stopped(context.signals):
            return False
        n_columns = drop_sparse_lines(
            matrix.by_column, columns, column_words, rows, row_words, a - k
        )
        if n_columns + k < need:
            return False
    for i in range(matrix.n_rows):
        if has(rows, i):
            context.lists.row_shapes[i] = keyed(key_of(context.lists.row_shapes[i]) or a, a)
    return True


@inlined
def screen_seed(context: Context, n_rows: int, n_sources: int, first: int, last: int) -> int:
    """Screen every shape before paying for the third hop. Returns how many rows are left."""
    for i in range(n_sources):
        context.lists.columns[i] = id_of(context.lists.sources[i])
    matrix = pack_matrix(context, n_rows, n_sources)
    fill(context.lists.row_shapes, 0, n_rows)
    for a in range(first, last + 1):
        if context.lists.need[a] and not screen_shape(context, matrix, a):
            context.lists.need[a] = 0
    kept = 0
    for i in range(n_rows):
        if context.lists.row_shapes[i]:
            context.lists.rows[kept], context.lists.row_shapes[kept] = (
                context.lists.rows[i],
                context.lists.row_shapes[i],
            )
            kept += 1
    return kept


@inlined
def seed_rows(context: Context, seed: int, first: int, last: int) -> int:
    """List the seed and the earlier rows that share enough neighbours with it (the second hop).

    Two rows of an answer with b columns miss k each, so they share b - 2k. That is at least 1.
    """
    job, need, rows = context.job, context.lists.need, context.lists.rows
    first, last, fewest = live_shapes(need, first, last)
    if first > last:
        return 0
    n_sources = first_hop(context, seed, first, last)
    first, last, fewest = live_shapes(need, first, last)
    if first > last:
        return 0
    rows[0] = seed
    others = advance(rows, 1)
    n_rows = 1 + common_neighbours(context, n_sources, fewest - 2 * job.k, others)
    if n_rows < first:
        return 0
    # Most shapes end here: too few rows share as many neighbours as the shape needs.
    for a in range(first, last + 1):
        enough, cutoff = 1, keyed(need[a] - 2 * job.k, 0)
        for i in range(n_rows - 1 if need[a] else 0):
            enough += others[i] >= cutoff
        if enough < a:
            need[a] = 0
    first, last, fewest = live_shapes(need, first, last)
    kept = 1
    for i in range(1, n_rows):
        if key_of(rows[i]) >= fewest - 2 * job.k:
            rows[kept] = id_of(rows[i])
            kept += 1
    if first > last:
        return 0
    if job.rules & SEED_SCREEN and matrix_words(kept, n_sources) <= job.arena_words:
        return screen_seed(context, kept, n_sources, first, last)
    fill(context.lists.row_shapes, UNLIMITED, kept)
    return kept


@kernel
def nearest_rows(context: Context) -> int:
    """List the ``job.n_rows`` rows with the most neighbours among the columns in the inbox."""
    job, rows = context.job, context.lists.rows
    n_rows = all_common_neighbours(context, context.inbox, job.n_columns, 1, rows)
    for i in range(n_rows):
        vertex = id_of(rows[i])
        closeness = UNLIMITED if vertex >= job.first_required_row else key_of(rows[i])
        rows[i] = keyed(UNLIMITED - closeness, vertex)
    wanted = least(n_rows, job.n_rows)
    select_smallest(rows, n_rows, wanted)
    for i in range(wanted):
        rows[i] = id_of(rows[i])
        context.lists.row_shapes[i] = UNLIMITED
    return wanted


@kernel
def bring_forward(
    vertices: Words, companions: Words, start: int, end: int, first_required: int
) -> int:
    """Move required vertices up to ``start``, and return where they end."""
    for i in range(start, end):
        if vertices[i] >= first_required:
            vertices[i], vertices[start] = vertices[start], vertices[i]
            companions[i], companions[start] = companions[start], companions[i]
            start += 1
    return start


@kernel
def defer_unpacked(context: Context, loaded: Loaded, n_rows: int, n_columns: int) -> None:
    """Hand a block that is too large for the arena to Python, which splits it."""
    job = context.job
    copy(context.lists.outbox, context.lists.rows, n_rows)
    copy(advance(context.lists.outbox, n_rows), context.lists.columns, n_columns)
    job.n_chosen_rows, job.n_rows = loaded.n_chosen_rows, n_rows
    job.n_chosen_columns, job.n_columns = loaded.n_chosen_columns, n_columns
    for a in range(loaded.first_shape, loaded.last_shape + 1):
        if context.lists.need[a]:
            job.current_shape, job.n_edges = a, context.shape_bounds[a]
            call_back(job.callback, DEFERRED)


@kernel
def load_block(context: Context) -> Loaded:
    """Load the job's current item."""
    job, rows, columns = context.job, context.lists.rows, context.lists.columns
    first, last, most_columns = job.first_shape, job.last_shape, UNLIMITED
    nothing = Loaded(widen(1), widen(0), widen(0), widen(0))
    seed = 0
    if job.kind == SEEDS:
        seed, job.rank = context.inbox[2 * job.n_done], context.inbox[2 * job.n_done + 1]
        last = least(last, least(context.core_number[seed] + job.k, seed - job.first_row + 1))
        most_columns = context.offsets[seed + 1] - context.offsets[seed] + job.k
    plan_shapes(context, first, last, most_columns)

    if job.kind == BLOCK:
        n_rows, n_columns = job.n_rows, job.n_columns
        copy(rows, context.inbox, n_rows)
        copy(columns, advance(context.inbox, n_rows), n_columns)
        fill(context.lists.row_shapes, UNLIMITED, n_rows)
        loaded = Loaded(first, last, job.n_chosen_rows, job.n_chosen_columns)
    else:
        n_rows = (
            seed_rows(context, seed, first, last) if job.kind == SEEDS else nearest_rows(context)
        )
        first, last, fewest = live_shapes(context.lists.need, first, least(last, n_rows))
        if first > last:
            return nothing
        # A seed is chosen, and it is itself the last required row if there are any.
        n_seeds = widen(job.kind == SEEDS)
        n_chosen = bring_forward(
            rows, context.lists.row_shapes, n_seeds, n_rows, job.first_required_row
        )
        # The third hop: every column touches all but k rows.
        n_columns = all_common_neighbours(context, rows, n_rows, first - job.k, columns)
        for i in range(n_columns):
            columns[i] = id_of(columns[i])
        n_kept = bring_forward(
            columns, context.lists.new_place, 0, n_columns, job.first_required_column
        )
        if n_columns < fewest or n_chosen < job.n_required_rows or n_kept < job.n_required_columns:
            return nothing
        loaded = Loaded(first, last, n_chosen, n_kept)
        if block_words(last, n_rows, n_columns) > job.arena_words:
            if job.kind == SEEDS:
                defer_unpacked(context, loaded, n_rows, n_columns)
            return nothing
    pack_matrix(context, n_rows, n_columns)
    return loaded
