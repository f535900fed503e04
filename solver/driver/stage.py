"""The reduction stage: from a graph to batches of tasks. This is its interface, and the CPU's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import Adjacency, Vertices
from nx_kbiplex.solver.blocks.core_matrix import is_dense, pack_core
from nx_kbiplex.solver.blocks.tasks import Batch, Seeds, seed_tasks
from nx_kbiplex.solver.driver.incumbent import Entry
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import reduce_to_core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.presolve.shapes import core_shape_bounds
from nx_kbiplex.solver.presolve.vicinity import vicinity
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import seeds_cutoff


class Stage(Protocol):
    """Serves one search. It may raise `Stopped` once the stop signal is set."""

    @property
    def device(self) -> str:
        """Where the reduction has run."""

    def reduce(self) -> ReducedGraph:
        """Peel the graph. Returns the part to warm up on, with bounds that hold for all of it."""

    def batches(self) -> Iterator[Batch]:
        """Tasks that together cover every answer above the cutoff, each seed with its own rank."""

    def tie_batch(self, last: Entry) -> Batch:
        """The seed of this entry again, on a graph that is the same on every run."""


def whole_batch(problem: Problem, reduced: ReducedGraph, signals: Words) -> Batch:
    return reduced, seed_tasks(problem, reduced, seeds_cutoff(signals))


def same_graph_again(last: Entry) -> Batch:
    found = last.found
    pair = np.array([[found.seed, found.rank]], dtype=np.int64)
    return last.reduced, [Seeds(found.side, pair, last.score)]


class CpuStage:
    """The whole core stays on the host, and workers cut each block from it as they go."""

    device = "cpu"

    def __init__(
        self,
        problem: Problem,
        graph: Adjacency,
        signals: Words,
        required: Vertices,
        removed: Vertices,
        n_threads: int = 1,
    ) -> None:
        self._problem, self._graph, self._signals = problem, graph, signals
        self._required, self._removed, self._n_threads = required, removed, n_threads

    def reduce(self) -> ReducedGraph:
        least_degree, allowed = self._problem.least_degree, self._allowed()
        core = reduce_to_core(
            self._graph, least_degree, self._signals, allowed, self._required, self._n_threads
        )
        self._reduced = ReducedGraph(core, core_shape_bounds(self._problem, core), is_whole=True)
        if self._wants_matrix(self._reduced):
            self._reduced = replace(self._reduced, matrix=pack_core(core.adjacency))
        return self._reduced

    def batches(self) -> Iterator[Batch]:
        yield whole_batch(self._problem, self._reduced, self._signals)

    def tie_batch(self, last: Entry) -> Batch:
        return same_graph_again(last)

    def _wants_matrix(self, reduced: ReducedGraph) -> bool:
        problem = self._problem
        return (
            problem.method == "auto"
            and bool(problem.rules & Rule.CORE_MATRIX and reduced.upper_bound)
            and is_dense(reduced.core.adjacency, problem.block_words // 2)
        )

    def _allowed(self) -> NDArray[np.bool_] | None:
        if len(self._required):
            allowed = vicinity(self._problem, self._graph, self._required)
        elif len(self._removed):
            allowed = np.ones(self._graph.n_top + self._graph.n_bottom, dtype=np.bool_)
        else:
            return None
        allowed[self._removed] = False
        return allowed
