"""The default search's rules for required columns, and for rows that every maximal answer holds."""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Job
from nx_kbiplex.solver.blocks.matrix import Matrix
from nx_kbiplex.solver.blocks.nodes import FIRST_SHAPE, Node, deepen_layers
from nx_kbiplex.solver.blocks.seeds import drop_sparse_lines
from nx_kbiplex.solver.default.tables import Tables
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.lanes import word_at_least
from nx_kbiplex.solver.lowlevel.lines import degree_in, keep_neighbours, line_of, word_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    copy,
    count,
    discard,
    has,
    lowest_bit,
    unite,
    without_lowest,
)
from nx_kbiplex.solver.rules import Rule


@kernel
def choose_rows(job: Job, matrix: Matrix, node: Node, rows: Words) -> None:
    for w in range(matrix.row_words):
        word = rows[w]
        node.chosen[w] |= word
        node.candidates[w] &= ~word
        while word:
            line = line_of(matrix.by_row, 64 * w + lowest_bit(word), matrix.column_words)
            deepen_layers(node.within, job.n_layers, matrix.column_words, line)
            word = without_lowest(word)


@kernel
def keep_required_columns(job: Job, matrix: Matrix, node: Node, tables: Tables) -> bool:
    """Apply what each required column implies. False if one of them cannot stay.

    It misses at most k rows, so only ``slack`` more of its non-neighbours can be chosen. That caps
    the rows that any column, itself included, can still touch.
    """
    k, row_words, column_words = job.column_k, matrix.row_words, matrix.column_words
    n_chosen, friends, a = count(node.chosen, row_words), tables.row_set, node.header[FIRST_SHAPE]
    for required in range(count(node.chosen_columns, column_words)):  # they come first
        own = line_of(matrix.by_column, required, row_words)
        slack = k - n_chosen + degree_in(own, node.chosen, row_words)
        if not has(node.columns, required):
            return False
        if job.rules & Rule.REQUIRED_COLUMNS:
            if slack == 0:
                keep_neighbours(node.candidates, own, row_words)
            copy(friends, node.candidates, row_words)
            keep_neighbours(friends, own, row_words)
            if count(friends, row_words) + slack < a - n_chosen:
                return False
            unite(friends, node.chosen, row_words)
            drop_sparse_lines(
                matrix.by_column, node.columns, column_words, friends, row_words, a - k - slack
            )
    return True


@kernel
def choose_free_rows(job: Job, matrix: Matrix, node: Node, tables: Tables, k: int) -> bool:
    """Choose the rows that can join every answer of the node, so that each maximal one holds them.

    Such a row misses at most ``k`` live columns, and none of those misses too many live rows.
    Returns whether there were any.
    """
    row_words, column_words, free = matrix.row_words, matrix.column_words, tables.row_set
    n_columns, any_free = tables.within_sizes[job.column_k], 0
    for w in range(row_words):
        free[w] = node.candidates[w] & word_at_least(tables.row_degree, w, n_columns - k)
        any_free |= free[w]
    if not any_free:
        return False
    degree = count(node.chosen, row_words) + count(node.candidates, row_words) - job.column_k
    for w in range(row_words if k else 0):
        word = free[w]
        while word:
            row = 64 * w + lowest_bit(word)
            word = without_lowest(word)
            line = line_of(matrix.by_row, row, column_words)
            for i in range(column_words):
                if (
                    node.columns[i]
                    & ~word_of(line, i)
                    & ~word_at_least(tables.column_degree, i, degree)
                ):
                    discard(free, row)
    choose_rows(job, matrix, node, free)
    return count(free, row_words) > 0
