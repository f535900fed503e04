"""Parquet and Feather files, through PyArrow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from json import JSONDecodeError
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, import_extra
from nx_kbiplex._inputs.read.formats.numbered import check_declared
from nx_kbiplex._inputs.read.table import Table, table_in_memory, typed_table


def read_parquet(data: bytes) -> Table:
    with _arrow_errors("Parquet") as arrow:
        file = import_extra("pyarrow.parquet", "parquet").ParquetFile(arrow.BufferReader(data))
        names, n_rows = list(file.schema_arrow.names), file.metadata.num_rows
        check_declared(n_rows)
        index, ranges = _pandas_index(file.schema_arrow, n_rows, arrow)

    def columns(positions: list[int]) -> list[Any]:
        stored = [names[i] for i in positions if i < len(names)]
        table = file.read(stored)
        table.validate(full=True)
        if table.num_rows != n_rows or table.num_columns != len(stored):
            raise InputError("the Parquet file is damaged, or several columns share a name")
        return [
            table[names[i]] if i < len(names) else next(iter(ranges.values())) for i in positions
        ]

    def batches(size: int) -> Iterator[list[Any]]:
        done = 0
        for batch in file.iter_batches(size):
            yield [*batch.columns, *(span.slice(done, len(batch)) for span in ranges.values())]
            done += len(batch)

    table = typed_table([*names, *ranges], n_rows, columns, batches, index)
    return replace(table, guard=lambda: _arrow_errors("Parquet"))


def read_feather(data: bytes) -> Table:
    with _arrow_errors("Feather") as arrow:
        file = import_extra("pyarrow.ipc", "parquet").open_file(data).read_all()
        file.validate(full=True)
        index, ranges = _pandas_index(file.schema, len(file), arrow)
        table = table_in_memory(
            [*file.column_names, *ranges], [*file.columns, *ranges.values()], index
        )
    return replace(table, guard=lambda: _arrow_errors("Feather"))


@contextmanager
def _arrow_errors(name: str) -> Iterator[Any]:
    arrow = import_extra("pyarrow", "parquet")
    try:
        yield arrow
    except (arrow.ArrowException, OSError, UnicodeError, JSONDecodeError) as error:
        raise InputError(f"the file is not valid {name}: {excerpt(str(error))}") from error


def _pandas_index(schema: Any, n_rows: int, arrow: Any) -> tuple[list[int], dict[str, Any]]:
    """The index's columns. A range is stored as its ends alone, and becomes one more column."""
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    span = index[0] if index and isinstance(index[0], dict) else {}
    numbers = range(span.get("start", 0), span.get("stop", 0), span.get("step") or 1)
    is_default = span.get("name") is None and numbers == range(n_rows)
    if is_default or len(numbers) != n_rows:  # the rows may have been filtered since
        return [i for i, name in enumerate(schema.names) if name in index], {}
    name = "__index_level_0__" if span.get("name") is None else str(span["name"])
    column = arrow.chunked_array([np.arange(numbers.start, numbers.stop, numbers.step)])
    return [len(schema.names)], {name: column}
