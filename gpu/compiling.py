"""CuPy compiles each operation for each type when it is first used. This uses them all at once."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.cores import peel, vicinity
from nx_kbiplex.gpu.device import Device, Traffic, Tuning
from nx_kbiplex.gpu.failures import unless_memory_is_full
from nx_kbiplex.gpu.graph import upload
from nx_kbiplex.gpu.memory import Allocator
from nx_kbiplex.gpu.stage import GpuStage
from nx_kbiplex.solver.adjacency import build_adjacency
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import new_signals

# These take a tiny graph through every step: a second peeling, several chunks, hubs and blocks.
_TUNING = Tuning(
    chunk_rows=512,
    first_rounds=1,
    small_graph=0,
    dense_share=2,
    core_share=0.9,
    join_limit=10**6,
    shortest_hub=0,
)
_compiled_for: set[int] = set()


def compile_kernels(device: Device, allocator: Allocator) -> None:
    """Run the stage on a tiny graph, once for each device, before a time limit starts to count."""
    if device.number not in _compiled_for:
        trial = replace(device, tuning=_TUNING, traffic=Traffic())
        # The search itself deals with a lack of memory.
        unless_memory_is_full(lambda: _run_every_step(trial, allocator), lambda: None)


def _run_every_step(device: Device, allocator: Allocator) -> None:
    # A triangle has hubs and wide ranges of degree, and the band beside it peels slowly.
    size, problem, signals = 24, Problem(1, (3, 3)), new_signals()
    places = np.arange(size)
    matrix = np.zeros((2 * size, 2 * size), dtype=np.bool_)
    matrix[:size, :size] = places[:, None] * places < 2 * size
    matrix[size + places, size + places] = matrix[size + places, size + places - 1] = True
    (top, bottom), first = np.nonzero(matrix), np.zeros(1, dtype=np.int32)
    with allocator.in_use():
        graph = upload(device, build_adjacency(top, bottom, 2 * size, 2 * size))
        graph.matrix(places, places)
        chunker = Chunker(device, signals)
        peel(chunker, graph, problem.least_degree, vicinity(chunker, problem, graph, first), 1)
    stage = GpuStage(problem, graph, signals, first[:0], first, allocator)
    stage.reduce()
    for _ in stage.batches():
        pass
    _compiled_for.add(device.number)
