"""What a user waits for besides a long search: first calls, conversion and small queries.

python -m benchmarks.latency [DATA_FOLDER]
"""

from __future__ import annotations

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import networkx as nx
import numpy as np

from benchmarks.cases import absent_graphs, add_folder_argument, load_edges, load_graph
from benchmarks.measure import timed
from nx_kbiplex import from_networkx, largest_k_biplexes, max_k_biplex

DAVIS = """
import networkx as nx
assert nx.bipartite.max_k_biplex(nx.davis_southern_women_graph(), 1, 3).n_edges == 28
"""
YOUTUBE = """
import pickle, sys
from nx_kbiplex import max_k_biplex
with open(sys.argv[1], "rb") as file:
    assert max_k_biplex(pickle.load(file), 2, 7).n_edges == 280
"""


def run_python(cache: str, *arguments: str, n_runs: int = 1) -> float:
    """The median CPU seconds of a whole process, on a POSIX system."""
    command, variables = [sys.executable, *arguments], os.environ | {"NUMBA_CACHE_DIR": cache}
    seconds = []
    for _ in range(n_runs):
        before = os.times()
        subprocess.check_output(command, env=variables)
        after = os.times()
        seconds.append(sum(after[2:4]) - sum(before[2:4]))  # the children's user and system time
    return median(seconds)


def first_small_search() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold = run_python(cache, "-c", DAVIS, n_runs=5)
        compiling = run_python(cache, "-m", "nx_kbiplex", "--compile")
        warm = run_python(cache, "-c", DAVIS, n_runs=5)
    print(f"Whole script on the Davis graph: empty cache {cold:.2f} s, full cache {warm:.2f} s")
    print(f"kbiplex --compile: {compiling:.0f} s")


def first_real_search(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as cache:
        graph = Path(cache, "youtube.pickle")
        graph.write_bytes(pickle.dumps(load_graph(folder, "youtube")))
        cold, warm = (run_python(cache, "-c", YOUTUBE, str(graph), n_runs=n) for n in (1, 5))
    print(f"Whole script on YouTube, k=2, θ=7: empty cache {cold:.1f} s, full cache {warm:.2f} s")


def conversion(folder: Path) -> None:
    edges, G = load_edges(folder, "youtube"), nx.Graph()
    top, bottom = edges["top"].tolist(), (-1 - edges["bottom"]).tolist()
    G.add_nodes_from(top, bipartite=0)
    G.add_nodes_from(bottom, bipartite=1)
    G.add_edges_from(zip(top, bottom, strict=True))
    seconds = median(timed(from_networkx, G)[1] for _ in range(5))
    print(f"Converting the YouTube nx.Graph: {seconds:.2f} s")


def queries(folder: Path) -> None:
    graph, groups = load_graph(folder, "youtube"), load_edges(folder, "youtube")["top"]
    n_groups = groups.value_counts().sort_index()
    users = np.random.default_rng(0).choice(n_groups.index[n_groups >= 20], 200, replace=False)
    max_k_biplex(graph, 2, 7, containing={"top": users[:1].tolist()})
    times = [timed(max_k_biplex, graph, 2, 7, containing={"top": [u]})[1] for u in users.tolist()]
    print(
        "containing, k=2, θ=7, 200 users with 20 or more groups:",
        "median {:.0f} ms, 90% {:.0f} ms, longest {:.0f} ms".format(
            *1000 * np.percentile(times, [50, 90, 100])
        ),
    )
    calls = {
        "the largest": lambda: max_k_biplex(graph, 2, 10),
        "the ten largest": lambda: largest_k_biplexes(graph, 2, 10, 10),
        "five disjoint": lambda: largest_k_biplexes(graph, 2, 10, 5, disjoint=True),
        "exactly 12x12": lambda: max_k_biplex(graph, 2, 12, max_size=12),
    }
    for name, call in calls.items():
        print(f"k=2, θ=10, {name}: {1000 * median(timed(call)[1] for _ in range(7)):.0f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_folder_argument(parser)
    data = parser.parse_args().folder
    if not absent_graphs(data, ["youtube"]):
        conversion(data)
        queries(data)
        first_real_search(data)
    first_small_search()
