"""From two columns of codes to a graph, of which ``min_degree`` keeps only the core."""

from __future__ import annotations

from itertools import repeat
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, excerpt
from nx_kbiplex._inputs.coded import Coded, graph_from_columns, keep_rows, warn_of_skipped_rows
from nx_kbiplex._inputs.large.effort import MANY_ROWS, Effort, needing
from nx_kbiplex._inputs.shared_ids import Hints, has_odd_cycle, settle_ids
from nx_kbiplex._labels import some_labels
from nx_kbiplex.solver.adjacency import Vertices, adjacency_of_keys, key_halves
from nx_kbiplex.solver.signals import STOP, new_signals

Degrees = tuple[int, int]

_CHUNK_ROWS = 2**22
_FIRST_ROWS = 2**16, 2**19, 2**22  # in which an odd cycle is sought
_WORTH_A_ROUND = 0.15  # the share of rows that the round before must have dropped
_BYTES_AN_EDGE = 16  # its key, and its place in two lists


def checked_degrees(min_degree: Any) -> Degrees | None:
    pair = tuple(min_degree) if isinstance(min_degree, tuple | list) else (min_degree,) * 2
    if min_degree is None:
        return None
    are_whole = all(isinstance(each, Integral) and not isinstance(each, bool) for each in pair)
    if len(pair) != 2 or not are_whole or min(pair) < 0:
        raise InputError(
            "min_degree must be a whole number from 0 up, or a (top, bottom) pair of them, "
            f"not {excerpt(min_degree)}"
        )
    return int(pair[0]), int(pair[1])


def graph_of_sides(
    sides: list[Coded], ids: str | None, hints: Hints, min_degree: Degrees | None, effort: Effort
) -> BipartiteGraph:
    """This empties ``sides``, so that their memory can go to the graph."""
    n_rows = len(sides[0][0])
    if ids is None and (hints.are_apart or (n_rows >= MANY_ROWS and _starts_odd(sides, hints))):
        ids = "separate"
    # With shared ids a node's rows lie in both columns, so neither column tells its degree.
    if min_degree and all(min_degree) and ids == "separate":
        return core_of(_thinned_graph(sides, min_degree, effort), min_degree, effort)
    effort.report("building the graph")
    with needing(_BYTES_AN_EDGE * n_rows, f"a graph of {n_rows:,} rows"):
        graph = graph_from_columns(sides.pop(0), sides.pop())
        graph = settle_ids(graph, ids, hints)
    return core_of(graph, min_degree, effort)


def core_of(graph: BipartiteGraph, min_degree: Degrees | None, effort: Effort) -> BipartiteGraph:
    """This overwrites the graph's lists, so it must be new."""
    if min_degree is None:
        return graph
    from nx_kbiplex.solver.ingest.peeling import keep_core

    degrees = min_degree if graph._sides_named else (min(min_degree),) * 2
    adjacency, signals = graph._host_adjacency(), new_signals()
    try:
        if graph.n_edges < MANY_ROWS:
            core, is_kept = keep_core(adjacency, degrees, signals)
        else:
            core, is_kept = effort.wait_for(
                "peeling", lambda: keep_core(adjacency, degrees, signals)
            )
    finally:
        signals[STOP] = 1
    top, bottom = map(
        some_labels, graph._labels, map(np.flatnonzero, np.split(is_kept, [graph.n_top]))
    )
    kept = BipartiteGraph(core, (top, bottom), graph._sides_named)
    kept._numbered_from, kept._min_degree = graph._numbered_from, degrees
    return kept


def _starts_odd(sides: list[Coded], hints: Hints) -> bool:
    """Whether the first rows show that the ids are separate, which spares a look at all of them."""
    for n_rows in () if hints.has_networkx_marks else _FIRST_ROWS:
        rows = np.flatnonzero((sides[0][0][:n_rows] >= 0) & (sides[1][0][:n_rows] >= 0))
        (top, tops), (bottom, bottoms) = (keep_rows(side, rows) for side in sides)
        if has_odd_cycle(graph_from_ids(top, bottom, tops, bottoms)):
            return True
    return False


def _thinned_graph(sides: list[Coded], min_degree: Degrees, effort: Effort) -> BipartiteGraph:
    """A graph that holds the core, and little else."""
    labels, starts = [side[1] for side in sides], range(0, len(sides[0][0]), _CHUNK_ROWS)
    whole = (np.require(codes, np.int32, ("C", "W")) for codes, _ in sides)
    chunks = [[codes[at : at + _CHUNK_ROWS] for at in starts] for codes in whole]
    sides.clear()
    if n_skipped := sum(int(np.count_nonzero((a | b) < 0)) for a, b in zip(*chunks, strict=True)):
        warn_of_skipped_rows(n_skipped)
    are_kept = _drop_weak_rows(chunks, [*map(len, labels)], min_degree, effort)
    top, bottom = map(some_labels, labels, map(np.flatnonzero, are_kept))
    n_rows = sum(map(len, chunks[0]))
    need = _BYTES_AN_EDGE // 2 * n_rows, f"a core of {n_rows:,} rows"
    with needing(*need):
        keys = _renumbered_keys(chunks, are_kept, effort)
    del labels, chunks
    with needing(*need):
        adjacency = effort.wait_for(
            "building the graph", lambda: adjacency_of_keys(keys, len(top), len(bottom))
        )
    return BipartiteGraph(adjacency, (top, bottom))


def _drop_weak_rows(
    chunks: list[list[Vertices]], n_ids: list[int], min_degree: Degrees, effort: Effort
) -> list[Any]:
    """Shorten both sides' chunks in place. Returns a mask of the ids that each side may still use.

    Repeated pairs count each time and the rounds end early. Both only keep more than the core.
    """
    from nx_kbiplex.solver.ingest.peeling import MOST_COUNTED, count_rows, keep_strong_rows

    least, n_rows = [min(each, MOST_COUNTED) for each in min_degree], sum(map(len, chunks[0]))
    with effort.threads(n_rows) as run:
        while True:
            counts = [np.zeros(n, dtype=np.uint8) for n in n_ids]
            for pair in zip(*chunks, strict=True):
                effort.report(f"peeling {n_rows:,} rows")
                list(run(count_rows, pair, counts))
            sizes = list(run(keep_strong_rows, *chunks, *map(repeat, (*counts, *least))))
            chunks[:] = ([c[:n] for c, n in zip(side, sizes, strict=True)] for side in chunks)
            n_before, n_rows = n_rows, sum(sizes)
            if n_before - n_rows <= _WORTH_A_ROUND * n_before:
                return [count >= degree for count, degree in zip(counts, least, strict=True)]


def _renumbered_keys(
    chunks: list[list[Vertices]], are_kept: list[Any], effort: Effort
) -> NDArray[np.int64]:
    numbers = [np.cumsum(is_kept, dtype=np.int32) - 1 for is_kept in are_kept]
    keys, done = np.empty(sum(map(len, chunks[0])), dtype=np.int64), 0
    with effort.threads(len(keys)) as run:
        for pair in zip(*chunks, strict=True):
            halves = key_halves(keys[done : done + len(pair[0])])
            for half, codes in zip(halves, run(np.take, numbers, pair), strict=True):
                half[:] = codes
            done += len(pair[0])
    return keys
