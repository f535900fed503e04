"""Time searches on threads and on as many Dask worker processes, and compare their answers.

    python -m benchmarks.cluster [DATA_FOLDER] [--cases GRAPH:K:THETA ...] [--counts 1 2]

The clusters are local, on loopback, with one thread for each worker.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any

import distributed

from benchmarks.cases import Case, add_folder_argument, load_graph, read_cases
from benchmarks.measure import timed
from benchmarks.solvers import compile_ours
from benchmarks.table import print_header, print_row
from nx_kbiplex import BipartiteGraph, Biplex, max_k_biplex

DEFAULT_CASES = ("youtube:10:21", "ctd:6:16", "amazon:6:16")
REPEAT_SECONDS, MOST_REPEATS = 5.0, 15


@contextmanager
def local_client(n_workers: int) -> Iterator[Any]:
    with (
        distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(compile_ours, n_jobs=1)
        yield client


def time_search(graph: BipartiteGraph, case: Case, **where: Any) -> tuple[Biplex, float]:
    """The median of as many runs as fit in a few seconds."""
    times: list[float] = []
    while len(times) < MOST_REPEATS and sum(times) < REPEAT_SECONDS:
        result, seconds = timed(max_k_biplex, graph, case.k, case.theta, device="cpu", **where)
        times.append(seconds)
    return result, median(times)


def time_on_workers(graph: BipartiteGraph, case: Case, n_workers: int) -> tuple[Biplex, float]:
    with local_client(n_workers) as client:
        return time_search(graph, case, client=client)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_folder_argument(parser)
    parser.add_argument("--cases", nargs="+", default=DEFAULT_CASES, help="tiers or patterns")
    parser.add_argument("--counts", nargs="+", type=int, default=[1, 2], help="of threads, workers")
    arguments = parser.parse_args()
    cases = [case for case in read_cases(arguments.folder, arguments.cases) if case.proved]
    if not cases:
        sys.exit("No proved case is left to run. '--cases random50x60:*' needs no download.")

    compile_ours()
    counts = arguments.counts
    names = (f"{n} {kind}{'s' * (n > 1)}, s" for kind in ("thread", "worker") for n in counts)
    print_header("Case", *names)
    for case in cases:
        graph = load_graph(arguments.folder, case.graph)
        runs = [time_search(graph, case, n_jobs=n) for n in counts]
        runs += [time_on_workers(graph, case, n) for n in counts]
        first = runs[0][0]
        if not (first.optimal and first.n_edges == case.n_edges):
            sys.exit(f"{case.name}: expected {case.n_edges} edges, and found {first}")
        if any(result != first for result, _ in runs):
            sys.exit(f"{case.name}: the answers differ")
        print_row(case.name, *(f"{seconds:.2f}" for _, seconds in runs))


if __name__ == "__main__":
    main()
