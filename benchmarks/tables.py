"""Time random tables with a few gaps beside CP-SAT, on one thread, and compare the answers.

    python -m benchmarks.tables [--tables 60] [--seed 0] [--sizes 30 600] [--cap 15]

Exits with 1 if one solver's answer is above the other's bound.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np
from numpy.typing import NDArray

from benchmarks import cp_sat
from benchmarks.measure import timed
from benchmarks.solvers import compile_ours
from benchmarks.table import print_header, print_row
from nx_kbiplex import Biplex, from_biadjacency_matrix, max_k_biplex

Table = tuple[NDArray[np.bool_], float, int, str]  # with its share of gaps, k and objective

# Rows, columns, share of gaps, k and objective.
FIXED = [
    (100, 100, 0.01, 1, "edges"),
    (100, 100, 0.02, 0, "edges"),
    (100, 100, 0.02, 1, "edges"),
    (100, 100, 0.02, 2, "edges"),
    (100, 100, 0.02, 1, "nodes"),
    (200, 200, 0.01, 1, "edges"),
    (40, 400, 0.02, 1, "edges"),
    (40, 40, 0.05, 1, "edges"),
    (50, 50, 0.05, 1, "edges"),
]
GAP_SHARES = 0.002, 0.1


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--tables", type=int, default=60, help="random ones, after the fixed ones")
    add("--seed", type=int, default=0)
    add("--sizes", type=int, nargs=2, default=[30, 600], help="the range of each side")
    add("--objectives", nargs="+", default=["edges"], choices=["edges", "nodes", "balanced"])
    add("--cap", type=float, default=15, help="seconds for each run")
    return parser.parse_args()


def tables(arguments: argparse.Namespace) -> Iterator[Table]:
    """Sizes and shares are drawn evenly on a log scale, and k from 0 to 3."""
    for n_rows, n_columns, share, k, objective in FIXED:
        yield np.random.default_rng(0).random((n_rows, n_columns)) > share, share, k, objective
    random = np.random.default_rng(arguments.seed)
    for _ in range(arguments.tables):
        shape = np.exp(random.uniform(*np.log(arguments.sizes), 2)).round().astype(int)
        share = float(np.exp(random.uniform(*np.log(GAP_SHARES))))
        k, objective = int(random.integers(4)), str(random.choice(arguments.objectives))
        yield random.random(shape) > share, share, k, objective


def ours(present: NDArray[np.bool_], k: int, objective: str, cap: float) -> Biplex:
    graph = from_biadjacency_matrix(present)
    return max_k_biplex(graph, k, objective=objective, n_jobs=1, time_limit=cap)  # type: ignore[arg-type]


def main() -> int:
    arguments = parse_arguments()
    compile_ours()
    cp_sat.solve(np.ones((3, 3), dtype=np.bool_), 1, "edges", 1)  # loads it
    print_header("Shape", "Gaps", "k", "Objective", "Score", "Seconds", "CP-SAT's", "Its seconds")
    pairs, n_wrong, n_only_ours, n_only_theirs = [], 0, 0, 0
    for present, share, k, objective in tables(arguments):
        result, seconds = timed(ours, present, k, objective, arguments.cap)
        (score, bound), their_seconds = timed(cp_sat.solve, present, k, objective, arguments.cap)
        n_wrong += score > result.upper_bound or result.score > bound
        n_only_ours += result.optimal and score < bound
        n_only_theirs += score == bound and not result.optimal
        pairs += [(seconds, their_seconds)] * (score == bound)
        print_row(
            *("{} x {}".format(*present.shape), f"{share:.1%}", k, objective),
            *(f"{'≥' * (not result.optimal)}{result.score}", f"{seconds:.3f}"),
            *(f"{'≥' * (score < bound)}{score}", f"{their_seconds:.3f}"),
        )
    print(
        f"\nCP-SAT proved {len(pairs)}, of which we did not prove {n_only_theirs}.",
        f"We proved {n_only_ours} more. {n_wrong} answers disagree.",
        f"\nOur time over its time on those: {geometric_mean(a / b for a, b in pairs):.3f} by",
        f"geometric mean. At worst we took {max(a - b for a, b in pairs):+.3f} s more.",
    )
    return int(n_wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
