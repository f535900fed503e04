"""Deciding lines by the least loss that keeping or dropping each must bring.

On a spanning forest of the gaps that loss is exact, by passing messages up and down each tree.
A gap outside the forest is relaxed: each of its lines may count it as a miss or not, at half its
loss. That only lowers an answer's losses, so what exceeds the slack here does so in truth.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.gaps.bound import IMPOSSIBLE, Losses
from nx_kbiplex.solver.gaps.node import GapJob, Node, decide
from nx_kbiplex.solver.gaps.part import Part
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import Words, greatest, least
from nx_kbiplex.solver.lowlevel.sequences import select_smallest

_ROOT, _UNSEEN = -1, -2


class Forest(NamedTuple):
    order: Words  # parents before their children
    parent_arc: Words
    # For each arc, the least loss beyond it if the line that it starts from is:
    if_dropped: Words
    if_kept: Words  # without a miss on this arc
    saving: Words  # what that loss changes by with the miss, if it falls
    savings: Words  # of one line


@inlined
def span(job: GapJob, part: Part, losses: Losses, forest: Forest) -> None:
    """A gap without a price says little. Trees start elsewhere each time, to use other gaps."""
    n_lines, n_ordered, n_scanned = part.ends[3], 0, 0
    for place in range(n_lines):
        forest.parent_arc[place] = _UNSEEN
    start = job.effort % n_lines
    for turn in range(start, start + n_lines):
        root = turn - n_lines * (turn >= n_lines)
        if forest.parent_arc[root] == _UNSEEN:
            forest.parent_arc[root], forest.order[n_ordered] = _ROOT, root
            n_ordered += 1
        while n_scanned < n_ordered:
            place = forest.order[n_scanned]
            n_scanned += 1
            for arc in range(part.starts[place], part.starts[place + 1]):
                gap, other = part.gap_of[arc], part.heads[arc]
                forest.if_dropped[arc] = forest.if_kept[arc] = 0
                half = losses.if_both_kept[gap] >> 1
                forest.saving[arc] = least(0, half - losses.unused_room[place])
                is_priced = losses.if_both_dropped[gap] > 0 or half == 0
                if forest.parent_arc[other] == _UNSEEN and is_priced:
                    forest.parent_arc[other], forest.order[n_ordered] = part.reverse[arc], other
                    n_ordered += 1


@kernel
def pass_messages(part: Part, losses: Losses, forest: Forest, place: int, is_upwards: bool) -> int:
    """Tell a line's parent, or its children, what the rest of the tree loses.

    Returns the least loss of a whole tree on the way up, and on the way down how much more the
    tree loses with this line dropped than kept.
    """
    room, price, n_savings = part.room[place], losses.unused_room[place], 0
    dropped, kept = losses.if_dropped[place], losses.if_kept[place] + room * price
    arcs = range(part.starts[place], part.starts[place + 1])
    for arc in arcs:
        dropped, kept = dropped + forest.if_dropped[arc], kept + forest.if_kept[arc]
        forest.savings[n_savings] = forest.saving[arc]
        n_savings += forest.saving[arc] < 0
    select_smallest(forest.savings, n_savings, room * (room < n_savings))
    last_taken, first_left = -IMPOSSIBLE if room <= n_savings else 0, 0
    for i in range(n_savings):
        if i < room:
            kept, last_taken = kept + forest.savings[i], greatest(last_taken, forest.savings[i])
        else:
            first_left = least(first_left, forest.savings[i])
    for arc in arcs:
        other, back, gap = part.heads[arc], part.reverse[arc], part.gap_of[arc]
        if forest.parent_arc[place] == arc if is_upwards else forest.parent_arc[other] == back:
            without = least(dropped - forest.if_dropped[arc], IMPOSSIBLE)
            base, own = kept - forest.if_kept[arc], forest.saving[arc]
            alone = least(base + greatest(0, first_left - own), IMPOSSIBLE)
            together = base - least(own, last_taken) - price + losses.if_both_kept[gap]
            together = together if room else IMPOSSIBLE
            forest.if_dropped[back] = least(without + losses.if_both_dropped[gap], alone)
            forest.if_kept[back] = without
            forest.saving[back] = least(0, together - without - losses.unused_room[other])
    if is_upwards:
        return least(dropped, kept) if forest.parent_arc[place] == _ROOT else 0
    return int(dropped - kept)


@kernel
def fix_lines(job: GapJob, node: Node, part: Part, losses: Losses, forest: Forest) -> bool:
    """Returns False if every answer loses more than the slack."""
    n_lines, slack = part.ends[3], job.slack
    job.effort += tuning.FOREST_EFFORT * (n_lines + job.n_gaps + job.n_links)
    span(job, part, losses, forest)
    for i in range(n_lines - 1, -1, -1):
        slack -= pass_messages(part, losses, forest, forest.order[i], True)
        if slack < 0:
            return False
    for i in range(n_lines):
        place = forest.order[i]
        preference = pass_messages(part, losses, forest, place, False)
        if abs(preference) > slack and place < part.ends[2]:
            decide(job, node, part.lines[place], preference > 0)
    return True
