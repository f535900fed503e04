"""One search from start to finish: reduce, warm up, sweep, and settle ties."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.driver.background import Background
from nx_kbiplex.solver.driver.incumbent import Entry, Incumbent
from nx_kbiplex.solver.driver.lending import Executor
from nx_kbiplex.solver.driver.scheduler import Scheduler
from nx_kbiplex.solver.driver.stage import Stage
from nx_kbiplex.solver.driver.task_queue import Batch
from nx_kbiplex.solver.driver.tasks import seed_tasks
from nx_kbiplex.solver.driver.warmup import WarmUp
from nx_kbiplex.solver.driver.worker import Runner, Worker
from nx_kbiplex.solver.lowlevel.compilation import search_clock
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP, Stopped

logger = logging.getLogger("nx_kbiplex")

MakeRunners = Callable[[Problem, Words], Sequence[Runner | Executor]]


class Answer(NamedTuple):
    vertices: Vertices  # sorted, and numbered as in the input graph
    n_edges: int
    score: int


class Solve:
    """Another thread may read its state at any time, and stop it through ``signals``."""

    def __init__(
        self,
        problem: Problem,
        stage: Stage,
        signals: Words,
        upper_bound: int,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> None:
        """``seconds_left`` estimates the time until a stop, summed over the threads."""
        self.stage = stage
        self.phase = "reduce"
        self.seconds: dict[str, float] = defaultdict(float)
        self.nodes = 0
        self._problem = problem
        self._signals = signals
        self._incumbent = Incumbent(problem, signals)
        # Local search belongs to the default method. Workers on a cluster read this switch too.
        self._sweep = replace(problem, warm_up=problem.warm_up and problem.method == "auto")
        self._background = Background(problem, self._incumbent, signals, seconds_left)
        self._scheduler = Scheduler(
            self._incumbent, signals, background=self._background if self._sweep.warm_up else None
        )
        self._upper_bound = upper_bound
        self._proved: list[Entry] | None = None

    @property
    def open_bound(self) -> int:
        """The highest score that a biplex could have in the part that is not yet searched."""
        swept = self._scheduler.queue.open_bound
        bounds = (self._upper_bound if swept is None else swept), self._background.bound
        return min(bound for bound in bounds if bound is not None)

    @property
    def best_score(self) -> int:
        return self._proved[0].score if self._proved else self._incumbent.score

    def answers(self) -> list[Answer]:
        entries = self._incumbent.entries if self._proved is None else self._proved
        answers = [Answer(entry.vertices, entry.found.n_edges, entry.score) for entry in entries]
        return sorted(answers, key=lambda answer: (-answer.score, answer.vertices.tolist()))

    def execute(self, make_runners: MakeRunners) -> None:
        problem, signals = self._problem, self._signals
        with suppress(Stopped):
            with self._phase("reduce"):
                reduced = self.stage.reduce()
                self._upper_bound = reduced.upper_bound
            if not self._upper_bound:
                return
            if problem.method == "heuristic":
                upper_bound = self._guess(reduced, self.stage.batches())
                if not signals[STOP]:
                    self._upper_bound = min(self._upper_bound, upper_bound)
                return
            if problem.warm_up and problem.method == "dmbp":
                self._guess(reduced, [(reduced, seed_tasks(problem, reduced))])
            elif problem.warm_up:
                with self._phase("warm-up"):
                    warm_up = WarmUp(problem, reduced, self._incumbent, signals)
                    warm_up.run()
                self.nodes += warm_up.nodes
                self._upper_bound = min(self._upper_bound, reduced.upper_bound)
            with self._phase("search"):
                runners = make_runners(self._sweep, signals)
                try:
                    self._scheduler.run(self.stage.batches(), runners)
                finally:
                    self.nodes += self._scheduler.nodes
            if not signals[STOP]:
                with self._phase("tie-break"):
                    self._settle_ties()

    def _guess(self, reduced: ReducedGraph, batches: Iterable[Batch]) -> int:
        """Run the paper's heuristic. Returns a bound on what it missed in these batches."""
        from nx_kbiplex.solver.driver.paper_heuristic import run_heuristic

        with self._phase("heuristic"):
            effort = run_heuristic(self._problem, reduced, batches, self._incumbent, self._signals)
        self.nodes += effort.nodes
        return effort.upper_bound

    def _settle_ties(self) -> None:
        """Make the answer the same on every run. If stopped here, the earlier one is as good."""
        self._proved = self._incumbent.entries
        last = self._incumbent.reopen_last_tie()
        if last is None:
            return
        scheduler = Scheduler(self._incumbent, self._signals, background=None)
        scheduler.run([self.stage.tie_batch(last)], [Worker(self._problem, self._signals)])
        self.nodes += scheduler.nodes
        if len(self._incumbent.entries) == len(self._proved):
            self._proved = self._incumbent.entries
        elif not self._signals[STOP]:
            raise RuntimeError("nx-kbiplex could not find its own answer again; please report this")

    @contextmanager
    def _phase(self, name: str) -> Iterator[None]:
        self.phase, started = name, search_clock()
        try:
            yield
        finally:
            self.seconds[name] += search_clock() - started
            logger.debug("%s: %.3f s, best %d", name, self.seconds[name], self.best_score)
