"""Small routines on runs of words."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Ids
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    fill,
    least,
    lowest_bit,
    prefetch,
    widen,
    without_lowest,
)


@kernel
def fill_first(bits: Words, n_members: int, n_words: int) -> None:
    """Make the bitset of the numbers below ``n_members``."""
    fill(bits, 0, n_words)
    if n_members >= 64:
        fill(bits, -1, n_members >> 6)
    if n_members & 63:
        bits[n_members >> 6] = ~(-1 << (n_members & 63))


@kernel
def words_in_use(bits: Words, n_words: int) -> int:
    """A bitset's length without its trailing zeros, but never zero."""
    while n_words > 1 and not bits[n_words - 1]:
        n_words -= 1
    return n_words


@inlined
def append_members(word: int, index: int, members: Words, size: int) -> int:
    """Append the members in word ``index`` of a bitset to a list. Returns its new size."""
    while word:
        members[size] = index * 64 + lowest_bit(word)
        size += 1
        word = without_lowest(word)
    return size


@kernel
def list_members(bits: Words, n_words: int, members: Words) -> int:
    """Write out a bitset in increasing order, and return its size."""
    size = 0
    for w in range(n_words):
        size = append_members(bits[w], w, members, size)
    return size


@kernel
def select_smallest(values: Words, size: int, wanted: int) -> None:
    """Move the ``wanted`` smallest values to the front, in any order (quickselect)."""
    low, high = 0, size - 1
    while low < wanted <= high:
        pivot = values[low + high >> 1]
        left, right = low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if wanted <= right:
            high = right
        else:
            low = left


@kernel
def sort(values: Words, size: int) -> None:
    """Shell sort, which is insertion sort on a short run."""
    gap = 1
    while 9 * gap < size:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, size):
            value, j = values[i], i
            while j >= gap and values[j - gap] > value:
                values[j] = values[j - gap]
                j -= gap
            values[j] = value
        gap //= 3


@kernel
def fetch_ahead(table: Ids, vertices: Ids, at: int, end: int) -> None:
    """Start fetching the entry of a vertex that comes later in a list."""
    prefetch(table, widen(vertices[least(at + tuning.STEPS_AHEAD, end - 1)]))
