"""A hash table that numbers 64-bit keys in order of first appearance.

A large table outgrows the caches, and then even the processor's list of its pages. So a key lies in
its slot, and a batch visits the slots from one end of the table to the other.
"""

from __future__ import annotations

import numpy as np

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.lowlevel.jit import entry, inlined
from nx_kbiplex.solver.lowlevel.native import (
    Counts,
    Words,
    advance,
    fill,
    least,
    pointer,
    prefetch,
    shifted_down,
    shifted_up,
    widen,
    wrapped_product,
)

MISSING, UNKNOWN = -1, -2  # the codes of a row without an id, and of one that is still to be found
_HIGH, _LOW, _CODE, _SLOT = range(4)  # a slot: a mixed key's halves, and its code plus 1, or else 0
_MOST_LOAD, _LOAD_AFTER_GROWING = 0.7, 0.4
_RANGE_BITS = 8  # a batch is sorted by so many bits of its places
_N_RANGES = 2**_RANGE_BITS
_AHEAD = 24
_MIXER = 0x5851F42D4C957F2D  # odd, with well-spread bits


class KeyTable:
    def __init__(self) -> None:
        self.n_keys, self._slots = 0, np.zeros(_SLOT, dtype=np.int32)

    def find(self, keys: Words, codes: Vertices) -> None:
        """Fill in those `UNKNOWN` codes that the table has. Many threads may do so at once."""
        _number(keys, codes, self._slots, self.n_keys, False, _scratch_for(keys))

    def add(self, keys: Words, codes: Vertices) -> Words:
        """Fill in every `UNKNOWN` code. Returns the row in which each new key first appears."""
        most_keys, scratch = self.n_keys + len(keys), _scratch_for(keys)
        if _SLOT * most_keys >= _MOST_LOAD * len(self._slots):
            larger = np.zeros(_SLOT * (int(most_keys / _LOAD_AFTER_GROWING) + 1), dtype=np.int32)
            _move_slots(self._slots, larger)
            self._slots = larger
        n_new = _number(keys, codes, self._slots, self.n_keys, True, scratch)
        self.n_keys += n_new
        return scratch[:n_new]


def _scratch_for(keys: Words) -> Words:
    return np.empty(2 * len(keys) + _N_RANGES + 1, dtype=np.int64)


@inlined
def mixed(key: int) -> int:
    """Each step can be undone, so different keys stay different."""
    key = wrapped_product(key, _MIXER)
    return wrapped_product(key ^ shifted_down(key, 32), _MIXER)


@inlined
def _first_slot(high: int, n_words: int) -> int:
    return _SLOT * ((high & 2**32 - 1) // 2 * (n_words // _SLOT) >> 31)


@inlined
def _slot_of(slots: Counts, n_words: int, high: int, low: int) -> int:
    """Where this key is, or else where it would go."""
    at = _first_slot(high, n_words)
    while (slots[at + _CODE] != 0) & ((slots[at + _HIGH] != high) | (slots[at + _LOW] != low)):
        at = at + _SLOT if at + _SLOT < n_words else 0
    return at


@inlined
def _sort_by_range(keys: Words, codes: Vertices, n_rows: int, scratch: Words) -> int:
    """List the mixed key and the row of each `UNKNOWN` code. Equal keys keep their order."""
    starts = advance(scratch, 2 * n_rows)
    fill(starts, 0, _N_RANGES + 1)
    for row in range(n_rows):
        starts[1 + shifted_down(mixed(keys[row]), 64 - _RANGE_BITS)] += codes[row] == UNKNOWN
    for i in range(_N_RANGES):
        starts[i + 1] += starts[i]
    for row in range(n_rows):
        if codes[row] == UNKNOWN:
            key = mixed(keys[row])
            place = starts[shifted_down(key, 64 - _RANGE_BITS)]
            starts[shifted_down(key, 64 - _RANGE_BITS)] = place + 1
            prefetch(scratch, 2 * place + 8)
            scratch[2 * place], scratch[2 * place + 1] = key, row
    return widen(starts[_N_RANGES])


@entry
def _number(
    keys: Words, code_array: Vertices, slot_array: Counts, n_keys: int, may_add: bool, memory: Words
) -> int:
    """Returns the number of new keys, whose first rows are then at the start of ``memory``."""
    codes, slots, listed = pointer(code_array), pointer(slot_array), pointer(memory)
    size, n_words = _sort_by_range(pointer(keys), codes, len(keys), listed), len(slot_array)
    n_new = 0
    for i in range(size):
        soon = _first_slot(listed[2 * least(i + _AHEAD, size - 1)] >> 32, n_words)
        prefetch(slots, soon)
        prefetch(slots, soon + 3 * _SLOT)
        high, low, row = listed[2 * i] >> 32, shifted_up(listed[2 * i], 32) >> 32, listed[2 * i + 1]
        at = _slot_of(slots, n_words, high, low)
        if slots[at + _CODE]:
            codes[row] = slots[at + _CODE] - 1
        elif may_add:  # until all are known, a new key's code tells its first row
            slots[at + _HIGH], slots[at + _LOW], slots[at + _CODE] = high, low, n_keys + row + 1
            codes[row], listed[n_new] = n_keys + row, at
            n_new += 1

    first_rows, n_numbered = advance(listed, n_new), 0
    for row in range(len(keys) if n_new else 0):
        if codes[row] == n_keys + row:
            codes[row], first_rows[n_numbered] = n_keys + n_numbered, row
            n_numbered += 1
        elif codes[row] >= n_keys:
            codes[row] = codes[codes[row] - n_keys]
    for i in range(n_new):
        prefetch(slots, listed[least(i + _AHEAD, n_new - 1)] + _CODE)
        slots[listed[i] + _CODE] = codes[slots[listed[i] + _CODE] - 1 - n_keys] + 1
        listed[i] = first_rows[i]
    return n_new


@entry
def _move_slots(old_array: Counts, new_array: Counts) -> None:
    old, new = pointer(old_array), pointer(new_array)
    for start in range(0, len(old_array), _SLOT):
        if old[start + _CODE]:
            at = _slot_of(new, len(new_array), widen(old[start + _HIGH]), widen(old[start + _LOW]))
            for i in range(_SLOT):
                new[at + i] = old[start + i]
