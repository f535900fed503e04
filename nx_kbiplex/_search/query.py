"""From a validated call to checked results."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex
from nx_kbiplex._search.compiling import CallCompilation
from nx_kbiplex._search.devices import DeviceChoice
from nx_kbiplex._search.reading import required_vertices
from nx_kbiplex._search.supervise import supervise
from nx_kbiplex._search.verify import checked_answers
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.tasks import Runner
from nx_kbiplex.solver.driver.solve import Answer, Solve
from nx_kbiplex.solver.driver.stage import Stage
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.parallel.lending import Executor
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP, new_signals

_NO_VERTICES = np.empty(0, dtype=np.int32)
_NOTHING = Answer(_NO_VERTICES, 0, 0)


def search(graph: BipartiteGraph, options: Options, **switches: Any) -> tuple[list[Biplex], bool]:
    """The results, with an empty one last if there is room for it, and whether Ctrl-C came.

    ``switches`` are `Problem`'s internal fields.
    """
    return _Query(graph, options, switches).results()


def _first_score(solves: list[Solve]) -> int:
    return solves[0].best_score if solves else 0


class _Query:
    """One call: a single solve, or for disjoint answers one solve each."""

    def __init__(self, graph: BipartiteGraph, options: Options, switches: dict[str, Any]) -> None:
        self._graph, self._options = graph, options
        self._signals = new_signals()
        self._compilation = CallCompilation(self._signals, options.deadline)
        self._solves: list[Solve] = []
        self._cluster_stats: dict[str, int] = {}
        self._required = required_vertices(graph, options)
        self._problem = options.problem(**switches)
        self._first_bound = options.score_bound(graph.n_edges, graph.n_top + graph.n_bottom)

    def results(self) -> tuple[list[Biplex], bool]:
        started = time.monotonic()
        with self._compilation, ExitStack() as stack:
            if self._options.progress:
                from nx_kbiplex._search.progress import ProgressDisplay

                self._display = stack.enter_context(ProgressDisplay(self._options.objective))
                self._display.update("compile", 0, None)
            try:
                with self._compilation.waiting:
                    self._devices = DeviceChoice(self._graph, self._options)
            except KeyboardInterrupt:
                interrupted = True
            else:
                interrupted = self._run()
        stats = self._stats(self._compilation.seconds, time.monotonic() - started)
        return checked_answers(self._graph, self._options, self._answers(), stats), interrupted

    def _run(self) -> bool:
        """Search, and again compiled if that is too slow uncompiled. True after Ctrl-C."""
        compilation = self._compilation
        run = partial(supervise, self._work, self._stop, compilation.seconds_left, self._tick)
        if self._options.client is None and self._devices.is_cpu:
            compilation.begin_trial(self._graph.n_edges)
        interrupted = run()
        if compilation.trial.has_overrun and not interrupted:
            compilation.discard_trial()
            discarded, self._solves = self._solves, []
            interrupted = run()
            # A stop may have come before the second search had caught up.
            self._solves = max(self._solves, discarded, key=_first_score)
        self._tick()
        return interrupted

    def _work(self) -> None:
        removed, upper_bound = _NO_VERTICES, self._first_bound
        for _ in range(self._options.count if self._options.disjoint else 1):
            solve = Solve(
                self._problem,
                self._open_stage(removed),
                self._signals,
                upper_bound,
                self._seconds_left,
            )
            self._solves.append(solve)
            solve.execute(self._make_runners)
            if self._signals[STOP] or not solve.best_score:
                return
            vertices = solve.answers()[0].vertices
            is_used_up = np.isin(vertices >= self._graph.n_top, self._options.disjoint_sides)
            removed = np.concatenate((removed, vertices[is_used_up]))
            upper_bound = solve.best_score

    def _open_stage(self, removed: Vertices) -> Stage:
        return self._devices.open(self._problem, self._signals, self._required, removed)

    def _make_runners(self, problem: Problem, signals: Words) -> Sequence[Runner | Executor]:
        if self._options.client is None:
            return [Worker(problem, signals) for _ in range(self._options.n_jobs)]
        from nx_kbiplex._search.dask.executor import ClusterExecutor

        return [ClusterExecutor(self._options.client, problem, signals, self._cluster_stats)]

    def _seconds_left(self) -> float:
        return self._compilation.seconds_left() * self._options.n_jobs

    def _stop(self) -> None:
        self._signals[STOP] = 1

    def _tick(self) -> None:
        self._compilation.announce()
        if self._options.progress and self._solves:
            solve = self._solves[-1]
            upper_bound = solve.open_bound  # read first: work closes only after its finds are in
            phase = "compile" if self._compilation.waiting.n_inside else solve.phase
            self._display.update(phase, solve.best_score, max(upper_bound, solve.best_score))

    def _answers(self) -> list[tuple[Answer, int]]:
        """Each answer, with the highest score that one unfound in its solve could have."""
        answers = [
            (answer, solve.open_bound) for solve in self._solves for answer in solve.answers()
        ]
        if len(answers) == self._options.count or (
            answers and answers[-1][1] > answers[-1][0].score
        ):
            return answers
        if not self._solves:
            return [(_NOTHING, self._first_bound)]
        last = self._solves[-1]
        next_solve_missed = self._options.disjoint and last.best_score
        return [*answers, (_NOTHING, last.best_score if next_solve_missed else last.open_bound)]

    def _stats(self, compiling: float, seconds: float) -> dict[str, Any]:
        stage_seconds = {"compile": compiling}
        for solve in self._solves:
            for name, spent in solve.seconds.items():
                stage_seconds[name] = stage_seconds.get(name, 0.0) + spent
        return {
            "method": self._options.method,
            "objective": self._options.objective,
            "device": self._solves[-1].stage.device if self._solves else "cpu",
            "search_nodes": sum(solve.nodes for solve in self._solves),
            "seconds": seconds,
            "stage_seconds": stage_seconds,
            **({"cluster": self._cluster_stats} if self._cluster_stats else {}),
        }
