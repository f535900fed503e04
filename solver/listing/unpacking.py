"""From records to vertices and missing edges, checked against the input graph."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Adjacency, Vertices
from nx_kbiplex.solver.blocks.matrix import are_adjacent
from nx_kbiplex.solver.found import Fault
from nx_kbiplex.solver.listing.records import LENGTH, N_MISSING, RECORD_HEADER, SIZES
from nx_kbiplex.solver.lowlevel.bitsets import intersect
from nx_kbiplex.solver.lowlevel.jit import entry, inlined, is_ready, kernel
from nx_kbiplex.solver.lowlevel.native import (
    Counts,
    Words,
    add,
    advance,
    clear,
    copy,
    has,
    pointer,
    view,
    widen,
    words_for,
)
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.lowlevel.sequences import list_members
from nx_kbiplex.solver.problem import Problem

# Tables.facts. Each but the last two is a pair, for the top and the bottom.
_N_VERTICES, _K, _THETA, _MAX_SIZE, _N_REQUIRED, _HUBS_END, _HUBS_ROOM = 0, 2, 4, 6, 8, 9, 10


class Tables(NamedTuple):
    facts: Words
    required: Words
    marks: Counts  # one more than a member's misses, and zero between records
    hub_at: Counts  # where a vertex's neighbours are in `hubs`, or 0
    hubs: Words
    common: Words
    members: Words  # those of one record: a run for each side, of twice its size


class Graph(NamedTuple):
    offsets: Words
    neighbours: Vertices
    tables: Tables


@kernel
def degree(graph: Graph, vertex: int) -> int:
    return int(graph.offsets[vertex + 1] - graph.offsets[vertex])


@inlined
def note_hub(graph: Graph, vertex: int, side: int) -> None:
    """Make a bitset of a vertex's neighbours, if they are many and there is room."""
    facts, first = graph.tables.facts, (1 - side) * graph.tables.facts[_N_VERTICES]
    n_words, at = words_for(facts[_N_VERTICES + 1 - side]), facts[_HUBS_END]
    if (
        not graph.tables.hub_at[vertex]
        and degree(graph, vertex) >= tuning.LEAST_HUB_DEGREE
        and n_words <= tuning.HUB_WORDS_PER_EDGE * degree(graph, vertex)
        and at + n_words <= facts[_HUBS_ROOM]
    ):
        bits = view(graph.tables.hubs, at, n_words)
        clear(bits, n_words)
        for position in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            add(bits, graph.neighbours[position] - first)
        graph.tables.hub_at[vertex], facts[_HUBS_END] = at, at + n_words


@kernel
def is_edge(graph: Graph, side: int, vertex: int, other: int) -> bool:
    """``vertex`` is of this side. The other one's bitset is preferred, as callers reuse it."""
    hubs, hub_at, n_top = graph.tables.hubs, graph.tables.hub_at, graph.tables.facts[_N_VERTICES]
    if hub_at[other]:
        return has(advance(hubs, widen(hub_at[other])), vertex - side * n_top)
    if hub_at[vertex]:
        return has(advance(hubs, widen(hub_at[vertex])), other - (1 - side) * n_top)
    shorter = vertex if degree(graph, vertex) < degree(graph, other) else other
    return are_adjacent(graph.offsets, graph.neighbours, shorter, vertex + other - shorter)


@kernel
def list_common(graph: Graph, side: int, others: Words, n_others: int, found: Words) -> int:
    """List the vertices of a side that touch all these others, and return their number."""
    tables, weakest, are_hubs = graph.tables, others[0], True
    for i in range(n_others):
        weakest = others[i] if degree(graph, others[i]) < degree(graph, weakest) else weakest
        are_hubs &= tables.hub_at[others[i]] != 0
    n_words, size = words_for(tables.facts[_N_VERTICES + side]), 0
    if are_hubs and n_words <= degree(graph, weakest):
        copy(tables.common, advance(tables.hubs, widen(tables.hub_at[weakest])), n_words)
        for i in range(n_others):
            intersect(tables.common, advance(tables.hubs, widen(tables.hub_at[others[i]])), n_words)
        size = list_members(tables.common, n_words, found)
        for i in range(size * side):
            found[i] += tables.facts[_N_VERTICES]
        return size
    size = degree(graph, weakest)
    for i in range(size):
        found[i] = graph.neighbours[graph.offsets[weakest] + i]
    for i in range(n_others):
        if others[i] != weakest:
            n_kept = 0
            for j in range(size):
                found[n_kept] = vertex = found[j]
                n_kept += is_edge(graph, side, vertex, others[i])
            size = n_kept
    return size


@kernel
def write_side(tables: Tables, members: Words, size: int, out: Words) -> bool:
    """Copy a side out, and mark its vertices. False if one was marked already."""
    is_new = True
    for i in range(size):
        is_new &= tables.marks[members[i]] == 0
        out[i], tables.marks[members[i]] = members[i], 1
    return is_new


@inlined
def unpack_record(graph: Graph, words: Vertices, at: int, out: Words, pairs: Words) -> int:
    """Returns a `Fault`, or 0. It writes no more than the header says."""
    tables, facts = graph.tables, graph.tables.facts
    n_top, n_bottom = widen(words[at + SIZES]), widen(words[at + SIZES + 1])
    top, n_written_top = tables.members, 0
    bottom, n_written_bottom = advance(top, 2 * facts[_N_VERTICES]), 0
    for i in range(at + RECORD_HEADER, at + words[at + LENGTH]):
        vertex = widen(words[i])
        if vertex < facts[_N_VERTICES]:
            top[n_written_top] = vertex
            n_written_top += 1
        else:
            bottom[n_written_bottom] = vertex
            n_written_bottom += 1
    # One side is checked against the few others, which are likely to be the next record's too.
    side = widen(n_written_top == n_top and (n_written_bottom < n_bottom or n_top < n_bottom))
    own, n_own = (bottom, n_written_bottom) if side else (top, n_written_top)
    others, n_others = (top, n_written_top) if side else (bottom, n_written_bottom)
    for i in range(n_others):
        note_hub(graph, others[i], 1 - side)
    n_found = n_own
    if n_own < words[at + SIZES + side] and n_others:
        n_found += list_common(graph, side, others, n_others, advance(own, n_own))
    if n_found != words[at + SIZES + side] or n_others != words[at + SIZES + 1 - side]:
        return Fault.EDGE_COUNT.value

    is_new = write_side(tables, top, n_top, out)
    is_new &= write_side(tables, bottom, n_bottom, advance(out, n_top))
    n_missing, n_required, fault = 0, 0, 0
    for i in range(n_others):
        for j in range(n_own):  # the rest of that side was found by its edges
            if not is_edge(graph, side, own[j], others[i]):
                if n_missing < words[at + N_MISSING]:
                    pairs[2 * n_missing + side], pairs[2 * n_missing + 1 - side] = own[j], others[i]
                n_missing += 1
                tables.marks[own[j]] += 1
                tables.marks[others[i]] += 1
    for i in range(facts[_N_REQUIRED]):
        n_required += tables.marks[tables.required[i]] != 0
    for i in range(n_top + n_bottom):
        if tables.marks[out[i]] > 1 + facts[_K + (i >= n_top)]:
            fault = Fault.MISSES.value
        tables.marks[out[i]] = 0
    for side in range(2):
        if not facts[_THETA + side] <= words[at + SIZES + side] <= facts[_MAX_SIZE + side]:
            fault = Fault.SIZE.value
    if n_required < facts[_N_REQUIRED]:
        fault = Fault.REQUIRED.value
    if n_missing != words[at + N_MISSING]:
        fault = Fault.EDGE_COUNT.value
    return fault if is_new else Fault.REPEAT.value


@entry
def unpack_records(
    offsets: Words, neighbours: Vertices, memory: Words, words: Vertices, out: Words, n_nodes: int
) -> int:
    graph = Graph(pointer(offsets), pointer(neighbours), open_tables(Tables, memory))
    at, out_at, pairs_at, fault = 0, 0, n_nodes, 0
    while at < len(words) and not fault:
        rest, pairs = advance(pointer(out), out_at), advance(pointer(out), pairs_at)
        fault = unpack_record(graph, pointer(words), at, rest, pairs)
        out_at += widen(words[at + SIZES]) + widen(words[at + SIZES + 1])
        pairs_at += 2 * widen(words[at + N_MISSING])
        at += widen(words[at + LENGTH])
    return fault


class Unpacker:
    """Any thread may use it."""

    def __init__(self, problem: Problem, graph: Adjacency, required: Vertices) -> None:
        self._graph, self._lock = graph, threading.Lock()
        n_vertices = graph.n_top + graph.n_bottom
        room = 1 + min(tuning.HUB_WORDS, tuning.HUB_WORDS_PER_EDGE * len(graph.neighbours))
        facts = [graph.n_top, graph.n_bottom, *problem.k_by_side, *problem.theta, *problem.max_size]
        facts += len(required), 1, room
        self._memory = Scratch().sized(
            Tables,
            facts=len(facts),
            required=len(required),
            **dict.fromkeys(("marks", "hub_at"), n_vertices),
            hubs=room,
            common=words_for(n_vertices),
            members=2 * n_vertices,
        )
        tables = open_tables(Tables, self._memory)
        tables.facts[:], tables.required[:] = facts, required
        tables.marks[:] = tables.hub_at[:] = 0

    def unpack(self, words: Vertices, n_nodes: int, n_missing: int) -> Words:
        """Each record's top and then bottom vertices. After them all, the ends of missing edges.

        The two numbers are totals over the records.
        """
        out, graph = np.empty(n_nodes + 2 * n_missing, dtype=np.int64), self._graph
        lists = graph.offsets, graph.neighbours
        with self._lock:
            try:
                fault = unpack_records(*lists, self._memory, words, out, n_nodes)
            except KeyboardInterrupt:  # uncompiled, it may have been stopped within a record
                open_tables(Tables, self._memory).marks[:] = 0
                raise
        if fault:
            raise Fault(fault).error()
        return out


def compile_unpacking() -> None:
    """On a search's thread, so that no reader waits for the compiler on the clock."""
    if not is_ready(unpack_records):
        none = np.empty(0, dtype=np.int32)
        nothing = Adjacency(0, 0, np.zeros(1, dtype=np.int64), none)
        Unpacker(Problem(0, (1, 1)), nothing, none).unpack(none, 0, 0)
