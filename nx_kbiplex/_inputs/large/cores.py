"""From two columns of codes to a graph, of which ``min_degree`` keeps only the core."""

from __future__ import annotations

from functools import partial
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

_CHUNK_ROWS = 2**20
_FIRST_ROWS = 2**16, 2**19, 2**22  # in which an odd cycle is sought
_WORTH_A_ROUND = 0.15  # the share of rows that the round before must have dropped
_BYTES_TO_SORT = 4  # an edge's place in one side's lists, while its key is sorted for the other's
_BYTES_AN_EDGE = 8 + _BYTES_TO_SORT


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
    labels = [side[1] for side in sides]
    rows = _Rows([np.require(codes, np.int32, ("C", "W", "O")) for codes, _ in sides])
    sides.clear()
    if n_skipped := sum(int(np.count_nonzero((a | b) < 0)) for a, b in rows.chunks()):
        warn_of_skipped_rows(n_skipped)
    top, bottom = map(
        some_labels, labels, _drop_weak_rows(rows, [*map(len, labels)], min_degree, effort)
    )
    del labels
    need = _BYTES_TO_SORT * len(rows), f"a core of {len(rows):,} rows"
    with needing(*need):
        keys = _as_keys(rows)
    with needing(*need):
        adjacency = effort.wait_for(
            "building the graph", lambda: adjacency_of_keys(keys, len(top), len(bottom))
        )
    return BipartiteGraph(adjacency, (top, bottom))


class _Rows:
    """Both sides' codes in chunks, each of which uses only its first ``sizes[i]`` rows."""

    def __init__(self, codes: list[Vertices]) -> None:
        self._codes, n_rows = codes, len(codes[0])
        self.sizes = [min(_CHUNK_ROWS, n_rows - at) for at in range(0, n_rows, _CHUNK_ROWS)]

    def __len__(self) -> int:
        return sum(self.sizes)

    def chunks(self) -> list[list[Vertices]]:
        return list(map(self._chunk, range(len(self.sizes))))

    def pop(self) -> list[Vertices]:
        """Take the last chunk and free its memory. No view of another may be in use."""
        last = [codes.copy() for codes in self._chunk(len(self.sizes) - 1)]
        self.sizes.pop()
        for codes in self._codes:
            codes.resize(_CHUNK_ROWS * len(self.sizes), refcheck=False)
        return last

    def _chunk(self, i: int) -> list[Vertices]:
        return [codes[i * _CHUNK_ROWS :][: self.sizes[i]] for codes in self._codes]


def _drop_weak_rows(
    rows: _Rows, n_ids: list[int], min_degree: Degrees, effort: Effort
) -> list[Vertices]:
    """Number the ids that each side may still use anew, and return their old codes.

    Repeated pairs count each time and the rounds end early. Both only keep more than the core.
    """
    from nx_kbiplex.solver.ingest import peeling

    least = [min(each, peeling.MOST_COUNTED) for each in min_degree]
    kept = [np.arange(n, dtype=np.int32) for n in n_ids]
    with effort.threads(len(rows)) as run:
        while True:
            n_before, counts = len(rows), [np.zeros(len(ids), dtype=np.uint8) for ids in kept]
            for pair in rows.chunks():
                effort.report(f"peeling {n_before:,} rows")
                list(run(peeling.count_rows, pair, counts))
            are_strong = list(map(np.greater_equal, counts, least))
            kept = [ids[mask] for ids, mask in zip(kept, are_strong, strict=True)]
            keep = partial(peeling.keep_rows_within, [*map(peeling.numbering_of, are_strong)])
            rows.sizes = list(run(keep, rows.chunks()))
            if n_before - len(rows) <= _WORTH_A_ROUND * n_before:
                return kept


def _as_keys(rows: _Rows) -> NDArray[np.int64]:
    """The keys take up memory only as they are written, and the rows give it up as fast."""
    keys, done = np.empty(len(rows), dtype=np.int64), 0
    while rows.sizes:
        top, bottom = rows.pop()
        owners, others = key_halves(keys[done : done + len(top)])
        owners[:], others[:], done = top, bottom, done + len(top)
    return keys
