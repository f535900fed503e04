"""Solving a part's components one after another, and adding up their tables.

The table has the least loss for each *state*: the numbers of rows and columns kept so far, and
the room left in each open line. Two choices with one state have the same continuations, so the
one that loses less is enough.

A first pass ignores the numbers, and finds the least that each component must lose. The second
leaves out the states whose loss, with that of the components to come, exceeds the slack. If its
table still outgrows its width, only the most promising states go on, and the result is a guess.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import stopped
from nx_kbiplex.solver.gaps.bound import IMPOSSIBLE, SCALE, Losses
from nx_kbiplex.solver.gaps.node import DROPPED, KEPT, GapJob, Node, score_in_box
from nx_kbiplex.solver.gaps.ordering import NO_SLOT, Ordering, order_lines
from nx_kbiplex.solver.gaps.part import Part
from nx_kbiplex.solver.gaps.relaxation import Prices, line_worth
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import (
    Counts,
    Words,
    clear,
    clipped,
    copy,
    greatest,
    least,
    shifted_down,
    shifted_up,
    view,
    wrapped_product,
)
from nx_kbiplex.solver.lowlevel.sequences import select_smallest

# The words of a state. A slot holds 0 for a dropped line, and else one more than its room.
_LOSS, _ORIGIN, _ROWS, _COLUMNS, _SLOTS = range(5)
STATE_WORDS = _SLOTS + tuning.SLOT_WORDS
# The words that describe a gap to an open line.
_WORD, _SHIFT, _N_LEFT, _GAP, _PRICE = range(5)
LINK_WORDS = 5
# How it went: all states were kept; only the numbers of lines made them too many; or neither.
EXACT, NARROW, TANGLED = range(3)
_INDEX_BITS = 16
_MIXER = -7046029254386353131  # 2**64 over the golden ratio


class Tables(NamedTuple):
    states: Words
    next_states: Words
    by_hash: Words  # one more than an index in next_states, or 0
    ranking: Words
    links: Words  # of the line that is being taken
    n_left: Words
    least_loss: Words  # of each component, at its first step
    history: Counts  # for each step and state, twice its earlier state, plus 1 if the line is kept


@inlined
def list_links(
    part: Part, losses: Losses, ordering: Ordering, tables: Tables, line: int, bits: int
) -> int:
    """Describe a line's gaps to the lines before it, and count it as taken."""
    n_links = 0
    tables.n_left[line] = part.starts[line + 1] - part.starts[line]
    for arc in range(part.starts[line], part.starts[line + 1]):
        other = part.heads[arc]
        if tables.n_left[other] > 0:
            tables.n_left[other] -= 1
            tables.n_left[line] -= 1
            link, start = view(tables.links, LINK_WORDS * n_links, LINK_WORDS), ordering.slot[other]
            link[_WORD], link[_SHIFT] = _SLOTS + (start * bits >> 6), start * bits & 63
            link[_N_LEFT], link[_GAP] = tables.n_left[other], part.gap_of[arc]
            link[_PRICE] = losses.unused_room[other]
            n_links += 1
    return n_links


@inlined
def cross_links(
    losses: Losses, links: Words, n_links: int, mask: int, state: Words, keeps: int
) -> int:
    """Update a state's open lines and loss for the next line's fate. Returns that line's misses."""
    n_misses = 0
    for i in range(n_links):
        link = view(links, LINK_WORDS * i, LINK_WORDS)
        before = shifted_down(state[link[_WORD]], link[_SHIFT]) & mask
        if before:
            room, n_misses = before - 1 - keeps, n_misses + keeps
            state[_LOSS] += keeps * losses.if_both_kept[link[_GAP]] if room >= 0 else IMPOSSIBLE
            if room > link[_N_LEFT]:  # so that states differ only in room that can be used
                state[_LOSS] += link[_PRICE]
                room -= 1
            after = room + 1 if link[_N_LEFT] else 0
            state[link[_WORD]] ^= shifted_up(before ^ after, link[_SHIFT])
        elif not keeps:
            state[_LOSS] += losses.if_both_dropped[link[_GAP]]
    return n_misses


@inlined
def enter_state(tables: Tables, n_states: int, n_words: int, hash_bits: int) -> int:
    """Merge the state after the last of ``next_states`` into them. Returns their new number."""
    state, code = view(tables.next_states, STATE_WORDS * n_states, STATE_WORDS), 0
    for w in range(_ROWS, n_words):
        code = wrapped_product(code ^ shifted_down(code, 32) ^ state[w], _MIXER)
    place = shifted_down(code, 64 - hash_bits)
    while tables.by_hash[place]:
        other = view(tables.next_states, STATE_WORDS * (tables.by_hash[place] - 1), STATE_WORDS)
        difference = 0
        for w in range(_ROWS, n_words):
            difference |= state[w] ^ other[w]
        if not difference:
            if state[_LOSS] < other[_LOSS]:
                other[_LOSS], other[_ORIGIN] = state[_LOSS], state[_ORIGIN]
            return n_states
        place = place + 1 & (1 << hash_bits) - 1
    tables.by_hash[place] = n_states + 1
    return n_states + 1


@inlined
def rank_states(
    job: GapJob, prices: Prices, tables: Tables, n_states: int, rows: float, columns: float
) -> None:
    """By their loss, and by how far they stray from the relaxation's numbers of lines so far."""
    row_cost = tuning.STRAYING_COST * SCALE * line_worth(job, prices, 0) / prices.size[0]
    column_cost = tuning.STRAYING_COST * SCALE * line_worth(job, prices, 1) / prices.size[1]
    for i in range(n_states):
        state = view(tables.next_states, STATE_WORDS * i, STATE_WORDS)
        more_rows, more_columns = state[_ROWS] - rows, state[_COLUMNS] - columns
        cost = row_cost * more_rows * more_rows + column_cost * more_columns * more_columns
        cost = clipped(cost, 0.0, float(IMPOSSIBLE))
        tables.ranking[i] = state[_LOSS] + int(cost) << _INDEX_BITS | i


@inlined
def share_scale(node: Node, part: Part, prices: Prices, side: int) -> float:
    """A side that has lines to spare has more shares than its size."""
    total = 1e-9
    for place in range(part.ends[side], part.ends[side + 1]):
        total += prices.line_share[part.lines[place]]
    return clipped((prices.size[side] - node.n_kept[side]) / total, 0.0, 1.0)


@inlined
def recall_best(
    job: GapJob, node: Node, part: Part, order: Words, tables: Tables, n_states: int, width: int
) -> int:
    """Put the best of the final states in ``members``, if it beats the best. Returns its score."""
    best, index = job.best, -1
    for i in range(n_states):
        state = view(tables.states, STATE_WORDS * i, STATE_WORDS)
        a, b = state[_ROWS], state[_COLUMNS]
        weight_of_misses = job.row_weight * a + job.column_weight * b - job.value + state[_LOSS]
        score = score_in_box(job, node, a, b, weight_of_misses // SCALE)
        if score > best:
            best, index = score, i
    if index < 0:
        return 0
    copy(node.members, node.status, job.n_lines)
    for step in range(part.ends[3] - 1, -1, -1):
        origin = int(tables.history[step * width + index])
        node.members[part.lines[order[step]]], index = KEPT if origin & 1 else DROPPED, origin >> 1
    return best


@kernel
def take_line(
    job: GapJob,
    part: Part,
    losses: Losses,
    ordering: Ordering,
    tables: Tables,
    layout: tuple[int, int],
    step: int,
    n_states: int,
    most_loss: int,
    counts: tuple[int, int, bool],
) -> int:
    """Fill ``next_states`` from ``states``, with this step's line dropped and kept.

    ``counts`` has the fewest and the most lines of its side so far, and whether it counts.
    """
    (bits, n_words), line, hash_bits, n_next = layout, ordering.order[step], 3, 0
    n_links = list_links(part, losses, ordering, tables, line, bits)
    n_left, start, mask = tables.n_left[line], ordering.slot[line] * bits, (1 << bits) - 1
    count_word = _ROWS if line < part.ends[1] else _COLUMNS
    while 4 * n_states >> hash_bits:
        hash_bits += 1
    clear(tables.by_hash, 1 << hash_bits)
    job.effort += tuning.STATE_EFFORT * (n_states + 2) * (3 + n_links)
    for origin in range(2 * n_states):
        keeps = origin & 1
        state = view(tables.next_states, STATE_WORDS * n_next, STATE_WORDS)
        copy(state, view(tables.states, STATE_WORDS * (origin >> 1), STATE_WORDS), n_words)
        state[_LOSS] += losses.if_kept[line] if keeps else losses.if_dropped[line]
        if state[_LOSS] > most_loss:
            continue
        room = part.room[line] - cross_links(losses, tables.links, n_links, mask, state, keeps)
        if keeps and room >= 0:
            state[_LOSS] += losses.unused_room[line] * greatest(0, room - n_left)
            state[count_word] += counts[2]
            if ordering.slot[line] != NO_SLOT:
                state[_SLOTS + (start >> 6)] |= shifted_up(least(room, n_left) + 1, start & 63)
        if room >= 0 and state[_LOSS] <= most_loss and counts[0] <= state[count_word] <= counts[1]:
            state[_ORIGIN] = origin
            n_next = enter_state(tables, n_next, n_words, hash_bits)
    return n_next


@inlined
def solve_apart(
    job: GapJob,
    signals: Words,
    part: Part,
    losses: Losses,
    ordering: Ordering,
    tables: Tables,
    layout: tuple[int, int],
    width: int,
) -> tuple[int, bool]:
    """Fill in ``least_loss``, with 0 for a component whose states are too many.

    Returns what is left of the slack, and whether there was no such component.
    """
    slack, first, n_states, n_pending, are_all_solved = job.slack, 0, 1, 0, True
    for step in range(part.ends[3]):
        if step == first:
            clear(tables.states, STATE_WORDS)
        line, is_solving, tables.least_loss[step] = ordering.order[step], n_states > 0, 0
        n_states = take_line(
            job, part, losses, ordering, tables, layout, step, n_states, slack, (0, 0, False)
        )
        if is_solving and not n_states:
            return -1, True
        if n_states > width or stopped(signals):
            n_states, are_all_solved = 0, False
        if n_states:
            copy(tables.states, tables.next_states, STATE_WORDS * n_states)
        n_pending += 2 * tables.n_left[line] - (part.starts[line + 1] - part.starts[line])
        if not n_pending:
            tables.least_loss[first] = tables.states[_LOSS] if n_states else 0
            slack, first, n_states = slack - tables.least_loss[first], step + 1, 1
    return int(slack), are_all_solved


@inlined
def slot_bits(part: Part) -> int:
    """A power of two, so that no slot spans two words."""
    bits = 1
    for line in range(part.ends[3]):
        while least(part.room[line], part.starts[line + 1] - part.starts[line]) + 1 >> bits:
            bits *= 2
    return bits


@kernel
def combine_components(
    job: GapJob,
    signals: Words,
    node: Node,
    part: Part,
    prices: Prices,
    losses: Losses,
    ordering: Ordering,
    tables: Tables,
    width: int,
) -> tuple[int, int]:
    """The score of an answer in ``members`` that beats the best, or 0; and how it went.

    No line may have been decided since the part was opened.
    """
    bits = slot_bits(part)
    n_slots = order_lines(job, part, ordering, 64 * tuning.SLOT_WORDS // bits)
    if n_slots < 0:
        return 0, TANGLED
    n_words = _SLOTS + (n_slots * bits + 63 >> 6)
    clear(tables.n_left, part.ends[3])
    most_loss, is_solved = solve_apart(
        job, signals, part, losses, ordering, tables, (bits, n_words), width
    )
    if most_loss < 0:
        return 0, EXACT
    clear(tables.states, STATE_WORDS)
    tables.states[_ROWS], tables.states[_COLUMNS] = node.n_kept[0], node.n_kept[1]
    rows, columns = float(node.n_kept[0]), float(node.n_kept[1])
    row_scale, column_scale = share_scale(node, part, prices, 0), share_scale(node, part, prices, 1)
    n_states, outcome, rows_left, columns_left = 1, EXACT, node.n_free[0], node.n_free[1]
    for step in range(part.ends[3]):
        line, most_loss = ordering.order[step], most_loss + tables.least_loss[step]
        share, side = prices.line_share[part.lines[line]], int(line >= part.ends[1])
        if line < part.ends[1]:
            rows, rows_left = rows + row_scale * share, rows_left - 1
        elif line < part.ends[2]:
            columns, columns_left = columns + column_scale * share, columns_left - 1
        fewest = node.fewest[side] - (columns_left if side else rows_left)
        counts = fewest, node.most[side], line < part.ends[2]
        n_next = take_line(
            job, part, losses, ordering, tables, (bits, n_words), step, n_states, most_loss, counts
        )
        n_states, is_ranked = n_next, n_next > width
        if is_ranked:  # with room to grow before the next ranking
            n_states, outcome = width * 3 // 4, NARROW if is_solved else TANGLED
            rank_states(job, prices, tables, n_next, rows, columns)
            select_smallest(tables.ranking, n_next, n_states)
        for i in range(n_states):
            index = tables.ranking[i] & (1 << _INDEX_BITS) - 1 if is_ranked else i
            state = view(tables.next_states, STATE_WORDS * index, STATE_WORDS)
            copy(view(tables.states, STATE_WORDS * i, STATE_WORDS), state, n_words)
            tables.history[step * width + i] = state[_ORIGIN]
        if stopped(signals):
            return 0, TANGLED
        if not n_states:
            break
    return recall_best(job, node, part, ordering.order, tables, n_states, width), outcome
