"""Frames that live in an engine, through Narwhals: choosing two columns, and peeling there.

A round keeps the ids of one column that have enough rows among those that the other column's ids
have left. Repeated pairs count each time and the rounds end early. Both only keep more, and the
host finishes.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import narwhals as nw

from nx_kbiplex._inputs.large.cores import Degrees

_MOST_ROUNDS = 8
_WORTH_A_ROUND = 0.1  # the share of rows that the round before must have dropped
_SAMPLE_ROWS = 20_000
_STREAMED_TYPES = (nw.String, nw.Int32, nw.Int64, nw.UInt32, nw.UInt64)
SIDES = ("top", "bottom")


class Peeled(NamedTuple):
    pairs: Any  # rows that include the core's
    n_rows: int  # about
    n_skipped: int  # rows that lacked an id


def open_frame(frame: Any) -> Any:
    """A Narwhals frame, or None for an object that is no frame of an engine."""
    found = nw.from_native(frame, pass_through=True)
    return found if isinstance(found, nw.DataFrame | nw.LazyFrame) else None


def column_names(frame: Any) -> list[Hashable]:
    return list(frame.columns if isinstance(frame, nw.DataFrame) else frame.collect_schema())


def two_columns(frame: Any, top: Hashable, bottom: Hashable) -> Any:
    """By position, because Polars reads some names as patterns."""
    positions = map(column_names(frame).index, (top, bottom))
    return frame.select(nw.nth(i).alias(side) for i, side in zip(positions, SIDES, strict=True))


def are_nested(frame: Any) -> list[bool]:
    return [kind.is_nested() for kind in frame.collect_schema().values()]


def collected(frame: Any) -> Any:
    """The native frame in memory: pandas, Polars, Arrow or cuDF."""
    return (frame.collect() if isinstance(frame, nw.LazyFrame) else frame).to_native()


def arrow_batches(frame: Any) -> Iterator[Any] | None:
    """The rows a few at a time, if the engine can give them so and they are integers or text."""
    native, kinds = frame.to_native(), frame.collect_schema().values()
    if not isinstance(frame, nw.LazyFrame) or not all(kind in _STREAMED_TYPES for kind in kinds):
        return None
    if frame.implementation.is_duckdb():  # Spark's stream would need PyArrow on every executor
        import pyarrow as pa

        return (batch for batch in pa.RecordBatchReader.from_stream(native))
    if frame.implementation.is_dask() and "object" not in map(str, native.dtypes):
        # Computed whole, the partitions would be joined on one worker.
        parts = (nw.from_native(part.compute()) for part in native.persist().partitions)
        return (part.to_arrow().select(SIDES) for part in parts)
    return None


def peeled(pairs: Any, min_degree: Degrees, ids: str | None) -> Peeled:
    lacks_an_id = nw.any_horizontal(nw.all().is_null(), ignore_nulls=True).cast(nw.Int64)
    n_rows, n_skipped = _totals(pairs.with_columns(lacking=lacks_an_id), "lacking")
    pairs = counted = pairs.drop_nulls()
    if ids == "shared":  # a node's rows lie in both columns
        counted = nw.concat([pairs, pairs.select(top=nw.col("bottom"), bottom=nw.col("top"))])
        min_degree, n_rows = (min(min_degree),) * 2, 2 * n_rows
    kept: dict[str, Any] = {}
    for turn in range(_MOST_ROUNDS):
        side, other = SIDES[turn % 2], SIDES[1 - turn % 2]
        rows = _among(counted, kept[other], other) if turn else counted
        is_kept = nw.col("n_rows") >= min(min_degree[turn % 2], 2**31 - 1)
        degrees = _computed(_rows_by_id(rows, side).filter(is_kept))
        kept[side] = degrees.select(side)
        n_before, (_, n_rows) = n_rows, _totals(degrees, "n_rows")
        if turn and n_before - n_rows <= _WORTH_A_ROUND * n_before:
            break
    core = _among(_among(pairs, kept["top"], "top"), kept["bottom"], "bottom")
    # The core alone might not show that the ids are shared. The host peels these rows again.
    return Peeled(core if ids else nw.concat([core, pairs.head(_SAMPLE_ROWS)]), n_rows, n_skipped)


def _among(rows: Any, ids: Any, side: str) -> Any:
    """The ids are distinct. For a semi-join, Dask would make sure of that in each partition."""
    return rows.join(ids, on=side, how="inner" if rows.implementation.is_dask() else "semi")


def _rows_by_id(rows: Any, side: str) -> Any:
    if not rows.implementation.is_dask():
        return rows.group_by(side).agg(nw.len().alias("n_rows"))
    # Dask expects few groups, and would gather eight partitions' ids in each of its own.
    native = rows.select(side).to_native()
    counts = native.groupby(side, observed=True).size(split_out=native.npartitions)
    return nw.from_native(counts.to_frame("n_rows").reset_index())


def _totals(frame: Any, column: str) -> tuple[int, int]:
    """The number of rows, and the sum of a column."""
    totals = frame.select(nw.len(), nw.col(column).cast(nw.Int64).sum())
    n_rows, total = (totals.collect() if isinstance(totals, nw.LazyFrame) else totals).row(0)
    return int(n_rows), int(total or 0)


def _computed(frame: Any) -> Any:
    """The same rows, held by the engine. Otherwise each round would repeat all the earlier ones."""
    native, engine = frame.to_native(), frame.implementation
    if not isinstance(frame, nw.LazyFrame):
        return frame
    if engine.is_dask():  # a join with one partition needs no shuffle
        return nw.from_native(native.repartition(npartitions=1).persist())
    if engine.is_spark_like():
        return nw.from_native(native.localCheckpoint())
    if engine.is_duckdb():  # which finds the table by this variable's name, on the same connection
        kept_ids = collected(frame)  # noqa: F841
        return nw.from_native(native.query("nx_kbiplex_round", "SELECT * FROM kept_ids"))
    return frame.collect().lazy() if engine.is_polars() else frame
