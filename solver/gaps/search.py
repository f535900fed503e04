"""Running a `GapNode` on one thread: its memory, what it finds, and what it hands back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Adjacency, Vertices, count_neighbours
from nx_kbiplex.solver.blocks.objective import OBJECTIVES
from nx_kbiplex.solver.blocks.tasks import Box, Outcome
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.gaps.bound import Losses
from nx_kbiplex.solver.gaps.branching import (
    BOX,
    BRANCH_WORDS,
    MOST_HALVINGS,
    Memory,
    run_gap_search,
)
from nx_kbiplex.solver.gaps.components import LINK_WORDS, STATE_WORDS, Tables
from nx_kbiplex.solver.gaps.forest import Forest
from nx_kbiplex.solver.gaps.node import DROPPED, FREE, KEPT, GapJob, Node
from nx_kbiplex.solver.gaps.ordering import Ordering
from nx_kbiplex.solver.gaps.part import Part
from nx_kbiplex.solver.gaps.relaxation import LINE_WORTH, Iterate, Prices
from nx_kbiplex.solver.gaps.tasks import GapNode
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.lowlevel.records import new_record
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import STOP, cutoff_score

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly between whole numbers


class GapSearch:
    def __init__(self, problem: Problem, signals: Words) -> None:
        self._problem, self._signals = problem, signals
        self._scratch: dict[type, Scratch] = defaultdict(Scratch)

    def run(
        self, task: GapNode, emit: Callable[[Found | GapNode], None]
    ) -> tuple[Outcome, tuple[Vertices, Vertices] | None]:
        """If work is left, this also returns the rows and columns that the relaxation favours.

        Even when it is stopped it hands back what is left, since that has lower bounds.
        """
        memory = self._memory_for(task.table.gaps)
        node, prices = open_tables(Node, memory.node), open_tables(Prices, memory.prices)
        job = self._load(task, node)
        _load_prices(self._problem, task, prices, max(task.floor, cutoff_score(self._signals)))
        while True:
            run_gap_search(job, self._signals, memory)
            if job.has_found:
                emit(_members(task, node))
            if job.depth < 0 or not job.has_found or self._signals[STOP]:
                break
        if job.depth < 0:
            return Outcome(True, int(job.nodes)), None
        task = replace(task, prices=np.concatenate(prices, dtype=np.float32))
        for branch in _open_branches(task, job, node, memory.stack):
            emit(branch)
        # Many columns may be alike, and have one share. Then about that share of them is taken.
        least_share = np.arange(len(node.status)) * _GOLDEN % 1
        least_share[: job.n_rows] = 0.5
        is_favoured = np.where(
            node.status == FREE, prices.line_share > least_share, node.status == KEPT
        )
        return Outcome(True, int(job.nodes)), _sides(task, is_favoured[:-1])

    def _memory_for(self, gaps: Adjacency) -> Memory:
        n_lines, n_gaps = gaps.n_top + gaps.n_bottom, gaps.n_edges
        width = tuning.WIDEST

        def sized(layout: Any, **lengths: int) -> Words:
            """A table that is not named has an entry for each line, and one more."""
            by_line = dict.fromkeys(layout._fields, n_lines + 1)
            return self._scratch[layout].sized(layout, **{**by_line, **lengths})

        def each(length: int, names: str) -> dict[str, int]:
            return dict.fromkeys(names.split(), length)

        by_gap = "gap_share gap_price first_gap_share first_gap_price most_gap_share"
        return Memory(
            sized(Node, heads=2 * n_gaps, **each(2, "k leeway may_grow fewest most n_kept n_free")),
            sized(
                Part,
                ends=4,
                **each(n_gaps, "first second gap_ids"),
                **each(2 * n_gaps, "heads reverse gap_of"),
            ),
            sized(Prices, **each(2, "size weight"), **each(n_gaps, "gap_share gap_price")),
            sized(Iterate, **each(2, "first_weight total"), **each(n_gaps, by_gap)),
            sized(Losses, **each(n_gaps, "if_both_kept if_both_dropped")),
            sized(Forest, **each(2 * n_gaps, "if_dropped if_kept saving")),
            sized(Ordering),
            sized(
                Tables,
                states=STATE_WORDS * width,
                next_states=STATE_WORDS * 2 * width,
                by_hash=8 * width,
                ranking=2 * width,
                links=LINK_WORDS * n_lines,
                history=min(tuning.HISTORY, n_lines * width),
            ),
            np.empty(BRANCH_WORDS * (n_lines + MOST_HALVINGS), dtype=np.int64),
        )

    def _load(self, task: GapNode, node: Node) -> GapJob:
        problem, gaps, status = self._problem, task.table.gaps, task.status
        job: GapJob = new_record(GapJob)
        job.n_rows, job.n_lines = gaps.n_top, len(status)
        job.objective, job.rules = OBJECTIVES[problem.objective], problem.rules
        job.lists_all, job.least_excess = problem.count > 1, task.table.least_excess
        job.rank, job.floor, job.upper_bound = task.rank, task.floor, task.upper_bound
        job.work_limit, job.task_limit = problem.work_limit, tuning.TURN * problem.work_limit

        node.offsets[:], node.heads[:], node.status[:-1] = gaps.offsets, gaps.neighbours, status
        node.fewest[:], node.most[:] = task.box
        is_kept, is_free = status == KEPT, status == FREE
        node.kept_gaps[:-1] = count_neighbours(gaps, np.flatnonzero(is_kept))
        node.free_gaps[:-1] = count_neighbours(gaps, np.flatnonzero(is_free))
        job.n_misses = int(node.kept_gaps[:-1][is_kept].sum()) // 2
        may_grow = problem.objective != "balanced" and bool(problem.rules & Rule.FREE_VERTICES)
        for index, lines in enumerate((slice(gaps.n_top), slice(gaps.n_top, None))):
            side = task.side ^ index
            k_at = node.column_k_at if index else node.row_k_at
            k_at[:] = problem.k_at(side, np.arange(len(k_at), dtype=np.int64))
            node.n_kept[index], node.n_free[index] = is_kept[lines].sum(), is_free[lines].sum()
            n_live = node.n_kept[index] + node.n_free[index]
            node.may_grow[index] = may_grow and n_live <= problem.max_size[side]
        return job


def _load_prices(problem: Problem, task: GapNode, prices: Prices, best: int) -> None:
    if task.prices is not None:
        start = 0
        for table in prices:
            table[:], start = task.prices[start : start + len(table)], start + len(table)
        return
    for table in prices:
        table[:] = 0
    n_lines = np.array(task.table.gaps[:2])
    whole = problem.score(int(n_lines[0]), int(n_lines[1]), int(n_lines.prod()))
    share = (best + 1) / whole
    prices.line_share[:] = share = min(1, share**0.5 if problem.objective == "edges" else share)
    prices.size[:] = np.clip(share * n_lines, *task.box)
    prices.weight[:] = prices.size[::-1] if problem.objective == "edges" else LINE_WORTH


def _sides(task: GapNode, is_marked: NDArray[np.bool_]) -> tuple[Vertices, Vertices]:
    vertices, n_rows = task.table.vertices[is_marked], is_marked[: task.table.gaps.n_top].sum()
    return vertices[:n_rows], vertices[n_rows:]


def _members(task: GapNode, node: Node) -> Found:
    gaps, is_member = task.table.gaps, node.members[:-1] == KEPT
    rows, columns = _sides(task, is_member)
    n_misses = count_neighbours(gaps, np.flatnonzero(is_member[: gaps.n_top]))[is_member].sum()
    n_edges = len(rows) * len(columns) - int(n_misses)
    return Found(task.side, rows, columns, n_edges, task.seed, task.rank)


def _open_branches(task: GapNode, job: GapJob, node: Node, stack: Words) -> Iterator[GapNode]:
    """From the top of the stack down to the current node."""
    status, n_replayed = task.status.copy(), 0
    for branch in stack[: BRANCH_WORDS * job.depth].reshape(-1, BRANCH_WORDS).tolist():
        n_decided, line, keeps, bound = branch[:BOX]
        decided = node.trail[n_replayed:n_decided]
        status[decided], n_replayed = node.status[decided], n_decided
        other = status.copy()
        if line >= 0:
            other[line] = KEPT if keeps else DROPPED
        yield replace(task, status=other, box=_box(branch[BOX:]), upper_bound=bound)
    box, status = _box([*node.fewest, *node.most]), node.status[:-1].astype(np.int8)
    yield replace(task, status=status, box=box, upper_bound=int(job.upper_bound))


def _box(sizes: list[int]) -> Box:
    a, b, most_a, most_b = map(int, sizes)
    return Box((a, b), (most_a, most_b))
