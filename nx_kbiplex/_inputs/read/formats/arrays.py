"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Set
from typing import IO, Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, import_extra, listing, option
from nx_kbiplex._inputs.cells import Row
from nx_kbiplex._inputs.matrices import check_shape, graph_from_matrix
from nx_kbiplex._inputs.read.formats.numbered import read_by, read_entries
from nx_kbiplex._inputs.read.layout import Reading
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.table import Table, table_in_memory


def read_arrays(data: bytes, options: ReadOptions, format: str) -> Reading | Table:
    with read_by("numpy", f"valid {format}"):
        matrix = _load_npy(data) if format == "npy" else _load_npz(data)
    is_sparse, rule = not isinstance(matrix, np.ndarray), options.cell_rule()
    if not is_sparse and matrix.dtype.names and matrix.ndim == 1:
        names = list(matrix.dtype.names)
        return table_in_memory(names, [matrix[name].tolist() for name in names])
    check_shape(matrix)
    if 0 in matrix.shape:
        raise InputError("the file holds no edges: its matrix is empty")
    if options.index_col is not None or options.skip_columns is not None:
        raise InputError("an array has no columns of labels or notes; cut it before saving it")
    if options.shape not in (None, "matrix"):
        if is_sparse:
            raise InputError("the file is a sparse matrix, which has no columns of ids")
        return table_in_memory(list(map(str, range(matrix.shape[1]))), matrix.T.tolist())
    if is_sparse:
        return read_entries(matrix.row, matrix.col, matrix.data, matrix.shape, 0, rule)
    if options.shape is None:
        _refuse_pairs(matrix)

    def subtable(top: Set[Any], bottom: Set[Any]) -> list[Row]:
        columns = sorted(bottom)
        rows = ([str(i), *map(str, matrix[i, columns])] for i in sorted(top))
        return [["", *map(str, columns)], *rows]

    return Reading(graph_from_matrix(matrix, rule), subtable=subtable)


def _load_npy(data: bytes) -> Any:
    _check_header(io.BytesIO(data), len(data))
    return np.load(io.BytesIO(data), allow_pickle=False)


def _load_npz(data: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        for member in archive.infolist():
            with archive.open(member) as stream:
                _check_header(stream, member.file_size)
    if {"format", "shape", "data"} <= set(names):
        matrix = import_extra("scipy.sparse").load_npz(io.BytesIO(data))
        check_shape(matrix)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # compiled code trusts the indices
        entries = matrix.tocoo()
        entries.sum_duplicates()
        return entries
    if len(names) != 1:
        raise InputError(f"the file holds several arrays ({listing(names)}); save one alone")
    return np.load(io.BytesIO(data), allow_pickle=False)[names[0]]


def _check_header(stream: IO[bytes], n_bytes: int) -> None:
    npy: Any = np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            "the array holds pickled Python objects, which could run code and are never loaded; "
            "save it with a type of numbers or text"
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > n_bytes:
        raise InputError(f"the header declares a shape of {excerpt(shape)}, and the file is short")


def _refuse_pairs(array: Any) -> None:
    """An array has no header to tell a narrow matrix from a list of edges."""
    for lines, line, fix in ((array, "row", ""), (array.T, "column", "save it transposed, and ")):
        if 2 <= lines.shape[1] <= min(4, len(lines) - 1) and _may_be_ids(lines[:, :2]):
            raise InputError(
                f"the array of {array.shape[0]:,} x {array.shape[1]:,} may be a list of edges; if "
                f"each {line} is one, {fix}pass {option('format', 'edgelist')}; if it is a "
                f"matrix, pass {option('format', 'matrix')}"
            )


def _may_be_ids(pairs: Any) -> bool:
    if pairs.dtype.kind not in "iuf":
        return bool(pairs.dtype.kind in "US")
    are_whole = np.isfinite(pairs).all() and (pairs == np.round(pairs)).all()
    return bool(are_whole and pairs.max() > 1 and pairs.any(axis=1).mean() > 0.8)
