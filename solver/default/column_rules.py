"""The rules that bound a node's columns, and drop some.

An answer with ``a`` rows needs ``need`` columns to beat the cutoff. A column's *layer* is the
number of chosen rows that it misses, and the *budget* is the number of misses that the chosen rows
can take in all.
"""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Job
from nx_kbiplex.solver.blocks.matrix import Matrix
from nx_kbiplex.solver.blocks.nodes import Node
from nx_kbiplex.solver.blocks.objective import EDGES
from nx_kbiplex.solver.default.tables import Tables
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.lanes import mask_of, store, tile_degrees, word_at_least
from nx_kbiplex.solver.lowlevel.lines import degree_in, line_of, tiles_for
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    copy,
    greatest,
    least,
    lowest_bit,
    n_bits,
    unite,
    without_lowest,
)
from nx_kbiplex.solver.lowlevel.sequences import words_in_use
from nx_kbiplex.solver.problem import UNLIMITED
from nx_kbiplex.solver.rules import Rule


@kernel
def count_column_degrees(matrix: Matrix, node: Node, tables: Tables) -> None:
    rows = tables.row_set
    copy(rows, node.chosen, matrix.row_words)
    unite(rows, node.candidates, matrix.row_words)
    n_words = words_in_use(rows, matrix.row_words)
    for tile in range(tiles_for(matrix.n_columns)):
        if mask_of(node.columns, tile):
            degree = tile_degrees(matrix.by_column, tile, matrix.row_words, rows, n_words)
            store(tables.column_degree, tile, degree)


@kernel
def tally_certain(job: Job, matrix: Matrix, node: Node, tables: Tables, a: int) -> int:
    """Tally the columns that miss k rows or fewer of ``a``, and return their number.

    A column misses as many as its layer, and at least ``a`` less its degree among all live rows.
    """
    column_words, size = matrix.column_words, 0
    least_degree = a if job.rules & Rule.COLUMN_DEGREE else 0
    for j in range(job.n_layers):
        before, size = size, 0
        for w in range(column_words):
            members = node.within[j * column_words + w] & node.columns[w]
            size += n_bits(members & word_at_least(tables.column_degree, w, least_degree - j))
        tables.certain[j] = size - before
    return size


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
def budget_bound(k: int, tally: Words, budget: int) -> int:
    """The most columns in an answer: one with j misses spends j of the budget, cheapest first."""
    most = tally[0]
    for j in range(1, k + 1):
        if tally[j] * j > budget:
            return int(most + budget // j)
        most += tally[j]
        budget -= tally[j] * j
    return int(most)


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
def shape_need(
    job: Job, matrix: Matrix, node: Node, tables: Tables, a: int, need: int, most: int, best: int
) -> int:
    """The columns that shape ``a`` needs here, or `UNLIMITED` if it cannot have that many."""
    most = least(most, tally_certain(job, matrix, node, tables, a))
    if need <= most and job.column_k:
        # All the rows, chosen or not yet, can take only k misses each.
        if job.rules & Rule.CERTAIN_BUDGET:
            most = least(most, budget_bound(job.column_k, tables.certain, a * job.row_k))
        if job.rules & Rule.EDGE_NEED and job.objective == EDGES:
            need = greatest(need, edge_need(job.column_k, a, tables.certain, best))
    return need if need <= most else UNLIMITED


@kernel
def peel_columns(job: Job, matrix: Matrix, node: Node, tables: Tables, least_degree: int) -> int:
    """Drop the columns of lower degree, and tally the others by layer. Returns their number."""
    column_words, size = matrix.column_words, 0
    for w in range(column_words):
        node.columns[w] &= word_at_least(tables.column_degree, w, least_degree)
    for j in range(job.n_layers):
        before, size = size, 0
        for w in range(column_words):
            node.within[j * column_words + w] &= node.columns[w]
            size += n_bits(node.within[j * column_words + w])
        tables.layer_sizes[j], tables.within_sizes[j] = size - before, size
    return size


@kernel
def miss_budget(k: int, matrix: Matrix, node: Node, n_columns: int) -> int:
    """The most misses that the chosen rows can have in all: k each, if they lack that many."""
    budget = 0
    for w in range(matrix.row_words):
        word = node.chosen[w]
        while word:
            line = line_of(matrix.by_row, 64 * w + lowest_bit(word), matrix.column_words)
            word = without_lowest(word)
            budget += least(k, n_columns - degree_in(line, node.columns, matrix.column_words))
    return budget


@kernel
def drop_costly_layers(
    k: int, matrix: Matrix, node: Node, tables: Tables, need: int, leeway: int
) -> None:
    """Drop the columns that overspend the budget, even beside the cheapest others.

    ``leeway`` is what the cheapest ``need`` columns leave of the budget. A deeper column can do
    no better than to replace the dearest of them.
    """
    deepest, column_words = leeway, matrix.column_words
    while tables.within_sizes[deepest - leeway] < need:
        deepest += 1
    for j in range(deepest + 1, k + 1):
        tables.layer_sizes[j], tables.within_sizes[j] = 0, tables.within_sizes[deepest]
        for w in range(column_words):
            node.within[j * column_words + w] = node.within[deepest * column_words + w]
