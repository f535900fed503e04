"""Numbering two columns of ids a batch at a time, in compiled code."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.large.effort import BATCH_ROWS, Effort, needing
from nx_kbiplex._labels import HostLabels, PackedText, TextLabels
from nx_kbiplex.solver.adjacency import MAX_VERTICES, Ids, Vertices
from nx_kbiplex.solver.ingest.id_table import NumberTable, Spans, TextTable
from nx_kbiplex.solver.ingest.key_table import MISSING, UNKNOWN

_BYTES_A_ROW = 8  # its two codes
_BYTES_AN_ID = 40  # its slot, its number or a short text, and room for the table to grow


class IdBatch(NamedTuple):
    ids: Any  # `Spans` of text, or integers as signed words
    is_missing: Any  # a mask, or False
    dtype: Any = None  # of integers; None for text

    @property
    def n_rows(self) -> int:
        return len(self.ids if self.dtype else self.ids.starts)

    def part(self, rows: slice) -> Any:
        ids = self.ids
        return ids[rows] if self.dtype else Spans(ids.data, ids.starts[rows], ids.ends[rows])


def text_batch(data: Any, starts: Ids, ends: Ids, is_missing: Any = None) -> IdBatch:
    """Ids among some bytes of UTF-8. By default, the empty ones are missing."""
    words = np.zeros(len(data) // 8 + 2, dtype=np.int64)
    words.view(np.uint8)[: len(data)] = np.frombuffer(data, dtype=np.uint8)
    spans = Spans(words, starts.astype(np.int64), ends.astype(np.int64))
    return IdBatch(spans, starts == ends if is_missing is None else is_missing)


def batch_of_cells(cells: list[str]) -> IdBatch:
    """Decoded text holds no zero byte, so that can end each cell."""
    data = "\0".join([*cells, ""]).encode()
    ends = np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == 0)
    return text_batch(data, np.concatenate(([0], ends + 1))[:-1], ends)


def _arrow_batch(array: Any) -> IdBatch:
    array = array.combine_chunks() if hasattr(array, "chunks") else array
    if hasattr(array, "dictionary"):
        array = array.dictionary_decode()
    is_missing = array.null_count > 0 and array.is_null().to_numpy(zero_copy_only=False)
    if "int" not in str(array.type):
        array = array.cast("large_string")
        _, offsets, data = array.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
        text = memoryview(data or b"")[bounds[0] : bounds[-1]]
        return text_batch(text, bounds[:-1] - bounds[0], bounds[1:] - bounds[0], is_missing)
    dtype = np.uint64 if str(array.type) == "uint64" else np.int64
    words = (array.fill_null(0) if array.null_count else array).to_numpy().astype(dtype)
    return IdBatch(words.view(np.int64), is_missing, dtype)


class Numbered(NamedTuple):
    sides: list[Coded]
    are_apart: bool  # whether no id is in both columns


def number_pairs(batches: Iterable[list[IdBatch]], n_rows: int | None, effort: Effort) -> Numbered:
    """``n_rows`` is their total, if that is known. One batch is numbered while the next is read."""
    with needing(_BYTES_A_ROW * (n_rows or 0), f"reading {n_rows or 0:,} rows"):
        columns = [_Column(n_rows or 0), _Column(n_rows or 0)]
    n_read = 0
    running: Iterable[Any] = ()
    with effort.threads(n_rows or BATCH_ROWS) as run:
        for batch in batches:
            list(running)
            effort.report(f"read {n_read:,}{f' of {n_rows:,}' if n_rows else ''} rows")
            size, n_ids = batch[0].n_rows, sum(len(column.table) for column in columns)
            if n_ids + 2 * size > MAX_VERTICES:
                raise InputError(f"the rows hold about {MAX_VERTICES:,} ids, which is the limit")
            n_to_come = n_rows - n_read if n_rows else size
            need = _BYTES_A_ROW * n_to_come + _BYTES_AN_ID * (size + n_ids // 4)
            with needing(need, f"reading on after {n_read:,} rows"):
                codes = [c.next_codes(ids, n_read) for c, ids in zip(columns, batch, strict=True)]
                if effort.n_threads > len(columns):  # only new ids must take turns
                    list(run(*_look_ups(columns, batch, codes, effort.n_threads)))
                running = run(_Column.add, columns, batch, codes)
            n_read += size
        list(running)
    top, bottom = columns
    return Numbered([column.finish(n_read) for column in columns], not top.shares_an_id(bottom))


def number_arrow(pairs: Iterable[list[Any]], n_rows: int | None, effort: Effort) -> Numbered:
    """For pairs of Arrow arrays that pass `are_integers_or_text`."""
    return number_pairs(([*map(_arrow_batch, pair)] for pair in pairs), n_rows, effort)


def _look_ups(
    columns: list[_Column], batch: list[IdBatch], codes: list[Vertices], n_threads: int
) -> tuple[Any, ...]:
    step = -(-len(codes[0]) // n_threads) or 1
    calls = [
        partial(column.table.find, ids.part(slice(i, i + step)), own[i : i + step])
        for column, ids, own in zip(columns, batch, codes, strict=True)
        for i in range(0, len(own), step)
    ]
    return operator.call, calls


class _Column:
    def __init__(self, n_rows: int) -> None:
        self.table: Any = TextTable()  # unless integers come
        self._codes, self._dtype = np.empty(n_rows, dtype=np.int32), None

    def next_codes(self, ids: IdBatch, first: int) -> Vertices:
        if ids.dtype and not self._dtype:
            self.table, self._dtype = NumberTable(), ids.dtype
        stop = first + ids.n_rows
        if stop > len(self._codes):  # no view of it is in use between batches
            self._codes.resize(stop, refcheck=False)
        self._codes[first:stop] = np.where(ids.is_missing, np.int32(MISSING), np.int32(UNKNOWN))
        return self._codes[first:stop]

    def add(self, ids: IdBatch, codes: Vertices) -> None:
        with needing(0, f"numbering over {len(self.table):,} ids"):
            self.table.add(ids.ids, codes)

    def shares_an_id(self, other: _Column) -> bool:
        if type(self.table) is not type(other.table):
            return False
        for first in range(0, len(other.table), BATCH_ROWS):
            codes = np.full(min(BATCH_ROWS, len(other.table) - first), UNKNOWN, dtype=np.int32)
            self.table.find(other.table.part(first, first + BATCH_ROWS), codes)
            if codes.max() >= 0:
                return True
        return False

    def finish(self, n_rows: int) -> Coded:
        self._codes.resize(n_rows, refcheck=False)
        if self._dtype:
            return self._codes, HostLabels(self.table.ids.view(self._dtype))
        return self._codes, TextLabels(PackedText(self.table.store, self.table.ends))
