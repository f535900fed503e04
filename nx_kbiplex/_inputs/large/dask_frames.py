"""The steps of peeling for a Dask frame, without a shuffle.

Dask groups and joins by shuffling, which takes a worker more memory than its share of the rows.
So each partition counts the hashes of its ids, and only those counts are merged. Ids that share a
hash add up, which only keeps more.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import dask
import narwhals as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray


class _Counts(NamedTuple):
    hashes: NDArray[np.uint32]  # distinct, and in order
    n_rows: NDArray[np.int64]
    n_skipped: int


def strong_ids(rows: Any, side: str, least: int) -> tuple[Any, int, int]:
    delayed: Any = dask.delayed  # type: ignore[attr-defined]
    counts = [delayed(_count)(part, side) for part in rows.to_native().to_delayed()]
    while len(counts) > 1:
        counts = [delayed(_merged)(*counts[i : i + 2]) for i in range(0, len(counts), 2)]
    strong = delayed(_at_least)(counts[0], least).persist()
    return strong[0], *strong[1:].compute()


def among(rows: Any, hashes: Any, side: str) -> Any:
    native = rows.to_native()
    return nw.from_native(native.map_partitions(_rows_among, hashes, side, meta=native))


def arrow_batches(rows: Any) -> Iterator[Any]:
    """Computed whole, the partitions would be joined on one worker."""
    native = rows.to_native()
    for part in () if "object" in map(str, native.dtypes) else native.persist().partitions:
        yield nw.from_native(part.compute()).to_arrow().select(list(native.columns))


def _hashes(column: Any) -> NDArray[np.uint32]:
    ids = column.to_numpy()
    if ids.dtype.kind in "biuf":  # equal numbers must agree, whatever their partitions' types
        ids = ids.astype(np.float64) + 0.0
    return np.array(pd.util.hash_array(ids, categorize=False), dtype=np.uint32)


def _count(part: Any, side: str) -> _Counts:
    whole = part.dropna()
    return _Counts(*np.unique(_hashes(whole[side]), return_counts=True), len(part) - len(whole))


def _merged(*parts: _Counts) -> _Counts:
    hashes = np.sort(np.concatenate([part.hashes for part in parts]))
    hashes = np.concatenate((hashes[:1], hashes[1:][hashes[1:] != hashes[:-1]]))
    n_rows = np.zeros(len(hashes), dtype=np.int64)
    for part in parts:
        np.add.at(n_rows, hashes.searchsorted(part.hashes), part.n_rows)
    return _Counts(hashes, n_rows, sum(part.n_skipped for part in parts))


def _at_least(counts: _Counts, least: int) -> tuple[NDArray[np.uint32], int, int]:
    is_strong = counts.n_rows >= least
    return counts.hashes[is_strong], int(counts.n_rows[is_strong].sum()), counts.n_skipped


def _rows_among(part: Any, hashes: NDArray[np.uint32], side: str) -> Any:
    return part[pd.Index(_hashes(part[side])).isin(hashes)]
