"""Matrix Market files. Rows are top nodes and columns are bottom nodes, both counted from 1."""

from __future__ import annotations

import re

import numpy as np

from nx_kbiplex._input_errors import InputError, option
from nx_kbiplex._inputs.cells import whole_numbers
from nx_kbiplex._inputs.read.formats import numbered
from nx_kbiplex._inputs.read.formats.numbered import bad_line
from nx_kbiplex._inputs.read.layout import Reading
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex.solver.adjacency import Ids

_BANNER = re.compile(
    rb"%+ ?MatrixMarket\s+matrix\s+(coordinate|array)\s+(pattern|integer|real|double|complex)"
    rb"\s+(general|symmetric|skew-symmetric|hermitian)",
    re.IGNORECASE,
)


def read_mtx(text: Text, options: ReadOptions) -> Reading:
    banner = _BANNER.search(text.data[:65536])
    if not banner:
        raise InputError(
            "the file does not start like '%%MatrixMarket matrix coordinate real general'; "
            f"if it is a plain list of edges, pass {option('format', 'edgelist')}"
        )
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    dense = storage == "array"
    if dense and field == "pattern":
        raise InputError("a Matrix Market array needs values, so it cannot be a pattern")
    number, line = next(text.content(), (2, ""))
    sizes = whole_numbers(line.split())
    if not sizes or len(sizes) != (2 if dense else 3):
        expected = "rows and columns" if dense else "rows, columns and entries"
        raise bad_line(number, line, f"the numbers of {expected}")
    n_top, n_bottom = sizes[:2]
    if symmetry != "general" and n_top != n_bottom:
        raise InputError(f"a {symmetry} matrix must be square, and this is {n_top} x {n_bottom}")
    n_entries = _n_dense_entries(n_top, n_bottom, symmetry) if dense else sizes[2]
    numbered.check_declared(n_entries, n_top + n_bottom)

    n_values = {"pattern": 0, "complex": 2}.get(field, 1)
    kinds = ["i8"] * (0 if dense else 2) + ["f8"] * n_values
    expected = "a value" if dense else "a row and a column" + " and a value" * bool(n_values)
    columns = numbered.read_numbers(text, number, kinds, expected)
    if len(columns[0]) != n_entries:
        raise InputError(
            f"the header declares {n_entries:,} entries and the file has {len(columns[0]):,}; "
            "it is cut short, or its line of sizes is wrong"
        )
    if dense:
        top, bottom = _dense_positions(n_top, n_bottom, symmetry)
    else:
        numbered.check_range(columns[0], 1, n_top, "row")
        numbered.check_range(columns[1], 1, n_bottom, "column")
        top, bottom = columns[0] - 1, columns[1] - 1
    values = columns[-1] if n_values else np.ones(len(top), dtype=np.int8)
    if field == "complex":
        values = np.column_stack(columns[-2:]).view(np.complex128).ravel()
    if symmetry != "general":
        mirrored = {"skew-symmetric": -values, "hermitian": values.conj()}.get(symmetry, values)
        top, bottom = np.concatenate((top, bottom)), np.concatenate((bottom, top))
        values = np.concatenate((values, mirrored))
    return numbered.read_entries(top, bottom, values, (n_top, n_bottom), 1, options.cell_rule())


def _n_dense_entries(n_top: int, n_bottom: int, symmetry: str) -> int:
    if symmetry == "general":
        return n_top * n_bottom
    return n_top * (n_top + (-1 if symmetry == "skew-symmetric" else 1)) // 2


def _dense_positions(n_top: int, n_bottom: int, symmetry: str) -> tuple[Ids, Ids]:
    """Arrays are stored by column, and symmetric ones only below the diagonal."""
    if symmetry == "general":
        bottom, top = np.divmod(np.arange(n_top * n_bottom), max(n_top, 1))
    else:
        bottom, top = np.triu_indices(n_top, k=int(symmetry == "skew-symmetric"))
    return top, bottom
