"""From a pandas frame to a proved answer, on skewed random graphs with a planted 2-biplex.

    python -m benchmarks.scale [--edges 2000000 20000000] [--exponent 0.6] [--stopping]

The node of rank r gets edges in proportion to r ** -exponent. Memory includes the frame.
"""

from __future__ import annotations

import argparse

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.measure import in_fresh_process, peak_gigabytes, timed
from nx_kbiplex import from_edgelist, max_k_biplex

K, THETA, SHAPE = 2, 10, (30, 40)


def planted_frame(n_edges: int, exponent: float) -> tuple[pd.DataFrame, int]:
    """Ten edges for each top node and twenty for each bottom one, and the planted edge count."""
    rng = np.random.default_rng(0)
    block = np.ones(SHAPE, dtype=bool)
    for shift in range(K):
        block[np.arange(SHAPE[0]), np.arange(SHAPE[0]) + shift] = False
    columns = {}
    for name, n_nodes, planted in zip(
        ("top", "bottom"), (n_edges // 10, n_edges // 20), np.nonzero(block), strict=True
    ):
        power = 1 - exponent
        ranks = (1 + rng.random(n_edges) * (n_nodes**power - 1)) ** (1 / power) - 1
        ranks[: len(planted)] = rng.choice(n_nodes, max(SHAPE), replace=False)[planted]
        columns[name] = rng.permutation(n_nodes)[ranks.astype(np.int32)]
    return pd.DataFrame(columns, copy=False), int(block.sum())


def solve(n_edges: int, exponent: float, stopping: bool) -> str:
    max_k_biplex(nx.davis_southern_women_graph(), 1, 3)
    frame, n_planted = planted_frame(n_edges, exponent)
    graph, building = timed(from_edgelist, frame, "top", "bottom")
    result, searching = timed(max_k_biplex, graph, K, THETA, time_limit=120)
    if result.n_edges < n_planted and result.optimal:
        raise AssertionError(f"{result} is smaller than the planted {n_planted} edges")
    stages = ", ".join(f"{name} {s:.2f}" for name, s in result.stats["stage_seconds"].items())
    report = (
        f"{graph.n_edges:,} edges: {result} in {building + searching:.2f} s "
        f"(frame {building:.2f}, {stages}), {peak_gigabytes():.2f} GB"
    )
    if stopping:
        overrun = max(
            timed(max_k_biplex, graph, K, THETA, time_limit=limit)[1] - limit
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
