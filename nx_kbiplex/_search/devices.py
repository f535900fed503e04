"""Choosing where a graph is reduced, and carrying on when the GPU fails.

RAPIDS is imported only once a GPU is wanted, and is known to work.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import warn
from nx_kbiplex._options import Options
from nx_kbiplex.gpu import rapids
from nx_kbiplex.gpu.compiling import compile_kernels
from nx_kbiplex.gpu.device import MAX_ROWS, Device
from nx_kbiplex.gpu.failures import is_out_of_memory, unless_memory_is_full, what_happened
from nx_kbiplex.gpu.graph import DeviceGraph, upload
from nx_kbiplex.gpu.memory import Allocator
from nx_kbiplex.gpu.stage import GpuStage
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.tasks import Batch
from nx_kbiplex.solver.driver.incumbent import Entry
from nx_kbiplex.solver.driver.stage import CpuStage, Stage, same_graph_again
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import Stopped

# A smaller graph on the host is unlikely to repay the seconds that importing RAPIDS takes.
LARGE_GRAPH = 50_000_000


class DeviceChoice:
    """Opens the stages of one call. Make it on the calling thread, where it counts as compiling."""

    def __init__(self, graph: BipartiteGraph, options: Options) -> None:
        self._graph, self._options = graph, options
        self._device = _choose_device(graph, options.device)
        self._on_device = graph._edges if isinstance(graph._edges, DeviceGraph) else None
        if self._device is not None:
            try:
                self._allocator = Allocator(self._device)
                if options.deadline is not None:
                    compile_kernels(self._device, self._allocator)
            except Exception as error:
                self._give_up(error)

    @property
    def is_cpu(self) -> bool:
        return self._device is None

    def open(
        self, problem: Problem, signals: Words, required: Vertices, removed: Vertices
    ) -> Stage:
        def on_cpu() -> Stage:
            graph = self._graph._host_adjacency()
            return CpuStage(problem, graph, signals, required, removed, self._options.n_jobs)

        def on_gpu() -> Stage:
            return GpuStage(
                problem,
                self._upload(),
                signals,
                required,
                removed,
                self._allocator,
                only_while_large=self._options.device == "auto",
            )

        return on_cpu() if self._device is None else _GpuThenCpu(on_gpu, on_cpu, self._give_up)

    def _upload(self) -> DeviceGraph:
        if self._on_device is None:
            assert self._device is not None
            with self._device.current():
                self._on_device = upload(self._device, self._graph._host_adjacency())
        return self._on_device

    def _give_up(self, error: Exception) -> None:
        """Raise, unless the CPU may take over."""
        is_insisted_on = self._options.device == "gpu"
        if is_insisted_on and is_out_of_memory(error):
            raise MemoryError(
                "the GPU ran out of memory, even with the smallest chunks; free some, "
                "or use device='auto', which then finishes on the CPU"
            ) from error
        if is_insisted_on or isinstance(error, Stopped):
            raise error
        warn(f"{what_happened(error)}, so the search continues on the CPU")
        self._device = self._on_device = None


class _GpuThenCpu:
    """The incumbent outlives the stage, so the CPU starts from the best biplex so far."""

    def __init__(
        self,
        on_gpu: Callable[[], Stage],
        on_cpu: Callable[[], Stage],
        give_up: Callable[[Exception], None],
    ) -> None:
        self.device = "gpu"
        self._on_gpu, self._on_cpu, self._give_up = on_gpu, on_cpu, give_up

    def reduce(self) -> ReducedGraph:
        try:
            self._stage = self._on_gpu()
            return self._stage.reduce()
        except Exception as error:
            self._give_up(error)
        return self._move_to_cpu("cpu")

    def batches(self) -> Iterator[Batch]:
        if self.device == "gpu":
            try:
                yield from self._stage.batches()
                return
            except Exception as error:
                self._give_up(error)
            self._move_to_cpu("gpu+cpu")
        yield from self._stage.batches()

    def tie_batch(self, last: Entry) -> Batch:
        # The entry's own graph gives as many edges, though perhaps other vertices.
        on_host = partial(same_graph_again, last)
        try:
            return unless_memory_is_full(partial(self._stage.tie_batch, last), on_host)
        except Exception as error:
            self._give_up(error)
        self.device = "gpu+cpu"
        return on_host()

    def _move_to_cpu(self, device: str) -> ReducedGraph:
        self.device, self._stage = device, self._on_cpu()
        return self._stage.reduce()


def _choose_device(graph: BipartiteGraph, wish: str) -> Device | None:
    edges = graph._edges

    def open_device() -> Device:
        return rapids.with_cugraph(
            edges.device if isinstance(edges, DeviceGraph) else rapids.open_device()
        )

    if wish == "gpu":
        if graph.n_edges > MAX_ROWS:
            raise nx.NetworkXError(
                f"the graph has {graph.n_edges:,} edges, and the limit on a GPU is {MAX_ROWS:,}; "
                "use device='cpu'"
            )
        return open_device()
    if isinstance(edges, DeviceGraph):
        is_large = not edges.is_small
    else:
        is_large = LARGE_GRAPH <= graph.n_edges <= MAX_ROWS
    return rapids.if_usable(open_device) if wish == "auto" and is_large else None
