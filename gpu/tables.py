"""Graphs from cuDF columns and CuPy matrices. The edges stay on the device."""

from __future__ import annotations

from typing import Any

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._labels import NumberLabels
from nx_kbiplex.gpu.columns import running_totals
from nx_kbiplex.gpu.device import Array, Device
from nx_kbiplex.gpu.graph import build_graph
from nx_kbiplex.gpu.labels import DeviceLabels


def code_column(device: Device, column: Any) -> tuple[Array, Any]:
    """Each row's code, or -1 for a missing id, and a Series of the ids as they first appear."""
    column = device.cudf.Series(column)
    if column.dtype.kind == "f":
        column = column.nans_to_nulls()  # cuDF would count NaN as an id
    codes, distinct = column.factorize()
    if column.dtype.name == "category":  # else decoding one label would copy every category
        distinct = distinct.astype(column.dtype.categories.dtype)
    return codes, device.cudf.Series(distinct)


def largest_float(device: Device, distinct: Any) -> Any:
    """A host array of the finite id of largest size, if the ids are floats and there is one."""
    if distinct.dtype.kind != "f" or not len(distinct):
        return np.zeros(0)
    sizes = device.cupy.abs(distinct.values)
    return device.fetch(device.cupy.sort(sizes[device.cupy.isfinite(sizes)])[-1:])


def graph_from_codes(
    device: Device, top: tuple[Array, Any], bottom: tuple[Array, Any]
) -> tuple[BipartiteGraph, int]:
    """The graph of the rows that have both ids, and the number of other rows."""
    complete = (top[0] >= 0) & (bottom[0] >= 0)
    n_skipped = len(complete) - int(device.cupy.count_nonzero(complete))
    if n_skipped:
        top, bottom = _keep_rows(device, *top, complete), _keep_rows(device, *bottom, complete)
    edges = build_graph(device, top[0], bottom[0], len(top[1]), len(bottom[1]))
    labels = DeviceLabels(device, top[1]), DeviceLabels(device, bottom[1])
    return BipartiteGraph(edges, labels), n_skipped


def _keep_rows(device: Device, codes: Array, distinct: Any, rows: Array) -> tuple[Array, Any]:
    """Select rows, and forget the labels that only the other rows had."""
    codes = codes[rows]
    used = device.cupy.zeros(len(distinct), dtype=np.bool_)
    used[codes] = True
    return running_totals(device, used)[codes], distinct.take(device.cupy.flatnonzero(used))


def graph_from_matrix(device: Device, A: Any) -> BipartiteGraph:
    """Every entry of a 2-dimensional array or sparse matrix is an edge, unless it is 0 or NaN."""
    if hasattr(A, "tocoo"):
        # Repeated entries add up. The copy keeps the user's matrix as it is.
        entries = A.tocoo(copy=True)
        if entries.nnz:
            entries.sum_duplicates()
        present = _present(entries.data)
        top, bottom = entries.row[present], entries.col[present]
    else:
        top, bottom = device.cupy.nonzero(_present(A))
    n_top, n_bottom = A.shape
    edges = build_graph(device, top, bottom, n_top, n_bottom)
    return BipartiteGraph(edges, (NumberLabels(0, n_top), NumberLabels(0, n_bottom)))


def _present(values: Array) -> Array:
    return (values != 0) & (values == values)  # NaN differs from itself
