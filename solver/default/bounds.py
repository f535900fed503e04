"""The default search's bounds and reductions.

At a node, an answer has exactly ``a`` rows, and at least ``need`` columns if it is to beat the
incumbent. A column's *layer* is the number of chosen rows that it misses. A *tally* counts the
columns, or the rows, by their number of misses.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.blocks.context import NEIGHBOURHOOD, Job
from nx_kbiplex.solver.blocks.matrix import Matrix, line_of
from nx_kbiplex.solver.blocks.nodes import Node
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add,
    copy,
    count,
    count_common,
    discard,
    fill,
    greatest,
    intersect,
    least,
    lowest_bit,
    unite,
    without_lowest,
)
from nx_kbiplex.solver.lowlevel.scratch import Scratch
from nx_kbiplex.solver.lowlevel.sequences import list_members, select_smallest, words_for
from nx_kbiplex.solver.problem import COLUMN_DEGREE, LOOK_AHEAD, UNLIMITED


class Tables(NamedTuple):
    """Scratch for one round of the rules on one node. A `DefaultSearch` owns it."""

    within: Words  # for each j, the set of columns in layers 0 to j
    layer_sizes: Words  # a tally by layer
    certain: Words  # a tally by the misses that a column has, whichever rows are added
    overall: Words  # a tally by misses among chosen and candidate rows together
    forced: Words  # a tally of candidate rows by the misses that they cannot avoid
    quota: Words
    excess: Words
    rows: Words
    row_misses: Words  # for each candidate row, the columns that it misses
    unclaimed: Words  # a set of columns, for the partition bound
    friends: Words  # a set of rows, for the required columns


def size_tables(scratch: Scratch, k: int, n_rows: int, n_columns: int) -> Words:
    by_layer = dict.fromkeys(("layer_sizes", "certain", "forced", "quota", "excess"), k + 2)
    return scratch.sized(
        Tables,
        **by_layer,
        within=(k + 1) * words_for(n_columns),
        overall=n_rows + k + 1,
        rows=n_rows,
        row_misses=n_rows,
        unclaimed=words_for(n_columns),
        friends=words_for(n_rows),
    )


@kernel
def sort_columns(job: Job, matrix: Matrix, node: Node, tables: Tables, a: int) -> None:
    """Sort the columns into layers and tally them, dropping those that must miss over k rows.

    Only ``surplus`` candidate rows are left out of an answer, so a column's other non-neighbours
    among the candidates are misses for certain.
    """
    k, row_words, column_words = job.k, matrix.row_words, matrix.column_words
    n_chosen, n_candidates = count(node.chosen, row_words), count(node.candidates, row_words)
    surplus = n_chosen + n_candidates - a if job.rules & COLUMN_DEGREE else n_candidates
    fill(tables.within, 0, (k + 1) * column_words)
    fill(tables.certain, 0, k + 1)
    fill(tables.overall, 0, k + surplus + 1)
    for i in range(column_words):
        word = node.columns[i]
        while word:
            column = i * 64 + lowest_bit(word)
            word = without_lowest(word)
            line = line_of(matrix.by_column, column, row_words)
            layer = n_chosen - count_common(line, node.chosen, row_words)
            later = n_candidates - count_common(line, node.candidates, row_words)
            certain = layer + greatest(0, later - surplus)
            if certain <= k:
                add(line_of(tables.within, layer, column_words), column)
                tables.certain[certain] += 1
                tables.overall[layer + later] += 1
    fill(node.columns, 0, column_words)
    for j in range(k + 1):
        members = line_of(tables.within, j, column_words)
        tables.layer_sizes[j] = count(members, column_words)
        unite(node.columns, members, column_words)
        copy(members, node.columns, column_words)


@kernel
def cheapest(tally: Words, wanted: int) -> int:
    """The fewest misses that ``wanted`` lines have between them. The tally must hold enough."""
    total, misses = 0, 0
    while wanted > 0:
        taken = least(wanted, tally[misses])
        total += taken * misses
        wanted -= taken
        misses += 1
    return total


@kernel
def miss_budget(k: int, matrix: Matrix, node: Node, tables: Tables, n_columns: int) -> int:
    """The most misses that the chosen rows can have in all: k each, if they lack that many."""
    budget = 0
    for i in range(list_members(node.chosen, matrix.row_words, tables.rows)):
        line = line_of(matrix.by_row, tables.rows[i], matrix.column_words)
        budget += least(k, n_columns - count_common(line, node.columns, matrix.column_words))
    return budget


@kernel
def budget_bound(k: int, layer_sizes: Words, budget: int) -> int:
    """The most columns in an answer: one of layer j spends j of the budget, so cheapest first."""
    most = layer_sizes[0]
    for j in range(1, k + 1):
        if layer_sizes[j] * j > budget:
            return int(most + budget // j)
        most += layer_sizes[j]
        budget -= layer_sizes[j] * j
    return int(most)


@kernel
def partition_bound(k: int, matrix: Matrix, node: Node, tables: Tables, n_columns: int) -> int:
    """The most columns in an answer: of those that one chosen row misses, at most k stay.

    Each row in turn claims its non-neighbours among the columns that are still unclaimed.
    """
    unclaimed, column_words = tables.unclaimed, matrix.column_words
    copy(unclaimed, node.columns, column_words)
    kept = 0
    for i in range(list_members(node.chosen, matrix.row_words, tables.rows)):
        line = line_of(matrix.by_row, tables.rows[i], column_words)
        near = count_common(line, unclaimed, column_words)
        if n_columns - near > k:
            kept, n_columns = kept + k, near
            intersect(unclaimed, line, column_words)
    return kept + n_columns


@kernel
def edge_need(k: int, a: int, certain: Words, best: int) -> int:
    """The fewest columns that could beat ``best``: one that misses j rows adds a - j edges."""
    lacking, need = best + 1, 0
    for j in range(k + 1):
        if certain[j] * (a - j) >= lacking:
            return need + (lacking + a - j - 1) // (a - j)
        lacking -= certain[j] * (a - j)
        need += certain[j]
    return UNLIMITED


@kernel
def deepest_affordable_layer(k: int, layer_sizes: Words, need: int, leeway: int) -> int:
    """A column beyond this layer overspends the budget, even beside the cheapest others.

    ``leeway`` is what the cheapest ``need`` columns leave of the budget. A deeper column can do
    no better than to replace the dearest of them.
    """
    dearest, size = 0, layer_sizes[0]
    while size < need:
        dearest += 1
        size += layer_sizes[dearest]
    return least(k, dearest + leeway)


@kernel
def detour(excess: Words, first: int, end: int, misses: int) -> int:
    """The budget that a row costs, beyond the cheapest columns, if it may miss so many.

    The cheapest choice takes ``quota[j]`` columns from layers 0 to j. The row lacks ``excess[j]``
    of these, and each one that it cannot afford to miss moves a column one layer deeper.
    """
    total = 0
    for j in range(first, end):
        total += greatest(0, excess[j] - misses)
    return total


@kernel
def look_ahead(
    job: Job, matrix: Matrix, node: Node, tables: Tables, need: int, leeway: int, allowance: int
) -> int:
    """Drop each candidate row with which ``need`` columns cannot be found within the budget.

    For the others, tally the fewest misses that they have if there are exactly ``need`` columns,
    whose layers may then cost ``allowance`` more than the cheapest. Returns the row to branch on:
    the closest to failing, or for a warm-up dive the furthest.
    """
    k, column_words, excess = job.k, matrix.column_words, tables.excess
    first, deepest, n_columns = 0, 0, 0
    for j in range(k + 1):
        n_columns += tables.layer_sizes[j]
        tables.quota[j] = least(need, n_columns)
        first += n_columns == 0
        deepest = j if tables.layer_sizes[j] else deepest
    drops, direction = job.rules & LOOK_AHEAD, -1 if job.kind == NEIGHBOURHOOD else 1
    fill(tables.forced, 0, k + 2)
    pivot, highest = -1, -(2**62)
    for i in range(list_members(node.candidates, matrix.row_words, tables.rows)):
        row = tables.rows[i]
        line = line_of(matrix.by_row, row, column_words)
        degree = count_common(line, node.columns, column_words)
        tables.row_misses[i] = n_columns - degree
        misses = greatest(0, need - degree)
        if misses > k and drops:
            discard(node.candidates, row)
            continue
        near, cost = 0, 0
        for j in range(first, deepest):
            near = count_common(line, line_of(tables.within, j, column_words), column_words)
            excess[j] = tables.quota[j] - near
            cost += greatest(0, excess[j] - k)
        # A column of layer k can miss no further row.
        blocked = deepest == k and misses > n_columns - tables.layer_sizes[k] - near
        if (cost > leeway or blocked) and drops:
            discard(node.candidates, row)
            continue
        while misses <= k and detour(excess, first, deepest, misses) > allowance:
            misses += 1
        misses = least(misses, k + 1)
        tables.forced[misses] += 1
        urgency = direction * ((misses << 40) + (cost << 24) - degree)
        if urgency > highest:
            pivot, highest = row, urgency
    return pivot


@kernel
def deletion_credit(row_misses: Words, n_candidates: int, surplus: int) -> int:
    """The most misses that leaving out ``surplus`` candidate rows can take away."""
    select_smallest(row_misses, n_candidates, n_candidates - surplus)
    credit = 0
    for i in range(n_candidates - surplus, n_candidates):
        credit += row_misses[i]
    return credit


@kernel
def deletion_need(a: int, overall: Words, credit: int, need: int, most: int, best: int) -> int:
    """The fewest columns that could beat ``best``, counting misses in the whole node.

    An answer's columns miss at least the cheapest total among all live rows, less the ``credit``
    for the rows that it leaves out.
    """
    while need <= most and a * need - cheapest(overall, need) + credit <= best:
        need += 1
    return need
