"""From a path of chosen rows to its block: all that can be in its answers, or can join one.

An answer belongs to the path of its rows of highest rank. So rows that rank below the path's last
are candidates, and the others are excluded.
"""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.matrix import are_adjacent
from nx_kbiplex.solver.listing.arena import (
    END,
    LINES_AT,
    N_CANDIDATE_ROWS,
    N_CHOSEN_ROWS,
    N_COLUMNS,
    N_ROWS,
    NO_NODE,
    PARENT,
    STEP_WORDS,
    TRAILS,
    line_of,
    lines_words,
    new_lines,
    node_words,
)
from nx_kbiplex.solver.listing.context import (
    AT,
    EFFORT,
    EMPTY,
    LOADED,
    MUST_SPLIT,
    N_PATH,
    NEEDS_ROOM,
    NEXT_STEP,
    NO_MORE_ROWS,
    WANTED,
    Context,
)
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import add, clear, greatest, least, widen, words_for
from nx_kbiplex.solver.problem import UNLIMITED

_TAKEN = -(2**31)  # in `hits`, this stays negative whatever is added


@kernel
def count_hits(context: Context, first: int, stop: int) -> None:
    """Count these of `Tables.rows` at each of their columns."""
    offsets, tables = context.offsets, context.tables
    for i in range(first, stop):
        start, end = offsets[tables.rows[i]], offsets[tables.rows[i] + 1]
        tables.progress[EFFORT] += 2 * (end - start)
        for position in range(start, end):
            tables.hits[context.neighbours[position]] += 1


@inlined
def list_near_columns(context: Context, n_path: int) -> tuple[int, int]:
    """Those that touch the path's first row, and miss at most k of it. Also how many miss none."""
    question, hits, columns = context.question, context.tables.hits, context.tables.columns
    if not n_path:
        for j in range(question.n_columns):
            columns[j] = question.first_column + j
        return question.n_columns, 0
    count_hits(context, 0, n_path)
    n_near, n_full, first = 0, 0, context.tables.path[0]
    for position in range(context.offsets[first], context.offsets[first + 1]):
        column = widen(context.neighbours[position])
        columns[n_near] = column
        n_near += widen(hits[column]) >= n_path - question.column_k
        n_full += widen(hits[column]) == n_path
        hits[column] = _TAKEN
    return n_near, n_full


@kernel
def suits_required(context: Context, row: int) -> bool:
    question, n_missed = context.question, 0
    end = question.first_column + question.n_columns
    for column in range(end - question.n_required_columns, end):
        n_missed += not are_adjacent(context.offsets, context.neighbours, column, row)
    return n_missed <= question.row_k


@inlined
def list_rows(context: Context, n_path: int, n_near: int, need: int) -> int:
    """After the path, those that touch ``need`` near columns. Their `hits` stay."""
    offsets, tables = context.offsets, context.tables
    hits, rows, n_met = tables.hits, tables.rows, n_path
    for j in range(n_near):
        start, end = offsets[tables.columns[j]], offsets[tables.columns[j] + 1]
        tables.progress[EFFORT] += 4 * (end - start)  # with packing
        for position in range(start, end):
            row = widen(context.neighbours[position])
            rows[n_met] = row
            n_met += hits[row] == 0
            hits[row] += 1
    n_rows, has_required = n_path, context.question.n_required_columns > 0
    for i in range(n_path, n_met):
        if hits[rows[i]] >= need and (not has_required or suits_required(context, rows[i])):
            rows[n_rows] = rows[i]
            n_rows += 1
        else:
            hits[rows[i]] = 0
    return n_rows


@inlined
def list_far_columns(context: Context, n_path: int, n_live: int, size: int) -> tuple[int, int]:
    """Add those that miss the path's first row. Returns the new size, and the edges counted.

    Such a column misses at most k of the path. While that says nothing, it touches at least
    theta - k of the chosen and candidate rows.
    """
    question, offsets, tables = context.question, context.offsets, context.tables
    n_sources, need, n_edges = n_path, n_path - question.column_k, 0
    if not question.row_k:
        need = UNLIMITED
    elif n_path and need <= 0:
        n_sources, need = n_live, question.least_rows - question.column_k
        count_hits(context, n_path, n_live)
    for i in range(n_sources):
        for position in range(offsets[tables.rows[i]], offsets[tables.rows[i] + 1]):
            column = widen(context.neighbours[position])
            if tables.hits[column] >= need:
                tables.columns[size] = column
                size, n_edges = size + 1, n_edges + widen(tables.hits[column])
            tables.hits[column] = 0
    return size, n_edges


@inlined
def put_required_first(context: Context, n_columns: int) -> bool:
    """False if one of the required columns is not in the block."""
    question, columns, n_found = context.question, context.tables.columns, 0
    first = question.first_column + question.n_columns - question.n_required_columns
    for j in range(n_columns):
        if columns[j] >= first:
            columns[j], columns[n_found] = columns[n_found], columns[j]
            n_found += 1
    return n_found == question.n_required_columns


@inlined
def pack_block(context: Context, n_rows: int, n_columns: int, column_words: int) -> int:
    """Write the matrix and the start of its root, or ask for more room."""
    question, tables, arena = context.question, context.tables, context.arena
    rows_at = TRAILS + n_rows + n_columns
    columns_at = rows_at + lines_words(n_rows, words_for(n_columns))
    root = columns_at + lines_words(n_columns, column_words)
    # Each repacking at least halves a matrix and its node, so any number of them fit in as much.
    step_words = root - rows_at + 2 * node_words(n_rows, n_columns)
    if root + step_words > context.arena_words:
        tables.progress[WANTED] = root + step_words
        return NEEDS_ROOM
    clear(arena, root)
    tables.progress[EFFORT] += root
    arena[STEP_WORDS], arena[N_ROWS], arena[N_COLUMNS] = step_words, n_rows, n_columns
    rows = new_lines(arena, rows_at, n_rows, words_for(n_columns))
    columns = new_lines(arena, columns_at, n_columns, column_words)
    for i in range(n_rows):
        rows.ids[i], rows.allowed[i] = context.original[tables.rows[i]], question.row_k
        tables.hits[tables.rows[i]] = i + 1
    for j in range(n_columns):
        column = tables.columns[j]
        columns.ids[j], columns.allowed[j] = context.original[column], question.column_k
        for position in range(context.offsets[column], context.offsets[column + 1]):
            i = widen(tables.hits[context.neighbours[position]]) - 1
            if i >= 0:
                add(line_of(rows, i), j)
                if column_words:
                    add(line_of(columns, j), i)
    for i in range(n_rows):
        tables.hits[tables.rows[i]] = 0
    arena[root + PARENT], arena[root + END] = NO_NODE, root
    arena[root + LINES_AT], arena[root + LINES_AT + 1] = rows_at, columns_at
    tables.progress[AT] = root
    return LOADED


@kernel
def load_block(context: Context, packs_columns: bool) -> int:
    """Take the task's next step."""
    question, tables = context.question, context.tables
    hits, rows, n_path = tables.hits, tables.rows, tables.progress[N_PATH]
    step, first_excluded = context.steps[tables.progress[NEXT_STEP]], UNLIMITED
    if step >= 0:
        tables.path[n_path], first_excluded = step, widen(context.rank[step])
        n_path += 1
    is_open = n_path <= question.most_rows
    if step == NO_MORE_ROWS or n_path >= question.most_rows:
        first_excluded = 0
    for i in range(n_path):
        rows[i] = tables.path[i]
        hits[rows[i]] = _TAKEN
        is_open &= suits_required(context, rows[i])
    tables.progress[EFFORT] += tuning.STEP_EFFORT

    # A row misses at most k of an answer's columns, of which at most k are not near.
    n_near, n_full = list_near_columns(context, n_path)
    n_far = question.row_k if n_path and question.column_k else 0
    need = question.least_columns - n_far
    if not first_excluded:  # with the rows settled, it has every full column, or is at its limit
        need = greatest(need, least(n_full, question.most_columns - n_far))
    n_rows = list_rows(context, n_path, n_near if is_open else 0, need - question.row_k)

    n_live, n_edges, has_joiner = n_path, n_path * n_near, False
    for i in range(n_rows):
        row = rows[i]
        if i >= n_path:
            n_edges += widen(hits[row])
            if context.rank[row] < first_excluded:
                rows[i], rows[n_live] = rows[n_live], row
                n_live += 1
            else:
                has_joiner |= widen(hits[row]) == n_near
        hits[row] = 0
    n_columns, n_far_edges = list_far_columns(context, n_path, n_live, n_near)
    if (
        not (is_open and put_required_first(context, n_columns))
        or n_live < question.least_rows
        or n_columns < question.least_columns
        # An excluded row that touches every column could join any answer.
        or (has_joiner and n_columns == n_near and n_live < question.most_rows)
    ):
        return EMPTY
    is_sparse = n_rows * n_columns > question.cells_per_edge * (n_edges + n_far_edges)
    if is_sparse and n_live > n_path and n_rows * words_for(n_columns) > question.small_block:
        tables.progress[WANTED] = n_live
        return MUST_SPLIT
    status = pack_block(context, n_rows, n_columns, words_for(n_rows) if packs_columns else 0)
    if status == LOADED:
        context.arena[N_CHOSEN_ROWS], context.arena[N_CANDIDATE_ROWS] = n_path, n_live - n_path
    return status
