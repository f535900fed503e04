"""Where min cuts are tried: on the whole of a dense core, and on blocks that are handed back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.tasks import Block
from nx_kbiplex.solver.bounds.min_cut import Band, CutBound, can_bite
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import seeds_cutoff


def cut_root(
    problem: Problem,
    reduced: ReducedGraph,
    signals: Words,
    best: Found,
    on_cut: Callable[[int, Vertices, Vertices], None],
) -> None:
    """Lower the graph's shape bounds, in place, for the seeds that are about to be searched."""
    best_shape = min(len(best.rows), len(best.columns))
    if not (reduced.holds_blocks and problem.rules & Rule.MIN_CUT):
        return
    if best_shape < problem.deep_search or not _fills_core(problem, reduced, best):
        return
    to_beat = partial(seeds_cutoff, signals)
    effort = min(tuning.ROOT_EFFORT, tuning.ROOT_EFFORT_BY_DEPTH * best_shape**2)
    for side, bounds in enumerate(reduced.shape_bounds):
        rows, columns = (reduced.core.vertices(each) for each in (side, 1 - side))
        shapes = np.flatnonzero(bounds > to_beat()).astype(np.int64)
        cuts = CutBound(problem, reduced, side, signals, to_beat, effort, partial(on_cut, side))
        whole = Band(shapes, np.full_like(shapes, problem.max_size[1 - side]), rows, 0, columns)
        bands = cuts.narrow(whole)
        lowered = np.full_like(bounds, to_beat())
        for band in bands:
            lowered[band.shapes] = np.maximum(_scores(problem, band), to_beat())
        np.minimum(bounds, lowered, out=bounds)


def _fills_core(problem: Problem, reduced: ReducedGraph, found: Found) -> bool:
    """Whether a biplex holds so many of the lines of high enough degree that cuts may bite."""
    core = reduced.core
    degree, shares = np.diff(core.adjacency.offsets), 0.0
    for side, own, other in (
        (found.side, found.rows, found.columns),
        (1 - found.side, found.columns, found.rows),
    ):
        least_degree = len(other) - problem.k_by_side[side]
        shares += len(own) / np.count_nonzero(degree[core.vertices(side)] >= least_degree)
    return shares > tuning.ROOT_FILL


def is_worth_cutting(problem: Problem, reduced: ReducedGraph, block: Block, signals: Words) -> bool:
    if not reduced.holds_blocks or block.next_cut or not problem.rules & Rule.MIN_CUT:
        return False
    a, n_chosen = block.shapes[len(block.shapes) // 2], block.n_chosen_rows
    b = problem.columns_to_beat(block.side, a, block.score_to_beat(signals))
    is_deep = a - n_chosen >= problem.deep_search
    return is_deep and can_bite(a, b, len(block.rows), n_chosen, len(block.columns))


def cut_block(problem: Problem, reduced: ReducedGraph, block: Block, signals: Words) -> list[Block]:
    """Blocks that hold every answer of this one which beats the cutoff."""
    to_beat = partial(block.score_to_beat, signals)
    shapes = np.array(block.shapes, dtype=np.int64)
    shapes = shapes[reduced.shape_bounds[block.side][shapes] > to_beat()]
    if not len(shapes):
        return []
    most = np.full_like(shapes, problem.max_size[1 - block.side])
    cuts = CutBound(problem, reduced, block.side, signals, to_beat, tuning.BLOCK_EFFORT)
    whole = Band(shapes, most, block.rows, block.n_chosen_rows, block.columns)
    bands = cuts.narrow(whole)
    if len(bands) > 1 and min(band.excess for band in bands) >= tuning.CLOSE_CUT:
        # Searching them apart would repeat more branches than their smaller cores save.
        bands.sort(key=lambda band: band.shapes[0])
        shapes = np.concatenate([band.shapes for band in bands])
        bands = [replace(whole, shapes=shapes, most=np.concatenate([band.most for band in bands]))]
    return [
        replace(
            block,
            shapes=range(band.shapes[0], band.shapes[-1] + 1),
            rows=band.rows,
            n_chosen_rows=band.n_chosen,
            columns=band.columns,
            upper_bound=min(block.upper_bound, int(_scores(problem, band).max())),
            next_cut=1 + cuts.effort * _search_multiple(band),
        )
        for band in bands
    ]


def _search_multiple(band: Band) -> int:
    return tuning.SEARCH_BRIEFLY if band.excess < tuning.CLOSE_CUT else tuning.SEARCH_AT_LENGTH


def _scores(problem: Problem, band: Band) -> Words:
    return problem.score(band.shapes, band.most, band.shapes * band.most)
