"""Numbering ids in order of first appearance: 64-bit integers, or any strings of bytes.

``find`` and ``add`` fill in codes as those of `KeyTable` do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.ingest.key_table import UNKNOWN, KeyTable, mixed
from nx_kbiplex.solver.lowlevel.jit import entry, inlined
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    advance,
    greatest,
    least,
    pointer,
    prefetch,
    shifted_down,
    shifted_up,
    widen,
)

_AHEAD = 16


class NumberTable:
    def __init__(self) -> None:
        self._keys, self._store = KeyTable(), np.empty(0, dtype=np.int64)

    def __len__(self) -> int:
        return self._keys.n_keys

    @property
    def ids(self) -> Words:
        return self._store[: len(self)]

    def part(self, first: int, stop: int) -> Words:
        return self.ids[first:stop]

    def find(self, ids: Words, codes: Vertices) -> None:
        self._keys.find(ids, codes)

    def add(self, ids: Words, codes: Vertices) -> None:
        n_before = len(self)
        self._store = _with_room(self._store, n_before, n_before + len(ids))
        new = ids[self._keys.add(ids, codes)]
        self.ids[n_before:] = new


class Spans(NamedTuple):
    """Id ``i`` is bytes ``starts[i]`` to ``ends[i]`` of ``data``, which ends in a spare word."""

    data: Words
    starts: Words
    ends: Words


class TextTable:
    """An id's key is its hash. If another id has that key, it tries the next kind of hash."""

    def __init__(self) -> None:
        self._keys = KeyTable()
        self._store = np.zeros(1, dtype=np.int64)  # the ids in order, each padded to whole words
        self._ends = np.zeros(1, dtype=np.int64)  # 0, then the byte at which each id ends

    def __len__(self) -> int:
        return self._keys.n_keys

    @property
    def ends(self) -> Words:
        return self._ends[: len(self) + 1]

    @property
    def store(self) -> Words:
        return self._store[: int(self.ends[-1]) + 7 >> 3]

    def part(self, first: int, stop: int) -> Spans:
        ends = self.ends[first : stop + 1]
        return Spans(self._store, (ends[:-1] + 7) & -8, ends[1:])

    def find(self, ids: Spans, codes: Vertices) -> None:
        self._settle(ids, codes, may_add=False)

    def add(self, ids: Spans, codes: Vertices) -> None:
        n_words = len(self.store)
        self._store = _with_room(self._store, n_words, n_words + len(codes) + len(ids.data))
        self._ends = _with_room(self._ends, len(self) + 1, len(self) + len(codes) + 1)
        self._settle(ids, codes, may_add=True)

    def _settle(self, ids: Spans, codes: Vertices, *, may_add: bool) -> None:
        rows, salt = np.flatnonzero(codes == UNKNOWN), 0
        while len(rows):
            n_before, keys = len(self), _hashes(ids, rows, salt)
            found = np.full(len(rows), UNKNOWN, dtype=np.int32)
            (self._keys.add if may_add else self._keys.find)(keys, found)
            n_wrong = _confirm(ids, rows, found, codes, self._store, self._ends, n_before)
            rows, salt = rows[:n_wrong], salt + 1


def _with_room(array: Words, n_used: int, n_needed: int) -> Words:
    """Memory that is never written costs nothing, so there is room to spare."""
    if n_needed < len(array):
        return array
    larger = np.empty(2 * n_needed, dtype=np.int64)
    larger[:n_used] = array[:n_used]
    return larger


@inlined
def _word_at(data: Words, start: int, end: int) -> int:
    """The bytes from ``start``, but none from ``end`` on."""
    shift, spare = (start & 7) * 8, 64 - 8 * least(end - start, 8)
    word = shifted_down(data[start >> 3], shift)
    if shift:
        word |= shifted_up(data[(start >> 3) + 1], 64 - shift)
    return shifted_down(shifted_up(word, spare), spare)


def _hashes(ids: Spans, rows: Words, salt: int) -> Words:
    _hash(ids, rows, salt, keys := np.empty_like(rows))
    return keys


@entry
def _hash(ids: Spans, rows: Words, salt: int, keys: Words) -> None:
    data, starts, stops = pointer(ids.data), pointer(ids.starts), pointer(ids.ends)
    for i in range(len(rows)):
        start, stop = starts[rows[i]], stops[rows[i]]
        key = mixed(shifted_up(salt, 32) + stop - start)
        while start < stop:
            key, start = mixed(key ^ _word_at(data, start, stop)), start + 8
        keys[i] = key


@inlined
def _holds(words: Words, data: Words, start: int, end: int) -> bool:
    i = 0
    while start < end and words[i] == _word_at(data, start, end):
        i, start = i + 1, start + 8
    return start >= end


@entry
def _confirm(
    ids: Spans,
    rows: Words,
    found: Vertices,
    codes: Vertices,
    store_array: Words,
    end_array: Words,
    n_stored: int,
) -> int:
    """Store the new ids, and give each row the code that was found, if that is its own id's.

    The rows that found another id move to the front. Returns their number.
    """
    data, starts, stops = pointer(ids.data), pointer(ids.starts), pointer(ids.ends)
    store, ends, last, n_wrong = pointer(store_array), pointer(end_array), len(rows) - 1, 0
    for i in range(last + 1):
        prefetch(ends, widen(found[least(i + 2 * _AHEAD, last)]))
        soon = ends[least(greatest(found[least(i + _AHEAD, last)], 0), n_stored)] + 7 >> 3
        prefetch(store, soon)
        prefetch(store, soon + 1)
        row, code = rows[i], widen(found[i])
        if code == UNKNOWN:
            continue
        start, stop, word = starts[row], stops[row], ends[code] + 7 >> 3
        if code == n_stored:
            for j in range(stop - start + 7 >> 3):
                store[word + j] = _word_at(data, start + 8 * j, stop)
            ends[code + 1], n_stored = 8 * word + stop - start, n_stored + 1
        is_as_long = ends[code + 1] - 8 * word == stop - start
        if is_as_long and _holds(advance(store, word), data, start, stop):
            codes[row] = code
        else:
            rows[n_wrong] = row
            n_wrong += 1
    return n_wrong
