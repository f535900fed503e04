"""Algorithm 2: the most edges that a biplex of a reduced node can have, in linear time.

A line's *worth*, the paper's f, is the most edges that it can bring: its degree, or the cap on the
other side's size if that is less. A ``tally`` counts lines by worth, and stands in for sorting.
"""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Context, score_to_beat
from nx_kbiplex.solver.blocks.nodes import NEED, UPPER_BOUND
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.lines import touches
from nx_kbiplex.solver.lowlevel.native import Words, fill, greatest, least
from nx_kbiplex.solver.paper.instance import (
    N_CHOSEN,
    N_LIVE,
    NEWEST,
    NO_VERTEX,
    ROW,
    Instance,
    Side,
    neighbours_of,
    sides_of,
)
from nx_kbiplex.solver.paper.reductions import reduce_instance
from nx_kbiplex.solver.rules import Rule


@kernel
def degree_cap(k: int, own: Side, other: Side) -> int:
    """The most lines that a side can keep: each chosen line opposite misses at most k of them."""
    cap = own.sizes[N_LIVE]
    for i in range(other.sizes[N_CHOSEN]):
        cap = least(cap, other.degree[other.members[i]] + k)
    return int(cap)


@kernel
def sum_of_largest(tally: Words, largest: int, wanted: int) -> int:
    total, value = 0, largest
    while wanted > 0 and value > 0:
        taken = least(tally[value], wanted)
        total, wanted, value = total + taken * value, wanted - taken, value - 1
    return total


@kernel
def vertex_bound(k: int, own: Side, other: Side, line: int, own_cap: int, tally: Words) -> int:
    """Sum the other side's worth. Of the candidates that a chosen line misses, few can stay."""
    touched, total = neighbours_of(own, line), 0
    fill(tally, 0, own_cap + 1)
    for i in range(other.sizes[N_LIVE]):
        opposite = other.members[i]
        worth = least(other.degree[opposite], own_cap)
        if i < other.sizes[N_CHOSEN] or touches(touched, opposite):
            total += worth
        else:
            tally[worth] += 1
    return total + sum_of_largest(tally, own_cap, k - own.misses[line])


@kernel
def most_joiners(k: int, own: Side, other: Side, tally: Words) -> int:
    """How many candidates fit into the misses that the other side's chosen lines have left."""
    allowance = 0
    for i in range(other.sizes[N_CHOSEN]):
        allowance += k - other.misses[other.members[i]]
    fill(tally, 0, k + 2)
    for i in range(own.sizes[N_CHOSEN], own.sizes[N_LIVE]):
        tally[least(own.misses[own.members[i]], k + 1)] += 1
    joiners = tally[0]
    for misses in range(1, k + 1):
        taken = least(tally[misses], allowance // misses)
        joiners, allowance = joiners + taken, allowance - taken * misses
    return int(joiners)


@kernel
def set_bound(k: int, own: Side, other: Side, own_cap: int, other_cap: int, tally: Words) -> int:
    """The worth of a side's chosen lines, and of as many of its best candidates as can join."""
    joiners = least(most_joiners(k, own, other, tally), own_cap - own.sizes[N_CHOSEN])
    total = 0
    fill(tally, 0, other_cap + 1)
    for i in range(own.sizes[N_LIVE]):
        worth = least(own.degree[own.members[i]], other_cap)
        if i < own.sizes[N_CHOSEN]:
            total += worth
        else:
            tally[worth] += 1
    return total + sum_of_largest(tally, other_cap, joiners)


@kernel
def upper_bound(k: int, rules: int, instance: Instance, a: int, need: int, tally: Words) -> int:
    """Bound the biplexes with ``a`` rows and ``need`` columns or more."""
    rows, columns, newest = instance.rows, instance.columns, instance.notes[NEWEST]
    row_cap, column_cap = least(a, rows.sizes[N_LIVE]), columns.sizes[N_LIVE]
    if rules & Rule.DEGREE_CAPS:
        row_cap, column_cap = least(a, degree_cap(k, rows, columns)), degree_cap(k, columns, rows)
    if row_cap < a or column_cap < need:
        return 0
    bound = row_cap * column_cap
    if rules & Rule.VERTEX_BOUND and newest != NO_VERTEX:
        own, other = sides_of(instance, newest)
        own_cap = row_cap if own.kind == ROW else column_cap
        bound = least(bound, vertex_bound(k, own, other, newest >> 1, own_cap, tally))
    if rules & Rule.SET_BOUND:
        bound = least(bound, set_bound(k, columns, rows, column_cap, row_cap, tally))
        bound = least(bound, set_bound(k, rows, columns, row_cap, column_cap, tally))
    return int(bound)


@kernel
def is_promising(context: Context, instance: Instance, a: int) -> bool:
    """Reduce and bound a node. False if no maximal biplex of the shape in it beats the cutoff."""
    job, header = context.job, instance.node.header
    best = score_to_beat(job, context.signals)
    need = greatest(header[NEED], best // a + 1)
    job.nodes += 1
    if not reduce_instance(context, instance, a, need):
        return False
    bound = upper_bound(job.row_k, job.rules, instance, a, need, instance.tables.tally)
    header[UPPER_BOUND] = least(header[UPPER_BOUND], bound)
    return bool(header[UPPER_BOUND] > best)
