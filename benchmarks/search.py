"""Time the search on the cases in cases.tsv, and check every answer.

    python -m benchmarks.search [DATA_FOLDER] [--cases paper field] [--threads 1 2] [--dmbp]
    python -m benchmarks.search [DATA_FOLDER] --cases dense --bounds --cap 10

Prints a Markdown table. Reading and compiling are left out. Exits with 1 on a wrong answer.
"""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from statistics import geometric_mean, median
from subprocess import CalledProcessError

from benchmarks.cases import Case, add_folder_argument, load_graph, read_cases
from benchmarks.measure import peak_gigabytes
from benchmarks.solvers import SHORTEST, Solver, Timing, fastbb, json_solver, maximum_biclique, ours
from benchmarks.table import print_header, print_row

Results = dict[Case, dict[str, Timing]]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add_folder_argument(parser)
    add("--cases", nargs="+", default=["paper", "field"], help="tiers, or patterns like 'ctd:4:*'")
    add("--threads", nargs="+", type=int, default=[1, 2])
    add("--device", choices=["cpu", "gpu"], default="cpu")
    add("--dmbp", action="store_true", help="also time method='dmbp' on one thread")
    add("--fastbb", type=Path, metavar="EXECUTABLE")
    add("--biclique", type=Path, metavar="EXECUTABLE", help=maximum_biclique.__doc__)
    add("--solver", type=Path, metavar="EXECUTABLE", help=json_solver.__doc__)
    add("--cap", type=float, default=60, help="seconds for each run")
    add("--bounds", action="store_true", help="also show sizes and upper bounds at the cap")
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
    if arguments.biclique:
        solvers["iMCES"] = maximum_biclique(arguments.biclique.resolve())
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
            if not all(run.proved for run in runs[name]):
                continue
            try:
                if run := solve(graph, case, arguments.cap):
                    runs[name].append(run)
            except CalledProcessError as error:
                print(f"{name} crashed on {case.name}, status {error.returncode}", file=sys.stderr)
    return {name: sorted(timings, key=slowness) for name, timings in runs.items() if timings}


def slowness(run: Timing) -> tuple[float, int]:
    return run.seconds, -(run.n_edges or 0)


def is_wrong(case: Case, run: Timing, largest: int) -> bool:
    too_large = case.proved and (run.n_edges or 0) > case.n_edges
    bound_too_low = run.upper_bound is not None and run.upper_bound < largest
    return too_large or bound_too_low or (run.proved and run.n_edges != largest)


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


def print_bounds(results: Results, name: str) -> None:
    """The size found and the upper bound, each over the listed size, if that is not 0."""
    runs = {case: row[name] for case, row in results.items() if name in row}
    if any(run.upper_bound is None for run in runs.values()) or not runs:
        return
    print_header(f"Case, {name}", "Listed", "Found", "Bound", "Found / listed", "Bound / listed")
    ratios = []
    for case, run in runs.items():
        shown = ["-", "-"]
        if case.n_edges:
            ratios.append((run.n_edges / case.n_edges, run.upper_bound / case.n_edges))
            shown = [f"{ratio:.4f}" for ratio in ratios[-1]]
        print_row(case.name, case.n_edges, run.n_edges, run.upper_bound, *shown)
    if ratios:
        means = (geometric_mean(r) if all(r) else 0 for r in zip(*ratios, strict=True))
        print_row("Geometric mean", "", "", "", *(f"{mean:.4f}" for mean in means))


def main() -> int:
    arguments = parse_arguments()
    cases = read_cases(arguments.folder, arguments.cases)
    if not cases:
        sys.exit("No case is left to run. '--cases generated' needs no download.")
    solvers = choose_solvers(arguments)
    print_header("Graph", "k", "θ", "Edges", *solvers, "Paper")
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
        times = (show(row.get(name)) for name in solvers)
        print_row(case.graph, case.k, case.theta_text, edges, *times, paper)
    if arguments.bounds:
        for name in solvers:
            print_bounds(results, name)
    print("", *notes, sep="\n")
    summarise(results, list(solvers))
    if arguments.chart:
        from benchmarks.chart import draw_chart

        draw_chart(results, list(solvers), arguments.chart)
    return int(n_wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
