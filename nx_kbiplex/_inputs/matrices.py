"""Biadjacency matrices: SciPy sparse, NumPy, and labelled pandas tables."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, excerpt
from nx_kbiplex._inputs.annotations import warn_of_annotations
from nx_kbiplex._inputs.cell_values import GAP, CellRule, Kinds
from nx_kbiplex._inputs.frames import code_pandas, libraries_of
from nx_kbiplex._inputs.matrix_graph import adjacency_of_mask, labelled_graph
from nx_kbiplex._labels import NumberLabels
from nx_kbiplex._wording import LINE_NAMES
from nx_kbiplex.solver.adjacency import Adjacency, Ids, build_adjacency

# A matrix declares its size, so a few bytes could otherwise ask for any amount of memory.
MAX_DECLARED_NODES = 100_000_000


def from_biadjacency_matrix(
    A: Any, *, cells: str | None = None, missing: object = None
) -> BipartiteGraph:
    """Make a bipartite graph from a matrix with a row per top node and a column per bottom node.

    Parameters
    ----------
    A : SciPy sparse array or matrix, NumPy array, their CuPy twins, or pandas.DataFrame
        The matrix. A DataFrame, such as the result of ``pandas.crosstab``, labels the nodes with
        its index and columns. Otherwise each side is numbered from 0.
    cells : {"nonzero", "present"}, optional
        Which cells are edges: the numbers other than zero, or every cell that is not missing, of
        any type. In a sparse matrix, only stored entries are present. The default is "nonzero",
        with a warning if the matrix has both zeros and missing values.
    missing : value or list of values, optional
        What else stands for a missing value, besides NaN, None, NA, empty text and masked entries.

    Returns
    -------
    BipartiteGraph

    Raises
    ------
    TypeError
        If ``A`` is a Polars or Arrow table, which has no row labels.
    ValueError
        If ``A`` is not two-dimensional, or holds more than numbers without ``cells="present"``.

    Examples
    --------
    >>> from nx_kbiplex import from_biadjacency_matrix
    >>> from_biadjacency_matrix([[1, 0, 5], [0, 0, 1]])
    BipartiteGraph(n_top=2, n_bottom=3, n_edges=3)
    >>> from_biadjacency_matrix([[1, 0, 99], [0, None, "a"]], cells="present", missing=99)
    BipartiteGraph(n_top=2, n_bottom=3, n_edges=4)
    """
    rule = CellRule(cells, missing)
    if hasattr(type(A), "as_cpu_object"):  # an array or a frame of cudf.pandas
        A = A.as_cpu_object()
    libraries = libraries_of(A)
    if libraries & {"cupy", "cupyx"}:
        return _from_device_matrix(A, rule)
    if "pandas" in libraries and hasattr(A, "columns"):
        return _from_frame(A, rule)
    if libraries & {"polars", "pyarrow", "cudf"}:
        raise TypeError(
            "this table has no row labels; pass A.to_pandas().set_index(label_column), "
            "or use from_edgelist if each row is an edge"
        )
    return graph_from_matrix(A, rule)


def graph_from_matrix(A: Any, rule: CellRule) -> BipartiteGraph:
    """The graph of an array or a sparse matrix on the host."""
    if not hasattr(A, "tocoo"):
        A = _as_array(A)
    check_shape(A)
    labels = NumberLabels(0, A.shape[0]), NumberLabels(0, A.shape[1])
    if hasattr(A, "tocoo"):
        # Repeated entries add up. The copy keeps the user's matrix as it is.
        entries = A.tocsr(copy=True)
        entries.sum_duplicates()
        entries = entries.tocoo(copy=False)
        is_edge = _edges(rule.kinds(entries.data), rule)
        graph = graph_from_ids(entries.row[is_edge], entries.col[is_edge], *labels)
    else:
        kinds = rule.kinds(np.asarray(A))
        if isinstance(A, np.ma.MaskedArray):
            kinds[np.ma.getmaskarray(A)] = GAP
        graph = BipartiteGraph(adjacency_of_mask(_edges(kinds, rule)), labels)
    rule.report_doubts()
    return graph


def check_shape(A: Any) -> None:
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


def _from_device_matrix(A: Any, rule: CellRule) -> BipartiteGraph:
    """The one place where CuPy arrays and sparse matrices arrive."""
    from nx_kbiplex.gpu import rapids, tables

    check_shape(A)
    graph = None
    if not (rule.takes_present or rule.markers):
        graph = rapids.ingest(lambda device: tables.graph_from_matrix(device, A))
    return graph or graph_from_matrix(A.get(), rule)


def _as_array(A: Any) -> Any:
    try:
        array = np.asanyarray(A)
    except ValueError as error:
        raise InputError("the rows of the matrix differ in length") from error
    # Beside text, NumPy would make text of the numbers too.
    return np.array(A, dtype=object) if array.dtype.kind == "U" and array is not A else array


def _edges(kinds: Kinds, rule: CellRule, where: str = "the matrix") -> NDArray[np.bool_]:
    is_edge = rule.edges(kinds)
    if rule.met_stray_text:
        raise InputError(
            f"{where} holds values that are not numbers; move row labels to the index of a "
            "DataFrame with set_index, or use from_edgelist if each row is an edge, or pass "
            "cells='present' if every cell that is not missing is an edge"
        )
    return is_edge


def _from_frame(table: Any, rule: CellRule) -> BipartiteGraph:
    axes = table.index.to_flat_index(), table.columns.to_flat_index()
    for name, axis in zip(LINE_NAMES, axes, strict=True):
        # Merged, two lines with gaps in different places would pass for one complete line.
        if rule.takes_present and axis.has_duplicates:
            raise InputError(
                f"several {name}s have the label {excerpt(axis[axis.duplicated()].tolist()[0])}; "
                "give each its own, for example with reset_index(drop=True)"
            )
    cells = _frame_cells(table, rule)
    warn_of_annotations(table, rule)
    rule.report_doubts()
    rows, columns = code_pandas(axes[0], "the index"), code_pandas(axes[1], "the columns")
    return labelled_graph(cells, rows, columns, rule)


def _frame_cells(table: Any, rule: CellRule) -> Adjacency:
    types = set(table.dtypes)
    are_numbers = all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in types)
    # A marker must be compared in its column's own type, in which it may have been rounded.
    if are_numbers and (len(types) < 2 or not rule.markers):
        # Left to itself, pandas mixes booleans and numbers as Python objects.
        values = table.to_numpy(dtype=np.result_type(np.bool_, *types))
        return adjacency_of_mask(_edges(rule.kinds(values), rule))
    # One column at a time, so that a sparse table is never dense as a whole.
    found = [_rows_with_edges(column, name, rule) for name, column in table.items()]
    columns = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
    return build_adjacency(np.concatenate(found), columns, *table.shape)


def _rows_with_edges(column: Any, name: object, rule: CellRule) -> Ids:
    kinds = np.full(len(column), GAP, dtype=np.uint8)
    known = np.flatnonzero(column.notna().to_numpy())
    kinds[known] = rule.kinds(np.asarray(column.iloc[known]))
    return np.flatnonzero(_edges(kinds, rule, f"column {excerpt(name)}"))
