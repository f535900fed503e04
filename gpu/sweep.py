"""Batches of blocks for the host to search, from the sparsest seeds to the densest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nx_kbiplex.gpu.blocks import BlockCutter, Blocks, Plan
from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.cores import DeviceCore
from nx_kbiplex.gpu.device import Array
from nx_kbiplex.gpu.graph import fetch_graph
from nx_kbiplex.gpu.neighbourhoods import Neighbourhoods
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Vertices
from nx_kbiplex.solver.driver.task_queue import Batch
from nx_kbiplex.solver.driver.tasks import Seeds, Task, seed_place, seed_ranks
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.presolve.shapes import ShapeBounds, core_shape_bounds
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import CUTOFF, FIRST_RANK, score


def fetch_core(core: DeviceCore, *extras: Array) -> tuple[Core, list[Vertices]]:
    """Copy a core and some arrays of ids to the host, in one transfer."""
    graph, (numbers, original, *rest) = fetch_graph(
        core.graph, core.core_number, core.original, *extras
    )
    return Core(graph, numbers, original, np.empty(0, dtype=np.int32)), rest


class Sweep:
    """A batch is the subgraph that its blocks' vertices induce, in the core's order.

    It is induced, so whatever a worker finds in it is a biplex of the whole graph. It keeps the
    order, so each seed stands for the same answers as in the whole core.
    """

    def __init__(
        self,
        chunker: Chunker,
        problem: Problem,
        core: DeviceCore,
        shape_bounds: ShapeBounds,
        signals: Words,
    ) -> None:
        self._chunker, self._problem, self._signals = chunker, problem, signals
        self._core, self._graph, self._shape_bounds = core, core.graph, shape_bounds
        self._cupy, self._tuning = core.graph.device.cupy, core.graph.device.tuning
        self._near = Neighbourhoods(chunker, core.graph)
        self._n_waiting = [core.graph.n_top, core.graph.n_bottom]  # seeds not yet looked at
        self._edges_left = self._tuning.core_share * core.graph.n_edges  # for blocks to take
        self._last_row = chunker.rows_made + self._tuning.join_limit * core.graph.n_edges
        self._is_member, self._is_seed = self._no_vertices(), self._no_vertices()

    def batches(self) -> Iterator[Batch]:
        while any(self._n_waiting):
            closes_at = self._chunker.rows_made + self._tuning.batch_rows
            while any(self._n_waiting) and self._chunker.rows_made < closes_at:
                self._chunker.shrinking(self._cut_next_seeds)
            if int(self._cupy.count_nonzero(self._is_seed)):
                batch = self._chunker.shrinking(lambda: self._send(self._is_member, self._is_seed))
                self._edges_left -= batch[0].core.adjacency.n_edges
                self._is_member[:] = self._is_seed[:] = False
                yield batch

    def lone_block(self, rank: int, n_edges: int) -> Batch:
        """The block of one seed for answers of this size, whatever batch the seed was in."""
        side, place = seed_place(rank, self._graph.n_vertices)
        seed = self._graph.side(side).start + place
        is_member, is_seed = self._no_vertices(), self._no_vertices()
        for blocks in self._blocks(side, seed, seed + 1, n_edges):
            _mark(blocks, is_member, is_seed)
        return self._send(is_member, is_seed)

    def _cut_next_seeds(self) -> None:
        """Add some seeds' blocks to the batch. It only sets marks, so it is safe to repeat."""
        side = TOP if self._n_waiting[TOP] >= self._n_waiting[BOTTOM] else BOTTOM
        first, n_waiting = self._graph.side(side).start, self._n_waiting[side]
        # Stop at a quarter, so that the sides take turns and the incumbent is read afresh.
        n_left = max(n_waiting // 4, n_waiting - self._chunker.most_rows)
        for blocks in self._blocks(side, first + n_left, first + n_waiting, self._wanted_edges()):
            _mark(blocks, self._is_member, self._is_seed)
            if self._chunker.rows_made > self._last_row or self._batch_outweighs_core():
                self._take_whole_core()
                return
        self._n_waiting[side] = n_left
        if self._chunker.rows_made > self._last_row and any(self._n_waiting):
            self._take_whole_core()

    def _wanted_edges(self) -> int:
        """The incumbent's size, as a seed may win a tie; one more if the warm-up holds the tie."""
        cutoff = int(self._signals[CUTOFF])
        return (cutoff >> 32) + (cutoff == score(cutoff >> 32, FIRST_RANK))

    def _blocks(self, side: int, start: int, stop: int, n_edges: int) -> Iterator[Blocks]:
        problem = self._problem
        plan = Plan(self._graph.device, problem, side, self._shape_bounds[side], n_edges)
        if not plan.is_empty:
            seeds = self._cupy.arange(start, stop)
            cutter = BlockCutter(self._chunker, self._core, self._near, plan, problem.k, seeds)
            yield from cutter.blocks()

    def _batch_outweighs_core(self) -> bool:
        lengths = self._graph.degrees() * self._is_member
        if min(int(lengths[self._graph.side(s)].sum()) for s in (TOP, BOTTOM)) < self._edges_left:
            return False
        rows = self._cupy.flatnonzero(self._is_member[: self._graph.n_top])
        lengths, n_edges = lengths[rows], 0
        for part in self._chunker.slices(lengths):
            columns = self._graph.read(rows[part], lengths[part])[1]
            n_edges += int(self._cupy.count_nonzero(self._is_member[columns]))
        return n_edges >= self._edges_left

    def _take_whole_core(self) -> None:
        """Blocks overlap, so they could add up to many cores. Workers can cut the rest."""
        self._is_member[:] = True
        for side in (TOP, BOTTOM):
            self._is_seed[self._graph.side(side)][: self._n_waiting[side]] = True
        self._n_waiting = [0, 0]

    def _send(self, is_member: Array, is_seed: Array) -> Batch:
        members, seeds = self._cupy.flatnonzero(is_member), self._cupy.flatnonzero(is_seed)
        whole = len(members) == self._graph.n_vertices
        part = self._core if whole else self._core.part(self._chunker, members)
        core, (in_core, in_part) = fetch_core(part, seeds, self._cupy.searchsorted(members, seeds))
        reduced = ReducedGraph(core, core_shape_bounds(self._problem, core))
        return reduced, self._tasks(reduced, in_core[::-1].astype(np.int64), in_part[::-1])

    def _tasks(self, reduced: ReducedGraph, in_core: Words, in_part: Vertices) -> list[Task]:
        """A seed's rank comes from its place in the whole core, so no batching changes it."""
        tasks: list[Task] = []
        for side, shape_bounds in enumerate(reduced.shape_bounds):
            mine = (in_core >= self._graph.n_top) == side
            places = in_core[mine] - self._graph.side(side).start
            ranks = seed_ranks(side, places, self._graph.n_vertices)
            pairs = np.column_stack((in_part[mine], ranks))
            # A task for each power of four, so that the two sides take turns.
            turns = np.flatnonzero(np.diff(np.log2(places + 16) // 2)) + 1
            if len(pairs) and shape_bounds.any():
                tasks += [
                    Seeds(side, turn, int(shape_bounds.max())) for turn in np.split(pairs, turns)
                ]
        return tasks

    def _no_vertices(self) -> Array:
        return self._cupy.zeros(self._graph.n_vertices, dtype=np.bool_)


def _mark(blocks: Blocks, is_member: Array, is_seed: Array) -> None:
    for vertices in blocks:
        is_member[vertices] = True
    is_seed[blocks.seeds] = True
