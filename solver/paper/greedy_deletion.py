"""Algorithm 3, first stage: delete vertices of lowest degree until a k-biplex is left."""

from __future__ import annotations

import numpy as np

from nx_kbiplex.solver.adjacency import TOP, Adjacency, Vertices
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.jit import entry
from nx_kbiplex.solver.lowlevel.native import Words, greatest, pointer, read_shared
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import FIRST_RANK, STOP


def greedy_deletion(problem: Problem, graph: Adjacency, signals: Words) -> Found | None:
    """Always delete from the larger side. None if a side falls below theta first, or if stopped."""
    n_top, n_vertices = graph.n_top, graph.n_top + graph.n_bottom
    # A bucket for each side and degree, the top side's first.
    bucket = np.diff(graph.offsets)
    bottom_zero = int(bucket[:n_top].max(initial=0)) + 1
    bucket[n_top:] += bottom_zero
    starts = np.cumsum(np.bincount(bucket), dtype=np.int64)
    order, place = np.empty((2, n_vertices), dtype=np.int32)
    _sort_by_bucket(bucket, starts, order, place, signals)
    if signals[STOP]:
        return None
    firsts = np.array([0, n_top], dtype=np.int64)
    limits = problem.k_by_side[TOP], *problem.theta, bottom_zero
    if not _delete(
        graph.offsets, graph.neighbours, limits, bucket, starts, order, place, firsts, signals
    ):
        return None
    top, bottom = np.sort(order[firsts[0] : n_top]), np.sort(order[firsts[1] :])
    return Found(TOP, top, bottom, int(bucket[top].sum()), -1, FIRST_RANK)


@entry
def _sort_by_bucket(
    bucket: Words, ends: Words, order: Vertices, place: Vertices, signals: Words
) -> None:
    """A counting sort, which moves each bucket's end back to its start."""
    for vertex in range(len(bucket)):
        if read_shared(pointer(signals), STOP):
            return
        ends[bucket[vertex]] -= 1
        place[vertex] = ends[bucket[vertex]]
        order[place[vertex]] = vertex


@entry
def _delete(
    offsets: Words,
    neighbours: Vertices,
    limits: tuple[int, int, int, int],
    bucket: Words,
    starts: Words,
    order: Vertices,
    place: Vertices,
    firsts: Words,
    signals: Words,
) -> bool:
    """Move each side's first live place forward. ``order`` stays sorted by degree behind it."""
    k, least_top, least_bottom, bottom_zero = limits
    top_end = firsts[1]
    while not read_shared(pointer(signals), STOP):
        n_top, n_bottom = top_end - firsts[0], len(order) - firsts[1]
        if n_top < least_top or n_bottom < least_bottom:
            break
        top_degree, bottom_degree = bucket[order[firsts[0]]], bucket[order[firsts[1]]] - bottom_zero
        if top_degree + k >= n_bottom and bottom_degree + k >= n_top:
            return True
        side = 0 if n_top > n_bottom else 1
        vertex, first_other = order[firsts[side]], firsts[1 - side]
        firsts[side] += 1
        for i in range(offsets[vertex], offsets[vertex + 1]):
            other = neighbours[i]
            if place[other] >= first_other:
                # Swap it to the front of its bucket, and give that place to the bucket below.
                front = greatest(starts[bucket[other]], first_other)
                order[place[other]], place[order[front]] = order[front], place[other]
                order[front], place[other] = other, front
                starts[bucket[other]] = front + 1
                bucket[other] -= 1
    return False
