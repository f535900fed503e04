"""The reduction stage on the device."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.cores import DeviceCore, Peeled, densest_first, peel, reduce_to_core, vicinity
from nx_kbiplex.gpu.device import Array
from nx_kbiplex.gpu.graph import DeviceGraph, fetch_graph
from nx_kbiplex.gpu.memory import Allocator
from nx_kbiplex.gpu.overview import device_shape_bounds, warm_up_vertices
from nx_kbiplex.gpu.sweep import Sweep, fetch_core
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.tasks import Batch
from nx_kbiplex.solver.driver.incumbent import Entry
from nx_kbiplex.solver.driver.stage import CpuStage, same_graph_again, whole_batch
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem


class GpuStage:
    """Peels on the device. Then it sends blocks, or hands the whole core to a `CpuStage`.

    With ``only_while_large``, the host takes over as soon as what is left is small.
    """

    device = "gpu"

    def __init__(
        self,
        problem: Problem,
        graph: DeviceGraph,
        signals: Words,
        required: Vertices,
        removed: Vertices,
        allocator: Allocator,
        *,
        only_while_large: bool = False,
    ) -> None:
        self._problem, self._graph, self._signals = problem, graph, signals
        self._required, self._removed = required, removed
        self._device, self._allocator = graph.device, allocator
        self._only_while_large = only_while_large
        # Maximality is judged in the whole core, required vertices have an order of their own,
        # and blocks are cut for the default method, one whole k and the most edges.
        self._needs_whole_core = (
            problem.count > 1
            or len(required) > 0
            or (problem.method, problem.objective) != ("auto", "edges")
            or len(set(problem.k_by_side)) > 1
            or any(problem.shares)
        )
        self._sweep: Sweep | None = None

    def reduce(self) -> ReducedGraph:
        with self._allocator.in_use():
            self._chunker = chunker = Chunker(self._device, self._signals, self._allocator)
            rough = chunker.shrinking(self._peel_roughly)
            if self._is_small(rough.graph) or (rough.finished and self._goes_whole(rough.graph)):
                return self._hand_over(rough.graph, rough.kept)
            peel_on = partial(reduce_to_core, chunker, rough, self._problem.least_degree)
            core, finished = chunker.shrinking(peel_on)
            del rough, peel_on  # frees their device memory
            is_chain = not finished and core.graph.n_edges <= self._device.tuning.small_remainder
            if is_chain or self._is_small(core.graph) or self._goes_whole(core.graph):
                return self._hand_over(core.graph, core.original)
            core = chunker.shrinking(lambda: densest_first(chunker, core))
            return chunker.shrinking(lambda: self._open_sweep(core))

    def batches(self) -> Iterator[Batch]:
        if self._sweep is None:
            yield whole_batch(self._problem, self._on_host, self._signals)
            return
        batches = self._sweep.batches()
        while True:
            with self._allocator.in_use():
                batch = next(batches, None)
            if batch is None:
                return
            yield batch

    def tie_batch(self, last: Entry) -> Batch:
        """A batch's graph depends on when it was cut, so this seed gets one of its own."""
        if self._sweep is None:
            return same_graph_again(last)
        sweep, found = self._sweep, last.found
        with self._allocator.in_use():
            return self._chunker.shrinking(lambda: sweep.lone_block(found.rank, found.n_edges))

    def _is_small(self, graph: DeviceGraph) -> bool:
        return self._only_while_large and graph.is_small

    def _goes_whole(self, core: DeviceGraph) -> bool:
        """An empty core counts as dense."""
        is_dense = core.n_edges >= self._device.tuning.dense_share * core.n_top * core.n_bottom
        return self._needs_whole_core or is_dense

    def _peel_roughly(self) -> Peeled:
        cupy, graph, chunker = self._device.cupy, self._graph, self._chunker
        allowed = None
        if len(self._required):
            allowed = vicinity(chunker, self._problem, graph, self._required)
        if len(self._removed):
            allowed = cupy.ones(graph.n_vertices, dtype=np.bool_) if allowed is None else allowed
            allowed[cupy.asarray(self._removed)] = False
        rounds = self._device.tuning.first_rounds
        return peel(chunker, graph, self._problem.least_degree, allowed, rounds)

    def _open_sweep(self, core: DeviceCore) -> ReducedGraph:
        problem, chunker = self._problem, self._chunker
        shape_bounds = device_shape_bounds(problem, core)
        self._sweep = Sweep(chunker, problem, core, shape_bounds, self._signals)
        dense = core.part(chunker, warm_up_vertices(chunker, problem, core, shape_bounds))
        return ReducedGraph(fetch_core(dense)[0], shape_bounds)

    def _hand_over(self, core: DeviceGraph, input_ids: Array) -> ReducedGraph:
        """The CPU peels again, which ends any long chain and gives its own, exact order."""
        graph, (original,) = fetch_graph(core, input_ids)
        required = np.flatnonzero(np.isin(original, self._required)).astype(np.int32)
        # Where a required vertex has fallen, there is no answer.
        n_removed = len(original) if len(required) < len(self._required) else 0
        removed = np.arange(n_removed, dtype=np.int32)
        reduced = CpuStage(self._problem, graph, self._signals, required, removed).reduce()
        in_input_ids = replace(reduced.core, original=original[reduced.core.original])
        self._on_host = replace(reduced, core=in_input_ids)
        return self._on_host
