"""From a pandas frame to a proved answer, on skewed random graphs with a planted 2-biplex.

    python -m benchmarks.scale [--edges 2000000 20000000] [--exponent 0.6] [--stopping]

The node of rank r gets edges in proportion to r ** -exponent. Memory includes the frame.
"""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks.generated import PLANTED_K, planted_frame
from benchmarks.measure import in_fresh_process, peak_gigabytes, timed
from benchmarks.solvers import compile_ours
from nx_kbiplex import from_edgelist, max_k_biplex

THETA = 10


def solve(n_edges: int, exponent: float, stopping: bool) -> str:
    compile_ours()
    frame, n_planted = planted_frame(n_edges, exponent)
    graph, building = timed(from_edgelist, frame, "top", "bottom")
    result, searching = timed(max_k_biplex, graph, PLANTED_K, THETA, time_limit=120)
    if result.n_edges < n_planted and result.optimal:
        raise AssertionError(f"{result} is smaller than the planted {n_planted} edges")
    stages = ", ".join(f"{name} {s:.2f}" for name, s in result.stats["stage_seconds"].items())
    report = (
        f"{graph.n_edges:,} edges: {result} in {building + searching:.2f} s "
        f"(frame {building:.2f}, {stages}), {peak_gigabytes():.2f} GB"
    )
    if stopping:
        overrun = max(
            timed(max_k_biplex, graph, PLANTED_K, THETA, time_limit=limit)[1] - limit
            for limit in np.linspace(0.01, searching, 12)
        )
        report += f"; time_limit overran by at most {overrun:.2f} s"
    return report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--edges", nargs="+", type=int, default=[2_000_000, 20_000_000])
    parser.add_argument("--exponent", type=float, default=0.6)
    parser.add_argument("--stopping", action="store_true", help="also try 12 time limits")
    arguments = parser.parse_args()
    for n_edges in arguments.edges:
        print(in_fresh_process(solve, n_edges, arguments.exponent, arguments.stopping), flush=True)


if __name__ == "__main__":
    main()
