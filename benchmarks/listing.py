"""Time `find_k_biplexes` on long lists, and check the counts in bicliques.tsv.

    python -m benchmarks.listing [DATA_FOLDER] [--parts bicliques flow writing] [--graphs NAME ...]

Prints Markdown tables. pyfim is timed too if it is installed. Reading and compiling are left out.
Exits with 1 on a wrong count.
"""

from __future__ import annotations

import argparse
import contextlib
import csv
import importlib
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from benchmarks.cases import absent_graphs, add_folder_argument, load_edges, load_graph
from benchmarks.measure import peak_gigabytes, timed
from benchmarks.questions import read_questions
from benchmarks.solvers import compile_ours
from benchmarks.table import print_header, print_row
from nx_kbiplex import BipartiteGraph, Biplex, find_k_biplexes
from nx_kbiplex._cli import main as kbiplex

FLOW_GRAPHS = ["youtube", "marvel", "groceries", "unvotes", "mushroom"]


class Bicliques(NamedTuple):
    graph: str
    theta: tuple[int, int]
    total: int


class Run(NamedTuple):
    n_listed: int
    amount: int  # of edges, or of nodes
    cpu_seconds: float
    seconds: float


def read_bicliques() -> list[Bicliques]:
    with open(Path(__file__).with_name("bicliques.tsv"), newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file, delimiter="\t")
    return [Bicliques(graph, (int(top), int(bottom)), int(n)) for graph, top, bottom, n in rows]


def count_edges(biplexes: Iterable[Biplex]) -> tuple[int, int]:
    n_listed = n_edges = 0
    for biplex in biplexes:
        n_listed += 1
        n_edges += biplex.n_edges
    return n_listed, n_edges


def count_nodes(biplexes: Iterable[Biplex]) -> tuple[int, int]:
    n_listed = n_nodes = 0
    for biplex in biplexes:
        n_listed += 1
        n_nodes += len(biplex.top) + len(biplex.bottom)
    return n_listed, n_nodes


def ours(
    loop: Callable[[Any], tuple[int, int]], graph: BipartiteGraph, case: Bicliques, n_jobs: int
) -> Run:
    started = time.process_time()
    totals, seconds = timed(
        loop, find_k_biplexes(graph, 0, case.theta, n_jobs=n_jobs, device="cpu")
    )
    return Run(*totals, time.process_time() - started, seconds)


def pyfim(folder: Path, case: Bicliques, n_rounds: int) -> list[Run]:
    """Closed item sets, with a transaction for each top node."""
    try:
        fim = importlib.import_module("fim")
    except ImportError:
        return []
    rows = load_edges(folder, case.graph).groupby("top")["bottom"].agg(list).tolist()
    limits = {"supp": -case.theta[0], "zmin": case.theta[1]}
    everywhere = set(rows[0]).intersection(*rows)  # pyfim leaves this set out

    def run() -> Run:
        started = time.process_time()
        found, seconds = timed(fim.fpgrowth, rows, target="c", report="a", **limits)
        cpu_seconds = time.process_time() - started
        found += [(everywhere, len(rows))] * (len(everywhere) >= case.theta[1])
        return Run(len(found), sum(len(items) * n for items, n in found), cpu_seconds, seconds)

    return [run() for _ in range(n_rounds)]


def least_cpu_and_wall(runs: Sequence[Run]) -> Run:
    return min(runs)._replace(seconds=min(run.seconds for run in runs))


def time_bicliques(folder: Path, cases: list[Bicliques], n_rounds: int) -> bool:
    """Each time is the least of several rounds. False if a count is wrong."""
    times = "CPU s", "pyfim CPU s", "Ratio", "Sides, ns a node", "1 thread s", "2 threads s"
    print_header("Graph", "θ", "Bicliques", *times)
    ratios, is_right = [], True
    for case in cases:
        graph = load_graph(folder, case.graph)
        loops = (count_edges, 1), (count_edges, 2), (count_nodes, 1)
        rounds = [[ours(loop, graph, case, n) for loop, n in loops] for _ in range(n_rounds)]
        one, two, sides = map(least_cpu_and_wall, zip(*rounds, strict=True))
        peers = pyfim(folder, case, n_rounds)
        peer = least_cpu_and_wall(peers) if peers else None
        agrees = len({run[:2] for runs in rounds for run in (*runs[:2], *peers)}) == 1
        agrees &= all(run.n_listed == case.total for runs in rounds for run in runs)
        is_right &= agrees
        ratios += [one.cpu_seconds / peer.cpu_seconds] if peer else []
        print_row(
            case.graph,
            "{},{}".format(*case.theta),
            f"{case.total:,}" + ("" if agrees else " (wrong)"),
            f"{one.cpu_seconds:.2f}",
            *((f"{peer.cpu_seconds:.2f}", f"{ratios[-1]:.2f}") if peer else "--"),
            f"{(sides.cpu_seconds - one.cpu_seconds) / sides.amount * 1e9:.0f}",
            *(f"{run.seconds:.2f}" for run in (one, two)),
        )
    if ratios:
        print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}.")
    return is_right


def time_flow(folder: Path, names: list[str], k: int, seconds: float) -> None:
    waits = "First s", "Longest wait s", "Closing s"
    print_header("Graph", "k", "Each second", *waits, "Peak GB at a tenth", "At the end")
    for name in names:
        found = find_k_biplexes(load_graph(folder, name), k, n_jobs=1, device="cpu")
        first, longest, n_listed, early_peak = timed(next, found)[1], 0.0, 0, 0.0
        started = last = time.perf_counter()
        for _ in found:
            now = time.perf_counter()
            n_listed, longest, last = n_listed + 1, max(longest, now - last), now
            if not early_peak and now - started > seconds / 10:
                early_peak = peak_gigabytes()
            if now - started > seconds:
                break
        figures = first, longest, timed(found.close)[1], early_peak, peak_gigabytes()
        print_row(name, k, f"{n_listed / (last - started):,.0f}", *(f"{x:.2f}" for x in figures))


def time_writing(folder: Path, names: list[str]) -> None:
    """The whole command, with reading its file."""
    print_header("Graph", "k", "θ", "Biplexes", "CSV, each second", "JSON", "Summary")
    for _, name, k, theta, length in read_questions():
        if name not in names or length < 10_000:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            edges, rates = Path(scratch, "edges.csv"), []
            load_edges(folder, name).to_csv(edges, index=False)
            words = [str(edges), *f"-k {k} --theta {theta} --all --n-jobs 1".split()]
            for output in (["--output", "-"], ["--json"], []):
                with open(Path(scratch, "list"), "w") as file, contextlib.redirect_stdout(file):
                    status, seconds = timed(kbiplex, words + output)
                rates.append("failed" if status else f"{length / seconds:,.0f}")
        print_row(name, k, theta, f"{length:,}", *rates)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_folder_argument(parser)
    parts = ["flow", "bicliques", "writing"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--graphs", nargs="+", metavar="NAME", help="only these")
    parser.add_argument("-k", type=int, default=1, help="for flow, with the default theta")
    parser.add_argument("--seconds", type=float, default=10, help="for each flow")
    parser.add_argument("--rounds", type=int, default=3, help="for bicliques")
    arguments = parser.parse_args()
    folder, cases = arguments.folder, read_bicliques()
    names = arguments.graphs or [*FLOW_GRAPHS, *(case.graph for case in cases)]
    absent = absent_graphs(folder, names)
    names, is_right = [name for name in names if name not in absent], True
    compile_ours()
    if "flow" in arguments.parts:  # first, since it reads the process's peak memory
        flowing = [name for name in arguments.graphs or FLOW_GRAPHS if name in names]
        time_flow(folder, flowing, arguments.k, arguments.seconds)
    if "bicliques" in arguments.parts:
        cases = [case for case in cases if case.graph in names]
        is_right = time_bicliques(folder, cases, arguments.rounds)
    if "writing" in arguments.parts:
        time_writing(folder, names)
    return int(not is_right)


if __name__ == "__main__":
    sys.exit(main())
