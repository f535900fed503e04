"""The solvers that the benchmark times: ours, and other people's executables."""

from __future__ import annotations

import json
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Case
from benchmarks.generated import GENERATED
from benchmarks.measure import timed
from nx_kbiplex import BipartiteGraph, from_edgelist, max_k_biplex
from nx_kbiplex.solver.lowlevel.jit import compile_all

# Another solver's clock leaves out reading its input, so its process gets this long on top.
READING_SECONDS = 2.0
SHORTEST = 0.01  # below this, what each solver's clock leaves out matters more than the time


class Timing(NamedTuple):
    seconds: float  # the cap, if not proved
    n_edges: int | None  # None if the solver was killed
    proved: bool
    upper_bound: int | None = None  # only ours gives one


# None means that the solver does not take such a case.
Solver = Callable[[BipartiteGraph, Case, float], Timing | None]


def compile_ours(**options: Any) -> None:
    """Compile every entry, and search once, which loads whatever else these options need."""
    compile_all()
    graph = from_edgelist(GENERATED["random50x60"](), "top", "bottom")
    max_k_biplex(graph, 2, 5, time_limit=1, **options)


def ours(**options: Any) -> Solver:
    compile_ours(**options)

    def solve(graph: BipartiteGraph, case: Case, cap: float) -> Timing:
        result, seconds = timed(max_k_biplex, graph, case.k, case.theta, time_limit=cap, **options)
        seconds = seconds if result.optimal else cap
        return Timing(seconds, result.n_edges, result.optimal, result.upper_bound)

    return solve


def json_solver(executable: Path) -> Solver:
    """``EXECUTABLE K THETA CAP`` reads edges and prints JSON: seconds, n_edges and optimal."""

    def solve(graph: BipartiteGraph, case: Case, cap: float) -> Timing | None:
        if not isinstance(case.theta, int):
            return None
        output = output_of([executable, case.k, case.theta, cap], cap, edge_lines(graph))
        if output is None:
            return Timing(cap, None, False)
        answer = json.loads(output)
        return Timing(min(cap, answer["seconds"]), answer["n_edges"], answer["optimal"])

    return solve


def fastbb(executable: Path) -> Solver:
    def solve(graph: BipartiteGraph, case: Case, cap: float) -> Timing | None:
        if case.k == 0:
            return None
        top, bottom = case.thetas
        command = [executable, "-f", "graph.g", "-k", case.k, "-u", top, "-v", bottom, "-K", 1]
        output = output_on_file(command, adjacency_lines(graph), cap)
        if output is None:
            return Timing(cap, None, False)
        seconds = float(re.findall(r"Running Time: (\S+)", output)[0])
        return Timing(seconds, max(map(int, re.findall(r"\|E\|: (\d+)", output)), default=0), True)

    return solve


def maximum_biclique(executable: Path) -> Solver:
    """The algorithm iMCES of github.com/qq-dai/MaximumBiclique, for k=0."""

    def solve(graph: BipartiteGraph, case: Case, cap: float) -> Timing | None:
        if case.k > 0:
            return None
        top, bottom = case.thetas
        command = [executable, "-f", "graph.txt", "-l", top, "-r", bottom, "-a", 2]
        text = f"{graph.n_top} {graph.n_bottom} {graph.n_edges}\n{edge_lines(graph)}"
        output = output_on_file(command, text, cap)
        if output is None:
            return Timing(cap, None, False)
        seconds = int(re.findall(r"Total time:(\d+)ms", output)[0]) / 1000
        return Timing(seconds, int(re.findall(r"mSize=(\d+)", output)[-1]), True)

    return solve


def edge_lines(graph: BipartiteGraph) -> str:
    top, bottom = (ends.tolist() for ends in graph._host_adjacency().edges())
    return "".join(f"{i}\t{j}\n" for i, j in zip(top, bottom, strict=True))


def adjacency_lines(graph: BipartiteGraph) -> str:
    adjacency = graph._host_adjacency()
    lists = np.split(adjacency.neighbours, adjacency.offsets[1:-1])
    lines = [(len(lists), graph.n_top, graph.n_edges)]
    lines += [(vertex, *neighbours.tolist()) for vertex, neighbours in enumerate(lists)]
    # FastBB misreads other line ends.
    return "".join(" ".join(map(str, line)) + "\r\n" for line in lines)


def output_on_file(command: list[Any], text: str, cap: float) -> str | None:
    """Run ``EXECUTABLE FLAG FILE ...``, with FILE in a temporary folder and holding this text."""
    executable, flag, name, *flags = command
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_text(text, newline="")
        return output_of([executable, flag, path, *flags], cap)


def output_of(command: list[Any], cap: float, text: str = "") -> str | None:
    try:
        return subprocess.check_output(
            list(map(str, command)), input=text, text=True, timeout=cap + READING_SECONDS
        )
    except subprocess.TimeoutExpired:
        return None
