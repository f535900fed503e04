"""The columns of a node whose rows are settled, as items that use up the rows' slack."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.keys import id_of
from nx_kbiplex.solver.lowlevel.lines import degree_in, line_of, word_of
from nx_kbiplex.solver.lowlevel.native import Words, least, lowest_bit, without_lowest
from nx_kbiplex.solver.lowlevel.scratch import Scratch


class PackingTables(NamedTuple):
    """Scratch for packing one node. A `DefaultSearch` owns it."""

    rows: Words  # the chosen rows, then one more index that stands for all of them together
    slack: Words  # by row: the misses that it can still take
    weight: Words
    usage: Words
    momentum: Words
    items: Words
    ends: Words  # by depth: where the open columns ended, or -1 if there is no other branch
    joiner: Words  # the last row of the core that could join one of this node's biplexes


def size_packing_tables(scratch: Scratch, n_rows: int, n_columns: int) -> Words:
    by_row = dict.fromkeys(("rows", "slack", "weight", "usage", "momentum"), n_rows + 1)
    return scratch.sized(PackingTables, **by_row, items=n_columns, ends=n_columns, joiner=1)


class Knapsack(NamedTuple):
    a: int
    row_words: int
    by_column: Words
    chosen: Words
    tables: PackingTables


@kernel
def sum_over_misses(sack: Knapsack, item: int, values: Words) -> int:
    line, total = line_of(sack.by_column, id_of(item), sack.row_words), 0
    for i in range(sack.row_words):
        word = sack.chosen[i] & ~word_of(line, i)
        while word:
            total += values[i * 64 + lowest_bit(word)]
            word = without_lowest(word)
    return total


@kernel
def add_to_misses(sack: Knapsack, item: int, values: Words, amount: int) -> int:
    """Add to the value of each row that the column misses. Returns the lowest result, up to 0."""
    line, lowest = line_of(sack.by_column, id_of(item), sack.row_words), 0
    for i in range(sack.row_words):
        word = sack.chosen[i] & ~word_of(line, i)
        while word:
            row = i * 64 + lowest_bit(word)
            word = without_lowest(word)
            values[row] += amount
            lowest = least(lowest, values[row])
    return lowest


@kernel
def n_misses(sack: Knapsack, item: int) -> int:
    line = line_of(sack.by_column, id_of(item), sack.row_words)
    return sack.a - degree_in(line, sack.chosen, sack.row_words)


@kernel
def fits(sack: Knapsack, item: int, room: Words) -> bool:
    """Whether every row that the column misses has room for it."""
    line, lowest = line_of(sack.by_column, id_of(item), sack.row_words), 1
    for i in range(sack.row_words):
        word = sack.chosen[i] & ~word_of(line, i)
        while word:
            lowest = least(lowest, room[i * 64 + lowest_bit(word)])
            word = without_lowest(word)
    return lowest > 0
