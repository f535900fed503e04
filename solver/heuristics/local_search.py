"""The compiled entry for thinning and for walks, as a worker calls it, and their tasks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.context import THINNING, Buffers, Context, Job, open_context
from nx_kbiplex.solver.blocks.loading import list_nearest
from nx_kbiplex.solver.blocks.matrix import Matrix, matrix_words, pack_matrix
from nx_kbiplex.solver.blocks.nodes import ON_CORE, matrix_of
from nx_kbiplex.solver.heuristics.selection import (
    SideTables,
    add_what_fits,
    count_misses,
    open_sides,
    report_members,
    size_side_tables,
)
from nx_kbiplex.solver.heuristics.swaps import EDGE, NOISE_TILES, walk
from nx_kbiplex.solver.heuristics.thinning import EVEN_WEIGHT, thin_out
from nx_kbiplex.solver.lowlevel.jit import entry, inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import key_of
from nx_kbiplex.solver.lowlevel.lanes import spread, store
from nx_kbiplex.solver.lowlevel.lines import TILE, tiles_for
from nx_kbiplex.solver.lowlevel.native import (
    Counts,
    Words,
    add,
    copy,
    fill,
    greatest,
    least,
    pointer,
    words_for,
)
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.lowlevel.sequences import fill_first
from nx_kbiplex.solver.problem import UNLIMITED


@dataclass(frozen=True, eq=False)
class Thinning:
    """Delete from these lines of a core's matrix until a biplex is left, then add what fits."""

    side: int
    rows: Vertices
    columns: Vertices
    rank: int
    row_weight: int = EVEN_WEIGHT  # a higher one deletes rows sooner
    fewest_rows: int = 0
    upper_bound: int = 0


@dataclass(frozen=True, eq=False)
class Walk:
    """A tabu search from the ``n_rows`` rows and ``n_columns`` columns closest to some columns."""

    side: int
    columns: Vertices
    n_rows: int
    n_columns: int
    n_steps: int
    rank: int
    upper_bound: int = 0


@kernel
def put_required_last(vertices: Words, n_listed: int, first_required: int, n_required: int) -> int:
    """List every required vertex of a side, after the others. Returns the new length."""
    n_others = 0
    for i in range(n_listed):
        vertices[n_others] = vertices[i]
        n_others += vertices[i] < first_required
    for i in range(n_required):
        vertices[n_others + i] = first_required + i
    return n_others + n_required


@kernel
def start_members(members: Words, n_wanted: int, n_lines: int, n_required: int) -> None:
    fill_first(members, greatest(0, least(n_wanted, n_lines) - n_required), words_for(n_lines))
    for line in range(n_lines - n_required, n_lines):
        add(members, line)


@inlined
def load_pool(context: Context) -> Matrix:
    """Pack the lines that a walk may use, with those that it starts from first or required."""
    job, rows, columns = context.job, context.lists.rows, context.lists.columns
    a, b = job.n_starting_rows, job.n_starting_columns
    most_rows = tuning.POOL_SCALE * a + tuning.POOL_ROWS
    most_columns = tuning.POOL_SCALE * b + tuning.POOL_COLUMNS
    n_rows, n_columns = 0, job.n_columns
    copy(columns, context.inbox, n_columns)
    # Each side is picked by the other, so a second turn starts from a better match.
    for turn in range(2):
        n_starting = least(n_columns, b) if turn else n_columns
        n_rows = list_nearest(context, columns, n_starting, a, most_rows, UNLIMITED, rows)
        n_columns = list_nearest(
            context, rows, least(n_rows, a), b, most_columns, UNLIMITED, columns
        )
    n_rows = put_required_last(rows, n_rows, job.first_required_row, job.n_required_rows)
    n_columns = put_required_last(
        columns, n_columns, job.first_required_column, job.n_required_columns
    )
    if matrix_words(n_rows, n_columns) > job.arena_words:
        n_rows = n_columns = job.n_required_rows = job.n_required_columns = 0
    return pack_matrix(context, n_rows, n_columns)


@entry
def run_local_search(
    job: Job, buffers: Buffers, row_memory: Words, column_memory: Words, noise: Counts
) -> None:
    context = open_context(job, buffers)
    row_tables, column_tables = (
        open_tables(SideTables, row_memory),
        open_tables(SideTables, column_memory),
    )
    if job.kind == THINNING:
        matrix = matrix_of(context.arena, context.core_matrix, job.side, ON_CORE)
        fill(row_tables.members, 0, matrix.row_words)
        fill(column_tables.members, 0, matrix.column_words)
        for i in range(job.n_rows):
            add(row_tables.members, context.inbox[i] - matrix.row_ids[0])
        for j in range(job.n_columns):
            add(column_tables.members, context.inbox[job.n_rows + j] - matrix.column_ids[0])
    else:
        matrix = load_pool(context)
        start_members(row_tables.members, job.n_starting_rows, matrix.n_rows, job.n_required_rows)
        start_members(
            column_tables.members, job.n_starting_columns, matrix.n_columns, job.n_required_columns
        )
    rows, columns = open_sides(job, matrix, row_tables, column_tables)
    count_misses(rows, columns)
    count_misses(columns, rows)
    if job.kind != THINNING:
        for tile in range(tiles_for(matrix.n_rows)):
            store(row_tables.tabu_until, tile, spread(0))
        for tile in range(tiles_for(matrix.n_columns)):
            store(column_tables.tabu_until, tile, spread(0))
        if walk(context, rows, columns, pointer(noise)):
            copy(row_tables.members, row_tables.best_members, matrix.row_words)
            copy(column_tables.members, column_tables.best_members, matrix.column_words)
            count_misses(rows, columns)
            count_misses(columns, rows)
    if thin_out(context, rows, columns):
        size = 0
        while size < rows.tables.size[0] + columns.tables.size[0]:
            # Under a share, the lines that one side gains make room for more on the other.
            has_share = key_of(job.row_share | job.column_share) > 0
            size = rows.tables.size[0] + columns.tables.size[0] if has_share else UNLIMITED
            add_what_fits(job, rows, columns)
            add_what_fits(job, columns, rows)
        report_members(context, matrix, rows, columns)
    job.n_done += 1


class LocalSearch:
    """One worker's `Search` for `Thinning` and `Walk` tasks."""

    def __init__(self) -> None:
        self._rows, self._columns = Scratch(), Scratch()
        # The same on every run, so that a warm-up is too. Walks differ by where they start.
        self._noise = np.random.default_rng(0).integers(
            EDGE, size=TILE * NOISE_TILES, dtype=np.int32
        )

    def __call__(self, job: Job, buffers: Buffers) -> None:
        rows = size_side_tables(self._rows, job.n_core_rows)
        columns = size_side_tables(self._columns, job.n_core_columns)
        run_local_search(job, buffers, rows, columns, self._noise)
