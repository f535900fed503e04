"""Parquet and Feather files, through PyArrow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from json import JSONDecodeError
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, import_extra
from nx_kbiplex._inputs.read.formats.numbered import check_declared_edges
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.records import Records, read_records, records_of


def read_parquet(data: bytes, options: ReadOptions) -> Reading:
    with _arrow_reading("Parquet") as arrow:
        file = import_extra("pyarrow.parquet", "parquet").ParquetFile(arrow.BufferReader(data))
        names, n_rows = list(file.schema_arrow.names), file.metadata.num_rows
        check_declared_edges(n_rows)

        def columns(positions: list[int]) -> list[Any]:
            table = file.read([names[i] for i in positions])
            table.validate(full=True)
            if table.num_rows != n_rows or table.num_columns != len(positions):
                raise InputError("the Parquet file is damaged, or several columns share a name")
            return [table.column(names[i]) for i in positions]

        def batches(size: int) -> Iterator[list[Any]]:
            return (batch.columns for batch in file.iter_batches(size))

        records = _with_index(Records(names, n_rows, columns, batches), file.schema_arrow, arrow)
        return read_records(records, options, "parquet")


def read_feather(data: bytes, options: ReadOptions) -> Reading:
    with _arrow_reading("Feather") as arrow:
        table = import_extra("pyarrow.ipc", "parquet").open_file(data).read_all()
        table.validate(full=True)
        records = _with_index(records_of(table.column_names, table.columns), table.schema, arrow)
        return read_records(records, options, "feather")


@contextmanager
def _arrow_reading(name: str) -> Iterator[Any]:
    arrow = import_extra("pyarrow", "parquet")
    try:
        yield arrow
    except (arrow.ArrowException, OSError, UnicodeError, JSONDecodeError) as error:
        raise InputError(f"the file is not valid {name}: {excerpt(str(error))}") from error


def _with_index(records: Records, schema: Any, arrow: Any) -> Records:
    """Mark the columns of a pandas index. One that is a range is stored as its ends alone."""
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    records.index = [i for i, name in enumerate(records.names) if name in index]
    span = index[0] if index and isinstance(index[0], dict) else {}
    if not span or (span.get("name"), span.get("start"), span.get("step")) == (None, 0, 1):
        return records
    numbers = range(span.get("start", 0), span.get("stop", 0), span.get("step") or 1)
    if len(numbers) != records.n_rows:
        return records  # the rows were filtered after pandas wrote them
    last = len(records.names)

    def part(rows: slice) -> Any:
        chosen = numbers[rows]
        return arrow.chunked_array([np.arange(chosen.start, chosen.stop, chosen.step)])

    def columns(positions: list[int]) -> list[Any]:
        stored = iter(records.columns([i for i in positions if i != last]))
        return [part(slice(None)) if i == last else next(stored) for i in positions]

    def batches(size: int) -> Iterator[list[Any]]:
        done = 0
        for batch in records.batches(size):
            yield [*batch, part(slice(done, done + len(batch[0])))]
            done += len(batch[0])

    name = "__index_level_0__" if span.get("name") is None else str(span["name"])
    return Records([*records.names, name], records.n_rows, columns, batches, [last])
