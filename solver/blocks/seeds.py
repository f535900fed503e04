"""The rows of a seed's block, found on adjacency lists, and the shapes that they can have."""

from __future__ import annotations

from nx_kbiplex.solver.blocks.common_neighbours import common_neighbours
from nx_kbiplex.solver.blocks.context import Context, Job, stopped
from nx_kbiplex.solver.blocks.matrix import (
    Matrix,
    exceeds_cache,
    find_position,
    matrix_words,
    pack_matrix,
)
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.lanes import at_least, mask_of, tile_degrees
from nx_kbiplex.solver.lowlevel.lines import TILE, keep_neighbours, line_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    advance,
    count,
    fill,
    greatest,
    has,
    least,
    prefetch,
    shifted_up,
    unite,
    widen,
)
from nx_kbiplex.solver.lowlevel.sequences import fetch_ahead, fill_first
from nx_kbiplex.solver.problem import UNLIMITED
from nx_kbiplex.solver.rules import Rule


@kernel
def largest_shape(job: Job, core_number: int) -> int:
    """The most rows in an answer that holds a vertex of this core number.

    Some vertex of the answer has no more neighbours than that: a column, or else a row, and there
    are at least as many columns as rows.
    """
    if job.least_columns - job.row_k > core_number:
        return core_number + job.column_k
    return core_number + greatest(job.row_k, job.column_k)


@kernel
def live_shapes(need: Words, first: int, last: int) -> tuple[int, int, int]:
    """The first and last shape still open, and the fewest columns that any of them needs."""
    low, high, fewest = UNLIMITED, 0, UNLIMITED
    for a in range(first, last + 1):
        if need[a] < UNLIMITED:
            low, high, fewest = least(low, a), a, least(fewest, need[a])
    return low, high, fewest


@kernel
def close_narrow_shapes(k: int, need: Words, tally: Words, first: int, last: int) -> int:
    """All but k of an answer's columns are neighbours of the seed, here tallied by largest shape.

    Returns the first shape that is still open, or ``last + 1``, and leaves the tally empty.
    """
    usable, first_open = 0, last + 1
    for a in range(last, first - 1, -1):
        usable, tally[a] = usable + tally[a], 0
        need[a] = need[a] if usable + k >= need[a] else UNLIMITED
        first_open = a if need[a] < UNLIMITED else first_open
    return first_open


@kernel
def first_hop(context: Context, seed: int, first: int, last: int) -> int:
    """List the seed's usable neighbours as sources, and close the shapes that have too few.

    A column of an answer with a rows touches all but k of them, all numbered up to the seed.
    """
    job, lists, offsets, neighbours = (
        context.job,
        context.lists,
        context.offsets,
        context.neighbours,
    )
    tally, n_sources, end, is_vast = lists.shape_tally, 0, offsets[seed + 1], exceeds_cache(job)
    fill(tally, 0, last + 1)
    # Core numbers alone settle most seeds, with no search in the neighbours' lists.
    for position in range(offsets[seed], end):
        if is_vast:
            fetch_ahead(context.core_number, neighbours, position, end)
        core_number = widen(context.core_number[neighbours[position]])
        tally[least(largest_shape(job, core_number), last)] += 1
    first = close_narrow_shapes(job.row_k, lists.need, tally, first, last)
    if first > last:
        return 0
    for position in range(offsets[seed], end):
        column = widen(neighbours[position])
        largest = largest_shape(job, widen(context.core_number[column]))
        if largest >= first:
            soon = neighbours[least(position + 4, end - 1)]
            prefetch(neighbours, offsets[soon] + offsets[soon + 1] >> 1)  # where its search starts
            if is_vast:
                fetch_ahead(offsets, neighbours, position, end)
                prefetch(neighbours, offsets[soon])
            start = offsets[column]
            earlier = find_position(neighbours, start, offsets[column + 1], seed) - start
            largest = least(largest, earlier + 1 + job.column_k)
            lists.sources[n_sources] = keyed(earlier, column)
            n_sources += largest >= first
            tally[least(largest, last)] += 1
    close_narrow_shapes(job.row_k, lists.need, tally, first, last)
    return n_sources


@kernel
def drop_sparse_lines(
    lines: Words, live: Words, n_words: int, others: Words, other_words: int, degree: int
) -> int:
    """Discard the live lines that touch fewer than ``degree`` others. Returns how many stay."""
    for tile in range(4 * n_words):
        members = mask_of(live, tile)
        if members:
            sparse = members & ~at_least(
                tile_degrees(lines, tile, other_words, others, other_words), degree
            )
            live[tile >> 2] &= ~shifted_up(sparse, TILE * (tile & 3))
    return count(live, n_words)


@kernel
def screen_shape(context: Context, matrix: Matrix, a: int) -> bool:
    """Peel the rows against the seed's own neighbours, for shape ``a``. False if too few are left.

    The seed touches all but k columns of an answer, and any other row all but k of those. It is
    the matrix's first row. The survivors are in ``Lists.live_rows``.
    """
    job, need = context.job, context.lists.need[a]
    row_words, column_words = matrix.row_words, matrix.column_words
    rows, columns = context.lists.live_rows, context.lists.live_columns
    fill_first(rows, matrix.n_rows, row_words)
    fill_first(columns, matrix.n_columns, column_words)
    keep_neighbours(columns, line_of(matrix.by_row, 0, column_words), column_words)
    n_columns, before = count(columns, column_words), -1
    while n_columns != before:
        before, shared = n_columns, need - 2 * job.row_k
        n_rows = drop_sparse_lines(matrix.by_row, rows, row_words, columns, column_words, shared)
        if n_rows < a or stopped(context.signals):
            return False
        n_columns = drop_sparse_lines(
            matrix.by_column, columns, column_words, rows, row_words, a - job.column_k
        )
        if n_columns + job.row_k < need:
            return False
    return True


@inlined
def screen_seed(context: Context, n_rows: int, n_sources: int, first: int, last: int) -> int:
    """Screen every shape before paying for the third hop. Returns how many rows are left."""
    lists = context.lists
    for i in range(n_sources):
        lists.columns[i] = id_of(lists.sources[i])
    matrix = pack_matrix(context, n_rows, n_sources)
    fill(lists.screened_rows, 0, matrix.row_words)
    for a in range(first, last + 1):
        if lists.need[a] < UNLIMITED and screen_shape(context, matrix, a):
            unite(lists.screened_rows, lists.live_rows, matrix.row_words)
        else:
            lists.need[a] = UNLIMITED
    kept = 0
    for i in range(n_rows):
        lists.rows[kept] = lists.rows[i]
        kept += has(lists.screened_rows, i)
    return kept


@inlined
def seed_rows(context: Context, seed: int, first: int, last: int) -> int:
    """List the seed and the earlier rows that share enough neighbours with it (the second hop).

    Two rows of an answer with b columns miss k each, so they share b - 2k. That is at least 1.
    The seed's usable neighbours stay in ``Lists.sources``, and their number in ``job.n_columns``.
    """
    job, need, rows = context.job, context.lists.need, context.lists.rows
    job.n_columns = n_sources = first_hop(context, seed, first, last)
    first, last, fewest = live_shapes(need, first, last)
    if first > last:
        return 0
    rows[0] = seed
    others = advance(rows, 1)
    n_rows = 1 + common_neighbours(context, n_sources, fewest - 2 * job.row_k, others)
    if n_rows < first:
        return 0
    # Most shapes end here: too few rows share as many neighbours as the shape needs.
    for a in range(first, last + 1):
        enough, threshold = 1, keyed(need[a] - 2 * job.row_k, 0)
        for i in range(n_rows - 1 if need[a] < UNLIMITED else 0):
            enough += others[i] >= threshold
        if enough < a:
            need[a] = UNLIMITED
    first, last, fewest = live_shapes(need, first, last)
    if first > last:
        return 0
    kept = 1
    for i in range(1, n_rows):
        if key_of(rows[i]) >= fewest - 2 * job.row_k:
            rows[kept] = id_of(rows[i])
            kept += 1
    if job.rules & Rule.SEED_SCREEN and matrix_words(kept, n_sources) <= job.arena_words:
        return screen_seed(context, kept, n_sources, first, last)
    return kept
