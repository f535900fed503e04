"""A hash table that numbers ids in order of first appearance. An id is any string of bytes.

Each look-up takes two or three dependent jumps through memory. Taking each jump for a whole group
of ids lets the cache misses overlap.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices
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
    wrapped_product,
)

MISSING, UNKNOWN = -1, -2  # the codes of a row without an id, and of one that is still to be found
_GROUP = 128
_MOST_LOAD, _LOAD_AFTER_GROWING = 0.65, 0.35
_LOW_HALF = 2**32 - 1
_MIXER = 0x5851F42D4C957F2D  # odd, with well-spread bits


class Spans(NamedTuple):
    """Id ``i`` is bytes ``starts[i]`` to ``ends[i]`` of ``data``, which ends in a spare word."""

    data: Words
    starts: Words
    ends: Words


class _Tables(NamedTuple):
    # 0, or 31 bits of an id's hash above its code plus 1. Those bits alone give its first slot.
    slots: Words
    store: Words  # the ids in order, each padded with zeros to whole words
    ends: Words  # 0, then the byte at which each id ends. Empty if every id is one word


class IdTable:
    def __init__(self, *, one_word_each: bool) -> None:
        self.n_ids = 0
        self._tables = _Tables(*(np.zeros(n, dtype=np.int64) for n in (1, 1, 1 - one_word_each)))

    @property
    def store(self) -> Words:
        return self._tables.store[: self._n_words]

    @property
    def ends(self) -> Words:
        return self._tables.ends[: self.n_ids + 1]

    @property
    def _n_words(self) -> int:
        return (int(self.ends[-1]) + 7) >> 3 if len(self.ends) else self.n_ids

    def find(self, ids: Spans, codes: Vertices) -> None:
        """Fill in those `UNKNOWN` codes that the table has. Many threads may do so at once."""
        _number(ids, codes, self._tables, self.n_ids, False, np.empty(3 * _GROUP, dtype=np.int64))

    def add(self, ids: Spans, codes: Vertices) -> None:
        """Fill in every `UNKNOWN` code."""
        slots, store, ends = self._tables
        most_ids, n_words = self.n_ids + len(codes), self._n_words
        if most_ids >= _MOST_LOAD * len(slots):
            old, slots = slots, np.zeros(int(most_ids / _LOAD_AFTER_GROWING) + 1, dtype=np.int64)
            _move_slots(old, slots)
        store = _with_room(store, n_words, n_words + len(codes) + len(ids.data))
        ends = _with_room(ends, self.n_ids + 1, most_ids + 1) if len(ends) else ends
        self._tables, scratch = _Tables(slots, store, ends), np.empty(3 * _GROUP, dtype=np.int64)
        self.n_ids = _number(ids, codes, self._tables, self.n_ids, True, scratch)

    def as_spans(self, first: int, stop: int) -> Spans:
        """Some of the table's own ids."""
        ends = self.ends[first : stop + 1]
        ends = (
            ends if len(ends) else 8 * np.arange(first, min(stop, self.n_ids) + 1, dtype=np.int64)
        )
        return Spans(self._tables.store, (ends[:-1] + 7) & -8, ends[1:])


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


@inlined
def _tag(data: Words, start: int, end: int) -> int:
    mixed = end - start
    while start < end:
        mixed = wrapped_product(mixed ^ _word_at(data, start, end), _MIXER)
        mixed, start = mixed ^ shifted_down(mixed, 32), start + 8
    return shifted_down(wrapped_product(mixed, _MIXER), 33)


@inlined
def _slot_of(slots: Words, n_slots: int, tag: int, at: int) -> int:
    """The first slot from ``at`` that is free or has this tag."""
    at = at if at < n_slots else 0
    while (slots[at] != 0) & (slots[at] >> 32 != tag):
        at = at + 1 if at + 1 < n_slots else 0
    return at


@inlined
def _holds(words: Words, data: Words, start: int, end: int) -> bool:
    i = 0
    while start < end and words[i] == _word_at(data, start, end):
        i, start = i + 1, start + 8
    return start >= end


@entry
def _number(
    ids: Spans, code_array: Vertices, tables: _Tables, n_ids: int, may_add: bool, scratch: Words
) -> int:
    """Returns how many ids the table then has."""
    data, starts, stops = pointer(ids.data), pointer(ids.starts), pointer(ids.ends)
    slots, store, ends = pointer(tables.slots), pointer(tables.store), pointer(tables.ends)
    codes, n_slots, has_ends = pointer(code_array), len(tables.slots), len(tables.ends) > 0
    rows = pointer(scratch)
    tags, places = advance(rows, _GROUP), advance(rows, 2 * _GROUP)
    row = 0
    while row < len(code_array):
        size = 0
        while size < _GROUP and row < len(code_array):
            if codes[row] == UNKNOWN:
                rows[size], tags[size] = row, _tag(data, starts[row], stops[row])
                places[size] = tags[size] * n_slots >> 31
                prefetch(slots, places[size])
                prefetch(slots, places[size] + 3)
                size += 1
            row += 1
        for i in range(size):
            places[i] = _slot_of(slots, n_slots, tags[i], places[i])
            prefetch(ends if has_ends else store, (slots[places[i]] & _LOW_HALF) - 1)
        for i in range(size if has_ends else 0):
            code = greatest((slots[places[i]] & _LOW_HALF) - 1, 0)
            prefetch(store, ends[code] + 7 >> 3)
            prefetch(store, (ends[code] + 7 >> 3) + 1)
        for i in range(size):
            start, stop, at = starts[rows[i]], stops[rows[i]], places[i]
            while True:
                at = _slot_of(slots, n_slots, tags[i], at)
                if slots[at] == 0:
                    if not may_add:
                        break
                    word = ends[n_ids] + 7 >> 3 if has_ends else n_ids
                    for j in range(stop - start + 7 >> 3):
                        store[word + j] = _word_at(data, start + 8 * j, stop)
                    if has_ends:
                        ends[n_ids + 1] = 8 * word + stop - start
                    codes[rows[i]], n_ids = n_ids, n_ids + 1
                    slots[at] = tags[i] << 32 | n_ids
                    break
                code = (slots[at] & _LOW_HALF) - 1
                word = ends[code] + 7 >> 3 if has_ends else code
                is_as_long = not has_ends or ends[code + 1] - 8 * word == stop - start
                if is_as_long and _holds(advance(store, word), data, start, stop):
                    codes[rows[i]] = code
                    break
                at += 1
    return n_ids


@entry
def _move_slots(old: Words, new: Words) -> None:
    for slot in old:
        if slot:
            at = (slot >> 32) * len(new) >> 31
            while new[at]:
                at = at + 1 if at + 1 < len(new) else 0
            new[at] = slot
