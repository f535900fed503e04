"""The rules that reduce one side of a node, given the other."""

from __future__ import annotations

from nx_kbiplex.solver.listing.arena import line_of
from nx_kbiplex.solver.listing.nodes import N_CHOSEN, N_FULL, N_LACKING, N_MISSES, Side
from nx_kbiplex.solver.lowlevel.bitsets import count_outside, intersect
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import (
    count,
    discard,
    fill,
    least,
    lowest_bit,
    n_bits,
    shifted_up,
    without_lowest,
)
from nx_kbiplex.solver.rules import Rule

DEAD = -1  # the node has no maximal answer. Otherwise a rule returns how many lines it has moved.


@kernel
def retire(side: Side, i: int) -> None:
    """Move a chosen line to the trail, once it can miss nothing more."""
    n_misses = side.k - side.spare[i]
    discard(side.open, i)
    if n_misses:
        side.tally[N_LACKING] += 1
        side.tally[N_MISSES] += n_misses
        side.trail[side.trail_size - side.tally[N_LACKING]] = side.lines.ids[i]
    else:
        side.trail[side.tally[N_FULL]] = side.lines.ids[i]
        side.tally[N_FULL] += 1


@kernel
def apply_chosen(side: Side, other: Side) -> bool:
    """A chosen line with k misses rules out the lines that it misses. False if one has more."""
    if side.tally[N_CHOSEN] >= side.most:
        fill(side.candidates, 0, side.n_words)
        fill(side.excluded, 0, side.n_words)
    for w in range(side.n_words):
        word = side.open[w]
        while word:
            i = 64 * w + lowest_bit(word)
            word = without_lowest(word)
            line = line_of(side.lines, i)
            side.spare[i] = side.lines.allowed[i] - count_outside(other.chosen, line, other.n_words)
            if side.spare[i] < 0:
                return False
            if not side.spare[i]:
                intersect(other.candidates, line, other.n_words)
                intersect(other.excluded, line, other.n_words)
                retire(side, i)
    return bool(side.tally[N_CHOSEN] <= side.most)


@kernel
def drop_misfits(side: Side, other: Side) -> None:
    """Drop the lines that miss more than k chosen ones."""
    for w in range(side.n_words):
        word, kept, costly, dear = side.candidates[w] | side.excluded[w], 0, 0, 0
        while word:
            bit = lowest_bit(word)
            word = without_lowest(word)
            n_misses = count_outside(other.chosen, line_of(side.lines, 64 * w + bit), other.n_words)
            side.spare[64 * w + bit] = side.k - n_misses
            kept |= shifted_up(n_misses <= side.k, bit)
            costly |= shifted_up(n_misses > 0, bit)
            dear |= shifted_up(n_misses > 1, bit)
        side.candidates[w] &= kept
        side.excluded[w] &= kept
        side.costly[w], side.dear[w] = costly, dear


@inlined
def miss_budget(side: Side, other: Side) -> int:
    """The most candidates that the open lines can yet miss in all. Counts their gaps too."""
    budget = 0
    for w in range(side.n_words):
        word, fitting, roomy = side.open[w], 0, 0
        while word:
            bit = lowest_bit(word)
            word = without_lowest(word)
            i = 64 * w + bit
            line = line_of(side.lines, i)
            side.gaps[i] = count_outside(other.candidates, line, other.n_words)
            budget += least(side.gaps[i], side.spare[i])
            fitting |= shifted_up(side.gaps[i] <= side.spare[i], bit)
            roomy |= shifted_up(side.gaps[i] < side.spare[i], bit)
            if not side.gaps[i] and not count_outside(other.excluded, line, other.n_words):
                retire(side, i)
        side.fitting[w], side.roomy[w] = fitting, roomy
    return budget


@kernel
def affordable(n_costly: int, n_dear: int, budget: int) -> int:
    """The most costly lines that a budget pays for. Each spends 1, and the dear ones 2 or more."""
    return least(least(n_costly, budget), n_costly - n_dear + budget >> 1)


@kernel
def drop_short_lines(side: Side, other: Side, rules: int) -> int:
    """Drop the lines beside which the other side cannot reach theta.

    Beside a line, that side can gain the candidates that the line touches, and as many others as it
    has spare misses. Each that is costly spends some of the budget, so only so many of those count.
    """
    budget, n_words = miss_budget(side, other), other.n_words
    intersect(other.costly, other.candidates, n_words)
    n_candidates, n_costly = count(other.candidates, n_words), count(other.costly, n_words)
    intersect(other.dear, other.candidates, n_words)
    n_dear = count(other.dear, n_words)
    if not rules & Rule.BUDGET_BOUND:
        budget = 2 * n_costly
    n_cheap, need = n_candidates - n_costly, other.least - other.tally[N_CHOSEN]
    if n_cheap + affordable(n_costly, n_dear, budget) < need:
        return DEAD
    if not rules & Rule.LOOK_AHEAD:
        need = 0
    n_dropped = 0
    for w in range(side.n_words):
        word, kept, fitting, roomy = side.candidates[w] | side.excluded[w], 0, 0, 0
        while word:
            bit = lowest_bit(word)
            word = without_lowest(word)
            i = 64 * w + bit
            line, spare = line_of(side.lines, i), side.spare[i]
            gaps = side.gaps[i] = count_outside(other.candidates, line, n_words)
            costly_gaps = count_outside(other.costly, line, n_words)
            dear_gaps = count_outside(other.dear, line, n_words) if n_dear else 0
            cheap_taken = least(gaps - costly_gaps, spare)
            costly_taken = least(costly_gaps, spare - cheap_taken) if other.k > 1 else 0
            reach = n_cheap - (gaps - costly_gaps) + cheap_taken
            reach += affordable(n_costly - costly_gaps + costly_taken, n_dear - dear_gaps, budget)
            kept |= shifted_up(reach >= need, bit)
            fitting |= shifted_up(gaps <= spare, bit)
            roomy |= shifted_up(gaps < spare, bit)
        n_dropped += n_bits(side.candidates[w] & ~kept)
        side.candidates[w] &= kept
        side.excluded[w] &= kept
        side.fitting[w] |= fitting
        side.roomy[w] |= roomy
    return n_dropped


@kernel
def find_free_lines(side: Side, other: Side, rules: int) -> int:
    """Find the lines that could join any answer of the node, and leave them in ``side.marked``.

    Such a line misses at most k live ones, and each of those has room for it. If it is a
    candidate, every maximal answer holds it. If it is excluded, no answer is maximal. Neither
    holds for an answer whose side is at `max_size` without it.
    """
    room = side.most - side.tally[N_CHOSEN] - count(side.candidates, side.n_words)
    takes = -1 if room >= 0 and rules & Rule.FREE_VERTICES else 0
    ends = -1 if room > 0 and rules & Rule.JOINING_ROWS else 0
    n_free = 0
    for w in range(side.n_words):
        word, free = (side.candidates[w] & takes | side.excluded[w] & ends) & side.fitting[w], 0
        while word:
            bit = lowest_bit(word)
            word = without_lowest(word)
            line, is_excluded = line_of(side.lines, 64 * w + bit), side.excluded[w] >> bit & 1
            # A candidate is already among the gaps of the lines that it misses.
            has_room, crowded = other.roomy if is_excluded else other.fitting, 0
            for j in range(other.n_words):
                crowded |= (other.open[j] | other.candidates[j]) & ~(line[j] | has_room[j])
            if is_excluded and not crowded:
                return DEAD
            free |= shifted_up(crowded == 0, bit)
        side.marked[w] = free
        n_free += n_bits(free)
    return n_free


@kernel
def choose_free_lines(side: Side) -> None:
    for w in range(side.n_words):
        side.candidates[w] &= ~side.marked[w]
        side.chosen[w] |= side.marked[w]
        side.open[w] |= side.marked[w]
        side.tally[N_CHOSEN] += n_bits(side.marked[w])
