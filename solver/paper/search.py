"""The compiled entry for both of the paper's searches of a block, as a worker calls it."""

from __future__ import annotations

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import Buffers, Job, finish_item, open_context
from nx_kbiplex.solver.blocks.loading import load_block
from nx_kbiplex.solver.blocks.nodes import NO_NODE
from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.native import Words, greatest
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.paper.branching import search_shape
from nx_kbiplex.solver.paper.expansion import expand_shape
from nx_kbiplex.solver.paper.instance import Tables, size_tables
from nx_kbiplex.solver.problem import UNLIMITED


class DeletionSearch:
    """One worker's `Search`: exact, or with ``greedy`` one expansion for each block and shape."""

    def __init__(self, *, greedy: bool) -> None:
        self.upper_bound = 0  # no maximal biplex that an expansion passed over has more edges
        self._greedy = greedy
        self._scratch = Scratch()
        self._arena = np.empty(0, dtype=np.int64)

    def __call__(self, job: Job, buffers: Buffers) -> None:
        memory = size_tables(self._scratch, int(job.row_k), job.n_core_rows, job.n_core_columns)
        size = tuning.PAPER_STACK_SHARE * job.arena_words + tuning.PAPER_STACK_WORDS
        if len(self._arena) < size:
            self._arena = np.empty(size, dtype=np.int64)
        upper_bound = _run(job, buffers._replace(arena=self._arena[:size]), memory, self._greedy)
        self.upper_bound = max(self.upper_bound, int(upper_bound))


@entry
def _run(job: Job, buffers: Buffers, memory: Words, greedy: bool) -> int:
    context, arena_words, upper_bound = open_context(job, buffers), len(buffers.arena), 0
    tables = open_tables(Tables, memory)
    while job.n_done < job.n_items:
        root = load_block(context)
        for a in range(job.first_open_shape, 0 if root == NO_NODE else job.last_open_shape + 1):
            if context.lists.need[a] < UNLIMITED and greedy:
                upper_bound = greatest(
                    upper_bound, expand_shape(context, tables, root, a, arena_words)
                )
            elif context.lists.need[a] < UNLIMITED:
                search_shape(context, tables, root, a, arena_words)
        if not finish_item(job, context.signals):
            break
    return upper_bound
