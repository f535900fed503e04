"""Columns of ids as numbers, and the graph that two such columns make."""

from __future__ import annotations

from typing import Any

import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import warn
from nx_kbiplex._labels import Labels, some_labels
from nx_kbiplex._wording import counted
from nx_kbiplex.solver.adjacency import Ids

# One column of an edge list: each row's position among the labels, or -1 for a missing id.
Coded = tuple[Ids, Labels]


def number_by_first_appearance(values: Ids, n_values: int) -> tuple[Ids, Ids]:
    """Renumber values from ``range(n_values)``: each row's code, and each code's first row."""
    rows = np.arange(len(values), dtype=np.min_scalar_type(len(values)))
    first_rows = np.full(n_values, len(values), dtype=rows.dtype)
    np.minimum.at(first_rows, values, rows)
    first_rows = np.sort(first_rows[first_rows < len(values)])
    codes = np.empty(n_values, dtype=np.int32)
    codes[values[first_rows]] = np.arange(len(first_rows))
    return codes.take(values), first_rows


def graph_from_columns(top: Coded, bottom: Coded, is_edge: Any = None) -> BipartiteGraph:
    """Make a graph of the rows that have both ids, and count the others in one warning.

    A row that the mask ``is_edge`` leaves out gives its nodes, but no edge.
    """
    complete = (top[0] >= 0) & (bottom[0] >= 0)
    if not complete.all():
        warn_of_skipped_rows(len(complete) - int(np.count_nonzero(complete)))
        top, bottom = keep_rows(top, complete), keep_rows(bottom, complete)
    rows = slice(None) if is_edge is None else is_edge[complete]
    return graph_from_ids(top[0][rows], bottom[0][rows], top[1], bottom[1])


def warn_of_skipped_rows(n_rows: int) -> None:
    warn(f"skipped {counted(n_rows, 'row')} with a missing id")


def keep_rows(column: Coded, rows: Any) -> Coded:
    """Select rows, and forget the labels that only the other rows had."""
    codes, labels = column[0][rows], column[1]
    # Code -1 lands in the extra last slot of both tables.
    used = np.zeros(len(labels) + 1, dtype=np.bool_)
    used[codes] = True
    if used[:-1].all():
        return codes, labels
    renumbered = np.cumsum(used, dtype=np.int32) - 1
    renumbered[-1] = -1
    return renumbered[codes], some_labels(labels, np.flatnonzero(used[:-1]))
