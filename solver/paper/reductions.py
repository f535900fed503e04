"""Branch Reductions 1 to 4.

Each keeps every *maximal* biplex of the node that has the shape being searched. That is enough: a
maximum biplex is maximal in the whole graph, and it has some shape. So the shape only sorts the
maximal biplexes into piles. A limit from the user (``max_size``) would be another matter, since the
best biplex under it need not be maximal.
"""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Context, stopped
from nx_kbiplex.solver.blocks.nodes import list_chosen_first
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.lanes import mask_of, store, tile_degrees
from nx_kbiplex.solver.lowlevel.lines import degree_in, word_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add,
    copy,
    count,
    discard,
    lowest_bit,
    without_lowest,
)
from nx_kbiplex.solver.lowlevel.sequences import append_members
from nx_kbiplex.solver.paper.instance import N_CHOSEN, N_LIVE, Instance, Side, neighbours_of
from nx_kbiplex.solver.rules import Rule


@kernel
def count_misses(own: Side, other: Side) -> None:
    """List a side's live lines, and count the chosen lines that each misses."""
    own.sizes[N_CHOSEN] = count(own.chosen, own.n_words)
    own.sizes[N_LIVE] = list_chosen_first(own.chosen, own.live, own.n_words, own.members)
    n_others = count(other.chosen, other.n_words)
    for tile in range(4 * own.n_words):
        if mask_of(own.live, tile):
            touched = tile_degrees(own.lines, tile, other.n_words, other.chosen, other.n_words)
            store(own.misses, tile, n_others - touched)


@kernel
def count_degrees(own: Side, other: Side) -> None:
    for tile in range(4 * own.n_words):
        if mask_of(own.live, tile):
            degree = tile_degrees(own.lines, tile, other.n_words, other.live, other.n_words)
            store(own.degree, tile, degree)


@kernel
def check_chosen(k: int, own: Side, other: Side, reduces: bool) -> bool:
    """False if a chosen line misses more than k chosen lines.

    Reduction 1, second case: one that misses exactly k can be joined by its neighbours only.
    """
    n_others = count(other.chosen, other.n_words)
    for w in range(own.n_words):
        word = own.chosen[w]
        while word:
            touched = neighbours_of(own, w * 64 + lowest_bit(word))
            word = without_lowest(word)
            misses = n_others - degree_in(touched, other.chosen, other.n_words)
            if misses > k:
                return False
            if misses == k and reduces:
                for i in range(other.n_words):
                    other.live[i] &= word_of(touched, i) | other.chosen[i]
    return True


@kernel
def reduction_1(k: int, own: Side) -> None:
    """Delete the candidates that miss more than k chosen lines."""
    kept = own.sizes[N_CHOSEN]
    for i in range(kept, own.sizes[N_LIVE]):
        line = own.members[i]
        if own.misses[line] > k:
            discard(own.live, line)
        else:
            own.members[kept] = line
            kept += 1
    own.sizes[N_LIVE] = kept


@kernel
def reduction_2(own: Side, least_degree: int) -> bool:
    """Delete the candidates of too low a degree. False if a chosen line has one.

    A line of an answer touches all but k of the other side, whose least size is known.
    """
    kept = 0
    for i in range(own.sizes[N_LIVE]):
        line = own.members[i]
        if own.degree[line] >= least_degree:
            own.members[kept] = line
            kept += 1
        elif i < own.sizes[N_CHOSEN]:
            return False
        else:
            discard(own.live, line)
    own.sizes[N_LIVE] = kept
    return True


@kernel
def list_missed(own: Side, other: Side, line: int, missed: Words) -> int:
    """List the live lines that a line does not touch."""
    touched, size = neighbours_of(own, line), 0
    for w in range(other.n_words):
        size = append_members(other.live[w] & ~word_of(touched, w), w, missed, size)
    return size


@kernel
def reduction_3(k: int, own: Side, other: Side, missed: Words) -> None:
    """Choose each candidate that, like all it misses, misses at most k live lines.

    It can join any biplex of the node, so the maximal ones hold it.
    """
    for i in range(own.sizes[N_CHOSEN], own.sizes[N_LIVE]):
        line = own.members[i]
        if own.degree[line] + k >= other.sizes[N_LIVE]:
            n_missed, fits = list_missed(own, other, line, missed), True
            for j in range(n_missed):
                fits &= other.degree[missed[j]] + k >= own.sizes[N_LIVE]
            if fits:
                for j in range(n_missed):
                    other.misses[missed[j]] += 1
                add(own.chosen, line)
                own.members[i] = own.members[own.sizes[N_CHOSEN]]
                own.members[own.sizes[N_CHOSEN]] = line
                own.sizes[N_CHOSEN] += 1


@kernel
def reduction_4(own: Side, other: Side, line: int) -> None:
    """Choose a line and the k live lines that it misses.

    For the one line that can still keep a deleted vertex out. Without it, or without one of those
    k, the vertex would fit again, and the biplex would not be maximal.
    """
    add(own.chosen, line)
    touched = neighbours_of(own, line)
    for w in range(other.n_words):
        other.chosen[w] |= other.live[w] & ~word_of(touched, w)


@kernel
def peel(context: Context, instance: Instance, a: int, need: int) -> bool:
    """Count degrees and apply Reduction 2, side after side, until both are stable."""
    job, own, other = context.job, instance.rows, instance.columns
    own_size, other_size, first = a, need, True
    while own.sizes[N_LIVE] >= own_size and not stopped(context.signals):
        before = own.sizes[N_LIVE]
        job.effort += 20 + before * (6 + other.n_words)
        count_degrees(own, other)
        if job.rules & Rule.REDUCTION_2 and not reduction_2(own, other_size - job.row_k):
            return False
        if own.sizes[N_LIVE] == before and not first:
            return bool(other.sizes[N_LIVE] >= other_size)
        own, other, own_size, other_size, first = other, own, other_size, own_size, False
    return False


@kernel
def reduce_instance(context: Context, instance: Instance, a: int, need: int) -> bool:
    """Apply Reductions 1 to 3 to the full, and fill the sides' tables.

    False if no maximal biplex here has ``a`` rows and ``need`` columns or more.
    """
    k, rules, rows, columns = context.job.row_k, context.job.rules, instance.rows, instance.columns
    reduces = rules & Rule.REDUCTION_1 != 0
    while count(rows.chosen, rows.n_words) <= a:
        if count(rows.chosen, rows.n_words) == a:
            copy(rows.live, rows.chosen, rows.n_words)
        if not (
            check_chosen(k, rows, columns, reduces) and check_chosen(k, columns, rows, reduces)
        ):
            return False
        count_misses(rows, columns)
        count_misses(columns, rows)
        if reduces:
            reduction_1(k, rows)
            reduction_1(k, columns)
        if not peel(context, instance, a, need):
            return False
        # What this chooses misses nothing that is crowded, so the other two have no more to do.
        if rules & Rule.REDUCTION_3:
            reduction_3(k, rows, columns, instance.tables.missed)
            reduction_3(k, columns, rows, instance.tables.missed)
        if rows.sizes[N_CHOSEN] < a or rows.sizes[N_LIVE] == a:
            return True
    return False
