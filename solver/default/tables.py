"""The scratch memory of the default search's rules."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.blocks.context import Job
from nx_kbiplex.solver.lowlevel.native import Counts, Words, words_for
from nx_kbiplex.solver.lowlevel.scratch import Scratch
from nx_kbiplex.solver.rules import Rule


class Tables(NamedTuple):
    """These hold for the node on top of the stack, and a `DefaultSearch` owns them.

    A *tally* counts the columns, or the rows, by their number of misses. Entries for lines that are
    not live mean nothing.
    """

    column_degree: Counts  # among chosen and candidate rows together
    row_degree: Counts
    near: Counts  # for each j in turn, each row's degree in layers 0 to j; only for forced misses
    reach: Counts  # the most columns in an answer that holds the row
    urgency: Counts  # the row with the highest is the pivot
    layer_sizes: Words  # a tally by layer
    within_sizes: Words  # its running totals
    certain: Words  # a tally by the misses that a column has, whichever rows are added
    forced: Words  # a tally of candidate rows by the misses that they cannot avoid
    # Within one rule.
    overall: Words  # a tally by misses among chosen and candidate rows together
    row_list: Words
    row_set: Words


def size_tables(scratch: Scratch, job: Job) -> Words:
    n_rows, n_columns, row_k = int(job.n_core_rows), int(job.n_core_columns), int(job.row_k)
    row_words, n_layers = words_for(n_rows), int(job.n_layers)
    n_near = n_layers - 1 if job.rules & Rule.FORCED_MISSES else 0
    return scratch.sized(
        Tables,
        column_degree=64 * words_for(n_columns),
        **dict.fromkeys(("row_degree", "reach", "urgency"), 64 * row_words),
        near=64 * row_words * n_near,
        **dict.fromkeys(("layer_sizes", "within_sizes", "certain"), n_layers),
        forced=row_k + 1,
        overall=n_rows + 1,
        row_list=n_rows,
        row_set=row_words,
    )
