"""Frames that live in an engine, through Narwhals: choosing two columns, and peeling there.

A round keeps the ids of one column that have enough rows among those that the other column's ids
have left. Repeated pairs count each time and the rounds end early. Both only keep more, and the
host finishes.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import narwhals as nw

from nx_kbiplex._inputs.large.cores import Degrees

_MOST_ROUNDS = 8
_WORTH_A_ROUND = 0.1  # the share of rows that the round before must have dropped
_SAMPLE_ROWS = 20_000
SIDES = ("top", "bottom")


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


def peeled(pairs: Any, min_degree: Degrees, ids: str | None) -> tuple[Any, int]:
    """Rows that include the core's, and the number of rows that lack an id."""
    lacks_an_id = nw.any_horizontal(nw.all().is_null(), ignore_nulls=True).cast(nw.Int64)
    n_rows, n_skipped = _totals(pairs.with_columns(lacking=lacks_an_id), "lacking")
    pairs = counted = pairs.drop_nulls()
    if ids == "shared":  # a node's rows lie in both columns
        counted = nw.concat([pairs, pairs.select(top=nw.col("bottom"), bottom=nw.col("top"))])
        min_degree, n_rows = (min(min_degree),) * 2, 2 * n_rows
    kept: dict[str, Any] = {}
    for turn in range(_MOST_ROUNDS):
        side, other = SIDES[turn % 2], SIDES[1 - turn % 2]
        rows = counted.join(kept[other], on=other, how="semi") if turn else counted
        degrees = rows.group_by(side).agg(nw.len().alias("n_rows"))
        degrees = _computed(
            degrees.filter(nw.col("n_rows") >= min(min_degree[turn % 2], 2**31 - 1))
        )
        kept[side] = degrees.select(side)
        n_before, (_, n_rows) = n_rows, _totals(degrees, "n_rows")
        if turn and n_before - n_rows <= _WORTH_A_ROUND * n_before:
            break
    core = pairs.join(kept["top"], on="top", how="semi").join(
        kept["bottom"], on="bottom", how="semi"
    )
    # The core alone might not show that the ids are shared. The host peels these rows again.
    return core if ids else nw.concat([core, pairs.head(_SAMPLE_ROWS)]), n_skipped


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
    if engine.is_dask():
        return nw.from_native(native.persist())
    if engine.is_spark_like():
        return nw.from_native(native.localCheckpoint())
    if engine.is_duckdb():  # which finds the table by this variable's name, on the same connection
        kept_ids = collected(frame)  # noqa: F841
        return nw.from_native(native.query("nx_kbiplex_round", "SELECT * FROM kept_ids"))
    return frame.collect().lazy() if engine.is_polars() else frame
