"""Time the questions in questions.tsv, and check every answer.

    python -m benchmarks.questions [DATA_FOLDER] [--fastmvbp PATH] [--maximalbiplex PATH]

Prints a Markdown table. Reading and compiling are left out. Exits with 1 on a wrong answer.
"""

from __future__ import annotations

import argparse
import csv
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any, NamedTuple

from benchmarks.cases import absent_graphs, add_folder_argument, load_graph
from benchmarks.measure import timed
from benchmarks.search import show
from benchmarks.solvers import Timing, adjacency_lines, compile_ours, edge_lines, output_on_file
from benchmarks.table import print_header, print_row
from nx_kbiplex import BipartiteGraph, find_k_biplexes, largest_k_biplexes, max_k_biplex

LONGEST_SORTED = 10_000  # a list up to this long is also asked for largest first


class Question(NamedTuple):
    kind: Any  # an objective, "all", or "largest" for all of them in order
    graph: str
    k: int
    theta: int
    answer: int


class Reply(NamedTuple):
    seconds: float
    answer: int | None  # None if it was not proved within the cap


# None means that the solver does not take such a question.
Solver = Callable[[BipartiteGraph, Question, float], Reply | None]


def read_questions() -> list[Question]:
    with open(Path(__file__).with_name("questions.tsv"), newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file, delimiter="\t")
    questions = [Question(kind, graph, *map(int, numbers)) for kind, graph, *numbers in rows]
    lists = [each for each in questions if each.kind == "all" and each.answer <= LONGEST_SORTED]
    return [*questions, max(lists, key=lambda each: each.answer)._replace(kind="largest")]


def ours(n_jobs: int, graph: BipartiteGraph, question: Question, cap: float) -> Reply:
    options = {"n_jobs": n_jobs, "device": "cpu", "time_limit": cap}
    answer, seconds = timed(_our_answer, graph, question, **options)
    return Reply(seconds, answer)


def _our_answer(graph: BipartiteGraph, question: Question, **options: Any) -> int | None:
    kind, _, k, theta, length = question
    if kind == "all":
        try:
            return sum(1 for _ in find_k_biplexes(graph, k, theta, **options))
        except TimeoutError:
            return None
    if kind == "largest":
        found = largest_k_biplexes(graph, k, theta, length, **options)
        return len(set(found)) if all(biplex.optimal for biplex in found) else None
    best = max_k_biplex(graph, k, theta, objective=kind, **options)
    return best.score if best.optimal else None


def fastmvbp(
    executable: Path, graph: BipartiteGraph, question: Question, cap: float
) -> Reply | None:
    """github.com/PlutoAiyi/FastMVBP, for the most nodes."""
    if question.kind != "nodes":
        return None
    flags = ["-s", question.k, "-l", question.theta, "-r", question.theta, "-k", 1]
    output = output_on_file([executable, "-f", "graph.g", *flags], adjacency_lines(graph), cap)
    if output is None:
        return Reply(cap, None)
    seconds = float(re.findall(r"tot time = (\S+)", output)[0])
    return Reply(seconds, max(map(int, re.findall(r"\|V\|: (\d+)", output)), default=0))


def maximal_biplex(
    executable: Path, graph: BipartiteGraph, question: Question, cap: float
) -> Reply | None:
    """github.com/dawhc/MaximalBiPlex, which counts the maximal biplexes."""
    if question.kind != "all":
        return None
    command = [executable, "-d", "graph.txt", "-q", question.theta, "-k", question.k]
    text = f"{graph.n_edges} {graph.n_top} {graph.n_bottom}\n{edge_lines(graph)}"
    output = output_on_file(command, text, cap)
    if output is None:
        return Reply(cap, None)
    milliseconds = sum(map(int, re.findall(r"(?:reduction|Branch time): (\d+) ms", output)))
    return Reply(milliseconds / 1000, int(re.findall(r"Number of biplexes: (\d+)", output)[0]))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add_folder_argument(parser)
    kinds = ["nodes", "balanced", "all", "largest"]
    add("--questions", nargs="+", choices=kinds, default=kinds)
    add("--threads", nargs="+", type=int, default=[1, 2])
    add("--fastmvbp", type=Path, metavar="EXECUTABLE", help=fastmvbp.__doc__)
    add("--maximalbiplex", type=Path, metavar="EXECUTABLE", help=maximal_biplex.__doc__)
    add("--cap", type=float, default=30, help="seconds for each run")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    solvers: dict[str, Solver] = {
        f"{n} thread{'s' * (n > 1)}": partial(ours, n) for n in arguments.threads
    }
    if arguments.fastmvbp:
        solvers["FastMVBP"] = partial(fastmvbp, arguments.fastmvbp.resolve())
    if arguments.maximalbiplex:
        solvers["MaximalBiPlex"] = partial(maximal_biplex, arguments.maximalbiplex.resolve())
    questions = [each for each in read_questions() if each.kind in arguments.questions]
    absent = absent_graphs(arguments.folder, (question.graph for question in questions))
    compile_ours()
    print_header("Question", "Graph", "k", "θ", "Answer", *solvers)
    is_wrong = False
    for question in (each for each in questions if each.graph not in absent):
        graph, cells = load_graph(arguments.folder, question.graph), []
        for solve in solvers.values():
            try:
                reply = solve(graph, question, arguments.cap)
            except CalledProcessError:
                cells.append("crashed")
                continue
            cells.append(describe(reply, question, arguments.cap))
            is_wrong |= reply is not None and reply.answer not in (None, question.answer)
        print_row(*question[:-1], f"{question.answer:,}", *cells)
    return int(is_wrong)


def describe(reply: Reply | None, question: Question, cap: float) -> str:
    if reply is None:
        return "-"
    if reply.answer is None:
        return show(Timing(cap, None, proved=False))
    seconds = show(Timing(reply.seconds, None, proved=True))
    return seconds if reply.answer == question.answer else f"{seconds} (wrong: {reply.answer:,})"


if __name__ == "__main__":
    sys.exit(main())
