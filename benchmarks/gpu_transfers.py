"""Count what crosses from the GPU to the host.

    python -m benchmarks.gpu_transfers DATA_FOLDER [CASE ...] [--device gpu]

A case is a prefix of a name such as youtube:2:7; the default is each graph's first proved case.
Without --device gpu, the stage runs on NumPy and pandas, which is enough to count by.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from unittest import mock

import nx_kbiplex
from benchmarks.cases import Case, load_graph, read_cases
from nx_kbiplex.gpu import rapids
from nx_kbiplex.gpu.device import Device, Traffic
from nx_kbiplex.solver.presolve.cores import reduce_to_core
from nx_kbiplex.solver.signals import new_signals

COLUMNS = ["Case", "Edges", "In the core", "Sent", "Share of edges", "Bytes sent", "Transfers"]


def open_device(kind: str) -> Device:
    if kind == "gpu":
        return rapids.open_device()
    sys.path.append(str(Path(__file__).parent.parent / "tests" / "gpu"))
    from simulated_device import simulated_device

    return simulated_device()


def measure(folder: Path, case: Case, device: Device) -> list[str]:
    graph = load_graph(folder, case.graph)
    core = reduce_to_core(graph._host_adjacency(), (case.theta - case.k,) * 2, new_signals())
    traffic = device.traffic = Traffic()
    with mock.patch.object(rapids, "open_device", lambda: device):
        result = nx_kbiplex.max_k_biplex(graph, case.k, case.theta, device="gpu", n_jobs=1)
    if not result.optimal or result.n_edges != case.n_edges:
        sys.exit(f"{case.name}: expected {case.n_edges} edges, and found {result}")
    return [
        f"{case.graph} k={case.k} θ={case.theta}",
        *(f"{n:,}" for n in (graph.n_edges, core.adjacency.n_edges, traffic.n_edges)),
        f"{traffic.n_edges / graph.n_edges:.0%}",
        *(f"{n:,}" for n in (traffic.n_bytes, traffic.transfers)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Count what crosses from the GPU to the host.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--device", choices=["simulated", "gpu"], default="simulated")
    arguments = parser.parse_args()
    cases = [case for case in read_cases(arguments.folder) if case.proved]
    if arguments.cases:
        cases = [case for case in cases if case.name.startswith(tuple(arguments.cases))]
    else:
        firsts = {case.graph: case for case in reversed(cases)}
        cases = [firsts[name] for name in sorted(firsts)]
    device = open_device(arguments.device)
    print("|", " | ".join(COLUMNS), "|\n|---|" + "--:|" * (len(COLUMNS) - 1))
    for case in cases:
        print("|", " | ".join(measure(arguments.folder, case, device)), "|", flush=True)


if __name__ == "__main__":
    main()
