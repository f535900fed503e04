"""The rows and columns of a table that an answer names."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Set
from numbers import Integral
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt
from nx_kbiplex._wording import in_order


def submatrix(table: Any, top: Set[Hashable], bottom: Set[Hashable], first: int) -> Any:
    """``first`` is the label of an array's first row and column."""
    if hasattr(type(table), "iloc") and table.ndim == 2:
        if first:  # the labels are a file's numbers, and not the frame's own
            rows, columns = _by_number(table.shape, top, bottom, first)
        else:
            rows = _by_label(_row_labels(table, top, bottom), top, "row")
            columns = _by_label(table.columns, bottom, "column")
        return table.iloc[rows, columns]
    if hasattr(type(table), "columns"):
        raise TypeError("this table has no row labels; pass the pandas frame that was searched")
    if not hasattr(table, "shape"):
        table = np.array(table, dtype=object if np.asarray(table).dtype.kind == "U" else None)
    if len(table.shape) != 2:
        raise TypeError("submatrix takes a frame, or an array or sparse matrix of 2 dimensions")
    rows, columns = _by_number(table.shape, top, bottom, first)
    if hasattr(table, "tocsr"):
        return table.tocsr()[rows][:, columns].asformat(table.format)
    return table[rows][:, columns]


def _row_labels(frame: Any, top: Set[Hashable], bottom: Set[Hashable]) -> Any:
    """The index, or else the column that holds a file's labels, if they were loaded as data."""
    is_numbered = type(frame.index).__name__ == "RangeIndex" and frame.index.name is None
    if is_numbered and all(isinstance(label, str) for label in top):
        for name, column in frame.items():
            if str(name) not in bottom and top <= set(map(str, column)) and column.is_unique:
                return column
    return frame.index


def _by_label(axis: Iterable[Hashable], wanted: Set[Hashable], line: str) -> list[int]:
    labels = list(axis)
    if not wanted <= set(labels):
        labels = list(map(str, labels))  # as a file wrote them
    if absent := wanted - set(labels):
        raise _not_the_source(absent, line)
    return [i for i, label in enumerate(labels) if label in wanted]


def _by_number(
    shape: tuple[int, int], top: Set[Any], bottom: Set[Any], first: int
) -> list[list[int]]:
    for length, side, line in zip(shape, (top, bottom), ("row", "column"), strict=True):
        inside = {n for n in side if isinstance(n, Integral) and 0 <= int(n) - first < length}
        if absent := side - inside:
            raise _not_the_source(absent, line)
    return [sorted(int(number) - first for number in side) for side in (top, bottom)]


def _not_the_source(absent: Set[Hashable], line: str) -> InputError:
    return InputError(
        f"the table has no {line} {excerpt(in_order(absent)[0])}; pass the matrix that was "
        "searched, with a row for each top node and a column for each bottom node"
    )
