"""The best biplexes found so far, shared by all workers."""

from __future__ import annotations

import bisect
import threading
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.driver.maximality import grow_to_maximal
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import CUTOFF, FIRST_RANK, LAST_RANK, ranked

_UNBEATABLE = 2**63 - 1


@dataclass(frozen=True, eq=False)
class Entry:
    reduced: ReducedGraph
    found: Found
    vertices: Vertices  # sorted, and numbered as in the input graph
    score: int

    @cached_property
    def ranked_score(self) -> int:
        return ranked(self.score, self.found.rank)


def _best_first(entry: Entry) -> int:
    return -entry.ranked_score


class Incumbent:
    """The ``count`` highest scores. Once it is full, the lowest of them is the kernels' cutoff."""

    def __init__(self, problem: Problem, signals: Words) -> None:
        self._problem = problem
        self._signals = signals
        self._lock = threading.Lock()
        self._entries: list[Entry] = []  # best first
        self._by_vertices: dict[bytes, Entry] = {}
        self._refilling = False
        signals[CUTOFF] = 0

    @property
    def entries(self) -> list[Entry]:
        with self._lock:
            return list(self._entries)

    @property
    def best(self) -> Entry | None:
        with self._lock:
            return self._entries[0] if self._entries else None

    @property
    def score(self) -> int:
        best = self.best
        return 0 if best is None else best.score

    def best_in(self, reduced: ReducedGraph) -> Found | None:
        """The best biplex, if it is numbered as in this graph."""
        best = self.best
        return best.found if best is not None and best.reduced is reduced else None

    def offer(self, reduced: ReducedGraph, found: Found) -> bool:
        """Keep a biplex if it earns a place. True if it scores more than any before it."""
        if self._problem.count > 1 and not found.is_maximal:
            grown = grow_to_maximal(self._problem, reduced.core, found)
            if grown is not found:
                if self._refilling:
                    return False
                # It belongs to another block, which will find it again under its own rank.
                found = replace(grown, rank=FIRST_RANK if found.rank == FIRST_RANK else LAST_RANK)
        vertices = np.sort(reduced.core.original[np.concatenate((found.rows, found.columns))])
        score = self._problem.score(len(found.rows), len(found.columns), found.n_edges)
        entry = Entry(reduced, found, vertices, score)
        with self._lock:
            twin = self._by_vertices.get(vertices.tobytes())
            if entry.ranked_score <= max(
                int(self._signals[CUTOFF]), twin.ranked_score if twin else 0
            ):
                return False
            record = not self._entries or score > self._entries[0].score
            if twin:
                self._remove(twin)
            elif len(self._entries) == self._problem.count:
                self._remove(self._entries[-1])
            bisect.insort(self._entries, entry, key=_best_first)
            self._by_vertices[vertices.tobytes()] = entry
            if len(self._entries) == self._problem.count:
                self._signals[CUTOFF] = (
                    _UNBEATABLE if self._refilling else self._entries[-1].ranked_score
                )
            return record

    def reopen_last_tie(self) -> Entry | None:
        """Give up the entries that timing may have chosen, and return one of them, if any.

        Scores settle every place but the last, which biplexes of one seed may tie for. The places
        given up go to the first biplexes offered from now on, so search that seed on one thread.
        """
        entries = self.entries
        if len(entries) < self._problem.count or entries[-1].found.rank == FIRST_RANK:
            return None
        with self._lock:
            for entry in entries:
                if entry.ranked_score == entries[-1].ranked_score:
                    self._remove(entry)
            self._refilling = True
            self._signals[CUTOFF] = entries[-1].ranked_score - 1
        return entries[-1]

    def _remove(self, entry: Entry) -> None:
        first_tied = bisect.bisect_left(self._entries, _best_first(entry), key=_best_first)
        del self._entries[self._entries.index(entry, first_tied)]
        del self._by_vertices[entry.vertices.tobytes()]
