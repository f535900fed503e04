"""Time the cases in shares.tsv, where k is a share, and compare the cells that other ways keep.

    python -m benchmarks.shares [DATA_FOLDER] [--cap 10] [--threads 2] [--optimask]

Exits with 1 on a wrong answer.
"""

from __future__ import annotations

import argparse
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.cases import absent_graphs, add_folder_argument, load_edges, load_graph
from benchmarks.measure import in_fresh_process, peak_gigabytes, timed
from benchmarks.solvers import compile_ours
from benchmarks.table import print_header, print_row
from nx_kbiplex import Biplex, from_biadjacency_matrix, max_k_biplex

Present = NDArray[np.bool_]

TABLES = ["caryo", "diubi", "gdsc", "pbmc", "pwt", "radseq", "wals"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_folder_argument(parser)
    parser.add_argument("--cap", type=float, default=10, help="seconds for each run")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--optimask", action="store_true", help="also compare complete parts")
    return parser.parse_args()


def load_table(folder: Path, name: str) -> Present:
    top, bottom = (pd.factorize(ids)[0] for _, ids in load_edges(folder, name).items())
    present = np.zeros((top.max() + 1, bottom.max() + 1), dtype=np.bool_)
    present[top, bottom] = True
    return present


def by_filtering(present: Present, share: float) -> int:
    """The filled cells left by dropping rows and then columns, or the reverse if that is more."""

    def rows_first(table: Present) -> int:
        table = table[(~table).sum(axis=1) <= share * table.shape[1]]
        return int(table[:, (~table).sum(axis=0) <= share * len(table)].sum())

    return max(rows_first(present), rows_first(present.T))


def by_optimask(present: Present) -> int:
    solver = import_module("optimask").OptiMask(random_state=0)
    rows, columns = solver.solve(np.where(present, 1.0, np.nan))
    return int(present[np.ix_(rows, columns)].sum())


def shown(result: Biplex) -> str:
    return f"{'≥' * (not result.optimal)}{result.n_edges:,}"


def tall_table(cap: float, n_jobs: int) -> str:
    """20,000 x 1,000, with 0.5% gaps. Each line's chance of a gap has an exponential factor."""
    compile_ours()
    random = np.random.default_rng(0)
    rows, columns = random.exponential(size=20_000), random.exponential(size=1000)
    present = np.array([random.random(len(columns)) > 0.005 * row * columns for row in rows])
    graph = from_biadjacency_matrix(present)
    result, seconds = timed(max_k_biplex, graph, 0.01, n_jobs=n_jobs, time_limit=cap)
    return (
        f"20,000 x 1,000 at k=0.01: {shown(result)} edges in {seconds:.1f} s, a bound of "
        f"{result.upper_bound / result.n_edges:.4f} times that, and {peak_gigabytes():.2f} GB"
    )


def main() -> int:
    arguments = parse_arguments()
    folder, limits = arguments.folder, {"n_jobs": arguments.threads, "time_limit": arguments.cap}
    cases = pd.read_csv(Path(__file__).with_name("shares.tsv"), sep="\t")
    cases = cases[~cases.graph.isin(absent_graphs(folder, cases.graph))]
    compile_ours()
    print_header("Graph", "k", "θ", "Edges", "Over the listed size", "Bound over it", "Seconds")
    kept, n_wrong = {}, 0
    for name, top, bottom, theta, listed, proved, greedy in cases.itertuples(index=False):
        k = top / 100, bottom / 100
        result, seconds = timed(max_k_biplex, load_graph(folder, name), k, theta, **limits)
        n_wrong += result.upper_bound < listed or (proved == "yes" and result.n_edges > listed)
        bound = "proved" if result.optimal else f"{result.upper_bound / listed:.3f}"
        ratio, percent = f"{result.n_edges / listed:.4f}", f"{top}%, {bottom}%"
        print_row(name, percent, theta, shown(result), ratio, bound, f"{seconds:.2f}")
        if name in TABLES and top == bottom == 10:
            kept[name] = shown(result), f"{int(greedy):,}"

    print_header("Table", "10%: ours", "MrClean", "Filtering", "0: ours", "OptiMask", "Filtering")
    for name, at_a_tenth in kept.items():
        present = load_table(folder, name)
        complete = ["-", "-"]
        if arguments.optimask:
            result = max_k_biplex(load_graph(folder, name), 0, **limits)
            complete = [shown(result), f"{by_optimask(present):,}"]
        filtered = [f"{by_filtering(present, share):,}" for share in (0.1, 0)]
        print_row(name, *at_a_tenth, filtered[0], *complete, filtered[1])
    print("", in_fresh_process(tall_table, arguments.cap, arguments.threads), sep="\n")
    return int(n_wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
