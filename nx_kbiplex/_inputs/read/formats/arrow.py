"""Parquet and Feather files, through PyArrow."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from json import JSONDecodeError
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, import_extra, listing
from nx_kbiplex._inputs.frames import plain_arrow_type
from nx_kbiplex._inputs.read.formats.numbered import check_declared
from nx_kbiplex._inputs.read.source import Part, load, naming, opened
from nx_kbiplex._inputs.read.table import Table, table_in_memory, typed_table

_MOST_ROWS = 2**22  # in one chunk of a whole column
_MOST_CHECKED_COLUMNS = 50
_UNNAMED_INDEX = re.compile(r"__(index_level_\d+|null_dask_index)__")


def read_parquet(parts: list[Part]) -> Table:
    """One table of all the parts, of which one at a time is open."""
    arrow, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))
    held = None if parts[1:] or parts[0].is_on_disk else load(parts[0])

    @contextmanager
    def open_part(part: Part) -> Iterator[Any]:
        opening = nullcontext() if held else opened(part)  # its archive may be closed by now
        with naming(part, len(parts) > 1), opening as file, _arrow_errors("Parquet"):
            is_plain = file and part.is_on_disk and not file.is_compressed
            source = arrow.OSFile(part.path) if is_plain else arrow.BufferReader(held or load(part))
            with source:
                yield parquet.ParquetFile(source)

    types: dict[str, Any] = {}
    n_rows, with_nulls, index, ranges = 0, set[str](), list[int](), dict[str, Any]()
    for part in parts:
        with open_part(part) as file:
            n_rows += file.metadata.num_rows
            check_declared(0 if part.is_on_disk else n_rows)
            with_nulls.update(_columns_with_nulls(file.metadata))
            if file.metadata.num_rows or len(file.schema_arrow):
                _agree(types, file.schema_arrow, is_alone=len(parts) == 1)
            if len(parts) == 1:
                index, ranges = _pandas_index(file.schema_arrow, n_rows, arrow)
            elif part is parts[0]:
                stored = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
                index = [i for i, name in enumerate(types) if name in stored]
    keys = {key: _key_values(parts, key, arrow) for key, _ in parts[0].keys if key not in types}
    names = [*types, *ranges, *keys]

    def batches(positions: list[int], size: int) -> Iterator[list[Any]]:
        chosen, done = [names[i] for i in positions], 0
        for number, part in enumerate(parts):
            with open_part(part) as file:
                end = done + file.metadata.num_rows
                stored = [name for name in chosen if name in types] or [names[0]]
                for batch in file.iter_batches(size, columns=stored) if end > done else ():
                    batch.validate(full=True)
                    found = {name: batch.column(name).cast(types[name]) for name in stored}
                    found |= {name: span.slice(done, len(batch)) for name, span in ranges.items()}
                    for key in keys.keys() & chosen:
                        found[key] = arrow.repeat(keys[key][number], len(batch))
                    done += len(batch)
                    yield [found[name] for name in chosen]
                if done != end:
                    raise InputError("the Parquet file is damaged: it lacks some of its rows")

    def columns(positions: list[int]) -> list[Any]:
        return [*map(arrow.chunked_array, zip(*batches(positions, _MOST_ROWS), strict=True))]

    table = typed_table(names, n_rows, columns, batches, index)
    return replace(table, guard=lambda: _arrow_errors("Parquet"), with_nulls=with_nulls)


def _agree(types: dict[str, Any], schema: Any, is_alone: bool) -> None:
    """Add a part's columns to those of the parts before it, which must be the same."""
    if len(set(schema.names)) < len(schema):
        raise InputError("several columns of the Parquet file share a name")
    # Whether pandas stores an unnamed index depends on each part's own rows.
    own = {f.name: f.type for f in schema if is_alone or not _UNNAMED_INDEX.fullmatch(f.name)}
    if types and own.keys() != types.keys():
        raise InputError(
            f"its columns are {listing([*own])}, and those of the parts before it are "
            f"{listing([*types])}; pass only the files of one table"
        )
    for name, stored in own.items():
        kind = stored if is_alone else plain_arrow_type(getattr(stored, "value_type", stored))
        kind = stored if str(stored) == "null" or stored.num_fields else kind
        if str(types.get(name, "null")) == "null":  # a column of nulls alone has no type
            types[name] = kind
        elif kind != types[name] and str(kind) != "null":
            raise InputError(
                f"its column {excerpt(name)} is of type {stored}, and in the parts before it of "
                f"type {types[name]}; write them again with one type"
            )


def _columns_with_nulls(metadata: Any) -> Iterator[str]:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for column in map(group.column, range(min(group.num_columns, _MOST_CHECKED_COLUMNS))):
            if column.is_stats_set and column.statistics.null_count:
                yield column.path_in_schema


def _key_values(parts: list[Part], key: str, arrow: Any) -> Any:
    """Each part's value. They are integers if all are written as integers are."""
    values = [dict(part.keys)[key] for part in parts]
    if all(value is None or re.fullmatch(r"0|-?[1-9][0-9]{0,18}", value) for value in values):
        with suppress(OverflowError):
            return arrow.array([value and int(value) for value in values], arrow.int64())
    return arrow.array(values, arrow.large_string())


def read_feather(data: bytes) -> Table:
    with _arrow_errors("Feather") as arrow:
        file = import_extra("pyarrow.ipc", "parquet").open_file(data).read_all()
        file.validate(full=True)
        index, ranges = _pandas_index(file.schema, len(file), arrow)
        names = [*file.column_names, *ranges]
        columns = [*file.columns, *(arrow.chunked_array([span]) for span in ranges.values())]
    table = table_in_memory(names, columns, index)
    with_nulls = {name for name, column in zip(names, columns, strict=True) if column.null_count}
    return replace(table, guard=lambda: _arrow_errors("Feather"), with_nulls=with_nulls)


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
    column = arrow.array(np.arange(numbers.start, numbers.stop, numbers.step))
    return [len(schema.names)], {name: column}
