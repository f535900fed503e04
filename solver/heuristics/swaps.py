"""A tabu search that keeps the number of rows, swaps them, and adds and drops columns.

It may leave the biplexes: it maximises the edges less a price for each miss beyond k. The price
rises while there are such misses and falls while there are none, so the walk keeps crossing the
border, where the best biplexes lie.
"""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import Context, stopped
from nx_kbiplex.solver.default.row_rules import first_highest
from nx_kbiplex.solver.heuristics.selection import Side, flip, k_at, mark_full, score_members
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.lanes import (
    higher,
    load,
    lower,
    mask_of,
    store,
    tile_degrees,
    where,
    word_at_least,
)
from nx_kbiplex.solver.lowlevel.lines import TILE, tiles_for
from nx_kbiplex.solver.lowlevel.native import Counts, copy, count, greatest, has, least
from nx_kbiplex.solver.lowlevel.sequences import fill_first

EDGE = 16  # an edge's worth in a gain; random noise below this breaks ties
NOISE_TILES = 256
# These keep a gain within 32 bits.
_MOST_PRICE = 2**18
_MOST_EXCESS = 2**12


@kernel
def best_move(
    own: Side, other: Side, noise: Counts, step: int, price: int, adds: bool, drops: bool
) -> int:
    """The line that gains most by joining or leaving and is not tabu, or -1."""
    tables, n_words, k = own.tables, other.n_words, k_at(own, other.tables.size[0])
    fill_first(tables.eligible, own.n_lines - own.n_required, own.n_words)
    for w in range(own.n_words):
        movable = (tables.members[w] if drops else 0) | (~tables.members[w] if adds else 0)
        tables.eligible[w] &= movable & ~word_at_least(tables.tabu_until, w, step + 1)
    full, overfull = other.tables.full, other.tables.overfull
    n_full, n_overfull = count(full, n_words), count(overfull, n_words)
    for tile in range(tiles_for(own.n_lines)):
        eligible, members = mask_of(tables.eligible, tile), mask_of(tables.members, tile)
        if eligible:
            misses = load(tables.misses, tile)
            excess = higher(misses - k, 0)
            if eligible & ~members:
                pushed_over = n_full - tile_degrees(own.lines, tile, n_words, full, n_words)
                excess = excess + where(members, 0, pushed_over)
            if eligible & members and n_overfull:
                kept_over = n_overfull - tile_degrees(own.lines, tile, n_words, overfull, n_words)
                excess = excess + where(members, kept_over, 0)
            worth = (other.tables.size[0] - misses) * EDGE - lower(excess, _MOST_EXCESS) * price
            jitter = load(noise, (37 * step + tile) % NOISE_TILES)
            store(tables.gain, tile, where(members, 0 - worth, worth) + jitter)
    return first_highest(tables.gain, tables.eligible, own.n_lines)


@inlined
def walk(context: Context, rows: Side, columns: Side, noise: Counts) -> int:
    """Take ``job.n_steps`` moves. Returns the best score, whose lines are in ``best_members``."""
    job, a, best = context.job, rows.tables.size[0], 0
    price = least(EDGE * a // 2, _MOST_PRICE)
    own, other = rows, columns
    for step in range(job.n_steps):
        if mark_full(rows, columns.tables.size[0]) | mark_full(columns, rows.tables.size[0]):
            price = least(price + price // tuning.PRICE_RISE + 1, least(2 * EDGE * a, _MOST_PRICE))
        else:
            price = greatest(price - price // tuning.PRICE_FALL - 1, EDGE // 2)
            if rows.tables.size[0] * columns.tables.size[0] >= best:
                score = score_members(job, rows, columns)
                if score > best:
                    best = score
                    copy(rows.tables.best_members, rows.tables.members, rows.n_words)
                    copy(columns.tables.best_members, columns.tables.members, columns.n_words)
        if rows.tables.size[0] != a or step % tuning.STEPS_PER_SWAP == 0:
            own, other = rows, columns
            adds = rows.tables.size[0] <= a  # a swap adds first
            drops = not adds
        else:
            own, other = columns, rows
            adds, drops = columns.tables.size[0] < own.most, columns.tables.size[0] > own.fewest
        line = best_move(own, other, noise, step, price, adds, drops)
        if line >= 0:
            chance = noise[(job.n_steps + 101 * step) % (TILE * NOISE_TILES)]
            if has(own.tables.members, line):
                tenure = tuning.DROPPED_TENURE + chance // tuning.DROPPED_JITTER
            else:
                tenure = tuning.ADDED_TENURE + chance // tuning.ADDED_JITTER
            own.tables.tabu_until[line] = step + tenure
            flip(own, other, line)
        if stopped(context.signals):
            break
    return best
