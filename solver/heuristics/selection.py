"""Some rows and columns of a matrix, which need not form a biplex, with their misses kept up."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.blocks.context import FOUND, Context, Job, score_to_beat
from nx_kbiplex.solver.blocks.matrix import Matrix
from nx_kbiplex.solver.blocks.objective import BALANCED, score_of
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of
from nx_kbiplex.solver.lowlevel.lanes import load, store, tile_degrees, where, word_at_least
from nx_kbiplex.solver.lowlevel.lines import TILE, degree_in, line_of, tiles_for, word_of
from nx_kbiplex.solver.lowlevel.native import (
    Counts,
    Words,
    add,
    advance,
    call_back,
    count,
    discard,
    has,
    least,
    lowest_bit,
    shifted_down,
    without_lowest,
    words_for,
)
from nx_kbiplex.solver.lowlevel.scratch import Scratch
from nx_kbiplex.solver.lowlevel.sequences import list_members


class SideTables(NamedTuple):
    """One side's scratch, for one task. A `LocalSearch` owns one for each side."""

    size: Words  # one number
    members: Words
    misses: Counts  # for every line, member or not: how many members of the other side it misses
    best_members: Words
    tabu_until: Counts
    # Within one move.
    gain: Counts
    full: Words  # the members that cannot take another miss
    overfull: Words  # those that have too many
    eligible: Words


def size_side_tables(scratch: Scratch, n_lines: int) -> Words:
    sets = dict.fromkeys(
        ("members", "best_members", "full", "overfull", "eligible"), words_for(n_lines)
    )
    counts = dict.fromkeys(("misses", "tabu_until", "gain"), 64 * words_for(n_lines))
    return scratch.sized(SideTables, size=1, **sets, **counts)


class Side(NamedTuple):
    n_lines: int
    n_words: int
    lines: Words
    k: int
    share: int
    fewest: int
    most: int
    n_required: int  # they are the last lines
    tables: SideTables


@kernel
def open_sides(
    job: Job, matrix: Matrix, rows: SideTables, columns: SideTables
) -> tuple[Side, Side]:
    return (
        Side(
            matrix.n_rows,
            matrix.row_words,
            matrix.by_row,
            job.row_k,
            job.row_share,
            job.least_rows,
            job.most_rows,
            job.n_required_rows,
            rows,
        ),
        Side(
            matrix.n_columns,
            matrix.column_words,
            matrix.by_column,
            job.column_k,
            job.column_share,
            job.least_columns,
            job.most_columns,
            job.n_required_columns,
            columns,
        ),
    )


@kernel
def k_at(side: Side, n_others: int) -> int:
    """`Problem.k_at`."""
    return side.k + (
        key_of(side.share) * n_others // id_of(side.share) if key_of(side.share) else 0
    )


@kernel
def count_misses(own: Side, other: Side) -> None:
    """Bring the other side's size and this side's misses into step with the members."""
    size = count(other.tables.members, other.n_words)
    other.tables.size[0] = size
    for tile in range(tiles_for(own.n_lines)):
        degree = tile_degrees(own.lines, tile, other.n_words, other.tables.members, other.n_words)
        store(own.tables.misses, tile, size - degree)


@kernel
def flip(own: Side, other: Side, line: int) -> None:
    """Add a line to the members, or remove it."""
    change = -1 if has(own.tables.members, line) else 1
    if change > 0:
        add(own.tables.members, line)
    else:
        discard(own.tables.members, line)
    own.tables.size[0] += change
    touched, misses = line_of(own.lines, line, other.n_words), other.tables.misses
    for tile in range(tiles_for(other.n_lines)):
        mask = shifted_down(word_of(touched, tile >> 2), TILE * (tile & 3))
        store(misses, tile, load(misses, tile) + where(mask, 0, change))


@kernel
def mark_full(own: Side, n_others: int) -> bool:
    """Fill in ``full`` and ``overfull``. Returns whether any member has too many misses."""
    tables, k, any_overfull = own.tables, k_at(own, n_others), 0
    for w in range(own.n_words):
        tables.full[w] = tables.members[w] & word_at_least(tables.misses, w, k)
        tables.overfull[w] = tables.members[w] & word_at_least(tables.misses, w, k + 1)
        any_overfull |= tables.overfull[w]
    return any_overfull != 0


@kernel
def add_what_fits(job: Job, own: Side, other: Side) -> None:
    """Grow one side of a biplex, by the lines with the fewest misses first."""
    most = other.tables.size[0] if job.objective == BALANCED else own.most
    mark_full(other, own.tables.size[0] + 1)
    for misses in range(least(k_at(own, other.tables.size[0]), other.tables.size[0]) + 1):
        for w in range(own.n_words):
            word = ~own.tables.members[w] & ~word_at_least(own.tables.misses, w, misses + 1)
            word &= word_at_least(own.tables.misses, w, misses)
            while word and own.tables.size[0] < most:
                line = 64 * w + lowest_bit(word)
                word = without_lowest(word)
                if line < own.n_lines:
                    touched, full = line_of(own.lines, line, other.n_words), other.tables.full
                    if degree_in(touched, full, other.n_words) == count(full, other.n_words):
                        flip(own, other, line)
                        mark_full(other, own.tables.size[0] + 1)


@kernel
def count_edges(rows: Side, columns: Side) -> int:
    n_edges = rows.tables.size[0] * columns.tables.size[0]
    for w in range(rows.n_words):
        word = rows.tables.members[w]
        while word:
            n_edges -= rows.tables.misses[64 * w + lowest_bit(word)]
            word = without_lowest(word)
    return int(n_edges)


@kernel
def score_members(job: Job, rows: Side, columns: Side) -> int:
    """The score of members that form a biplex, or 0 if their numbers do not qualify."""
    a, b = rows.tables.size[0], columns.tables.size[0]
    if a < rows.fewest or a > rows.most or b < columns.fewest or b > columns.most:
        return 0
    if job.objective == BALANCED and a != b:
        return 0
    return score_of(job, a, b, a * b - count_edges(rows, columns))


@kernel
def report_members(context: Context, matrix: Matrix, rows: Side, columns: Side) -> None:
    """Send members that form a biplex to Python, if they beat the cutoff."""
    job, outbox = context.job, context.lists.outbox
    if score_members(job, rows, columns) <= score_to_beat(job, context.signals):
        return
    job.n_edges = count_edges(rows, columns)
    job.n_rows = list_members(rows.tables.members, rows.n_words, outbox)
    job.n_columns = list_members(
        columns.tables.members, columns.n_words, advance(outbox, job.n_rows)
    )
    for i in range(job.n_rows + job.n_columns):
        outbox[i] = matrix.row_ids[outbox[i]] if i < job.n_rows else matrix.column_ids[outbox[i]]
    call_back(job.callback, FOUND)
