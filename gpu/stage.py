"""The reduction stage on the device."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.columns import holds
from nx_kbiplex.gpu.cores import DeviceCore, Peeled, densest_first, reduce_to_core, vicinity
from nx_kbiplex.gpu.graph import DeviceGraph, fetch_graph
from nx_kbiplex.gpu.overview import device_shape_bounds, warm_up_vertices
from nx_kbiplex.gpu.sweep import Sweep, fetch_core
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.driver.incumbent import Entry
from nx_kbiplex.solver.driver.stage import CpuStage, same_graph_again
from nx_kbiplex.solver.driver.task_queue import Batch
from nx_kbiplex.solver.driver.tasks import seed_tasks
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem


class GpuStage:
    """Peels on the device. Then it sends blocks, or hands the whole core to a `CpuStage`."""

    device = "gpu"

    def __init__(
        self,
        problem: Problem,
        graph: DeviceGraph,
        signals: Words,
        required: Vertices,
        removed: Vertices,
    ) -> None:
        self._problem, self._graph, self._signals = problem, graph, signals
        self._required, self._removed = required, removed
        self._device = graph.device
        # Maximality is judged in the whole core, required vertices have an order of their own,
        # and the other methods do not search by these blocks.
        self._whole_core = problem.count > 1 or len(required) > 0 or problem.method != "auto"
        self._sweep: Sweep | None = None

    def reduce(self) -> ReducedGraph:
        with self._device.current():
            self._chunker = chunker = Chunker(self._device, self._signals)
            core, finished = chunker.shrinking(self._peel)
            tuning = self._device.tuning
            small = tuning.small_core if finished else tuning.small_remainder
            if self._whole_core or core.graph.n_edges <= small:
                return self._hand_over(core)
            core = chunker.shrinking(lambda: densest_first(chunker, core))
            return chunker.shrinking(lambda: self._open_sweep(core))

    def batches(self) -> Iterator[Batch]:
        if self._sweep is None:
            yield self._host_graph, seed_tasks(self._host_graph)
            return
        batches = self._sweep.batches()
        while True:
            with self._device.current():
                batch = next(batches, None)
            if batch is None:
                return
            yield batch

    def tie_batch(self, last: Entry) -> Batch:
        """A batch's graph depends on when it was cut, so cut this seed's block again, alone."""
        if self._sweep is None:
            return same_graph_again(last)
        sweep, found = self._sweep, last.found
        with self._device.current():
            return self._chunker.shrinking(lambda: sweep.lone_block(found.rank, found.n_edges))

    def _peel(self) -> Peeled:
        cupy, graph, chunker = self._device.cupy, self._graph, self._chunker
        if len(self._required):
            allowed = vicinity(chunker, self._problem, graph, self._required)
        else:
            allowed = cupy.ones(graph.n_vertices, dtype=np.bool_)
        allowed[cupy.asarray(self._removed)] = False
        core, finished = reduce_to_core(chunker, graph, self._problem.least_degree, allowed)
        if len(self._required) and core.graph.n_vertices:
            kept = holds(self._device, core.original, cupy.asarray(self._required))
            if not bool(kept.all()):
                core = core.part(chunker, cupy.zeros(0, dtype=np.int64))
        return Peeled(core, finished)

    def _open_sweep(self, core: DeviceCore) -> ReducedGraph:
        problem, chunker = self._problem, self._chunker
        shape_bounds = device_shape_bounds(problem, core)
        self._sweep = Sweep(chunker, problem, core, shape_bounds, self._signals)
        dense = core.part(chunker, warm_up_vertices(chunker, problem, core, shape_bounds))
        return ReducedGraph(fetch_core(dense)[0], shape_bounds)

    def _hand_over(self, core: DeviceCore) -> ReducedGraph:
        """The CPU peels again, which ends any long chain and gives its own, exact order."""
        graph, (original,) = fetch_graph(core.graph, core.original)
        required = np.flatnonzero(np.isin(original, self._required)).astype(np.int32)
        reduced = CpuStage(self._problem, graph, self._signals, required, required[:0]).reduce()
        in_input_ids = replace(reduced.core, original=original[reduced.core.original])
        self._host_graph = replace(reduced, core=in_input_ids)
        return self._host_graph
