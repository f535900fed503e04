"""Splitting a block that is too large to pack, on adjacency lists."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nx_kbiplex.solver.adjacency import count_neighbours, gather_neighbours
from nx_kbiplex.solver.driver.tasks import Block
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP, cutoff_edges


def split_block(problem: Problem, core: Core, block: Block, signals: Words) -> list[Block]:
    """Smaller blocks that hold every answer of this one which could match the incumbent."""
    a, n_chosen = block.shape, block.n_chosen_rows
    if n_chosen >= a:
        return [replace(block, rows=block.rows[:a])] if n_chosen == a else []
    need = max(a + block.side, problem.theta[1 - block.side], -(-cutoff_edges(signals) // a))
    offsets, candidates = core.adjacency.offsets, block.rows[n_chosen:]
    # The row of lowest degree leaves the smallest block behind it.
    pivot = n_chosen + int(np.argmin(offsets[candidates + 1] - offsets[candidates]))
    without = np.delete(block.rows, pivot)
    including = np.insert(without, n_chosen, block.rows[pivot])
    children = (
        replace(block, rows=including, n_chosen_rows=n_chosen + 1),
        replace(block, rows=without),
    )
    narrowed = (_narrow(problem.k, core, child, need) for child in children if not signals[STOP])
    return [child for child in narrowed if child is not None]


def _narrow(k: int, core: Core, block: Block, need: int) -> Block | None:
    """Apply the 3-hop rules to the last chosen row: rows share ``need - 2k`` columns with it."""
    graph, a, rows, columns = core.adjacency, block.shape, block.rows, block.columns
    chosen = rows[: block.n_chosen_rows]
    own = np.intersect1d(gather_neighbours(graph, chosen[-1:])[0], columns, assume_unique=True)
    close = count_neighbours(graph, own)[rows] >= need - 2 * k
    if len(own) < need - k or not close[: len(chosen)].all() or np.count_nonzero(close) < a:
        return None
    rows = rows[close]
    useful = count_neighbours(graph, rows)[columns] >= a - k
    useful &= count_neighbours(graph, chosen)[columns] >= len(chosen) - k
    if not useful[: block.n_chosen_columns].all() or np.count_nonzero(useful) < need:
        return None
    return replace(block, rows=rows, columns=columns[useful])
