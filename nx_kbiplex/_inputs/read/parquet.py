"""Parquet files, through PyArrow. Ids keep their types."""

from __future__ import annotations

import contextlib
from typing import Any

from nx_kbiplex._input_errors import InputError, excerpt, import_extra
from nx_kbiplex._inputs.frames import from_edgelist
from nx_kbiplex._inputs.read.cells import Row
from nx_kbiplex._inputs.read.columns import given_columns, guess_columns
from nx_kbiplex._inputs.read.numbered import check_declared_edges
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.shapes import refuse_other_shapes
from nx_kbiplex._inputs.read.table import SAMPLE_ROWS


def read_parquet(data: bytes, options: ReadOptions) -> Reading:
    arrow = import_extra("pyarrow", "parquet")
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(data))
        check_declared_edges(file.metadata.num_rows)
        names = list(file.schema_arrow.names)
        if len(names) < 2 or not file.metadata.num_rows:
            raise InputError("the file holds no edges: it needs two columns and a row")
        if options.columns:
            positions = given_columns(options.columns, names, len(names))
        else:
            positions = _guess_positions(file, names)
        top, bottom = (names[i] for i in positions)
        table = file.read([top, bottom])
        table.validate(full=True)
        if table.num_rows != file.metadata.num_rows:
            raise InputError("the Parquet file is damaged: some of its rows cannot be read")
        graph = from_edgelist(table, top, bottom)
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the file is not valid Parquet: {excerpt(str(error))}") from error
    return Reading(graph, "parquet", (top, bottom))


def _guess_positions(file: Any, names: Row) -> tuple[int, int]:
    batch = next(file.iter_batches(SAMPLE_ROWS), None)
    if len(names) == 2 or batch is None:
        return 0, 1
    columns = [_as_text(column) for column in batch.columns]
    sample = [list(row) for row in zip(*columns, strict=True)]
    # pandas stores its index last, where a text file has it first.
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(names)), key=lambda i: names[i] not in index)
    names, sample = [names[i] for i in order], [[row[i] for i in order] for row in sample]
    refuse_other_shapes(names, sample, len(names))

    def never_repeats(position: int) -> bool:
        column = file.read([names[position]]).column(0)
        return not column.type.num_fields and len(column.unique()) == len(column)

    top, bottom = guess_columns(names, sample, len(names), never_repeats)
    return order[top], order[bottom]


def _as_text(column: Any) -> Row:
    with contextlib.suppress(ValueError, NotImplementedError):
        column = column.cast("string")
    return ["" if value is None else str(value) for value in column.to_pylist()]
