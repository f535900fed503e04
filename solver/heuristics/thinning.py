"""From any selection to a biplex: delete the lines with the most misses for what they are worth."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import Context, Job, stopped
from nx_kbiplex.solver.blocks.objective import BALANCED, EDGES
from nx_kbiplex.solver.default.row_rules import first_highest
from nx_kbiplex.solver.heuristics.selection import Side, flip, k_at
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.lanes import word_at_least
from nx_kbiplex.solver.lowlevel.lines import line_of, word_of
from nx_kbiplex.solver.lowlevel.native import least, lowest_bit, widen, without_lowest
from nx_kbiplex.solver.lowlevel.sequences import fill_first

EVEN_WEIGHT = 100  # of `Job.row_weight`


@kernel
def worst_deletable(own: Side, other: Side, relieved: int) -> int:
    """Mark the members that may go, and return the one with the most misses, or -1.

    Unless ``relieved`` is -1, they are those that this line of the other side misses.
    """
    tables = own.tables
    fill_first(tables.eligible, own.n_lines - own.n_required, own.n_words)
    for w in range(own.n_words):
        tables.eligible[w] &= tables.members[w]
        if relieved >= 0:
            tables.eligible[w] &= ~word_of(line_of(other.lines, relieved, own.n_words), w)
    return first_highest(tables.misses, tables.eligible, own.n_lines)


@kernel
def plan_deletion(job: Job, own: Side, other: Side, other_worst: int) -> tuple[float, int, int]:
    """What deleting on this side is worth, or -1; and the misses and number of the lines to go.

    They are the worst lines if those miss too many, or else the worst that ``other_worst`` misses.
    """
    size, n_others = own.tables.size[0], other.tables.size[0]
    surplus = size - least(own.most, n_others if job.objective == BALANCED else own.most)
    excess = other.tables.misses[other_worst] - k_at(other, size)
    n_wanted = least(1 + size // tuning.THINNING_BATCH, size - own.fewest)
    worst = worst_deletable(own, other, -1)
    is_urgent = excess > 0 and other_worst >= other.n_lines - other.n_required
    if worst >= 0 and (is_urgent or own.tables.misses[worst] <= k_at(own, n_others)):
        worst = worst_deletable(own, other, other_worst if excess > 0 else -1)
        n_wanted = least(n_wanted, excess if excess > 0 else surplus)
    if worst < 0 or n_wanted <= 0:
        return -1.0, widen(0), widen(0)
    misses = widen(own.tables.misses[worst])
    if is_urgent or surplus > 0:
        return 1e18, misses, n_wanted
    # Misses for each unit of score that is lost.
    return misses / (n_others - misses + 1 if job.objective == EDGES else 1), misses, n_wanted


@kernel
def delete_planned(own: Side, other: Side, misses: int, n_wanted: int) -> None:
    for w in range(own.n_words):
        word = own.tables.eligible[w] & word_at_least(own.tables.misses, w, misses)
        while word and n_wanted:
            flip(own, other, 64 * w + lowest_bit(word))
            word, n_wanted = without_lowest(word), n_wanted - 1


@inlined
def thin_out(context: Context, rows: Side, columns: Side) -> bool:
    """Delete lines until no more need to go, or can. Returns whether a biplex is left."""
    job = context.job
    while rows.tables.size[0] and columns.tables.size[0] and not stopped(context.signals):
        row = first_highest(rows.tables.misses, rows.tables.members, rows.n_lines)
        column = first_highest(columns.tables.misses, columns.tables.members, columns.n_lines)
        row_worth, row_misses, n_rows = plan_deletion(job, rows, columns, column)
        column_worth, column_misses, n_columns = plan_deletion(job, columns, rows, row)
        if row_worth < 0 and column_worth < 0:
            row_fits = rows.tables.misses[row] <= k_at(rows, columns.tables.size[0])
            column_fits = columns.tables.misses[column] <= k_at(columns, rows.tables.size[0])
            return bool(row_fits and column_fits)
        if row_worth * job.row_weight > column_worth * EVEN_WEIGHT:
            delete_planned(rows, columns, row_misses, n_rows)
        else:
            delete_planned(columns, rows, column_misses, n_columns)
    return False
