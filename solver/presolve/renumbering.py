"""A subgraph in a new order, with sorted lists.

Appending each vertex to its neighbours' lists needs no sorting, but writes all over the memory.
Beyond the caches, that costs more than to write each list at once and sort it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import MAX_VERTICES, Adjacency, Vertices
from nx_kbiplex.solver.lowlevel.jit import entry, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    advance,
    least,
    pointer,
    prefetch,
    read_shared,
    widen,
)
from nx_kbiplex.solver.lowlevel.thread_pool import ThreadPool
from nx_kbiplex.solver.signals import STOP

_Renumber = Callable[[int, int], None]  # does the work for a range of the new numbers


def subgraph(
    graph: Adjacency, order: Vertices, degrees: Vertices, signals: Words, n_threads: int
) -> Adjacency:
    """The vertices in this order, which has the top ones first, with their degrees among them.

    After a stop signal the lists are unfinished.
    """
    n_top = int(np.count_nonzero(order < graph.n_top))
    offsets = np.zeros(len(order) + 1, dtype=np.int64)
    np.cumsum(degrees, out=offsets[1:])
    new = Adjacency(n_top, len(order) - n_top, offsets, np.empty(offsets[-1], dtype=np.int32))
    way = _by_sorting if len(order) > tuning.CACHED_VERTICES else _by_appending
    renumber = way(graph, order, new, signals)
    if n_threads > 1 and len(new.neighbours) >= tuning.SHARED_RENUMBERING:
        # Either way, the two sides write to different lists.
        pool = ThreadPool(partial(signals.put, STOP, 1))
        pool.run([partial(renumber, 0, n_top)], meanwhile=partial(renumber, n_top, len(order)))
    else:
        renumber(0, len(order))
    return new


def _by_appending(graph: Adjacency, order: Vertices, new: Adjacency, signals: Words) -> _Renumber:
    next_free = np.full(graph.n_top + graph.n_bottom, -1, dtype=np.int64)
    next_free[order] = new.offsets[:-1]

    def renumber(first: int, stop: int) -> None:
        lists, batch = graph[2:], np.empty(2 * tuning.RENUMBER_BATCH, dtype=np.int64)
        _append_to_lists(
            *lists, order[first:stop], first, next_free, new.neighbours, batch, signals
        )

    return renumber


def _by_sorting(graph: Adjacency, order: Vertices, new: Adjacency, signals: Words) -> _Renumber:
    numbers = np.full(graph.n_top + graph.n_bottom, -1, dtype=np.int32)
    numbers[order] = np.arange(len(order), dtype=np.int32)

    def renumber(first: int, stop: int) -> None:
        n_keys = tuning.SORTED_AT_ONCE
        keys = np.empty(n_keys + len(numbers), dtype=np.int64)  # the last list may be any length
        while first < stop and not signals[STOP]:
            n_lists, size = _list_keys(*graph[2:], order[first:stop], numbers, keys, n_keys)
            keys[:size].sort()
            lists = new.neighbours[new.offsets[first] : new.offsets[first + n_lists]]
            lists[:], first = keys[: len(lists)], first + n_lists  # which takes their low halves

    return renumber


@kernel
def look_ahead(offsets: Words, neighbours: Vertices, queue: Vertices, at: int, end: int) -> None:
    """Start fetching the lists of the vertices that come next in a queue."""
    prefetch(offsets, queue[least(at + 16, end - 1)])
    soon = queue[least(at + 8, end - 1)]
    prefetch(neighbours, offsets[soon])
    prefetch(neighbours, offsets[soon + 1] - 1)  # even a short list tends to cross a cache line


@entry
def _list_keys(
    offset_array: Words,
    neighbour_array: Vertices,
    order: Vertices,
    number_array: Vertices,
    key_array: Words,
    n_wanted: int,
) -> tuple[int, int]:
    """Key the new numbers in whole lists by their list. Returns how many lists and keys that is.

    A neighbour that is left out has a negative number, and gets a key that sorts last.
    """
    offsets, neighbours = pointer(offset_array), pointer(neighbour_array)
    numbers, keys, n_lists, size = pointer(number_array), pointer(key_array), 0, 0
    while size < n_wanted and n_lists < len(order):
        look_ahead(offsets, neighbours, pointer(order), n_lists, len(order))
        for position in range(offsets[order[n_lists]], offsets[order[n_lists] + 1]):
            keys[size], size = keyed(n_lists, widen(neighbours[position])), size + 1
        n_lists += 1
    for i in range(size):
        prefetch(numbers, id_of(keys[least(i + tuning.STEPS_AHEAD, size - 1)]))
        number = widen(numbers[id_of(keys[i])])
        keys[i] = keyed(key_of(keys[i]) | number >> 31 & MAX_VERTICES, id_of(number))
    return n_lists, size


@entry
def _append_to_lists(
    offset_array: Words,
    neighbour_array: Vertices,
    order: Vertices,
    first_number: int,
    next_free_array: Words,
    renumbered_array: Vertices,
    batch_array: Words,
    signals: Words,
) -> None:
    """Append each vertex to its neighbours' lists in the new order, which leaves them sorted.

    ``next_free`` is by the old numbers, and negative for a vertex that is left out. Each edge takes
    two dependent jumps through memory. Taking each jump for a whole batch of edges lets the cache
    misses overlap.
    """
    offsets, neighbours = pointer(offset_array), pointer(neighbour_array)
    next_free = pointer(next_free_array)
    renumbered, owners = pointer(renumbered_array), pointer(batch_array)
    targets = advance(owners, tuning.RENUMBER_BATCH)
    number, position, end = -1, 0, 0
    while number < len(order) and not read_shared(pointer(signals), STOP):
        size = 0
        while size < tuning.RENUMBER_BATCH and number < len(order):
            if position < end:
                owners[size], targets[size] = first_number + number, neighbours[position]
                prefetch(next_free, targets[size])
                size, position = size + 1, position + 1
            else:
                number += 1
                if number < len(order):
                    look_ahead(offsets, neighbours, pointer(order), number, len(order))
                    position, end = offsets[order[number]], offsets[order[number] + 1]
        kept = 0
        for i in range(size):
            place = next_free[targets[i]]
            prefetch(renumbered, place)
            next_free[targets[i]] = place + (place >= 0)
            owners[kept], targets[kept] = owners[i], place
            kept += place >= 0
        for i in range(kept):
            renumbered[targets[i]] = owners[i]
