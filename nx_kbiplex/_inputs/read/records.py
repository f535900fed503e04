"""Tables whose columns have names and types, as in Parquet, Feather and JSON lines.

Ids keep their types. The guessing is that of text tables, on the first rows as text.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.frames import code_arrow, nested_values
from nx_kbiplex._inputs.read.cells import Row
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse.edges import graph_of_pairs, warn_of_listed_zeros
from nx_kbiplex._inputs.read.parse.matrix import matrix_reading, numbered
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.sniff.columns import given_columns, guess_columns
from nx_kbiplex._inputs.read.sniff.grid import find_grid
from nx_kbiplex._inputs.read.sniff.shape import recognise_shape
from nx_kbiplex._inputs.read.table import SAMPLE_ROWS, Table, text_column
from nx_kbiplex._inputs.shared_ids import Hints
from nx_kbiplex._labels import HostLabels

_BATCH_CELLS = 200_000


@dataclass
class Records:
    """A column is an Arrow array or a list."""

    names: Row
    n_rows: int
    columns: Callable[[list[int]], list[Any]]  # whole columns, by position
    batches: Callable[[int], Iterator[list[Any]]]  # all the columns, so many rows at a time
    index: Sequence[int] = ()  # the columns that were a pandas index

    @property
    def order(self) -> list[int]:
        """pandas stores its index last, where a text file has it first."""
        return [*self.index, *(i for i in range(len(self.names)) if i not in self.index)]

    def text_rows(self) -> Iterator[Row]:
        order = self.order
        for batch in self.batches(min(SAMPLE_ROWS, _BATCH_CELLS // len(order) + 1)):
            yield from map(list, zip(*(_as_text(batch[i]) for i in order), strict=True))


def records_of(names: Row, columns: list[Any]) -> Records:
    """Records whose columns are all in memory."""
    n_rows = len(columns[0]) if columns else 0

    def batches(size: int) -> Iterator[list[Any]]:
        return ([column[at : at + size] for column in columns] for at in range(0, n_rows, size))

    return Records(names, n_rows, lambda chosen: [columns[i] for i in chosen], batches)


def read_records(records: Records, options: ReadOptions, format: str) -> Reading:
    if len(records.names) < 2 or not records.n_rows:
        raise InputError("the file holds no edges: it needs two columns and a row")
    if options.shape in ("lists", "baskets"):
        raise InputError(
            f"{options.shape} are read from text and workbooks only; give each edge a row of its "
            "own, for example with explode()"
        )
    names = [records.names[i] for i in records.order]
    table = Table(lambda: chain([names], records.text_rows()), starts_with_names=True)
    options = replace(options, header=True)
    shape = options.shape
    if shape is None and len(names) > 2:
        shape = recognise_shape(table, options, may_be_ragged=False)
    if shape == "matrix":
        return _read_matrix(records, table, options)
    if options.columns:
        positions = list(given_columns(options.columns, records.names, len(names)))
    else:
        positions = _guess_positions(records, table) if len(names) > 2 else [0, 1]
    top_name, bottom_name = (records.names[i] for i in positions)
    top, bottom = map(_coded, records.columns(positions), (top_name, bottom_name))
    graph = graph_of_pairs(top, bottom, options, Hints((top_name, bottom_name)))
    last = max(map(records.order.index, positions))
    warn_of_listed_zeros(graph, [row[last + 1 :] for row in [*table.sample.values()][1:]])
    return Reading(graph, format, (top_name, bottom_name))


def _guess_positions(records: Records, table: Table) -> list[int]:
    order = records.order

    def never_repeats(position: int) -> bool:
        (column,) = records.columns([order[position]])
        if isinstance(column, list):
            return len(set(map(str, column))) == len(column)
        return not column.type.num_fields and len(column.unique()) == len(column)

    names, *sample = table.sample.values()
    return [order[i] for i in guess_columns(names, sample, len(names), never_repeats)]


def _read_matrix(records: Records, table: Table, options: ReadOptions) -> Reading:
    rule, grid = options.cell_rule(), find_grid(table, options)
    names = [re.sub(r"^__index_level_\d+__$", "", records.names[i]) for i in records.order]
    first = max(len(records.index), 0 if grid.label_column is None else grid.label_column + 1)
    grid = grid._replace(
        names=names,
        label_column=first - 1 if first else None,
        first_column=first,
        doubts=[] if records.index else grid.doubts,
    )
    columns = records.columns(records.order)
    rows = _coded(columns[first - 1], names[first - 1]) if first else numbered(records.n_rows)
    if first == len(records.index) > 1:
        rows = _coded(list(zip(*(level.to_pylist() for level in columns[:first]), strict=True)), "")
    if rule.takes_present and len(rows[1]) < records.n_rows:
        raise InputError(
            f"the labels in {excerpt(names[first - 1])} repeat or are missing; give each row its "
            "own, for example with reset_index(drop=True)"
        )
    kinds = np.empty((len(names) - first, records.n_rows), dtype=np.uint8)
    for line, column in zip(kinds, columns[first:], strict=True):
        line[:] = rule.kinds(_as_array(column), parse_text=True)
    return matrix_reading(kinds.T, rows, grid, records.text_rows, rule, options)


def _coded(column: Any, name: str) -> Coded:
    if not isinstance(column, list):
        return code_arrow(column, name)
    numbers: dict[Hashable, int] = {}
    try:
        codes = [-1 if v is None or v != v else numbers.setdefault(v, len(numbers)) for v in column]
    except TypeError as error:
        raise nested_values(name) from error
    if all(isinstance(label, str) for label in numbers):
        return text_column(np.array(codes, dtype=np.int32), list(map(str, numbers)))
    return np.array(codes, dtype=np.int32), HostLabels(list(numbers))


def _as_array(column: Any) -> Any:
    if not isinstance(column, list):
        is_number = re.fullmatch(r"u?int\d+|float|double", str(column.type))
        if is_number or (str(column.type) == "bool" and not column.null_count):
            return column.to_numpy()  # with NaN for null
        column = column.to_pylist()
    return np.fromiter(column, dtype=object, count=len(column))


def _as_text(column: Any) -> Row:
    if not isinstance(column, list):
        with contextlib.suppress(ValueError, NotImplementedError):
            column = column.cast("string")
        column = column.to_pylist()
    return ["" if value is None else str(value) for value in column]
