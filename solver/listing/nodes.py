"""A node of the search for biplexes, in which rows and columns play the same part."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.listing.arena import (
    LINES_AT,
    N_COLUMNS,
    N_ROWS,
    NODE_HEADER,
    TRAILS,
    Lines,
    gather_bits,
    gather_values,
    line_of,
    lines_at,
    lines_words,
    new_lines,
    node_words,
    select,
)
from nx_kbiplex.solver.listing.context import SCRATCH_SETS, Context
from nx_kbiplex.solver.lowlevel.bitsets import count_outside
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    advance,
    copy,
    count,
    has,
    lowest_bit,
    n_bits,
    view,
    without_lowest,
    words_for,
)

# Side.tally
N_CHOSEN = 0
N_FULL = 1  # retired lines without a miss, which are at the front of the trail
N_LACKING = 2  # the others, at its back
N_MISSES = 3  # that those have
TALLY_WORDS = 4

# The rest of a node's header. The rows' sets follow, then the columns', and then its branches.
N_BRANCHES = NODE_HEADER
TALLIES = NODE_HEADER + 1
SETS = TALLIES + 2 * TALLY_WORDS
N_SETS = 4


class Side(NamedTuple):
    """A node's rows, or its columns. Its *live* lines are the open ones and the candidates."""

    k: int
    least: int
    most: int
    lines: Lines
    trail: Words
    trail_size: int
    tally: Words
    n_words: int  # in each set
    chosen: Words
    open: Words  # the chosen lines that may miss more. The others have *retired* to the trail.
    candidates: Words
    excluded: Words  # lines that are in no answer of the node, and might join one
    # These hold for the node on top of the stack.
    spare: Words  # the misses that each line has left
    gaps: Words  # the candidates that it misses
    costly: Words  # the candidates that miss a chosen line
    dear: Words  # those that miss several
    fitting: Words  # the lines that have no more gaps than spare misses
    roomy: Words  # those that have fewer
    marked: Words  # within one rule


@kernel
def open_side(context: Context, node: Words, side: int) -> Side:
    """Side 0 is the rows."""
    question, tables, arena = context.question, context.tables, context.arena
    lines = lines_at(arena, node[LINES_AT + side])
    n_words, n_before = words_for(lines.size), side * arena[node[LINES_AT]]
    words_before = side * words_for(n_before)
    sets, scratch = advance(node, SETS + N_SETS * words_before), SCRATCH_SETS * words_before
    trail_size = arena[N_COLUMNS] if side else arena[N_ROWS]
    return Side(
        question.column_k if side else question.row_k,
        question.least_columns if side else question.least_rows,
        question.most_columns if side else question.most_rows,
        lines,
        view(arena, TRAILS + side * arena[N_ROWS], trail_size),
        trail_size,
        view(node, TALLIES + side * TALLY_WORDS, TALLY_WORDS),
        n_words,
        view(sets, 0, n_words),
        view(sets, n_words, n_words),
        view(sets, 2 * n_words, n_words),
        view(sets, 3 * n_words, n_words),
        view(tables.spare, n_before, lines.size),
        view(tables.gaps, n_before, lines.size),
        view(tables.sets, scratch, n_words),
        view(tables.sets, scratch + n_words, n_words),
        view(tables.sets, scratch + 2 * n_words, n_words),
        view(tables.sets, scratch + 3 * n_words, n_words),
        view(tables.sets, scratch + 4 * n_words, n_words),
    )


@kernel
def branches_offset(arena: Words, node: Words) -> int:
    n_words = words_for(arena[node[LINES_AT]]) + words_for(arena[node[LINES_AT + 1]])
    return SETS + N_SETS * n_words


@kernel
def mark_kept(side: Side) -> int:
    """Put all but the retired and dropped lines in ``side.marked``, and return their number."""
    for w in range(side.n_words):
        side.marked[w] = side.open[w] | side.candidates[w] | side.excluded[w]
    return count(side.marked, side.n_words)


@kernel
def matrix_and_node_words(n_rows: int, n_columns: int) -> int:
    size = lines_words(n_rows, words_for(n_columns)) + lines_words(n_columns, words_for(n_rows))
    return size + node_words(n_rows, n_columns)


@inlined
def worth_repacking(rows: Side, columns: Side) -> bool:
    if rows.n_words + columns.n_words == 2:
        return False
    n_rows, n_columns = 0, 0
    for w in range(rows.n_words):
        n_rows += n_bits(rows.open[w] | rows.candidates[w] | rows.excluded[w])
    for w in range(columns.n_words):
        n_columns += n_bits(columns.open[w] | columns.candidates[w] | columns.excluded[w])
    new = matrix_and_node_words(n_rows, n_columns)
    return (
        n_rows + n_columns >= 4 * tuning.FEWEST_TO_TIDY
        and words_for(n_rows) + words_for(n_columns) < rows.n_words + columns.n_words
        and 2 * new <= matrix_and_node_words(rows.lines.size, columns.lines.size)
    )


@kernel
def repack_side(side: Side, other: Side, packed: Lines, sets: Words, selection: Words) -> None:
    n_pairs, n_words = select(side.marked, side.n_words, selection), words_for(packed.size)
    gather_values(packed.ids, side.lines.ids, selection, n_pairs)
    gather_bits(sets, side.chosen, selection, n_pairs)
    gather_bits(advance(sets, n_words), side.open, selection, n_pairs)
    gather_bits(advance(sets, 2 * n_words), side.candidates, selection, n_pairs)
    gather_bits(advance(sets, 3 * n_words), side.excluded, selection, n_pairs)
    retired = other.roomy
    for w in range(other.n_words):
        retired[w] = other.chosen[w] & ~other.open[w]
    n_pairs, size = select(other.marked, other.n_words, selection), 0
    for w in range(side.n_words):
        word = side.marked[w]
        while word:
            i = 64 * w + lowest_bit(word)
            word = without_lowest(word)
            line = line_of(side.lines, i)
            gather_bits(line_of(packed, size), line, selection, n_pairs)
            packed.allowed[size] = side.lines.allowed[i]
            if has(side.open, i):  # no other line misses a retired one
                packed.allowed[size] -= count_outside(retired, line, other.n_words)
            size += 1


@kernel
def repack(arena: Words, at: int, rows: Side, columns: Side, selection: Words) -> int:
    """Move a node to a matrix of the lines that still matter. Returns its new place."""
    n_rows, n_columns = mark_kept(rows), mark_kept(columns)
    rows_at = at + branches_offset(arena, advance(arena, at))
    columns_at = rows_at + lines_words(n_rows, words_for(n_columns))
    new_at = columns_at + lines_words(n_columns, words_for(n_rows))
    node = advance(arena, new_at)
    copy(node, advance(arena, at), SETS)
    node[LINES_AT], node[LINES_AT + 1] = rows_at, columns_at
    packed = new_lines(arena, rows_at, n_rows, words_for(n_columns))
    repack_side(rows, columns, packed, advance(node, SETS), selection)
    packed = new_lines(arena, columns_at, n_columns, words_for(n_rows))
    repack_side(columns, rows, packed, advance(node, SETS + N_SETS * words_for(n_rows)), selection)
    return new_at
