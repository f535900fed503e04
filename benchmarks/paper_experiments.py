"""Repeat the paper's experiments with method="dmbp" and method="heuristic", on one thread.

    python -m benchmarks.paper_experiments [DATA_FOLDER [EXPERIMENT ...]] [--time-limit 60]

Times are CPU seconds, without reading the graph or compiling. It exits with an error if an answer
is wrong, a published time is missed, or the heuristic is slow to stop.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.cases import Case, add_folder_argument, load_edges, load_graph, read_cases
from benchmarks.solvers import compile_ours
from benchmarks.table import print_header, print_row
from nx_kbiplex import BipartiteGraph, Biplex, from_edgelist
from nx_kbiplex._options import Options
from nx_kbiplex._search.query import search
from nx_kbiplex.solver.problem import Heuristic
from nx_kbiplex.solver.rules import Rule

TARGETS = ["youtube:1:3", "youtube:1:6", "youtube:2:10"]
ABLATED = ["youtube:1:6", "youtube:2:10", "bonanza:2:8", "lastfm:0:10", "retail:4:12"]
HEURISTIC_TIERS = ["paper", "field", "hard"]
SAMPLED = "youtube:2:10"
SHARES = [0.2, 0.4, 0.6, 0.8, 1.0]
SLOWEST_STOP = 0.5
VARIANTS: dict[str, dict[str, Any]] = {
    "complete": {},
    "no upper bounds": {"rules": ~(Rule.DEGREE_CAPS | Rule.VERTEX_BOUND | Rule.SET_BOUND)},
    "no heuristic": {"heuristics": Heuristic.NONE},
}


class Timed(NamedTuple):
    result: Biplex
    seconds: float

    def __str__(self) -> str:
        nodes = self.result.stats["search_nodes"]
        return f"{self.seconds:.2f} s, {nodes:,} nodes" + ("" if self.result.optimal else ", cut")


def timed(
    graph: BipartiteGraph,
    k: int,
    theta: tuple[int, int],
    method: Literal["auto", "dmbp", "heuristic"],
    limit: float,
    **switches: Any,
) -> Timed:
    deadline = time.monotonic() + limit
    options = Options(k, theta, method=method, device="cpu", deadline=deadline)
    started = time.process_time()
    (result,), interrupted = search(graph, options, **switches)
    if interrupted:
        raise KeyboardInterrupt
    return Timed(result, time.process_time() - started)


class Experiments:
    def __init__(self, folder: Path, limit: float) -> None:
        self.faults: list[str] = []
        self._folder, self._limit = folder, limit
        self._cases = {case.name: case for case in read_cases(folder)}

    def targets(self) -> None:
        """Exp-1: the published times."""
        print_header("Case", "Edges", "dmbp", "Published")
        for case in self._named(TARGETS):
            published = case.paper_seconds or 0
            run = self._solve(case, "dmbp", max(self._limit, 4 * published))
            print_row(case.name, run.result.n_edges, run, f"{published:g} s")
            if not run.result.optimal or run.seconds > published:
                self.faults.append(f"{case.name} missed the published time")

    def ablation(self) -> None:
        """Exp-3 and Exp-4: without the upper bounds, and without the heuristic."""
        print_header("Case", *VARIANTS)
        for case in self._named(ABLATED):
            runs = [self._solve(case, "dmbp", self._limit, **on) for on in VARIANTS.values()]
            print_row(case.name, *runs)

    def heuristic(self) -> None:
        """Exp-5: the heuristic's share of every known optimum."""
        print_header("Case", "Optimum", "Heuristic", "Share", "Upper bound", "Seconds")
        shares, seconds = [], []
        for case in self._cases.values():
            if case.tier in HEURISTIC_TIERS and case.proved and case.n_edges:
                result, spent = self._solve(case, "heuristic", self._limit)
                shares.append(result.n_edges / case.n_edges)
                seconds.append(spent)
                sizes = case.n_edges, result.n_edges, f"{shares[-1]:.0%}", result.upper_bound
                print_row(case.name, *sizes, f"{spent:.2f}")
        if not shares:
            return
        print(
            f"\n{len(shares)} cases: least {min(shares):.0%}, mean {statistics.mean(shares):.0%}, "
            f"the optimum in {shares.count(1)}; "
            f"median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s"
        )

    def sampling(self) -> None:
        """Exp-6: random shares of a graph's vertices, and of its edges."""
        if (case := self._cases.get(SAMPLED)) is None:
            return
        edges, rng = load_edges(self._folder, case.graph), np.random.default_rng(0)
        ends = [rng.random(edges[side].max() + 1)[edges[side]] for side in ("top", "bottom")]
        # An edge stays while its draw is below the share, so each sample holds the smaller ones.
        draws = {"vertices": np.maximum(*ends), "edges": rng.random(len(edges))}
        print_header(f"{case.name}, share of", *(f"{share:.0%}" for share in SHARES))
        for name, draw in draws.items():
            print_row(name, *(self._solve_sample(case, edges[draw < share]) for share in SHARES))

    def stopping(self) -> None:
        """How long the heuristic overruns a time limit, on 10 million skewed random edges."""
        rng = np.random.default_rng(0)
        ids = (rng.random((10_000_000, 2)) ** 3 * 1_000_000).astype(np.int32)
        graph = from_edgelist(pd.DataFrame(ids, columns=["top", "bottom"]), "top", "bottom")
        print_header("Time limit", "Stopped in", "Overrun, wall seconds")
        for limit in (0.5, 1, 1.5, 2, 3, 4, 8):
            started = time.monotonic()
            stages = timed(graph, 2, (5, 5), "heuristic", limit).result.stats["stage_seconds"]
            overrun = time.monotonic() - started - limit
            print_row(limit, list(stages)[-1], f"{overrun:.2f}")
            if overrun > SLOWEST_STOP:
                self.faults.append(f"the heuristic overran {limit} s by {overrun:.2f} s")

    def _named(self, names: Iterable[str]) -> list[Case]:
        return [self._cases[name] for name in names if name in self._cases]

    def _solve(
        self, case: Case, method: Literal["dmbp", "heuristic"], limit: float, **switches: Any
    ) -> Timed:
        graph = load_graph(self._folder, case.graph)
        run = timed(graph, case.k, case.thetas, method, limit, **switches)
        if not run.result.n_edges <= case.n_edges <= run.result.upper_bound:
            self.faults.append(f"{case.name}: {method} contradicts the known optimum")
        return run

    def _solve_sample(self, case: Case, edges: pd.DataFrame) -> str:
        graph = from_edgelist(edges, "top", "bottom")
        run = timed(graph, case.k, case.thetas, "dmbp", self._limit)
        default = timed(graph, case.k, case.thetas, "auto", self._limit).result
        if default.n_edges > run.result.upper_bound or run.result.n_edges > default.upper_bound:
            self.faults.append(f"the methods disagree on {len(edges):,} edges of {case.name}")
        return f"{run.result.n_edges} edges, {run}"


def main() -> None:
    names = ["targets", "ablation", "heuristic", "sampling", "stopping"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_folder_argument(parser)
    parser.add_argument("experiments", nargs="*", help=f"any of {', '.join(names)}; default all")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each search")
    arguments = parser.parse_args()
    if unknown := sorted(set(arguments.experiments) - set(names)):
        parser.error(f"unknown experiment {unknown[0]!r}; choose from {', '.join(names)}")

    compile_ours(method="dmbp")
    experiments = Experiments(arguments.folder, arguments.time_limit)
    for name in arguments.experiments or names:
        getattr(experiments, name)()
    sys.exit("\n".join(experiments.faults) or None)


if __name__ == "__main__":
    main()
