"""Splitting a block that is too large to pack, on adjacency lists."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nx_kbiplex.solver.adjacency import count_neighbours, gather_neighbours
from nx_kbiplex.solver.blocks.tasks import Block
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP


def split_block(problem: Problem, core: Core, block: Block, signals: Words) -> list[Block]:
    """Smaller blocks that hold every answer of this one which could beat the cutoff."""
    n_chosen = block.n_chosen_rows
    shapes = range(max(block.shapes.start, n_chosen), min(block.shapes.stop, len(block.rows) + 1))
    if not shapes:
        return []
    if shapes[0] == n_chosen:
        settled = replace(block, rows=block.rows[:n_chosen], shapes=shapes[:1])
        return [settled, replace(block, shapes=shapes[1:])] if shapes[1:] else [settled]
    best = block.score_to_beat(signals)
    need = min(problem.columns_to_beat(block.side, a, best) for a in shapes)
    offsets, candidates = core.adjacency.offsets, block.rows[n_chosen:]
    # The row of lowest degree leaves the smallest block behind it.
    pivot = n_chosen + int(np.argmin(offsets[candidates + 1] - offsets[candidates]))
    without = np.delete(block.rows, pivot)
    including = np.insert(without, n_chosen, block.rows[pivot])
    children = (
        replace(block, shapes=shapes, rows=including, n_chosen_rows=n_chosen + 1),
        replace(block, shapes=shapes, rows=without),
    )
    narrowed = (_narrow(problem, core, child, need) for child in children if not signals[STOP])
    return [child for child in narrowed if child is not None]


def _narrow(problem: Problem, core: Core, block: Block, need: int) -> Block | None:
    """Apply the 3-hop rules to the last chosen row: rows share ``need - 2k`` columns with it."""
    graph, a, rows, columns = core.adjacency, block.shapes[0], block.rows, block.columns
    row_k, column_k = problem.k_by_side[block.side], problem.k_by_side[1 - block.side]
    chosen = rows[: block.n_chosen_rows]
    own = np.intersect1d(gather_neighbours(graph, chosen[-1:])[0], columns, assume_unique=True)
    close = count_neighbours(graph, own)[rows] >= need - 2 * row_k
    if len(own) < need - row_k or not close[: len(chosen)].all() or np.count_nonzero(close) < a:
        return None
    rows = rows[close]
    useful = count_neighbours(graph, rows)[columns] >= a - column_k
    useful &= count_neighbours(graph, chosen)[columns] >= len(chosen) - column_k
    if not useful[: block.n_chosen_columns].all() or np.count_nonzero(useful) < need:
        return None
    return replace(block, rows=rows, columns=columns[useful])
