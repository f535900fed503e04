"""Proposing prices, by a few steps towards the optimum of a linear relaxation.

Each line has a *share* between 0 and 1, and so has each gap, for being a miss of the answer.

    a gap's share >= the shares of its two lines, less 1        (the gap's price)
    the shares of a line's gaps <= k times the line's share     (the line's price)
    a side's shares >= its size, which lies in the box          (the side's weight)

The method is the primal-dual hybrid gradient, with reflection, Halpern's anchor and diagonal step
sizes. Nothing here need be accurate or converge: `bound` is exact for any prices.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.objective import BALANCED, EDGES
from nx_kbiplex.solver.gaps.node import GapJob, Node, excess_gaps
from nx_kbiplex.solver.gaps.part import Part, free_room
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import Reals, clipped, greatest

# What a line is worth where the objective counts lines. It only sets how fine integer prices are.
LINE_WORTH = 100.0
_ENDLESS = 1e18


class Prices(NamedTuple):
    """By the table's numbers. Each node starts from what the last one left, and so does a task."""

    size: Reals  # by side
    weight: Reals
    line_share: Reals
    line_price: Reals
    gap_share: Reals
    gap_price: Reals


class Iterate(NamedTuple):
    """By the part's numbers."""

    share: Reals
    price: Reals
    gap_share: Reals
    gap_price: Reals
    # The same four and the weights, as they were at the anchor.
    first_share: Reals
    first_price: Reals
    first_gap_share: Reals
    first_gap_price: Reals
    first_weight: Reals
    # Constant for a part.
    share_step: Reals
    price_step: Reals
    room: Reals
    certain: Reals  # misses
    most_gap_share: Reals
    # Within one step.
    ahead: Reals  # a share, extrapolated
    charge: Reals  # the prices that a line pays for being kept
    load: Reals  # its misses, less its room
    total: Reals  # by side


@inlined
def load_iterate(job: GapJob, node: Node, part: Part, prices: Prices, at: Iterate) -> None:
    """A step size is one over the sum of its variable's or constraint's coefficients."""
    for place in range(part.ends[3]):
        line, is_free = part.lines[place], place < part.ends[2]
        room, degree = free_room(job, node, line), part.starts[place + 1] - part.starts[place]
        has_price = room > 0 and excess_gaps(job, node, line) > 0
        at.share[place] = prices.line_share[line] if is_free else 1.0
        at.price[place] = prices.line_price[line] * has_price
        at.room[place], at.certain[place] = room, node.kept_gaps[line]
        at.share_step[place] = 1 / (1 + degree + room * has_price)
        at.price_step[place] = 1 / (node.free_gaps[line] + room * is_free) if has_price else 0.0
    for gap in range(job.n_gaps):
        can_miss = at.room[part.first[gap]] > 0 and at.room[part.second[gap]] > 0
        at.most_gap_share[gap] = 1.0 if can_miss else 0.0
        at.gap_share[gap] = prices.gap_share[part.gap_ids[gap]] * can_miss
        at.gap_price[gap] = prices.gap_price[part.gap_ids[gap]]


@inlined
def set_anchor(job: GapJob, part: Part, prices: Prices, at: Iterate) -> None:
    at.first_weight[0], at.first_weight[1] = prices.weight[0], prices.weight[1]
    for place in range(part.ends[3]):
        at.first_share[place], at.first_price[place] = at.share[place], at.price[place]
        at.charge[place] = 0.0
    for gap in range(job.n_gaps):
        at.first_gap_share[gap], at.first_gap_price[gap] = at.gap_share[gap], at.gap_price[gap]
        at.charge[part.first[gap]] += at.gap_price[gap]
        at.charge[part.second[gap]] += at.gap_price[gap]


@kernel
def step_lines_and_gaps(
    job: GapJob, part: Part, weight: Reals, at: Iterate, unit: float, pull: float
) -> float:
    """One step, which ends ``pull`` of the way back to the anchor. Returns the misses."""
    push, primal, misses = 1 - pull, 1 / unit, 0.0
    miss_cost = 1.0 if job.objective == EDGES else 0.0
    links = range(job.n_gaps, job.n_gaps + job.n_links)
    for link in links:
        at.charge[part.first[link]] += at.price[part.second[link]]
    for side in range(2):
        total, worth = 0.0, weight[side]
        for place in range(part.ends[side], part.ends[side + 1]):
            share, room, certain = at.share[place], at.room[place], at.certain[place]
            gain = worth - miss_cost * certain + room * at.price[place] - at.charge[place]
            ahead = 2 * clipped(share + primal * at.share_step[place] * gain, 0.0, 1.0) - share
            at.share[place] = push * ahead + pull * at.first_share[place]
            at.ahead[place], at.charge[place], at.load[place] = ahead, 0.0, -room * ahead
            total, misses = total + ahead, misses + certain * share
        at.total[side] = total
    for place in range(part.ends[2], part.ends[3]):
        at.load[place] = -at.room[place]
    for link in links:
        at.load[part.second[link]] += at.ahead[part.first[link]]
    share_step, price_step = primal / 3, unit / 3
    for gap in range(job.n_gaps):
        first, second = part.first[gap], part.second[gap]
        share, price = at.gap_share[gap], at.gap_price[gap]
        gain = price - miss_cost - at.price[first] - at.price[second]
        ahead = 2 * clipped(share + share_step * gain, 0.0, at.most_gap_share[gap]) - share
        excess = at.ahead[first] + at.ahead[second] - 1 - ahead
        price = 2 * clipped(price + price_step * excess, 0.0, _ENDLESS) - price
        price = push * price + pull * at.first_gap_price[gap]
        at.gap_share[gap], at.gap_price[gap] = push * ahead + pull * at.first_gap_share[gap], price
        at.load[first] += ahead
        at.load[second] += ahead
        at.charge[first] += price
        at.charge[second] += price
        misses += share
    for place in range(part.ends[3]):
        price = at.price[place]
        moved = clipped(price + unit * at.price_step[place] * at.load[place], 0.0, _ENDLESS)
        at.price[place] = push * (2 * moved - price) + pull * at.first_price[place]
    return misses


@inlined
def step_weights(
    job: GapJob, node: Node, prices: Prices, at: Iterate, unit: float, pull: float, misses: float
) -> None:
    """Move the sizes to where the objective's slope equals the weights, and then the weights.

    The edges are stood in for by a multiple of the root of rows times columns, which is concave.
    """
    size, weight = prices.size, prices.weight
    area = greatest(job.best + 1, node.fewest[0] * node.fewest[1]) + job.n_misses + abs(misses)
    scale = math.sqrt(area * size[0] * size[1])
    row_step = tuning.WEIGHT_STEP * unit / greatest(1, node.n_free[0])
    column_step = tuning.WEIGHT_STEP * unit / greatest(1, node.n_free[1])
    row_base = weight[0] - row_step * (node.n_kept[0] + at.total[0])
    column_base = weight[1] - column_step * (node.n_kept[1] + at.total[1])
    for side in range(2):
        step, base = (column_step, column_base) if side else (row_step, row_base)
        if job.objective == EDGES:  # one step of Newton's method
            slope = scale / size[side]
            rise = (slope - base - step * size[side]) / (step + slope / size[side])
            wanted = size[side] + clipped(rise, -size[side] / 2, _ENDLESS)
        elif job.objective == BALANCED:
            wanted = (2 * LINE_WORTH - row_base - column_base) / (row_step + column_step)
        else:
            wanted = (LINE_WORTH - base) / step
        size[side] = clipped(wanted, float(node.fewest[side]), float(node.most[side]))
        moved = clipped(base + step * size[side], 0.0, _ENDLESS)
        weight[side] = (1 - pull) * (2 * moved - weight[side]) + pull * at.first_weight[side]


@kernel
def line_worth(job: GapJob, prices: Prices, side: int) -> float:
    """About what one more line of this side adds to the score."""
    return float(prices.size[1 - side]) if job.objective == EDGES else LINE_WORTH


@kernel
def improve_prices(
    job: GapJob, node: Node, part: Part, prices: Prices, at: Iterate, n_steps: int
) -> None:
    load_iterate(job, node, part, prices, at)
    for side in range(2):
        size = clipped(prices.size[side], float(node.fewest[side]), float(node.most[side]))
        prices.size[side] = size
    least_worth = clipped(line_worth(job, prices, 0), 0.0, line_worth(job, prices, 1))
    unit = tuning.PRICE_UNIT * least_worth
    for step in range(n_steps):
        # Half of a reflected step is a plain one, which ends within the variables' limits.
        is_plain = step == 0 or step == n_steps - 1
        if is_plain:
            set_anchor(job, part, prices, at)
        pull = 0.5 if is_plain else 1 / (step + 2)
        misses = step_lines_and_gaps(job, part, prices.weight, at, unit, pull)
        step_weights(job, node, prices, at, unit, pull, misses)
    for place in range(part.ends[3]):
        prices.line_share[part.lines[place]] = at.share[place]
        prices.line_price[part.lines[place]] = at.price[place]
    for gap in range(job.n_gaps):
        prices.gap_share[part.gap_ids[gap]] = at.gap_share[gap]
        prices.gap_price[part.gap_ids[gap]] = at.gap_price[gap]
    job.effort += tuning.GAP_EFFORT * n_steps * (part.ends[3] + job.n_gaps + job.n_links // 3)
