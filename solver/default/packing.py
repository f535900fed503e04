"""Choosing the columns once the rows are settled: a knapsack with one capacity for each row.

Each number of columns is searched on its own, largest first. The columns sit in one list of keyed
entries: first those taken, then those still open, then those dropped.
"""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import (
    NEIGHBOURHOOD,
    Context,
    Job,
    score_to_beat,
    stopped,
)
from nx_kbiplex.solver.blocks.matrix import Matrix
from nx_kbiplex.solver.blocks.nodes import MOST, NEED, Node
from nx_kbiplex.solver.blocks.objective import BALANCED, EDGES, score_of
from nx_kbiplex.solver.default.knapsack import (
    Knapsack,
    PackingTables,
    add_to_misses,
    fits,
    n_misses,
    sum_over_misses,
)
from nx_kbiplex.solver.default.reporting import NO_ROW, first_joiner, report
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.lines import line_of, word_of
from nx_kbiplex.solver.lowlevel.native import advance, count, fill, greatest, has, least
from nx_kbiplex.solver.lowlevel.sequences import list_members, select_smallest
from nx_kbiplex.solver.rules import Rule

TOTAL_WEIGHT = 2**20  # of all limits together, so that a column's price fits in a key


@kernel
def take_greedily(sack: Knapsack, taken: int, end: int, misses: int, limit: int) -> int:
    """Take the columns with no miss, or with one, while they fit. Returns the number taken.

    Safe for one best answer: an answer without such a column can add it, or swap it for one that
    misses the same row and perhaps more. Every maximal answer holds those with no miss.
    """
    items = sack.tables.items
    for i in range(taken, end):
        if (
            taken < limit
            and n_misses(sack, items[i]) == misses
            and fits(sack, items[i], sack.tables.slack)
        ):
            add_to_misses(sack, items[i], sack.tables.slack, -1)
            items[i], items[taken] = items[taken], items[i]
            taken += 1
    return taken


@kernel
def weighted_gap(sack: Knapsack, taken: int, end: int, size: int, allowance: int) -> int:
    """The weighted budget that is left after the cheapest columns. Negative means no answer.

    Each row's misses are limited by its slack, and their total by ``allowance``. An answer obeys
    any sum of these limits with weights of zero or more. The arithmetic is exact, so poor weights
    cost time but never an answer.
    """
    tables, items, every_row = sack.tables, sack.tables.items, sack.tables.rows[sack.a]
    # A miss pays its row's weight and the total's. Until the columns are priced, usage holds that.
    for i in range(sack.a):
        tables.usage[tables.rows[i]] = tables.weight[tables.rows[i]] + tables.weight[every_row]
    for i in range(taken, end):
        items[i] = keyed(sum_over_misses(sack, items[i], tables.usage), id_of(items[i]))
    select_smallest(advance(items, taken), end - taken, size - taken)
    gap, n_missed = tables.weight[every_row] * allowance, 0
    for i in range(sack.a):
        tables.usage[tables.rows[i]] = 0
    for i in range(taken, size):
        gap -= key_of(items[i])
        add_to_misses(sack, items[i], tables.usage, 1)
    for i in range(sack.a):
        row = tables.rows[i]
        gap += tables.weight[row] * tables.slack[row]
        n_missed += tables.usage[row]
        tables.usage[row] -= tables.slack[row]
    tables.usage[every_row] = n_missed - allowance
    return int(gap)


@kernel
def adjust_weights(sack: Knapsack, gap: int) -> bool:
    """Shift weight towards the limits that the cheapest columns break (a subgradient step).

    Returns False, and changes nothing, if they break none.
    """
    a, norm, broken = sack.a, 1.0, False
    for i in range(a + 1):
        row = sack.tables.rows[i]
        broken |= sack.tables.usage[row] > 0
        share = a if i == a else 1  # the limit on the total counts once for each row
        push = (
            16 * sack.tables.usage[row] // share
            if sack.tables.weight[row] or sack.tables.usage[row] > 0
            else 0
        )
        sack.tables.momentum[row] = push + (sack.tables.momentum[row] >> 1)
        norm += 1.0 * sack.tables.momentum[row] * sack.tables.momentum[row] * share
    if not broken:
        return False
    step, total = 16.0 * (gap + TOTAL_WEIGHT // a) / norm, 1
    for i in range(a + 1):
        row = sack.tables.rows[i]
        sack.tables.weight[row] = greatest(
            0, sack.tables.weight[row] + int(step * sack.tables.momentum[row])
        )
        total += sack.tables.weight[row] * (a if i == a else 1)
    scale = TOTAL_WEIGHT / total
    for i in range(a + 1):
        sack.tables.weight[sack.tables.rows[i]] = int(
            sack.tables.weight[sack.tables.rows[i]] * scale
        )
    return True


@kernel
def free_column(sack: Knapsack, taken: int, end: int) -> int:
    """Where an open column is that fits beside all other open ones, or -1.

    Every maximal answer holds such a column.
    """
    for i in range(sack.a):
        sack.tables.usage[sack.tables.rows[i]] = sack.tables.slack[sack.tables.rows[i]] + 1
    for i in range(taken, end):
        add_to_misses(sack, sack.tables.items[i], sack.tables.usage, -1)
    for i in range(taken, end):
        if fits(sack, sack.tables.items[i], sack.tables.usage):
            return i
    return -1


@kernel
def choose_column(
    job: Job, sack: Knapsack, taken: int, end: int, size: int, allowance: int, steps: int
) -> int:
    """Bound a node, and move the column to branch on to position ``taken``.

    Returns where the open columns now end, or -1 if the node has no answer.
    """
    items = sack.tables.items
    for i in range(end - 1, taken - 1, -1):
        if not fits(sack, items[i], sack.tables.slack):
            end -= 1
            items[i], items[end] = items[end], items[i]
    if end < size:
        return -1
    pick, only_branch = -1, True
    if job.lists_all and size < job.most_columns and job.rules & Rule.FREE_VERTICES:
        pick = free_column(sack, taken, end)
    if pick < 0 and not job.rules & Rule.WEIGHTED_PACKING:
        pick, only_branch = taken, False
    if pick < 0:
        for i in range(sack.a + 1):
            sack.tables.momentum[sack.tables.rows[i]] = 0
        while True:
            gap = weighted_gap(sack, taken, end, size, allowance)
            job.effort += (end - taken) * (8 + 2 * job.column_k) + 8 * sack.a
            steps -= 1
            if gap < 0:
                return -1
            if steps <= 0 or not adjust_weights(sack, gap):
                break
        # Swapping one of the cheapest columns for another costs their difference in price.
        pick, dearest, runner_up = taken, 0, 2**40
        for i in range(taken, size):
            pick = i if items[i] < items[pick] else pick
            dearest = greatest(dearest, key_of(items[i]))
        for i in range(end - 1, size - 1, -1):
            runner_up = least(runner_up, key_of(items[i]))
            if key_of(items[i]) - dearest > gap:
                end -= 1
                items[i], items[end] = items[end], items[i]
        only_branch = runner_up - key_of(items[pick]) > gap
    items[pick], items[taken] = items[taken], items[pick]
    sack.tables.ends[taken] = -1 if only_branch else end
    return end


@kernel
def drop_column(job: Job, sack: Knapsack, taken: int, end: int) -> int:
    """Drop the column at ``taken``, and those that it dominates. Returns the new end.

    A column that misses all its rows, and perhaps more, could be swapped for it at no loss, and
    the answers that hold it have been searched. A list of all answers must keep such ties.
    """
    items, row_words = sack.tables.items, sack.row_words
    dropped = line_of(sack.by_column, id_of(items[taken]), row_words)
    dominance = job.rules & Rule.DOMINANCE and not job.lists_all
    for i in range(end - 1 if dominance else taken, taken - 1, -1):
        line, advantage = line_of(sack.by_column, id_of(items[i]), row_words), 0
        for w in range(row_words):
            advantage |= word_of(line, w) & ~word_of(dropped, w) & sack.chosen[w]
        if advantage == 0:
            end -= 1
            items[i], items[end] = items[end], items[i]
    return end


@inlined
def pack_greedily(
    context: Context, matrix: Matrix, sack: Knapsack, base: int, n_items: int, need: int, most: int
) -> None:
    """Offer a quick answer for the exact search to beat: whatever fits, fewest misses first."""
    job, taken = context.job, base
    for misses in range(job.column_k + 1):
        taken = take_greedily(sack, taken, n_items, misses, most)
    if need <= taken <= most:
        report(context, matrix, sack, taken, n_items)
    for i in range(base, taken):
        add_to_misses(sack, sack.tables.items[i], sack.tables.slack, 1)


@inlined
def pack_exactly(
    context: Context, matrix: Matrix, sack: Knapsack, base: int, n_items: int, size: int
) -> bool:
    """Search the ways to grow the ``base`` taken columns to ``size``. False if cut short."""
    job, a, tables = context.job, sack.a, sack.tables
    n_edges = a * (size - job.row_k)  # what is left if no further column misses a row
    for i in range(a):
        n_edges += sack.tables.slack[sack.tables.rows[i]]
        sack.tables.weight[sack.tables.rows[i]] = TOTAL_WEIGHT // a
    sack.tables.weight[sack.tables.rows[a]] = 0
    taken, end, steps = base, n_items, tuning.ROOT_STEPS
    while not stopped(context.signals) and job.effort <= job.pause_at:
        job.nodes += 1
        job.effort += tuning.STEP_EFFORT
        allowance = (
            score_of(job, a, size, a * size - n_edges) - score_to_beat(job, context.signals) - 1
        )
        if allowance >= 0 and job.objective != EDGES:
            allowance = a * job.row_k
        if allowance >= 0 and tables.joiner[0] != NO_ROW and job.rules & Rule.JOINING_ROWS:
            # A row that fits beside all the columns left fits beside any of them.
            n_left = size if taken == size else end
            if first_joiner(context, matrix, sack, tables.joiner, 1, tables.items, n_left) >= 0:
                allowance = -1
        if allowance >= 0 and taken == size:
            report(context, matrix, sack, size, n_items)
        elif allowance >= 0:
            end = choose_column(job, sack, taken, end, size, least(allowance, a * job.row_k), steps)
            steps = tuning.NODE_STEPS
            if end >= 0:
                add_to_misses(sack, sack.tables.items[taken], sack.tables.slack, -1)
                n_edges -= n_misses(sack, sack.tables.items[taken])
                taken += 1
                continue
        end = -1
        while end < 0:
            if taken == base:
                return True
            taken -= 1
            add_to_misses(sack, sack.tables.items[taken], sack.tables.slack, 1)
            n_edges += n_misses(sack, sack.tables.items[taken])
            end = sack.tables.ends[taken]
        end = drop_column(job, sack, taken, end)
    return False


@kernel
def pack_columns(
    context: Context, matrix: Matrix, node: Node, tables: PackingTables, a: int
) -> bool:
    """Search a node whose rows are settled. False at the work limit, or on the stop signal."""
    job, need = context.job, greatest(node.header[NEED], context.lists.need[a])
    sack = Knapsack(a, matrix.row_words, matrix.by_column, node.chosen, tables)
    list_members(node.chosen, matrix.row_words, sack.tables.rows)
    sack.tables.rows[a], sack.tables.joiner[0] = matrix.n_rows, NO_ROW
    fill(sack.tables.slack, job.row_k, matrix.n_rows)
    n_items = list_members(node.columns, matrix.column_words, sack.tables.items)
    taken = count(node.chosen_columns, matrix.column_words)  # they come first
    for i in range(taken):
        if not has(node.columns, i) or add_to_misses(sack, i, sack.tables.slack, -1) < 0:
            return True
    size = least(n_items, a if job.objective == BALANCED else node.header[MOST])
    if job.kind == NEIGHBOURHOOD:
        pack_greedily(context, matrix, sack, taken, n_items, need, size)
    greedy = job.rules & Rule.GREEDY_PACKING
    while size >= greatest(need, taken):
        # An answer at the size limit is maximal even without a column that misses nothing.
        if greedy and not (job.lists_all and size == job.most_columns):
            for misses in range(1 if job.lists_all else 2):
                taken = take_greedily(sack, taken, n_items, misses, size + job.lists_all)
            greedy = 0
        if taken <= size and not pack_exactly(context, matrix, sack, taken, n_items, size):
            return False
        size -= 1
    return True
