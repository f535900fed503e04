"""Edge lists in frames. An engine's frame is collected as pandas, Polars or Arrow first.

Each library numbers its own columns, in order of first appearance, so the same rows give the same
graph in all three and none of them is a dependency.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, excerpt, listing, warn
from nx_kbiplex._inputs.coded import (
    Coded,
    graph_from_columns,
    number_by_first_appearance,
    warn_of_skipped_rows,
)
from nx_kbiplex._inputs.large.cores import Degrees, checked_degrees, core_of, graph_of_sides
from nx_kbiplex._inputs.large.effort import BATCH_ROWS, MANY_ROWS, Effort
from nx_kbiplex._inputs.shared_ids import Hints, check_ids, settle_ids
from nx_kbiplex._labels import ColumnLabels, HostLabels
from nx_kbiplex.solver.adjacency import Ids

_WITH_SERIES = {"pandas", "polars"}  # whose single columns export a stream too


class _Batches(NamedTuple):
    pairs: Iterable[list[Any]]  # of Arrow arrays
    n_rows: int | None


def from_edgelist(
    frame: Any,
    top: Hashable,
    bottom: Hashable,
    *,
    ids: str | None = None,
    min_degree: int | tuple[int, int] | None = None,
) -> BipartiteGraph:
    """Make a bipartite graph from a table that has one edge a row.

    Repeated rows count once and other columns are ignored. Rows with a missing id are skipped,
    with one warning that counts them.

    Parameters
    ----------
    frame : a frame of pandas, Polars, Arrow, cuDF, Dask, Spark or DuckDB
        The table, of which only the two columns are fetched. A cuDF frame's stay on the GPU.
        Anything else that exports an Arrow stream works too, if PyArrow is installed.
    top, bottom : hashable
        The names of the two columns of ids. With pandas, either may name a level of the index.
    ids : {"separate", "shared"}, optional
        With "separate", each column has its own ids, so user 7 is not item 7. With "shared", the
        rows are one graph's edges in either order, as in ``networkx.to_pandas_edgelist``, and
        2-colouring finds the sides. The default is "separate", with a warning if they look shared.
    min_degree : int or (int, int), optional
        Keep only the largest subgraph in which every node, or every top and every bottom node,
        has this many neighbours. An engine peels its frame first, so only about that much is
        fetched. A search whose ``theta - k`` is lower is refused.

    Returns
    -------
    BipartiteGraph

    Raises
    ------
    TypeError
        If ``frame`` is not a table.
    ValueError
        If a column is absent, or holds values that cannot be ids, or if shared ids make a
        graph that is not bipartite.

    Examples
    --------
    >>> import pandas as pd
    >>> from nx_kbiplex import from_edgelist
    >>> reviews = pd.DataFrame({"user": [7, 7, 8, 8], "item": [7, 9, 9, 9]})
    >>> from_edgelist(reviews, "user", "item")
    BipartiteGraph(n_top=2, n_bottom=2, n_edges=3)
    """
    check_ids(ids)
    if top == bottom:
        raise InputError(f"top and bottom are both {excerpt(top)}; name two different columns")
    degrees, effort = checked_degrees(min_degree), Effort()
    if hasattr(type(frame), "as_gpu_object"):  # cudf.pandas, whose frames may be in either place
        try:
            frame = frame.as_gpu_object()
        except Exception:
            return from_edgelist(frame.as_cpu_object(), top, bottom, ids=ids, min_degree=degrees)
    hints = Hints((top, bottom), may_merge=False)
    columns = _two_columns(frame, top, bottom, degrees, ids)
    if isinstance(columns, _Batches):
        from nx_kbiplex._inputs.large.numbering import number_arrow

        sides, are_apart = number_arrow(*columns, effort)
        hints = hints._replace(are_apart=are_apart)
    elif "cudf" in libraries_of(columns[0]):
        return core_of(_from_device_columns(columns, ids, hints), degrees, effort)
    else:
        sides = [*map(_code_column, columns, (top, bottom))]
    del columns  # which an engine may have collected for this
    return graph_of_sides(sides, ids, hints, degrees, effort)


def _two_columns(
    frame: Any, top: Hashable, bottom: Hashable, degrees: Degrees | None, ids: str | None
) -> list[Any] | _Batches:
    """What is left of the two columns after any peeling."""
    libraries = libraries_of(frame)
    is_like_pandas = "pandas" in libraries or ("cudf" in libraries and degrees is None)
    if is_like_pandas and hasattr(type(frame), "columns"):
        return _columns_in_memory(frame, top, bottom)
    from nx_kbiplex._inputs.large import engines

    found = None if "pyarrow" in libraries else engines.open_frame(frame)
    if found is None:
        return _columns_in_memory(_as_plain_table(frame), top, bottom)
    _require_columns(engines.column_names(found), top, bottom)
    pairs = engines.two_columns(found, top, bottom)
    for name in compress((top, bottom), engines.are_nested(pairs)):
        raise nested_values(name)
    if degrees and engines.can_peel(pairs, degrees, ids):
        pairs, n_rows, n_skipped = engines.peeled(pairs, degrees, ids)
        if n_skipped:
            warn_of_skipped_rows(n_skipped)
        batches = (batch.columns for batch in engines.arrow_batches(pairs))
        if n_rows >= MANY_ROWS and (first := next(batches, None)) and are_integers_or_text(first):
            later = ([*map(_typed_like, first, batch, (top, bottom))] for batch in batches)
            return _Batches(chain([first], later), None)
    return _columns_in_memory(engines.collected(pairs), *engines.SIDES)


def _typed_like(first: Any, column: Any, name: Hashable) -> Any:
    """A missing value turns the integers of one Dask partition into floats."""
    if str(column.type) in ("float", "double"):
        _warn_of_rounded_ids(column.to_numpy(), name)
    kind = plain_arrow_type(getattr(first.type, "value_type", first.type))
    return column if column.type == first.type else column.cast(kind)


def _as_plain_table(frame: Any) -> Any:
    """For a table that no engine can peel."""
    libraries = libraries_of(frame)
    if "cudf" in libraries:
        if not hasattr(type(frame), "columns"):
            raise TypeError(f"from_edgelist takes a cuDF DataFrame, not a {type(frame).__name__}")
        return frame
    if hasattr(frame, "__arrow_c_stream__") and not libraries & _WITH_SERIES:
        import pyarrow as pa

        return pa.table(frame)
    raise TypeError(
        "from_edgelist takes a pandas, Polars or Arrow table, or a Dask, Spark, DuckDB or cuDF "
        f"frame, not a {type(frame).__name__}; make one first, for example with "
        "pandas.DataFrame(data), or use read_graph for a file"
    )


def _columns_in_memory(frame: Any, *names: Any) -> list[Any] | _Batches:
    libraries = libraries_of(frame)
    if libraries & {"pandas", "cudf"}:
        return [_pandas_column(frame, name) for name in names]
    if "polars" in libraries:
        return [frame[name] for name in names]
    _require_columns(frame.column_names, *names)
    pairs = frame.select(names)
    if len(pairs) >= MANY_ROWS and are_integers_or_text(pairs.columns):
        return _Batches((batch.columns for batch in pairs.to_batches(BATCH_ROWS)), len(pairs))
    return list(pairs.columns)


def _code_column(column: Any, name: Hashable) -> Coded:
    coders = {"pandas": code_pandas, "polars": _code_polars, "pyarrow": code_arrow}
    (library,) = coders.keys() & libraries_of(column)
    return coders[library](column, name)


def libraries_of(value: object) -> set[str]:
    """The packages that define this value's class and its bases, found without importing any."""
    return {base.__module__.partition(".")[0] for base in type(value).__mro__}


def _from_device_columns(pair: list[Any], ids: str | None, hints: Hints) -> BipartiteGraph:
    """The one place where cuDF's columns arrive."""
    from nx_kbiplex.gpu import rapids, tables

    columns = dict(zip(hints.columns, pair, strict=True))
    for name, column in columns.items():
        if column.dtype.name.startswith(("list", "large_list", "struct")):
            raise nested_values(name)

    def convert(device: Any) -> BipartiteGraph:
        coded = [tables.code_column(device, column) for column in columns.values()]
        graph, skipped = tables.graph_from_codes(device, *coded)
        for name, (_, distinct) in zip(columns, coded, strict=True):
            _warn_of_rounded_ids(tables.largest_float(device, distinct), name)
        if skipped:
            warn_of_skipped_rows(skipped)
        return graph

    def by_way_of_the_host(name: Hashable, column: Any) -> Coded:
        # Integers with nulls would otherwise become floats, and long ids would merge.
        return code_pandas(column.to_pandas(nullable=column.dtype.kind in "iu"), name)

    if ids != "shared" and (graph := rapids.ingest(convert)):
        if ids is None and hints.columns == ("source", "target"):  # comparing ids would copy them
            warn(
                "each column was read as a side with its own ids; if the pairs are one graph in "
                "either order, pass ids='shared', and if not, ids='separate'"
            )
        return graph
    graph = graph_from_columns(*(by_way_of_the_host(*named) for named in columns.items()))
    return settle_ids(graph, ids, hints)


def _require_columns(present: Sequence[Hashable], *names: Hashable) -> None:
    for name in names:
        if name not in present:
            raise InputError(f"there is no column {excerpt(name)}; there are: {listing(present)}")
        if present.count(name) > 1:
            raise InputError(f"several columns are named {excerpt(name)}; rename all but one")


def nested_values(name: Hashable) -> InputError:
    return InputError(
        f"{excerpt(name)} holds lists or records, which cannot be ids; "
        "give each id a row of its own first, for example with explode()"
    )


def _warn_of_rounded_ids(distinct: Any, name: Hashable) -> None:
    """A missing value turns pandas integers into floats, which merges long ids."""
    values = np.asarray(distinct)
    values = values[np.isfinite(values)]
    if len(values) and np.abs(values).max() >= 2.0 ** (np.finfo(values.dtype).nmant + 1):
        warn(
            f"the ids in {excerpt(name)} are floats too large to keep every digit, so different "
            "ids may have merged; load them as text or as nullable integers"
        )


def _code_close_integers(values: Any) -> Coded | None:
    """Number integers through a plain table, if they lie close together. It beats hashing."""
    if not len(values) or int(values.max()) - int(lowest := values.min()) > 2 * len(values):
        return None
    offsets = np.subtract(values, lowest, dtype=values.dtype if values.itemsize == 8 else np.int64)
    codes, first_rows = number_by_first_appearance(offsets, int(offsets.max()) + 1)
    return codes, HostLabels(values[first_rows])


def _pandas_column(frame: Any, name: Hashable) -> Any:
    names = list(frame.columns)
    levels = [level for level in frame.index.names if level is not None and level not in names]
    _require_columns(names + levels, name)
    return frame.iloc[:, names.index(name)] if name in names else frame.index.get_level_values(name)


def code_pandas(column: Any, name: Hashable) -> Coded:
    """Number the values of a pandas Series or Index."""
    is_integer = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu"
    if is_integer and (coded := _code_close_integers(column.to_numpy())):
        return coded
    try:
        codes, distinct = column.factorize()
    except (TypeError, NotImplementedError) as error:
        raise nested_values(name) from error
    if distinct.dtype.kind == "f":
        _warn_of_rounded_ids(distinct.to_numpy(), name)
    return codes.astype(np.int32), ColumnLabels(distinct, _pick_pandas)


def _pick_pandas(index: Any, ids: Ids) -> list[Hashable]:
    boxed = np.integer | np.floating | np.bool_ | np.str_
    return [
        value.item() if isinstance(value, boxed) else value for value in index.take(ids).tolist()
    ]


def _code_polars(column: Any, name: Hashable) -> Coded:
    import polars as pl

    if column.dtype == pl.Object:
        raise InputError(f"{excerpt(name)} holds Python objects; convert them to text first")
    is_integer = column.dtype.is_integer() and "128" not in str(column.dtype)
    if (
        is_integer
        and not column.null_count()
        and (coded := _code_close_integers(column.to_numpy()))
    ):
        return coded
    if column.dtype.is_float():
        column = column.fill_nan(None)
    distinct = column.unique(maintain_order=True).drop_nulls()
    if column.dtype.is_float():
        _warn_of_rounded_ids(distinct.to_numpy(), name)
    numbered = distinct.to_frame("id").with_row_index("code")
    rows = column.to_frame("id").join(numbered, on="id", how="left", maintain_order="left")
    codes = rows["code"].cast(pl.Int32).fill_null(-1).to_numpy()
    return codes, ColumnLabels(distinct, _pick_polars)


def _pick_polars(series: Any, ids: Ids) -> list[Hashable]:
    return list(series.gather(ids).to_list())


def code_arrow(column: Any, name: Hashable) -> Coded:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_dictionary(column.type):
        # Chunks may have different dictionaries, with unused or repeated values.
        kind = plain_arrow_type(column.type.value_type)
        chunks = [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in column.chunks]
        column = pa.chunked_array(chunks, kind)
    if pa.types.is_nested(column.type):
        raise nested_values(name)
    kind = column.type
    column = column.cast(plain_arrow_type(kind))
    if pa.types.is_floating(kind):
        column = pc.if_else(pc.is_nan(column), None, column)
    encoded = column.dictionary_encode().combine_chunks()
    distinct = encoded.dictionary
    if pa.types.is_floating(kind):
        _warn_of_rounded_ids(distinct.to_numpy(), name)
    if isinstance(kind, pa.BaseExtensionType):
        distinct = kind.wrap_array(distinct)
    return encoded.indices.fill_null(-1).to_numpy(), ColumnLabels(distinct, _pick_arrow)


def are_integers_or_text(columns: Iterable[Any]) -> bool:
    """Whether these are Arrow columns of the types that can be numbered in batches."""
    kinds: list[Any] = [getattr(column, "type", None) for column in columns]
    kinds = [kind.value_type if hasattr(kind, "index_type") else kind for kind in kinds]
    return all(re.fullmatch(r"u?int\d+|(large_)?string|string_view", str(kind)) for kind in kinds)


def plain_arrow_type(kind: Any) -> Any:
    """A type for the same values that Arrow can hash and take from, at any total length."""
    import pyarrow as pa

    if isinstance(kind, pa.BaseExtensionType):
        return kind.storage_type
    wider = {
        "null": pa.large_string(),
        "string": pa.large_string(),
        "string_view": pa.large_string(),
        "binary_view": pa.large_binary(),
        "halffloat": pa.float32(),
    }
    return wider.get(str(kind), kind)


def _pick_arrow(array: Any, ids: Ids) -> list[Hashable]:
    return list(array.take(ids).to_pylist())
