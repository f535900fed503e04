"""The exact bound that some prices give, in integers.

An answer's *weighted size* is its rows and its columns, less its misses, each times their weight.
For any prices that are not negative, it equals `GapJob.value` less the sum of these losses:

    a line that is kept, or dropped, against the sign of its gain     that gain
    a gap with both its lines dropped                                 its price
    a gap with both kept                                              what a miss costs beyond that
    each miss that a kept line has room for and does not take         the line's price

No loss is negative, so the value is a bound, and an answer's losses add up to at most the slack.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.objective import BALANCED, EDGES, NODES
from nx_kbiplex.solver.gaps.node import GapJob, Node
from nx_kbiplex.solver.gaps.part import Part, free_room
from nx_kbiplex.solver.gaps.relaxation import Iterate, Prices
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import Words, greatest, least

SCALE = 2**12
# With at most `MOST_GAPS` gaps and as many lines, these two keep every sum within 63 bits.
MOST_GAPS = 2**20
_MOST_PRICE = 2**36
# The loss of what cannot be. It rules that out only while the slack is smaller.
IMPOSSIBLE = 2**40


class Losses(NamedTuple):
    """By the part's numbers."""

    if_kept: Words
    if_dropped: Words
    unused_room: Words
    if_both_kept: Words  # by gap
    if_both_dropped: Words


@kernel
def as_integer(price: float) -> int:
    if not price > 0:  # or not a number
        return 0
    return int(price * SCALE) if price < _MOST_PRICE / SCALE else _MOST_PRICE


@inlined
def round_prices(
    job: GapJob, node: Node, part: Part, prices: Prices, at: Iterate, losses: Losses
) -> None:
    """Fill in the weights, the value and the losses."""
    p, q = as_integer(prices.weight[0]), as_integer(prices.weight[1])
    r = SCALE if job.objective == EDGES else 0
    job.row_weight, job.column_weight, job.miss_weight = p, q, r
    value = p * node.n_kept[0] + q * node.n_kept[1] - r * job.n_misses
    gain, price = losses.if_dropped, losses.unused_room
    for place in range(part.ends[3]):
        line = part.lines[place]
        price[place] = as_integer(at.price[place])
        gain[place] = price[place] * free_room(job, node, line)
        if place < part.ends[2]:
            gain[place] += (p if place < part.ends[1] else q) - r * node.kept_gaps[line]
    for gap in range(job.n_gaps):
        first, second, paid = part.first[gap], part.second[gap], as_integer(at.gap_price[gap])
        losses.if_both_kept[gap] = IMPOSSIBLE
        if at.most_gap_share[gap]:
            cost = r + price[first] + price[second]
            paid = least(paid, cost)
            losses.if_both_kept[gap] = cost - paid
        losses.if_both_dropped[gap] = paid
        gain[first] -= paid
        gain[second] -= paid
        value += paid
    for link in range(job.n_gaps, job.n_gaps + job.n_links):
        gain[part.first[link]] -= price[part.second[link]]
        losses.if_both_kept[link] = losses.if_both_dropped[link] = 0
    for place in range(part.ends[3]):
        value += greatest(gain[place], 0)
        losses.if_kept[place] = greatest(-gain[place], 0)
        losses.if_dropped[place] = greatest(gain[place], 0) if place < part.ends[2] else IMPOSSIBLE
    job.value = value


@kernel
def least_weighted_size(job: GapJob, a: int, b: int, budget: int) -> int:
    """Of an a x b answer that beats the best, and has at most ``budget`` misses."""
    misses = least(budget, a * b - job.best - 1)
    return job.row_weight * a + job.column_weight * b - job.miss_weight * misses


@inlined
def highest_score(job: GapJob, a: int, b: int) -> int:
    """Of an answer with a rows and at most b columns. Past the value, columns must bring misses."""
    if job.objective != EDGES:
        return a + b if job.objective == NODES else a
    p, q, r = job.row_weight, job.column_weight, job.miss_weight
    if q > r * a:  # they bring more misses than edges
        return a * least(b, (job.value + r * job.n_misses - p * a) // q + 1) - job.n_misses
    return a * b - greatest(job.n_misses, (p * a + q * b - job.value) // SCALE)


@inlined
def narrow_box(job: GapJob, node: Node) -> bool:
    """Keep the shapes whose weighted size can be under the value, and set the slack and the bound.

    For a number of rows, that size is convex in the columns, and bends where the budget runs out.
    """
    p, q, r = job.row_weight, job.column_weight, job.miss_weight
    first, last, fewest, most, bound = job.n_lines, 0, job.n_lines, 0, 0
    job.slack = -1
    job.effort += tuning.SHAPE_EFFORT * (node.most[0] - node.fewest[0])
    for a in range(node.fewest[0], node.most[0] + 1):
        low, high = greatest(node.fewest[1], a + job.least_excess), node.most[1]
        if job.objective == BALANCED:
            low, high = greatest(low, greatest(a, job.best + 1)), least(high, a)
        else:
            low = greatest(low, (job.best + job.n_misses) // a + 1 if r else job.best + 1 - a)
        if low > high:
            continue
        budget = least(a * node.k[0], high * node.k[1])
        size = least_weighted_size(job, a, low, budget)
        if q < r * a and budget:
            bend = least(greatest(low, (job.best + 1 + budget) // a), high)
            size = least(size, least_weighted_size(job, a, bend, budget))
            size = least(size, least_weighted_size(job, a, least(bend + 1, high), budget))
        if size <= job.value:
            high = least(high, (job.value + r * budget - p * a) // q) if q else high
            first, last, fewest, most = least(first, a), a, least(fewest, low), greatest(most, high)
            bound = greatest(bound, highest_score(job, a, high))
            job.slack = greatest(job.slack, job.value - size)
    node.fewest[0], node.most[0], node.fewest[1], node.most[1] = first, last, fewest, most
    job.upper_bound = least(job.upper_bound, bound)
    return job.slack >= 0 and job.upper_bound > job.best
