"""Biadjacency matrices: SciPy sparse, NumPy, and labelled pandas tables."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, excerpt, warn
from nx_kbiplex._inputs.frames import code_pandas, libraries_of
from nx_kbiplex._labels import NumberLabels
from nx_kbiplex.solver.adjacency import Ids

# A matrix declares its size, so a few bytes could otherwise ask for any amount of memory.
MAX_DECLARED_NODES = 100_000_000

_TOTAL_NAMES = {"all", "total", "totals", "grand total", "sum"}


def from_biadjacency_matrix(A: Any) -> BipartiteGraph:
    """Make a bipartite graph from a matrix with a row per top node and a column per bottom node.

    Every non-zero entry is an edge. Zeros, stored or not, and missing values are not edges.

    Parameters
    ----------
    A : SciPy sparse array or matrix, NumPy array, their CuPy twins, or pandas.DataFrame
        The matrix. A DataFrame, such as the result of ``pandas.crosstab``, labels the nodes with
        its index and columns. Otherwise each side is numbered from 0.

    Returns
    -------
    BipartiteGraph

    Raises
    ------
    TypeError
        If ``A`` is a Polars or Arrow table, which has no row labels.
    ValueError
        If ``A`` is not a two-dimensional matrix of numbers.

    Examples
    --------
    >>> from nx_kbiplex import from_biadjacency_matrix
    >>> from_biadjacency_matrix([[1, 0, 5], [0, 0, 1]])
    BipartiteGraph(n_top=2, n_bottom=3, n_edges=3)
    """
    if hasattr(type(A), "as_cpu_object"):  # an array or a frame of cudf.pandas
        A = A.as_cpu_object()
    libraries = libraries_of(A)
    if libraries & {"cupy", "cupyx"}:
        return _from_device_matrix(A)
    if "pandas" in libraries and hasattr(A, "columns"):
        return _from_crosstab(A)
    if libraries & {"polars", "pyarrow", "cudf"}:
        raise TypeError(
            "this table has no row labels; pass A.to_pandas().set_index(label_column), "
            "or use from_edgelist if each row is an edge"
        )
    if not hasattr(A, "tocoo"):
        A = _as_array(A)
    _check_shape(A)
    n_top, n_bottom = A.shape
    top, bottom = _sparse_entries(A) if hasattr(A, "tocoo") else np.nonzero(_present(A))
    return graph_from_ids(top, bottom, NumberLabels(0, n_top), NumberLabels(0, n_bottom))


def _check_shape(A: Any) -> None:
    if A.ndim != 2:
        raise InputError(f"a biadjacency matrix has 2 dimensions, and this has {A.ndim}")
    check_declared_size(sum(A.shape))


def check_declared_size(n_nodes: int) -> None:
    """Refuse a size that a matrix or a header declares, before anything is allocated for it."""
    if n_nodes > MAX_DECLARED_NODES:
        raise InputError(
            f"the input declares {n_nodes:,} nodes, over the limit of {MAX_DECLARED_NODES:,}; "
            "if that size is right, give the edges as an edge list"
        )


def _from_device_matrix(A: Any) -> BipartiteGraph:
    """The one place where CuPy arrays and sparse matrices arrive."""
    from nx_kbiplex.gpu import rapids, tables

    _check_shape(A)
    graph = rapids.ingest(lambda device: tables.graph_from_matrix(device, A))
    return graph or from_biadjacency_matrix(A.get())


def _as_array(A: Any) -> Any:
    try:
        return A.filled(0) if isinstance(A, np.ma.MaskedArray) else np.asarray(A)
    except ValueError as error:
        raise InputError("the rows of the matrix differ in length") from error


def _sparse_entries(A: Any) -> tuple[Ids, Ids]:
    # Repeated entries add up. The copy keeps the user's matrix as it is.
    entries = A.tocsr(copy=True)
    entries.sum_duplicates()
    entries = entries.tocoo(copy=False)
    present = _present(entries.data)
    return entries.row[present], entries.col[present]


def _present(values: Any, where: str = "the matrix") -> Any:
    """Which of these entries are edges."""
    if values.dtype.kind == "O" and not any(isinstance(v, str | bytes) for v in values.flat):
        with contextlib.suppress(TypeError, ValueError):
            values = values.astype(np.float64)
    if values.dtype.kind not in "biufc":
        raise InputError(
            f"{where} holds values that are not numbers; move row labels to the index of a "
            "DataFrame with set_index, or use from_edgelist if each row is an edge"
        )
    return (values != 0) & ~np.isnan(values)


def _from_crosstab(table: Any) -> BipartiteGraph:
    table = _without_totals(table)
    if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in table.dtypes):
        rows, columns = np.nonzero(_present(table.to_numpy(dtype=_common_type(table))))
    else:
        # One column at a time, so that a sparse table is never dense as a whole.
        found = [_rows_present(column, name) for name, column in table.items()]
        rows = np.concatenate(found)
        columns = np.repeat(np.arange(len(found)), [len(column) for column in found])
    top, top_labels = code_pandas(table.index.to_flat_index(), "the index")
    bottom, bottom_labels = code_pandas(table.columns.to_flat_index(), "the columns")
    if (top < 0).any() or (bottom < 0).any():
        named = (top[rows] >= 0) & (bottom[columns] >= 0)
        warn(f"skipped {np.count_nonzero(~named):,} entries whose row or column has no label")
        rows, columns = rows[named], columns[named]
    return graph_from_ids(top[rows], bottom[columns], top_labels, bottom_labels)


def _common_type(table: Any) -> Any:
    # Left to itself, pandas mixes booleans and numbers as Python objects.
    return np.result_type(np.bool_, *set(table.dtypes))


def _rows_present(column: Any, name: object) -> Ids:
    known = np.flatnonzero(column.notna().to_numpy())
    values = np.asarray(column.iloc[known])
    return known[_present(values, f"column {excerpt(name)}")] if len(known) else known


def _without_totals(table: Any) -> Any:
    """Drop the margins of a crosstab, which would be nodes joined to everything."""
    if min(table.shape) < 2:
        return table
    last = [
        label[0] if isinstance(label, tuple) and label else label
        for label in (table.index[-1], table.columns[-1])
    ]
    if not all(isinstance(label, str) and label.lower() in _TOTAL_NAMES for label in last):
        return table
    warn(
        f"left out the last row and column, {excerpt(last[0])}, as totals; "
        "rename them if they are nodes"
    )
    return table.iloc[:-1, :-1]
