"""Run the device tests, time each step on the GPU and on the CPU, and print a table to send us.

    python -m benchmarks.gpu [DATA_FOLDER] [--cases CASE ...] [--edges N ...] [--simulated]

The graphs are those of the cases, and generated ones as in benchmarks.scale. --simulated needs no
GPU: it runs the steps on NumPy and pandas, and prints counts in place of times.
"""

from __future__ import annotations

import argparse
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import pandas as pd

from benchmarks.cases import add_folder_argument, load_edges, read_cases
from benchmarks.generated import PLANTED_K, planted_frame
from benchmarks.measure import timed
from benchmarks.scale import THETA
from nx_kbiplex import from_edgelist, max_k_biplex
from nx_kbiplex.gpu import cores, rapids
from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.compiling import compile_kernels
from nx_kbiplex.gpu.device import Device
from nx_kbiplex.gpu.memory import Allocator
from nx_kbiplex.gpu.overview import device_shape_bounds
from nx_kbiplex.gpu.sweep import Sweep, fetch_core
from nx_kbiplex.solver.presolve.cores import reduce_to_core
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import CUTOFF, LAST_RANK, new_signals, ranked

Theta = tuple[int, int]

REPEATS = 3
COUNTED = ("operations", "syncs", "group-bys")


class Step(NamedTuple):
    name: str
    on_gpu: Callable[[], object]
    on_cpu: Callable[[], object] | None = None


def steps(device: Device, frame: pd.DataFrame, on_gpu: Any, k: int, theta: Theta) -> Iterator[Step]:
    """Each step starts from the results of those before it, so it can be repeated alone."""
    convert = partial(from_edgelist, top="top", bottom="bottom")
    graph, host_graph = convert(on_gpu), convert(frame)
    yield Step("Number ids, build lists", partial(convert, on_gpu), partial(convert, frame))

    problem, signals, allocator = Problem(k, theta), new_signals(), Allocator(device)
    chunker, least_degree = Chunker(device, signals, allocator), problem.least_degree

    def pooled(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        return allocator.in_use()(partial(function, *arguments))

    def peel() -> cores.Peeled:
        return cores.peel(chunker, graph._edges, least_degree, None, device.tuning.first_rounds)

    def ordered_core() -> cores.DeviceCore:
        return cores.densest_first(chunker, cores.reduce_to_core(chunker, peel(), least_degree)[0])

    def search(where: str) -> int:
        result = max_k_biplex(host_graph if where == "cpu" else graph, k, theta, device=where)
        if where != "cpu" and (result.n_edges, result.optimal) != (optimum, True):
            sys.exit(f"device={where!r} found {result}, and the CPU {optimum} edges")
        return result.n_edges

    optimum, rough = search("cpu"), pooled(peel)()
    yield Step(f"First peeling, to {rough.graph.n_edges:,} edges", pooled(peel))
    if rough.graph.n_edges:
        yield Step("cuGraph's core numbers", pooled(cores.core_numbers, chunker, rough.graph))
    core = pooled(ordered_core)()
    yield Step(
        f"Ordered core of {core.graph.n_edges:,} edges, from the graph",
        pooled(ordered_core),
        partial(reduce_to_core, host_graph._edges, least_degree, signals),
    )
    if core.graph.n_edges:
        yield Step("Copy the core to the host", pooled(fetch_core, core))
        bounds = device_shape_bounds(problem, core)
        signals[CUTOFF] = ranked(optimum, LAST_RANK)
        cut = pooled(lambda: list(Sweep(chunker, problem, core, bounds, signals).batches()))
        yield Step("Cut and copy blocks, given the optimum", cut)
    for where in ("gpu", "auto"):
        yield Step(f'Whole call, device="{where}"', partial(search, where), partial(search, "cpu"))


def times(device: Device, step: Step) -> list[str]:
    def to_the_end() -> None:
        step.on_gpu()
        device.cupy.cuda.runtime.deviceSynchronize()

    on_gpu = min(timed(to_the_end)[1] for _ in range(REPEATS))
    if step.on_cpu is None:
        return [f"{on_gpu:.4f}", "", ""]
    on_cpu = min(timed(step.on_cpu)[1] for _ in range(REPEATS))
    return [f"{on_gpu:.4f}", f"{on_cpu:.4f}", f"{on_cpu / on_gpu:.2f}"]


def counts(totals: Any, step: Step) -> list[str]:
    totals.clear()
    step.on_gpu()
    return [f"{totals[name]:,}" for name in COUNTED]


def graphs(arguments: argparse.Namespace) -> Iterator[tuple[str, pd.DataFrame, int, Theta]]:
    for case in read_cases(arguments.folder, arguments.cases):
        yield case.name, load_edges(arguments.folder, case.graph), case.k, case.thetas
    for n_edges in arguments.edges:
        frame = planted_frame(n_edges, exponent=0.6)[0]
        yield f"planted:{PLANTED_K}:{THETA}", frame, PLANTED_K, (THETA, THETA)


def print_table(
    arguments: argparse.Namespace,
    device: Device,
    upload: Callable[[pd.DataFrame], Any],
    columns: list[str],
    measure: Callable[[Step], list[str]],
) -> None:
    print("\n| Graph | Step |", " | ".join(columns), "|\n|---|---|" + "--:|" * len(columns))
    with mock.patch.object(rapids, "open_device", lambda: device):
        for name, frame, k, theta in graphs(arguments):
            label = f"{name}, {len(frame):,} rows"
            for step in steps(device, frame, upload(frame), k, theta):
                print("|", " | ".join([label, step.name, *measure(step)]), "|", flush=True)
                label = ""


def run_device_tests() -> bool:
    """In a process of their own, whose report is shown in full only if one fails."""
    command = [sys.executable, "-m", "pytest", "-m", "gpu", "-q", "--tb=short"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    report = done.stdout + done.stderr if done.returncode else done.stdout.splitlines()[-1]
    print("Device tests:", report, flush=True)
    return not done.returncode


def describe(device: Device) -> str:
    gpu = device.cupy.cuda.runtime.getDeviceProperties(device.number)
    libraries = {"CuPy": device.cupy, "cuDF": device.cudf, "cuGraph": device.cugraph}
    return (
        f"{gpu['name'].decode()}, {gpu['totalGlobalMem'] / 2**30:.0f} GiB; "
        f"{platform.processor() or platform.machine()}, {os.cpu_count()} cores; "
        + ", ".join(f"{name} {library.__version__}" for name, library in libraries.items())
    )


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_folder_argument(parser)
    add = parser.add_argument
    add("--edges", nargs="*", type=int, default=[2_000_000, 20_000_000], help="of generated graphs")
    add("--cases", nargs="*", default=["youtube:2:7"], help="tiers, or patterns like 'ctd:4:*'")
    add("--no-tests", action="store_true")
    add("--simulated", action="store_true", help="count on NumPy and pandas")
    arguments = parser.parse_args(argv)
    if arguments.simulated:
        from tests.support.simulated_device import COUNTS, on_device, simulated_device

        print("Counted on NumPy and pandas. Nothing ran on a GPU.")
        columns = [name.capitalize() for name in COUNTED]
        print_table(arguments, simulated_device(), on_device, columns, partial(counts, COUNTS))
        return 0
    try:
        device, importing = timed(lambda: rapids.with_cugraph(rapids.open_device()))
    except rapids.NoGpu as error:
        sys.exit(f"there is no usable GPU: {error.cause}. --simulated needs none")
    print(describe(device))
    compiling = timed(compile_kernels, device, Allocator(device))[1]
    print(f"Importing took {importing:.1f} s, and CuPy's first use {compiling:.1f} s.", flush=True)
    passed = arguments.no_tests or run_device_tests()
    columns = [f"GPU s, best of {REPEATS}", "CPU s", "CPU / GPU"]
    print_table(arguments, device, device.cudf.from_pandas, columns, partial(times, device))
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
