"""Batches of blocks for the host to search, from the sparsest seeds to the densest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from nx_kbiplex.gpu.blocks import BlockCutter, Blocks, Plan
from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import running_totals
from nx_kbiplex.gpu.cores import DeviceCore
from nx_kbiplex.gpu.device import Array
from nx_kbiplex.gpu.graph import fetch_graph
from nx_kbiplex.gpu.neighbourhoods import JoinLimit, Neighbourhoods
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Ids, Vertices
from nx_kbiplex.solver.blocks.tasks import Batch, Seeds, Task, seed_place, seed_ranks
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.presolve.shapes import ShapeBounds, core_shape_bounds
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import seeds_cutoff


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
        self._neighbourhoods = Neighbourhoods(chunker, core.graph)
        self._degrees = core.graph.degrees()
        # Both sides' seeds in order of rank, so that they share each operation.
        places = self._cupy.arange(core.graph.n_vertices, dtype=np.int64)
        places[core.graph.side(BOTTOM)] = self._cupy.arange(core.graph.n_bottom, dtype=np.int64)
        self._seeds = self._cupy.argsort(-places, kind="stable")
        self._first_hop_rows = running_totals(core.graph.device, self._degrees[self._seeds])
        self._n_done = 0
        self._edges_left = self._tuning.core_share * core.graph.n_edges  # for blocks to take
        self._last_row = chunker.rows_made + self._tuning.join_limit * core.graph.n_edges
        self._is_member, self._is_seed = self._no_vertices(), self._no_vertices()
        self._whole: ReducedGraph | None = None

    def batches(self) -> Iterator[Batch]:
        while self._n_done < len(self._seeds):
            closes_at = self._chunker.rows_made + self._tuning.batch_rows
            while self._n_done < len(self._seeds) and self._chunker.rows_made < closes_at:
                self._chunker.shrinking(self._cut_next_seeds)
            if int(self._cupy.count_nonzero(self._is_seed)):
                batch = self._chunker.shrinking(lambda: self._send(self._is_member, self._is_seed))
                self._edges_left -= batch[0].core.adjacency.n_edges
                self._is_member[:] = self._is_seed[:] = False
                yield batch

    def lone_block(self, rank: int, n_edges: int) -> Batch:
        """One seed, with the same graph for answers of this size whatever batch it was in."""
        side, place = seed_place(rank, self._graph.n_vertices)
        seed = self._graph.side(side).start + place
        if self._graph.is_small:  # one transfer costs less than three hops
            reduced, seeds = self._whole_core(), np.array([seed], dtype=np.int32)
            return reduced, self._tasks(reduced, seeds, seeds)
        is_member, is_seed = self._no_vertices(), self._no_vertices()
        plan = Plan(self._problem, self._shape_bounds, n_edges)
        for blocks in self._cutter(plan, self._cupy.arange(seed, seed + 1), math.inf).blocks():
            _mark(blocks, is_member, is_seed)
        return self._send(is_member, is_seed)

    def _cut_next_seeds(self) -> None:
        """Add some seeds' blocks to the batch. It only sets marks, so it is safe to repeat."""
        plan = Plan(self._problem, self._shape_bounds, self._wanted_edges())
        stop = len(self._seeds)  # the cutoff only rises, so an empty plan ends the sweep
        if not plan.is_empty:
            end = self._chunker.end_of_chunk(self._first_hop_rows, self._n_done)
            cutter = self._cutter(plan, self._seeds[self._n_done : end], self._last_row)
            if self._add_blocks(cutter):
                stop = end
            else:
                # Blocks overlap, so they could add up to many cores. Workers can cut the rest.
                self._is_member[:] = True
                self._is_seed[cutter.open_seeds()] = self._is_seed[self._seeds[end:]] = True
        self._n_done = stop

    def _add_blocks(self, cutter: BlockCutter) -> bool:
        """False once the blocks or their joins have cost more than sending the whole core."""
        with suppress(JoinLimit):
            for blocks in cutter.blocks():
                _mark(blocks, self._is_member, self._is_seed)
                if self._batch_outweighs_core():
                    return False
            return True
        return False

    def _wanted_edges(self) -> int:
        """The incumbent's size, as a seed may win a tie; one more if the warm-up holds the tie."""
        return seeds_cutoff(self._signals) + 1

    def _cutter(self, plan: Plan, seeds: Array, last_row: float) -> BlockCutter:
        return BlockCutter(
            self._core, self._neighbourhoods, plan, self._problem.k_by_side[0], seeds, last_row
        )

    def _batch_outweighs_core(self) -> bool:
        lengths = self._degrees * self._is_member
        if any(int(lengths[self._graph.side(s)].sum()) < self._edges_left for s in (TOP, BOTTOM)):
            return False
        rows = self._cupy.flatnonzero(self._is_member[self._graph.side(TOP)])
        n_edges = sum(
            int(self._cupy.count_nonzero(self._is_member[columns]))
            for _, _, columns in self._graph.read(self._chunker, rows)
        )
        return n_edges >= self._edges_left

    def _send(self, is_member: Array, is_seed: Array) -> Batch:
        members, seeds = self._cupy.flatnonzero(is_member), self._cupy.flatnonzero(is_seed)
        if len(members) == self._graph.n_vertices:
            reduced = self._whole_core()
            in_core = in_part = self._graph.device.fetch(seeds)
        else:
            part = self._core.part(self._chunker, members)
            core, (in_core, in_part) = fetch_core(
                part, seeds, self._cupy.searchsorted(members, seeds)
            )
            reduced = ReducedGraph(core, core_shape_bounds(self._problem, core))
        return reduced, self._tasks(reduced, in_core[::-1], in_part[::-1])

    def _whole_core(self) -> ReducedGraph:
        if self._whole is None:
            self._whole = ReducedGraph(fetch_core(self._core)[0], self._shape_bounds)
        return self._whole

    def _tasks(self, reduced: ReducedGraph, in_core: Ids, in_part: Ids) -> list[Task]:
        """A seed's rank comes from its place in the whole core, so no batching changes it."""
        tasks: list[Task] = []
        for side, shape_bounds in enumerate(reduced.shape_bounds):
            mine = (in_core >= self._graph.n_top) == side
            places = in_core[mine].astype(np.int64) - self._graph.side(side).start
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
