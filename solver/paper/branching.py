"""Algorithm 1: branch on which vertices to delete, until none misses more than k.

A vertex is *crowded* if it misses more than k live lines. The paper gives a crowded pivot one child
for each way to delete enough of them, which can be millions. Here those children are the leaves of
a run of keep-or-delete decisions on the same lines, in the same order, during which the pivot stays
fixed. So they are made one at a time, and children with a hopeless prefix are never made.
"""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Context, should_pause, start_limits, stopped
from nx_kbiplex.solver.blocks.nodes import NO_NODE, PARENT_AT, defer_stack, push_child
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.keys import keyed
from nx_kbiplex.solver.lowlevel.lines import degree_in, touches
from nx_kbiplex.solver.lowlevel.native import Words, add, count, discard, has, view
from nx_kbiplex.solver.paper.instance import (
    DELETED,
    N_CHOSEN,
    N_LIVE,
    NEWEST,
    NO_VERTEX,
    NOTE_WORDS,
    PIVOT,
    Instance,
    Side,
    Tables,
    instance_at,
    neighbours_of,
    open_instance,
    report,
    shrink,
    sides_of,
)
from nx_kbiplex.solver.paper.reductions import list_missed, reduction_4
from nx_kbiplex.solver.paper.upper_bounds import is_promising
from nx_kbiplex.solver.rules import Rule

# In place of a vertex to decide: the node has changed, and must be reduced again.
CHANGED = -2


@kernel
def non_degree(instance: Instance, vertex: int) -> int:
    own, other = sides_of(instance, vertex)
    return int(other.sizes[N_LIVE] - own.degree[vertex >> 1])


@kernel
def most_crowded(k: int, own: Side, other: Side, start: int, end: int) -> tuple[int, int]:
    """The crowded one of these members that misses most live lines, and then fewest candidates.

    Returns a key that orders such vertices, and the vertex.
    """
    best_key, vertex = keyed(k + 1, 0), NO_VERTEX
    for i in range(start, end):
        line = own.members[i]
        key = keyed(other.sizes[N_LIVE] - own.degree[line], own.misses[line] + 1)
        if key > best_key:
            best_key, vertex = key, 2 * line + own.kind
    return best_key, vertex


@kernel
def choose_pivot(k: int, rows: Side, columns: Side) -> int:
    """The most crowded chosen vertex, else the most crowded candidate, else `NO_VERTEX`."""
    n_rows, n_columns = rows.sizes[N_CHOSEN], columns.sizes[N_CHOSEN]
    row_key, row = most_crowded(k, rows, columns, 0, n_rows)
    column_key, column = most_crowded(k, columns, rows, 0, n_columns)
    if row == NO_VERTEX and column == NO_VERTEX:
        row_key, row = most_crowded(k, rows, columns, n_rows, rows.sizes[N_LIVE])
        column_key, column = most_crowded(k, columns, rows, n_columns, columns.sizes[N_LIVE])
    return row if row_key >= column_key else column


@kernel
def weakest_missed(own: Side, other: Side, line: int) -> int:
    """The candidate of lowest degree among those that a line misses."""
    touched, weakest = neighbours_of(own, line), -1
    for i in range(other.sizes[N_CHOSEN], other.sizes[N_LIVE]):
        missed = other.members[i]
        if not touches(touched, missed) and (
            weakest < 0 or other.degree[missed] < other.degree[weakest]
        ):
            weakest = missed
    return int(2 * weakest + other.kind)


@kernel
def deletion_branching(k: int, rules: int, instance: Instance) -> int:
    """The vertex to decide next in a reduced node, or `NO_VERTEX` if the node is a biplex.

    A crowded vertex is deleted, or else all but k of the lines that it misses are.
    """
    notes = instance.notes
    pivot = notes[PIVOT]
    if pivot == NO_VERTEX or non_degree(instance, pivot) <= k:
        pivot = choose_pivot(k, instance.rows, instance.columns)
    if pivot == NO_VERTEX:
        return NO_VERTEX
    own, other = sides_of(instance, pivot)
    if has(own.chosen, pivot >> 1):
        notes[PIVOT] = pivot
        return weakest_missed(own, other, pivot >> 1)
    # Once chosen, it is the only crowded chosen vertex, and so the child's pivot.
    notes[PIVOT] = NO_VERTEX
    barely_crowded = non_degree(instance, pivot) == k + 1 and own.misses[pivot >> 1] <= k
    if rules & Rule.IMPROVED_BRANCHING and barely_crowded:
        notes[DELETED] = pivot
    return int(pivot)


@kernel
def improved_branching(k: int, rules: int, instance: Instance, missed: Words) -> int:
    """The next vertex to decide after deleting a pivot that missed k + 1 lines, as none exceeded.

    A maximal biplex must keep the pivot out. It holds all k + 1 lines, or one of them that misses k
    others. `NO_VERTEX` if neither can happen any more.
    """
    own, other = sides_of(instance, instance.notes[DELETED])
    n_missed = list_missed(own, other, instance.notes[DELETED] >> 1, missed)
    n_live, n_blockers, most, weakest = count(own.live, own.n_words), 0, -1, -1
    for i in range(n_missed):
        if not has(other.chosen, missed[i]):
            misses = n_live - degree_in(neighbours_of(other, missed[i]), own.live, own.n_words)
            n_blockers += misses == k
            if misses > most:
                most, weakest = misses, missed[i]
    if n_missed <= k and n_blockers == 0:
        return NO_VERTEX
    if n_missed <= k and n_blockers == 1 and rules & Rule.REDUCTION_4:
        reduction_4(other, own, weakest)
        instance.notes[DELETED], instance.notes[NEWEST] = NO_VERTEX, 2 * weakest + other.kind
        return CHANGED
    return int(2 * weakest + other.kind)


@kernel
def decide(context: Context, instance: Instance, at: int, vertex: int) -> int:
    """Push the child that keeps a vertex. The node becomes the child that deletes it."""
    own, size = sides_of(instance, vertex)[0], instance.n_words
    add(own.chosen, vertex >> 1)
    child = push_child(context.arena, at, size)
    discard(own.chosen, vertex >> 1)
    discard(own.live, vertex >> 1)
    notes = view(context.arena, child + size - NOTE_WORDS, NOTE_WORDS)
    notes[NEWEST], notes[DELETED] = vertex, NO_VERTEX
    return child


@kernel
def search_shape(context: Context, tables: Tables, root: int, a: int, arena_words: int) -> None:
    """Search the loaded block for maximal biplexes with ``a`` rows."""
    job = context.job
    at = open_instance(context, tables, root, a)
    start_limits(job)
    while at != NO_NODE and not stopped(context.signals):
        instance, vertex = instance_at(context, tables, at), NO_VERTEX
        if instance.notes[DELETED] != NO_VERTEX:
            vertex = improved_branching(job.row_k, job.rules, instance, tables.missed)
        elif is_promising(context, instance, a):
            moved = shrink(context, instance, at, arena_words)
            if moved != at:
                at = moved
                continue
            vertex = deletion_branching(job.row_k, job.rules, instance)
            # With more rows it belongs to another shape, and perhaps to another seed.
            if vertex == NO_VERTEX and instance.rows.sizes[N_LIVE] == a:
                report(context, instance)
        if vertex == NO_VERTEX:
            at = instance.node.header[PARENT_AT]
        elif vertex != CHANGED:
            at = decide(context, instance, at, vertex)
            if should_pause(job, context.signals) or at + 2 * instance.n_words > arena_words:
                break
    if not stopped(context.signals):
        defer_stack(context, at)
