"""The default search's rules for required columns, and for lists of maximal answers."""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Job
from nx_kbiplex.solver.blocks.matrix import Matrix, line_of
from nx_kbiplex.solver.blocks.nodes import Node
from nx_kbiplex.solver.default.bounds import Tables
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import (
    add,
    copy,
    count,
    count_common,
    discard,
    has,
    intersect,
    lowest_bit,
    without_lowest,
)
from nx_kbiplex.solver.lowlevel.sequences import list_members
from nx_kbiplex.solver.problem import REQUIRED_COLUMNS


@kernel
def keep_required_columns(job: Job, matrix: Matrix, node: Node, tables: Tables, a: int) -> bool:
    """Apply what each required column implies. False if one of them cannot stay.

    It misses at most k rows, so only ``slack`` more of its non-neighbours can be chosen. That caps
    the rows that any column, itself included, can still touch.
    """
    k, row_words, friends = job.k, matrix.row_words, tables.friends
    n_chosen = count(node.chosen, row_words)
    for required in range(count(node.chosen_columns, matrix.column_words)):  # they come first
        own = line_of(matrix.by_column, required, row_words)
        slack = k - n_chosen + count_common(own, node.chosen, row_words)
        if slack < 0 or not has(node.columns, required):
            return False
        if not job.rules & REQUIRED_COLUMNS:
            continue
        if slack == 0:
            intersect(node.candidates, own, row_words)
        copy(friends, node.candidates, row_words)
        intersect(friends, own, row_words)
        if count(friends, row_words) + slack < a - n_chosen:
            return False
        for column in range(matrix.n_columns):
            if has(node.columns, column):
                line = line_of(matrix.by_column, column, row_words)
                reach = count_common(line, friends, row_words) + slack
                if reach + count_common(line, node.chosen, row_words) < a - k:
                    discard(node.columns, column)
    return True


@kernel
def choose_free_rows(k: int, matrix: Matrix, node: Node, tables: Tables) -> bool:
    """Choose the rows that can join every answer of the node, so that each maximal one holds them.

    Such a row misses at most k live columns, and each of those misses at most k live rows.
    Returns whether there were any.
    """
    row_words, column_words = matrix.row_words, matrix.column_words
    n_rows = count(node.chosen, row_words) + count(node.candidates, row_words)
    n_columns, any_free = count(node.columns, column_words), False
    for i in range(list_members(node.candidates, row_words, tables.rows)):
        line = line_of(matrix.by_row, tables.rows[i], column_words)
        if n_columns - count_common(line, node.columns, column_words) > k:
            continue
        free = True
        for w in range(column_words):
            word = node.columns[w] & ~line[w]
            while word:
                rows = line_of(matrix.by_column, (w * 64 + lowest_bit(word)), row_words)
                word = without_lowest(word)
                near = count_common(rows, node.chosen, row_words)
                free &= n_rows - near - count_common(rows, node.candidates, row_words) <= k
        if free:
            discard(node.candidates, tables.rows[i])
            add(node.chosen, tables.rows[i])
            any_free = True
    return any_free
