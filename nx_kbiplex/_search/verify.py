"""Checking answers against the input graph, and giving them the user's labels.

A list may have millions, so all those of one shape are checked together.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex, frozen
from nx_kbiplex.solver.adjacency import Ids
from nx_kbiplex.solver.driver.solve import Answer
from nx_kbiplex.solver.found import Fault, Listed

_MOST_CELLS = 2**22  # that are looked at in one step, unless one answer has more


def checked_answers(
    graph: BipartiteGraph,
    options: Options,
    answers: Sequence[tuple[Answer, int]],
    stats: Mapping[str, Any],
) -> list[Biplex]:
    """Each answer comes with a bound on the score of any biplex that is not ruled out."""
    listed = Listed(
        np.concatenate([answer.vertices for answer, _ in answers]),
        np.array([len(answer.vertices) for answer, _ in answers]),
        np.array([answer.n_edges for answer, _ in answers]),
    )
    upper_bounds = np.array([upper_bound for _, upper_bound in answers])
    by_place = dict(checked_biplexes(graph, options, listed, upper_bounds, stats))
    return [by_place[place] for place in range(len(answers))]


def checked_biplexes(
    graph: BipartiteGraph,
    options: Options,
    listed: Listed,
    upper_bounds: Ids,
    stats: Mapping[str, Any],
    first_place: int = 0,
) -> Iterator[tuple[int, Biplex]]:
    """Each biplex with its place in ``listed``, in no useful order."""
    starts = np.cumsum(listed.n_vertices) - listed.n_vertices
    tops_before = np.concatenate(([0], np.cumsum(listed.vertices < graph.n_top)))
    n_top = tops_before[starts + listed.n_vertices] - tops_before[starts]
    n_bottom = listed.n_vertices - n_top
    used, numbers = np.unique(listed.vertices, return_inverse=True)
    first_bottom = int(np.searchsorted(used, graph.n_top))
    n_cells = max(first_bottom * (len(used) - first_bottom), int(n_top @ n_bottom))
    if n_cells > _MOST_CELLS and len(starts) > 1:
        half = len(starts) // 2
        for start, part in ((0, listed.part(0, half)), (half, listed.part(half, len(starts)))):
            bounds = upper_bounds[start:]
            yield from checked_biplexes(graph, options, part, bounds, stats, first_place + start)
        return

    if graph._numbered_from:  # for Biplex.submatrix
        stats = {**stats, "numbered_from": graph._numbered_from}
    excerpt = _Excerpt(graph, used[:first_bottom], used[first_bottom:] - graph.n_top)
    shapes, stats, score_of = n_top << 32 | n_bottom, frozen(stats), options.problem().score
    for shape in np.unique(shapes):
        places = np.flatnonzero(shapes == shape)
        a, b = int(n_top[places[0]]), int(n_bottom[places[0]])
        lines = np.sort(numbers[starts[places, None] + np.arange(a + b)], axis=1)
        sides, n_edges = (lines[:, :a], lines[:, a:] - first_bottom), listed.n_edges[places]
        missing = excerpt.missing(*sides)
        if a + b:
            _check(options, excerpt, sides, missing, n_edges)
        for place, edges, bound, (top, bottom, pairs) in zip(
            (first_place + places).tolist(),
            n_edges.tolist(),
            upper_bounds[places].tolist(),
            excerpt.labelled(sides, missing),
            strict=True,
        ):
            score = score_of(a, b, edges)
            optimal = bound <= score
            bound = score if optimal else bound
            yield place, Biplex(top, bottom, edges, pairs, optimal, bound, stats, score)


class _Excerpt:
    """The input graph on the vertices of some answers, numbered afresh on each side.

    ``sides`` hold those numbers, a line for each answer.
    """

    def __init__(self, graph: BipartiteGraph, top: Ids, bottom: Ids) -> None:
        self.vertices = top, bottom
        self._absent = np.ones((len(top), len(bottom)), dtype=np.bool_)
        if self._absent.size:
            self._absent &= ~graph._edges.matrix(top, bottom)
        self._labels: list[NDArray[np.object_]] = [
            np.fromiter(labels.take(ids), dtype=object, count=len(ids))
            for labels, ids in zip(graph._labels, self.vertices, strict=True)
        ]

    def missing(self, top: Ids, bottom: Ids) -> tuple[Ids, ...]:
        """For each pair that is no edge: its answer, and its places in ``top`` and ``bottom``."""
        if len(top) == 1:  # it may be too large for a number in each cell
            absent = self._absent[top[0]][None, :, bottom[0]]
        else:
            absent = self._absent.take((top * self._absent.shape[1])[:, :, None] + bottom[:, None])
        return np.unravel_index(np.flatnonzero(absent), absent.shape)

    def labelled(
        self, sides: tuple[Ids, Ids], missing: tuple[Ids, ...]
    ) -> Iterator[tuple[frozenset[Any], ...]]:
        """Each answer's top nodes, bottom nodes and missing edges."""
        top, bottom = (labels[side] for labels, side in zip(self._labels, sides, strict=True))
        answer, i, j = missing
        pairs = zip(top[answer, i].tolist(), bottom[answer, j].tolist(), strict=True)
        counts = np.bincount(answer, minlength=len(top)).tolist()
        return zip(
            map(frozenset, top.tolist()),
            map(frozenset, bottom.tolist()),
            (frozenset(islice(pairs, n)) for n in counts),
            strict=True,
        )


def _check(
    options: Options,
    excerpt: _Excerpt,
    sides: tuple[Ids, Ids],
    missing: tuple[Ids, ...],
    n_edges: Ids,
) -> None:
    problem, (answer, *ends) = options.problem(), missing
    sizes = [side.shape[1] for side in sides]
    n_missing = np.bincount(answer, minlength=len(n_edges))
    faults = {
        Fault.REPEAT: any((np.diff(side) == 0).any() for side in sides),
        Fault.EDGE_COUNT: (sizes[0] * sizes[1] - n_missing != n_edges).any(),
        Fault.MISSES: any(
            np.bincount(answer * size + end).max(initial=0) > k
            for size, end, k in zip(sizes, ends, problem.k_by_side, strict=True)
        ),
        Fault.SIZE: not all(
            problem.theta[side] <= sizes[side] <= problem.max_size[side] for side in (0, 1)
        ),
        Fault.SHAPE: problem.objective == "balanced" and sizes[0] != sizes[1],
        Fault.REQUIRED: any(
            (np.isin(vertices, required)[side].sum(axis=1) < len(set(required))).any()
            for vertices, side, required in zip(
                excerpt.vertices, sides, options.containing, strict=True
            )
            if required
        ),
    }
    for fault, present in faults.items():
        if present:
            raise fault.error()
