"""From any selection to a biplex: delete the lines with the most misses for what they are worth."""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Context, Job, stopped
from nx_kbiplex.solver.blocks.objective import BALANCED, EDGES
from nx_kbiplex.solver.default.row_rules import first_highest
from nx_kbiplex.solver.heuristics.selection import Side, flip
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.lanes import word_at_least
from nx_kbiplex.solver.lowlevel.native import (
    greatest,
    least,
    line_of,
    lowest_bit,
    without_lowest,
    word_of,
)

EVEN_WEIGHT = 100  # of `Job.row_weight`
_BATCH_SHARE = 128  # lines that tie go together, up to one in so many of the side


@kernel
def cost_of_keeping(job: Job, own: Side, other: Side, line: int) -> float:
    """A line's misses for each unit of score that deleting it would lose. -1 if it must stay."""
    misses, size, n_others = own.tables.misses[line], own.tables.size[0], other.tables.size[0]
    if size <= own.fewest:
        return -1.0
    if size > own.most or (job.objective == BALANCED and size > n_others):
        return 1e18
    return float(misses / (n_others - misses + 1 if job.objective == EDGES else 1))


@kernel
def delete_some(own: Side, other: Side, worst: int, other_worst: int) -> None:
    """Delete a side's worst lines, or else the worst that the other side's worst misses."""
    tables, size = own.tables, own.tables.size[0]
    n_wanted = least(1 + size // _BATCH_SHARE, size - own.fewest)
    excess = other.tables.misses[other_worst] - other.k
    relieves = tables.misses[worst] <= own.k and excess > 0
    touched = line_of(other.lines, other_worst, own.n_words)
    for w in range(own.n_words):
        tables.eligible[w] = tables.members[w] & ~(word_of(touched, w) if relieves else 0)
    if relieves:
        worst = first_highest(tables.misses, tables.eligible, own.n_lines)
        n_wanted = least(n_wanted, excess)
    elif tables.misses[worst] <= own.k:
        n_wanted = least(n_wanted, greatest(1, size - own.most))
    for w in range(own.n_words):
        word = tables.eligible[w] & word_at_least(tables.misses, w, tables.misses[worst])
        while word and n_wanted:
            flip(own, other, 64 * w + lowest_bit(word))
            word, n_wanted = without_lowest(word), n_wanted - 1


@inlined
def thin_out(context: Context, rows: Side, columns: Side) -> bool:
    """Delete lines until a biplex within the size limits is left. False if there is none."""
    job = context.job
    while not stopped(context.signals):
        a, b = rows.tables.size[0], columns.tables.size[0]
        if a < rows.fewest or b < columns.fewest:
            break
        row = first_highest(rows.tables.misses, rows.tables.members, rows.n_lines)
        column = first_highest(columns.tables.misses, columns.tables.members, columns.n_lines)
        if (
            rows.tables.misses[row] <= rows.k
            and columns.tables.misses[column] <= columns.k
            and a <= rows.most
            and b <= columns.most
            and (a == b or job.objective != BALANCED)
        ):
            return True
        row_cost = cost_of_keeping(job, rows, columns, row)
        column_cost = cost_of_keeping(job, columns, rows, column)
        if row_cost < 0 and column_cost < 0:
            break
        if row_cost * job.row_weight > column_cost * EVEN_WEIGHT:
            delete_some(rows, columns, row, column)
        else:
            delete_some(columns, rows, column, row)
    return False
