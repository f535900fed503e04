"""Algorithm 3, second stage: grow a biplex greedily within a seed's 3-hop neighbourhood."""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Context
from nx_kbiplex.solver.blocks.nodes import UPPER_BOUND
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import add, greatest
from nx_kbiplex.solver.paper.instance import (
    N_CHOSEN,
    N_LIVE,
    NEWEST,
    NO_VERTEX,
    Side,
    Tables,
    instance_at,
    open_instance,
    report,
    shrink,
    sides_of,
)
from nx_kbiplex.solver.paper.upper_bounds import is_promising


@kernel
def best_connected(own: Side) -> tuple[int, int]:
    """The highest degree among a side's candidates, and a vertex that has it."""
    degree, vertex = -1, NO_VERTEX
    for i in range(own.sizes[N_CHOSEN], own.sizes[N_LIVE]):
        if own.degree[own.members[i]] > degree:
            degree, vertex = own.degree[own.members[i]], 2 * own.members[i] + own.kind
    return degree, vertex


@kernel
def expand_shape(context: Context, tables: Tables, root: int, a: int, arena_words: int) -> int:
    """Keep choosing the candidate of highest degree, for as long as the cutoff can be beaten.

    Returns a bound on the block's maximal biplexes of this shape, or 0 if none beats the cutoff.
    """
    at, upper_bound = open_instance(context, tables, root, a), 0
    instance = instance_at(context, tables, at)
    while is_promising(context, instance, a):
        upper_bound = greatest(upper_bound, instance.node.header[UPPER_BOUND])
        row_degree, row = best_connected(instance.rows)
        column_degree, column = best_connected(instance.columns)
        vertex = row if row_degree >= column_degree else column
        if vertex == NO_VERTEX:
            report(context, instance)
            break
        moved = shrink(context, instance, at, arena_words)
        if moved == at:
            add(sides_of(instance, vertex)[0].chosen, vertex >> 1)
            instance.notes[NEWEST] = vertex
        at, instance = moved, instance_at(context, tables, moved)
    return upper_bound
