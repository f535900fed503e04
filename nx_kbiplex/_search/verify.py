"""Checking a search's answers against the input graph, and giving them the user's labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex
from nx_kbiplex._search.reading import Labelled, Reader
from nx_kbiplex.solver.adjacency import Adjacency
from nx_kbiplex.solver.driver.solve import Answer
from nx_kbiplex.solver.found import Fault
from nx_kbiplex.solver.listing.records import record_of
from nx_kbiplex.solver.listing.unpacking import unpack_records
from nx_kbiplex.solver.lowlevel.jit import is_ready

_MANY_ANSWERS = 20  # which repay the tables of a list's compiled check


def checked_answers(
    graph: BipartiteGraph,
    options: Options,
    answers: Sequence[tuple[Answer, int]],
    stats: Mapping[str, Any],
) -> list[Biplex]:
    """Each answer comes with a bound on the score of any biplex that is not ruled out."""
    reader, problem, biplexes = Reader(graph, options, stats), options.problem(), []
    is_on_host = isinstance(graph._edges, Adjacency)
    is_list = len(answers) >= _MANY_ANSWERS and is_on_host and is_ready(unpack_records)
    is_list &= not any(problem.shares)  # which that check does not know
    for answer, bound in answers:
        n_top, n_edges = int(np.count_nonzero(answer.vertices < graph.n_top)), answer.n_edges
        labelled: Labelled = frozenset(), frozenset(), frozenset()
        if len(answer.vertices) and is_list:
            labelled = reader.read(record_of(answer.vertices, n_top, n_edges))
        elif len(answer.vertices):
            labelled = _read_alone(graph, options, answer)
        top, bottom, missing = labelled
        if problem.objective == "balanced" and len(top) != len(bottom):
            raise Fault.SHAPE.error()
        score = problem.score(len(top), len(bottom), n_edges)
        proof = bound <= score, max(bound, score)
        biplexes.append(Biplex(top, bottom, n_edges, missing, *proof, reader.stats, score))
    return biplexes


def _read_alone(graph: BipartiteGraph, options: Options, answer: Answer) -> Labelled:
    """This needs no compiler, and no copy of a graph that is on a device."""
    problem, is_top = options.problem(), answer.vertices < graph.n_top
    sides = answer.vertices[is_top], answer.vertices[~is_top] - graph.n_top
    ends = np.nonzero(~graph._edges.matrix(*sides))
    faults = {
        Fault.REPEAT: len(np.unique(answer.vertices)) < len(answer.vertices),
        Fault.EDGE_COUNT: len(sides[0]) * len(sides[1]) - len(ends[0]) != answer.n_edges,
        Fault.MISSES: any(
            np.bincount(ends[side]).max(initial=0) > problem.k_at(side, len(sides[1 - side]))
            for side in (0, 1)
        ),
        Fault.SIZE: not all(
            problem.theta[side] <= len(sides[side]) <= problem.max_size[side] for side in (0, 1)
        ),
        Fault.REQUIRED: not all(
            np.isin(required, side).all()
            for required, side in zip(options.containing, sides, strict=True)
        ),
    }
    for fault, is_present in faults.items():
        if is_present:
            raise fault.error()
    top, bottom = (labels.take(side) for labels, side in zip(graph._labels, sides, strict=True))
    pairs = zip(ends[0].tolist(), ends[1].tolist(), strict=True)
    return frozenset(top), frozenset(bottom), frozenset((top[i], bottom[j]) for i, j in pairs)
