"""Reporting a packed biplex to Python, and for a list, testing first that it is maximal."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import FOUND, Context, score_to_beat
from nx_kbiplex.solver.blocks.matrix import Matrix, are_adjacent
from nx_kbiplex.solver.blocks.nodes import LAST_SHAPE, Node
from nx_kbiplex.solver.blocks.objective import score_of
from nx_kbiplex.solver.default.knapsack import Knapsack, fits, n_misses
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.native import Words, advance, call_back, least
from nx_kbiplex.solver.lowlevel.sequences import list_members

NO_ROW = -1
_NOT_FULL = 2**30  # added to a degree, so that full columns sort first


@kernel
def first_joiner(
    context: Context,
    matrix: Matrix,
    sack: Knapsack,
    rows: Words,
    n_rows: int,
    items: Words,
    n_items: int,
) -> int:
    """The first of these vertices that could join the chosen rows on these columns, or `NO_ROW`.

    It may miss k columns, but none that is *full*: that misses k chosen rows already.
    """
    job = context.job
    for i in range(n_rows):
        spare, j = job.row_k, 0
        while spare >= 0 and j < n_items:
            column = matrix.column_ids[id_of(items[j])]
            if not are_adjacent(context.offsets, context.neighbours, column, rows[i]):
                spare = spare - 1 if n_misses(sack, items[j]) < job.column_k else -1
            j += 1
        job.effort += tuning.SEARCH_COST * j
        if spare >= 0:
            return int(rows[i])
    return NO_ROW


@inlined
def find_joiner(context: Context, matrix: Matrix, sack: Knapsack, size: int) -> int:
    """A row of the whole core that could join the biplex in the outbox, or `NO_ROW`.

    Such a row touches every full column, and one of any k + 1 others. So it is enough to read the
    shortest list of a full column, or without one, the k + 1 shortest lists.
    """
    job, offsets, marks = context.job, context.offsets, context.marks
    rows, items, a = context.lists.rows, context.lists.sources, sack.a
    for j in range(size):
        item, column = sack.tables.items[j], context.lists.outbox[a + j]
        degree = least(offsets[column + 1] - offsets[column], _NOT_FULL - 1)
        items[j] = keyed(degree + _NOT_FULL * (n_misses(sack, item) < job.column_k), id_of(item))
    for i in range(a):
        rows[i] = context.lists.outbox[i]
        marks[rows[i]] = 1
    n_rows = a
    # The next few are sorted too, since they turn most rows away.
    for i in range(least(size, job.row_k + 1 + tuning.EXTRA_SORTED)):
        for j in range(i + 1, size):
            if items[j] < items[i]:
                items[i], items[j] = items[j], items[i]
        if i <= (job.row_k if key_of(items[0]) >= _NOT_FULL else 0):
            column = matrix.column_ids[id_of(items[i])]
            for position in range(offsets[column], offsets[column + 1]):
                rows[n_rows] = context.neighbours[position]
                n_rows += marks[rows[n_rows]] == 0
                marks[context.neighbours[position]] = 1
    for i in range(n_rows):
        marks[rows[i]] = 0
    skipped = 1 if key_of(items[0]) < _NOT_FULL else 0  # every row listed touches it
    others = advance(items, skipped)
    return first_joiner(context, matrix, sack, advance(rows, a), n_rows - a, others, size - skipped)


@kernel
def report(context: Context, matrix: Matrix, sack: Knapsack, size: int, n_items: int) -> None:
    """Send the taken columns to Python if they beat the cutoff, and for a list, are maximal.

    The core is enough for that: a biplex that contains a qualifying one qualifies. So are the
    node's columns, since one that could join would give a better answer with the same rows.
    """
    job, a, outbox = context.job, sack.a, context.lists.outbox
    for i in range(size, n_items if job.lists_all and size < job.most_columns else size):
        if fits(sack, sack.tables.items[i], sack.tables.slack):
            return
    job.n_edges = a * size
    for i in range(a):
        outbox[i] = matrix.row_ids[sack.tables.rows[i]]
        job.n_edges -= job.row_k - sack.tables.slack[sack.tables.rows[i]]
    if score_of(job, a, size, a * size - job.n_edges) <= score_to_beat(job, context.signals):
        return
    for i in range(size):
        outbox[a + i] = matrix.column_ids[id_of(sack.tables.items[i])]
    job.is_maximal = job.lists_all
    if job.lists_all and a < job.most_rows:
        joiner = find_joiner(context, matrix, sack, size)
        if joiner != NO_ROW:
            if not job.n_to_grow:
                sack.tables.joiner[0] = joiner
                return
            job.n_to_grow, job.is_maximal = job.n_to_grow - 1, 0
    job.n_chosen_rows = job.n_rows = a
    job.n_chosen_columns = job.n_columns = size
    call_back(job.callback, FOUND)


@kernel
def joins_every_answer(context: Context, matrix: Matrix, node: Node, row: int) -> bool:
    """Whether a vertex that is not chosen is no candidate either, and touches every live column.

    Then no answer of the node is maximal, unless it is at the limit on rows.
    """
    if node.header[LAST_SHAPE] >= context.job.most_rows:
        return False
    members = context.lists.sources
    for j in range(list_members(node.columns, matrix.column_words, members)):
        column = matrix.column_ids[members[j]]
        if not are_adjacent(context.offsets, context.neighbours, column, row):
            return False
    n_equal = 0
    for i in range(list_members(node.candidates, matrix.row_words, members)):
        n_equal += matrix.row_ids[members[i]] == row
    return n_equal == 0
