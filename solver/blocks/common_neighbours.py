"""Counting common neighbours on adjacency lists."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import Context, stopped
from nx_kbiplex.solver.blocks.matrix import are_adjacent, exceeds_cache
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.native import Words, advance, least, prefetch, widen
from nx_kbiplex.solver.lowlevel.sequences import fetch_ahead, select_smallest


@kernel
def set_hubs_aside(sources: Words, n_sources: int, at_least: int) -> int:
    """Move the lists that are not worth reading to the end, and return how many others there are.

    A vertex in ``at_least`` lists still shows up in the others if fewer than that are skipped.
    Skipping fewer still leaves a count to filter by, so that fewer vertices need verifying.
    """
    n_read = n_sources - least(n_sources, at_least - 1 - (at_least > 2) - (at_least > 6))
    select_smallest(sources, n_sources, n_read)
    rest = 0
    for i in range(n_read):
        rest += key_of(sources[i])
    for i in range(n_read, n_sources):
        if key_of(sources[i]) < tuning.SHORTEST_HUB + rest // 2:
            sources[i], sources[n_read] = sources[n_read], sources[i]
            n_read += 1
    return n_read


@kernel
def count_among_hubs(context: Context, vertex: int, hubs: Words, n_hubs: int, wanted: int) -> int:
    """How many of the marked hubs a vertex touches; anything lower if it is below ``wanted``."""
    offsets, neighbours = context.offsets, context.neighbours
    found = 0
    if offsets[vertex + 1] - offsets[vertex] <= tuning.SEARCH_COST * n_hubs:
        for position in range(offsets[vertex], offsets[vertex + 1]):
            found += context.marks[neighbours[position]]
        return found
    for i in range(n_hubs):
        if found + n_hubs - i < wanted:
            break
        found += are_adjacent(offsets, neighbours, vertex, id_of(hubs[i]))
    return found


@kernel
def common_neighbours(context: Context, n_sources: int, at_least: int, found: Words) -> int:
    """List the vertices next to ``at_least`` of the sources, keyed by how many.

    ``context.lists.sources`` are keyed by how much of their lists to read.
    All lists must be cut at the same vertex number.
    """
    offsets, neighbours, marks = context.offsets, context.neighbours, context.marks
    sources = context.lists.sources
    n_read = set_hubs_aside(sources, n_sources, at_least)
    hubs, n_hubs = advance(sources, n_read), n_sources - n_read
    n_seen, is_vast = 0, exceeds_cache(context.job)
    for i in range(n_read):
        start = offsets[id_of(sources[i])]
        prefetch(neighbours, offsets[id_of(sources[least(i + 2, n_read - 1)])])
        end = start + key_of(sources[i])
        for position in range(start, end):
            if is_vast:
                fetch_ahead(marks, neighbours, position, end)
            vertex = widen(neighbours[position])
            shared = widen(marks[vertex])
            found[n_seen], marks[vertex] = vertex, shared + 1
            n_seen += shared == 0
    for i in range(n_hubs):
        marks[id_of(hubs[i])] = 1
    n_found = 0
    for i in range(n_seen):
        if is_vast:
            fetch_ahead(marks, found, i, n_seen)
        vertex = found[i]
        shared = widen(marks[vertex])
        marks[vertex] = 0
        if shared + n_hubs >= at_least:
            if n_hubs and not stopped(context.signals):
                shared += count_among_hubs(context, vertex, hubs, n_hubs, at_least - shared)
            if shared >= at_least:
                found[n_found] = keyed(shared, vertex)
                n_found += 1
    for i in range(n_hubs):
        marks[id_of(hubs[i])] = 0
    context.job.effort += n_seen
    return n_found


@kernel
def all_common_neighbours(
    context: Context, vertices: Words, n_vertices: int, at_least: int, found: Words
) -> int:
    """`common_neighbours` over the whole lists of these vertices."""
    for i in range(n_vertices):
        vertex = vertices[i]
        context.lists.sources[i] = keyed(
            context.offsets[vertex + 1] - context.offsets[vertex], vertex
        )
    return common_neighbours(context, n_vertices, at_least, found)
