"""One search from start to finish: reduce, warm up, sweep, and settle ties."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.tasks import Batch, Runner, Task
from nx_kbiplex.solver.driver.incumbent import Entry, Incumbent
from nx_kbiplex.solver.driver.stage import Stage
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.gaps.choice import core_as_gaps
from nx_kbiplex.solver.gaps.tasks import GapNode
from nx_kbiplex.solver.heuristics.schedule import Schedule
from nx_kbiplex.solver.listing.largest import is_worth_listing, list_largest
from nx_kbiplex.solver.lowlevel.compilation import search_clock
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.paper.heuristic import run_heuristic
from nx_kbiplex.solver.parallel.lending import Executor
from nx_kbiplex.solver.parallel.scheduler import Scheduler
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Heuristic, Problem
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
        seconds_left: Callable[[], float] | None = None,
    ) -> None:
        """``seconds_left`` is until a stop, summed over threads. Without it there are no probes."""
        self.stage = stage
        self.phase = "reduce"
        self.seconds: dict[str, float] = defaultdict(float)
        self.nodes = 0
        self._problem = problem
        self._signals = signals
        self._incumbent = Incumbent(problem, signals)
        self._heuristics = Schedule(problem, self._incumbent, signals, Worker)
        self._scheduler = Scheduler(
            problem, signals, self._incumbent.offer, self._heuristics, seconds_left
        )
        self._upper_bound = upper_bound
        self._proved: list[Entry] | None = None
        self._gap_nodes: list[GapNode] | None = None  # in place of the seeds, by rank from 1

    @property
    def open_bound(self) -> int:
        """The highest score that a biplex could have in the part that is not yet searched."""
        swept = self._scheduler.queue.open_bound
        bounds = (self._upper_bound if swept is None else swept), self._scheduler.probing.bound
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
                self._guess(reduced)
                return
            if is_worth_listing(problem, reduced) and self._list_largest(reduced):
                return
            roots = self._warm_up(reduced)
            with self._phase("search"):
                batches = self.stage.batches() if roots is None else self._open(reduced, roots)
                try:
                    if batches:
                        self._scheduler.run(batches, make_runners(problem, signals))
                finally:
                    self.nodes += self._scheduler.nodes
            if not signals[STOP]:
                with self._phase("tie-break"):
                    self._settle_ties()

    def _guess(self, reduced: ReducedGraph) -> None:
        """Run the paper's heuristic in place of a search."""
        batches, offer = self.stage.batches(), self._incumbent.offer
        with self._phase("heuristic"):
            effort = run_heuristic(self._problem, reduced, batches, offer, self._signals, Worker)
        self.nodes += effort.nodes
        if not self._signals[STOP]:
            self._upper_bound = min(self._upper_bound, effort.upper_bound)

    def _list_largest(self, reduced: ReducedGraph) -> bool:
        """True if that proves them. Otherwise the search starts from what it found."""
        with self._phase("list"):
            best, is_proved = list_largest(self._problem, reduced.core, self._signals)
            for found in best:
                self._incumbent.offer(reduced, found)
        if is_proved:
            self._upper_bound = 0
        return is_proved

    def _warm_up(self, reduced: ReducedGraph) -> list[GapNode] | None:
        """Find a good biplex early. Returns the gap search's tasks, if that shows it to suit."""
        problem, heuristics = self._problem, self._heuristics
        with self._phase("warm-up" if problem.method == "auto" else "heuristic"):
            for step in heuristics.thin_core, heuristics.warm_up:
                step(reduced)
                roots = core_as_gaps(
                    problem, reduced, self._signals, self._incumbent.best_in(reduced)
                )
                if roots is not None:
                    break
        heuristics.end_warm_up()
        self.nodes += heuristics.nodes
        return roots

    def _open(self, reduced: ReducedGraph, roots: list[GapNode]) -> list[Batch]:
        """Take the gap search's first turn, the same on every run, and rank what is left."""
        left: list[GapNode] = []

        def receive(item: Found | Task) -> None:
            if isinstance(item, Found):
                self._incumbent.offer(reduced, item)
            elif isinstance(item, GapNode):
                left.append(item)

        for root in roots:
            self.nodes += Worker(self._problem, self._signals).run(reduced, root, receive).nodes
        self._gap_nodes = [replace(node, rank=rank) for rank, node in enumerate(left, 1)]
        self._upper_bound = max((node.upper_bound for node in left), default=0)
        self._scheduler.probing.stand_aside()
        self._heuristics.leave_out_branching()
        return [(reduced, self._gap_nodes)] if left else []

    def _settle_ties(self) -> None:
        """Make the answer the same on every run. If stopped here, the earlier one is as good."""
        self._proved = self._incumbent.entries
        last = self._incumbent.reopen_last_tie()
        if last is None:
            return
        problem, signals = replace(self._problem, heuristics=Heuristic.NONE), self._signals
        no_heuristics = Schedule(problem, self._incumbent, signals, Worker)
        scheduler = Scheduler(problem, signals, self._incumbent.offer, no_heuristics)
        if self._gap_nodes is None:
            batch = self.stage.tie_batch(last)
        else:
            batch = last.reduced, [self._gap_nodes[last.found.rank - 1]]
        scheduler.run([batch], [Worker(problem, signals)])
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
