"""Frames that live in an engine, through Narwhals: choosing two columns, and peeling there.

A round keeps the ids of one column that have enough rows among those that the other column's ids
have left. Repeated pairs count each time and the rounds end early. Both only keep more, and the
host finishes.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from itertools import cycle, islice, pairwise
from typing import Any, NamedTuple

import narwhals as nw

from nx_kbiplex._inputs.large.cores import Degrees
from nx_kbiplex._inputs.large.effort import BATCH_ROWS

_MOST_ROUNDS = 8
_WORTH_A_ROUND = 0.1  # the share of rows that the round before must have dropped
_SAMPLE_ROWS = 20_000
_SPARK_TURNS = 12  # in which its rows are fetched. Each turn looks at every partition.
SIDES = ("top", "bottom")


class Peeled(NamedTuple):
    pairs: Any  # rows that include the core's
    n_rows: int  # about
    n_skipped: int  # rows that lacked an id


class _Steps(NamedTuple):
    # The ids with so many complete rows, the number of those rows, and that of incomplete rows.
    strong_ids: Callable[[Any, str, int], tuple[Any, int, int]]
    among: Callable[[Any, Any, str], Any]  # the rows that have one of those ids
    arrow_batches: Callable[[Any], Iterator[Any]]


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


def arrow_batches(frame: Any) -> Iterator[Any]:
    """The rows a few at a time, or none if the engine cannot give them so."""
    return _steps_for(frame).arrow_batches(frame)


def can_peel(pairs: Any, min_degree: Degrees, ids: str | None) -> bool:
    """Shared ids are counted in one column, which would change those of another type."""
    top, bottom = pairs.collect_schema().values()
    return all(min_degree) and max(min_degree) > 1 and (ids != "shared" or top == bottom)


def peeled(pairs: Any, min_degree: Degrees, ids: str | None) -> Peeled:
    strong_ids, among, _ = _steps_for(pairs)
    counted, n_copies = pairs, 1
    if ids == "shared":  # a node's rows lie in both columns
        counted = nw.concat([pairs, pairs.select(top=nw.col("bottom"), bottom=nw.col("top"))])
        min_degree, n_copies = (min(min_degree),) * 2, 2
    least = {side: min(degree, 2**31 - 1) for side, degree in zip(SIDES, min_degree, strict=True)}
    kept: dict[str, Any] = {}
    kept["top"], n_rows, n_skipped = strong_ids(counted, "top", least["top"])
    pairs, counted = pairs.drop_nulls(), counted.drop_nulls()
    for other, side in islice(pairwise(cycle(SIDES)), _MOST_ROUNDS - 1):
        rows, n_before = among(counted, kept[other], other), n_rows
        kept[side], n_rows, _ = strong_ids(rows, side, least[side])
        if n_before - n_rows <= _WORTH_A_ROUND * n_before:
            break
    core = among(among(pairs, kept["top"], "top"), kept["bottom"], "bottom")
    if ids is None:  # the core alone might not show that they are shared
        core = nw.concat([core, pairs.head(_SAMPLE_ROWS)])  # the host peels these rows again
    if core.implementation.is_spark_like():  # whose driver holds a partition several times over
        core = nw.from_native(core.to_native().repartition(n_rows // BATCH_ROWS + 1, *SIDES))
    return Peeled(core, n_rows, n_skipped // n_copies)


def _steps_for(frame: Any) -> _Steps:
    if frame.implementation.is_dask():
        from nx_kbiplex._inputs.large import dask_frames

        return _Steps(dask_frames.strong_ids, dask_frames.among, dask_frames.arrow_batches)
    return _Steps(_strong_ids, _among, _arrow_batches)


def _strong_ids(rows: Any, side: str, least: int) -> tuple[Any, int, int]:
    n_rows, n_all, other = nw.col("n_rows"), nw.col("n_all"), SIDES[1 - SIDES.index(side)]
    counts = rows.group_by(side).agg(n_rows=nw.col(other).count(), n_all=nw.len())
    counts = counts.with_columns(n_rows=nw.when(~nw.col(side).is_null()).then(n_rows).otherwise(0))
    # Weak ids are held only to count their rows that lack an id, which spares a pass.
    counts = _computed(counts.filter((n_rows >= least) | (n_rows < n_all)))
    strong = counts.filter(n_rows >= least)
    return strong.select(side), _sum(strong, n_rows), _sum(counts, n_all - n_rows)


def _among(rows: Any, ids: Any, side: str) -> Any:
    return rows.join(ids, on=side, how="semi")


def _arrow_batches(rows: Any) -> Iterator[Any]:
    if rows.implementation.is_duckdb():
        import pyarrow as pa

        yield from pa.RecordBatchReader.from_stream(rows.to_native())
    elif rows.implementation.is_spark_like():  # whose stream would need PyArrow on every executor
        held = _computed(rows).to_native()
        for turn in range(_SPARK_TURNS):
            some = nw.from_native(held.where(f"spark_partition_id() % {_SPARK_TURNS} = {turn}"))
            yield from some.collect().to_arrow().combine_chunks().to_batches(BATCH_ROWS)


def _sum(frame: Any, values: Any) -> int:
    total = frame.select(values.cast(nw.Int64).sum())
    return int((total.collect() if isinstance(total, nw.LazyFrame) else total).item() or 0)


def _computed(frame: Any) -> Any:
    """The same rows, held by the engine. Otherwise each round would repeat all the earlier ones."""
    native, engine = frame.to_native(), frame.implementation
    if not isinstance(frame, nw.LazyFrame):
        return frame
    if engine.is_spark_like():
        return nw.from_native(native.localCheckpoint())
    if engine.is_duckdb():  # which finds the table by this variable's name, on the same connection
        kept_ids = collected(frame)  # noqa: F841
        return nw.from_native(native.query("nx_kbiplex_round", "SELECT * FROM kept_ids"))
    return frame.collect().lazy() if engine.is_polars() else frame
