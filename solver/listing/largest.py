"""The largest few maximal biplexes, by listing with a rising cutoff and a limit on effort."""

from __future__ import annotations

import heapq
import threading
from dataclasses import replace
from itertools import count

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import TOP, Vertices
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.listing.records import RECORD_HEADER, SIZES, Records
from nx_kbiplex.solver.listing.sweep import Sweep, are_closed_sets
from nx_kbiplex.solver.listing.unpacking import Unpacker, compile_unpacking
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import FIRST_RANK


def is_worth_listing(problem: Problem, reduced: ReducedGraph) -> bool:
    return bool(problem.count > 1 and problem.heuristics and problem.rules & Rule.LISTING) and (
        problem.count >= tuning.LONG_LIST or are_closed_sets(problem, reduced.core)
    )


def list_largest(problem: Problem, core: Core, signals: Words) -> tuple[list[Found], bool]:
    """The best that were met, best first, and whether no other is better.

    It counts effort and uses one thread, so it breaks ties in the same way on every run.
    """
    best: list[tuple[int, int, bytes]] = []  # a heap, with the worst and latest on top
    arrivals = count(0, -1)

    def keep_best(records: Records) -> None:
        scores = problem.score(records.sizes[0], records.sizes[1], records.n_edges)
        for i in np.argsort(-scores, kind="stable").tolist():
            if scores[i] <= sweep.cutoff:
                break
            record = records.words[records.starts[i] : records.starts[i + 1]].tobytes()
            push = heapq.heappush if len(best) < problem.count else heapq.heapreplace
            push(best, (int(scores[i]), next(arrivals), record))
            if len(best) == problem.count:
                sweep.cutoff = best[0][0]

    compile_unpacking()
    own_numbers = replace(core, original=np.arange(len(core.original), dtype=np.int32))
    short_turns = replace(problem, work_limit=problem.work_limit // tuning.CUTOFF_TURNS)
    sweep = Sweep(short_turns, own_numbers, signals, keep_best)
    sweep.most_effort = (
        tuning.LISTING_ANSWER_EFFORT * problem.count
        + tuning.LISTING_EDGE_EFFORT * core.adjacency.n_edges
    )
    sweep.run(1, threading.Event())
    unpacker = Unpacker(problem, core.adjacency, core.required)
    records = (np.frombuffer(bytearray(each[2]), np.int32) for each in sorted(best, reverse=True))
    return [_found(unpacker, words) for words in records], not sweep.is_cut_short


def _found(unpacker: Unpacker, words: Vertices) -> Found:
    n_top, n_bottom, n_missing = words[SIZES:RECORD_HEADER].tolist()
    vertices = unpacker.unpack(words, n_top + n_bottom, n_missing).astype(np.int32)
    top, bottom, n_edges = (
        vertices[:n_top],
        vertices[n_top:][:n_bottom],
        n_top * n_bottom - n_missing,
    )
    return Found(TOP, top, bottom, n_edges, -1, FIRST_RANK, is_maximal=True).with_fewer_rows()
