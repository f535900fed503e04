"""Time the search on a data folder's cases, and check every answer.

    python -m benchmarks.search DATA_FOLDER [--cases paper field] [--threads 1 2] [--dmbp]

Prints a Markdown table. Reading and compiling are left out. Exits with 1 on a wrong answer.
"""

from __future__ import annotations

import argparse
import math
import sys
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.cases import Case, load_graph, read_cases
from benchmarks.measure import peak_gigabytes
from benchmarks.solvers import SHORTEST, Solver, Timing, fastbb, json_solver, ours

Results = dict[Case, dict[str, Timing]]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("folder", type=Path)
    add("--cases", nargs="+", default=["paper", "field"], help="tiers, or patterns like 'ctd:4:*'")
    add("--threads", nargs="+", type=int, default=[1, 2])
    add("--device", choices=["cpu", "gpu"], default="cpu")
    add("--dmbp", action="store_true", help="also time method='dmbp' on one thread")
    add("--fastbb", type=Path, metavar="EXECUTABLE")
    add("--solver", type=Path, metavar="EXECUTABLE", help=json_solver.__doc__)
    add("--cap", type=float, default=60, help="seconds for each run")
    add("--repeat", type=int, default=1, help="keep the median of this many runs")
    add("--chart", type=Path, metavar="IMAGE")
    return parser.parse_args()


def choose_solvers(arguments: argparse.Namespace) -> dict[str, Solver]:
    solvers = {
        f"{n} thread{'s' * (n > 1)}": ours(n_jobs=n, device=arguments.device)
        for n in arguments.threads
    }
    if arguments.dmbp:
        solvers["dmbp"] = ours(n_jobs=1, device=arguments.device, method="dmbp")
    if arguments.fastbb:
        solvers["FastBB"] = fastbb(arguments.fastbb.resolve())
    if arguments.solver:
        solvers[arguments.solver.name] = json_solver(arguments.solver.resolve())
    return solvers


def time_case(
    arguments: argparse.Namespace, solvers: dict[str, Solver], case: Case
) -> dict[str, list[Timing]]:
    """Solvers take turns, so that a noisy moment hits them all. A time-out is not repeated."""
    graph = load_graph(arguments.folder, case.graph)
    runs: dict[str, list[Timing]] = {name: [] for name in solvers}
    for _ in range(arguments.repeat):
        for name, solve in solvers.items():
            if all(run.proved for run in runs[name]) and (run := solve(graph, case, arguments.cap)):
                runs[name].append(run)
    return {name: sorted(timings) for name, timings in runs.items() if timings}


def is_wrong(case: Case, run: Timing, largest: int) -> bool:
    too_large = case.proved and (run.n_edges or 0) > case.n_edges
    return too_large or (run.proved and run.n_edges != largest)


def show(run: Timing | None) -> str:
    if run is None:
        return "-"
    if run.seconds < SHORTEST:
        return f"<{SHORTEST}"
    digits = max(0, 1 - math.floor(math.log10(run.seconds)))
    return f"{run.seconds:.{digits}f}" if run.proved else f">{run.seconds:g}"


def summarise(results: Results, names: list[str]) -> None:
    first, *others = names
    for name in others:
        pairs = [
            (row[first].seconds, row[name].seconds)
            for row in results.values()
            if name in row and row[first].proved and row[name].proved
        ]
        if not pairs:
            continue
        ratios = [max(mine, SHORTEST) / max(theirs, SHORTEST) for mine, theirs in pairs]
        print(
            f"{first} / {name}, on the {len(pairs)} cases that both proved:",
            f"geometric mean {geometric_mean(ratios):.3f}, highest {max(ratios):.2f},",
            "totals {:.2f} s / {:.2f} s".format(*map(sum, zip(*pairs, strict=True))),
        )
        if long := [mine / theirs for mine, theirs in pairs if mine > 1]:
            print(f"  median {median(long):.2f} on the {len(long)} where {first} takes over 1 s")
    print(f"Peak memory of this process: {peak_gigabytes():.2f} GB")


def main() -> int:
    arguments = parse_arguments()
    cases = [
        case
        for case in read_cases(arguments.folder)
        if any(wish == case.tier or fnmatch(case.name, wish) for wish in arguments.cases)
    ]
    if not cases:
        sys.exit(f"No case matches {' '.join(arguments.cases)}")
    solvers = choose_solvers(arguments)
    print("| Graph | k | θ | Edges |", " | ".join(solvers), "| Paper |")
    print("|---|" + "--:|" * (len(solvers) + 4))
    results: Results = {}
    notes, n_wrong = [], 0
    for case in cases:
        runs = time_case(arguments, solvers, case)
        row = results[case] = {name: timings[len(timings) // 2] for name, timings in runs.items()}
        found = max(run.n_edges or 0 for timings in runs.values() for run in timings)
        for name, timings in runs.items():
            if any(is_wrong(case, run, max(found, case.n_edges)) for run in timings):
                notes.append(f"WRONG: {name} on {case.name}: {timings}")
                n_wrong += 1
        if found != case.n_edges:
            notes.append(f"{case.name}: found {found} edges; the list has {case.n_edges}")
        edges = f"{found}" if case.proved or any(r.proved for r in row.values()) else f"≥{found}"
        paper = f"{case.paper_seconds:g}" if case.paper_seconds else "-"
        cells = case.graph, case.k, case.theta, edges, *map(show, map(row.get, solvers)), paper
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print("", *notes, sep="\n")
    summarise(results, list(solvers))
    if arguments.chart:
        from benchmarks.chart import draw_chart

        draw_chart(results, list(solvers), arguments.chart)
    return int(n_wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
