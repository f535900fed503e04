"""Time searches on one and two Dask worker processes, and estimate the gain on more.

    python -m benchmarks.cluster DATA [GRAPH:K:THETA ...]

The clusters are local, on loopback. The estimate is a simulation; see `benchmarks.cluster_model`.
"""

from __future__ import annotations

import argparse
import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import distributed
import networkx as nx

import nx_kbiplex
from benchmarks.cases import Case, load_graph, read_cases
from benchmarks.cluster_model import Costs, estimate_seconds, record_tasks
from nx_kbiplex._search.dask.channel import Channel

DEFAULT_CASES = ("youtube:10:21", "ctd:6:16", "amazon:6:16")
TARGET_CASE, TARGET_GAIN = "youtube:10:21", 1.5
ESTIMATED_WORKERS = (2, 16, 256)
REPEAT_SECONDS, MOST_REPEATS = 5.0, 15


class Timing(NamedTuple):
    seconds: float
    own_cpu: float  # of this process, which holds the client and Dask's scheduler
    result: nx_kbiplex.Biplex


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
        while time_tiny_search(client).result.stats["cluster"]["workers"] < n_workers:
            pass  # until every worker has loaded the solver
        yield client


def time_search(graph: Any, k: int, theta: int, **where: Any) -> Timing:
    """The median of as many runs as fit in a few seconds."""
    runs: list[Timing] = []
    while len(runs) < MOST_REPEATS and sum(run.seconds for run in runs) < REPEAT_SECONDS:
        started, cpu = time.perf_counter(), time.process_time()
        result = nx_kbiplex.max_k_biplex(graph, k, theta, device="cpu", **where)
        seconds = time.perf_counter() - started - result.stats["stage_seconds"]["compile"]
        runs.append(Timing(seconds, time.process_time() - cpu, result))
    return Timing(median(run.seconds for run in runs), median(run.own_cpu for run in runs), result)


def time_tiny_search(client: Any) -> Timing:
    return time_search(nx.davis_southern_women_graph(), 1, 3, client=client)


async def time_message(client: Any) -> float:
    channel = await Channel[int].open("kbiplex-benchmark", client)
    seconds = []
    for number in range(200):
        started = time.perf_counter()
        await asyncio.gather(channel.get(), channel.put(number))
        seconds.append(time.perf_counter() - started)
    channel.close()
    return median(seconds)


def measure(folder: Path, cases: list[Case], **where: Any) -> list[Timing]:
    return [time_search(load_graph(folder, c.graph), c.k, c.theta, **where) for c in cases]


def print_measured(cases: list[Case], *columns: list[Timing]) -> None:
    print("| Case | One thread, s | One worker, s | Two workers, s | Gain | Reports |")
    print("|---|--:|--:|--:|--:|--:|")
    verdict = ""
    for case, thread, one, two in zip(cases, *columns, strict=True):
        is_right = thread.result.optimal and thread.result.n_edges == case.n_edges
        if not (is_right and thread.result == one.result == two.result):
            raise SystemExit(f"{case.name}: wrong or differing answers")
        gain, n_reports = one.seconds / two.seconds, two.result.stats["cluster"]["reports"]
        seconds = " | ".join(f"{timing.seconds:.2f}" for timing in (thread, one, two))
        print(f"| {case.name} | {seconds} | {gain:.2f} | {n_reports} |")
        if case.name == TARGET_CASE:
            outcome = "met" if gain >= TARGET_GAIN else "MISSED"
            verdict = f"\nA gain of {TARGET_GAIN} on {TARGET_CASE}: {outcome}\n"
    print(verdict)


def print_estimates(folder: Path, cases: list[Case], costs: Costs) -> None:
    print("ESTIMATED gain over one worker, by simulation. Measured costs in ms:", end=" ")
    print(", ".join(f"{name} {1000 * cost:.1f}" for name, cost in costs._asdict().items()))
    workers = " | ".join(f"{n} workers" for n in ESTIMATED_WORKERS)
    print(f"\n| Case | Tasks | Longest task, ms | Serial stages, s | {workers} |")
    print("|---|" + "--:|" * (3 + len(ESTIMATED_WORKERS)))
    for case in cases:
        record = record_tasks(load_graph(folder, case.graph), case.k, case.theta)
        # One worker never splits its tasks, so it does less work than was recorded.
        alone = record.serial_seconds + costs.start + record.unsplit_seconds
        gains = (alone / estimate_seconds(record, n, costs) for n in ESTIMATED_WORKERS)
        longest = 1000 * max(task.seconds for task in record.tasks)
        print(
            f"| {case.name} | {len(record.tasks)} | {longest:.0f} | {record.serial_seconds:.2f} |",
            *(f"{gain:.1f} |" for gain in gains),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="the folder that holds cases.tsv and graphs/")
    parser.add_argument("cases", nargs="*", default=DEFAULT_CASES, metavar="GRAPH:K:THETA")
    arguments = parser.parse_args()
    known = {case.name: case for case in read_cases(arguments.data) if case.proved}
    if unknown := [name for name in arguments.cases if name not in known]:
        parser.error(f"cases.tsv has no proved case {unknown[0]}")
    cases = [known[name] for name in arguments.cases]

    columns, tiny = [measure(arguments.data, cases, n_jobs=1)], []
    for n_workers in (1, 2):
        with local_client(n_workers) as client:
            tiny.append(time_tiny_search(client))
            message = client.sync(time_message, client)
            columns.append(measure(arguments.data, cases, client=client))
    print_measured(cases, *columns)
    hire = max(message, tiny[1].own_cpu - tiny[0].own_cpu)
    print_estimates(arguments.data, cases, Costs(tiny[0].seconds, hire, message))


if __name__ == "__main__":
    main()
