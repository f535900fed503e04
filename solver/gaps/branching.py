"""The gap search's loop: bound a node, decide what the bound decides, and branch on a line."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import ranked_cutoff, stopped
from nx_kbiplex.solver.gaps.bound import IMPOSSIBLE, Losses, narrow_box, round_prices
from nx_kbiplex.solver.gaps.components import EXACT, NARROW, TANGLED, Tables, combine_components
from nx_kbiplex.solver.gaps.forest import Forest, fix_lines
from nx_kbiplex.solver.gaps.node import (
    DROPPED,
    FREE,
    GapJob,
    Node,
    decide,
    excess_gaps,
    obeys_shares,
    propagate,
    score_in_box,
    undo,
)
from nx_kbiplex.solver.gaps.ordering import Ordering
from nx_kbiplex.solver.gaps.part import Part, open_part
from nx_kbiplex.solver.gaps.relaxation import Iterate, Prices, improve_prices
from nx_kbiplex.solver.lowlevel.jit import entry, inlined, kernel
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    clipped,
    copy,
    greatest,
    least,
    pointer,
    read_shared,
    view,
)
from nx_kbiplex.solver.lowlevel.scratch import open_tables
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import WORK_REQUEST

# The words of a branch that is yet to be searched. Its box is four words: fewest, and then most.
N_DECIDED, LINE, KEEPS, BOUND, BOX = range(5)
BRANCH_WORDS = BOX + 4
MOST_HALVINGS = 64  # of a box, on the way to one node
# In place of a line to branch on. The last two halve the box's range of rows, or of columns.
_CLOSED, _AGAIN, _UNFINISHED, _ROW_RANGE, _COLUMN_RANGE = range(-1, -6, -1)


class Memory(NamedTuple):
    """A `Scratch` for each layout, and the branches."""

    node: Words
    part: Words
    prices: Words
    iterate: Words
    losses: Words
    forest: Words
    ordering: Words
    tables: Words
    stack: Words


@kernel
def choose_line(node: Node, part: Part, shares: Iterate) -> int:
    """The free line whose share is most in doubt, among the most others that are."""
    doubt = shares.ahead
    for place in range(part.ends[3]):
        doubt[place] = clipped(shares.share[place], 0.0, 1 - shares.share[place])
    best, best_worth = _AGAIN, -1.0
    for place in range(part.ends[2]):
        if node.status[part.lines[place]] == FREE:
            around = 0.0
            for arc in range(part.starts[place], part.starts[place + 1]):
                around += doubt[part.heads[arc]] + tuning.LEAST_DOUBT
            worth = (doubt[place] + tuning.LEAST_DOUBT / 20) * around
            if best < 0 or worth > best_worth:
                best, best_worth = part.lines[place], worth
    return int(best)


@kernel
def choose_range(job: GapJob, node: Node, least_looseness: float) -> int:
    """The range of sizes over which a share's k varies most, if it limits a line, or `_AGAIN`."""
    choice = _AGAIN
    for line in range(job.n_lines if node.leeway[0] + node.leeway[1] else 0):
        side = int(line >= job.n_rows)
        if node.status[line] != DROPPED and excess_gaps(job, node, line) + node.leeway[side] > 0:
            looseness = node.leeway[side] / (node.k[side] + 1)
            if looseness > least_looseness:
                choice, least_looseness = _ROW_RANGE if side else _COLUMN_RANGE, looseness
    return choice


@inlined
def halve_box(node: Node, prices: Prices, branch: Words, side: int) -> None:
    """Keep the half that the relaxation favours, and leave the other to the branch."""
    k_at, end = node.row_k_at if side else node.column_k_at, node.fewest[side]
    while 2 * k_at[end + 1] < k_at[node.fewest[side]] + k_at[node.most[side]]:
        end += 1
    if prices.size[side] < end + 0.5:
        node.most[side], branch[BOX + side] = end, end + 1
    else:
        node.fewest[side], branch[BOX + 2 + side] = end + 1, end


@kernel
def report(job: GapJob, score: int) -> None:
    job.has_found = 1
    if not job.lists_all:
        job.floor = score


@inlined
def try_components(
    job: GapJob,
    signals: Words,
    node: Node,
    part: Part,
    prices: Prices,
    losses: Losses,
    memory: Memory,
) -> tuple[int, int]:
    """`combine_components`, if it has effort to spare. Closing a node costs it none of that."""
    ordering, tables = open_tables(Ordering, memory.ordering), open_tables(Tables, memory.tables)
    is_first, effort, widest = job.nodes == 0, job.effort, tuning.HISTORY // part.ends[3]
    score, outcome, width = 0, TANGLED, tuning.FIRST_WIDTH if is_first else tuning.WIDTH
    while widest >= tuning.LEAST_WIDTH and (is_first or job.spare_effort > 0):
        width = least(width, widest)
        score, outcome = combine_components(
            job, signals, node, part, prices, losses, ordering, tables, width
        )
        if score or outcome != NARROW or not is_first or width >= least(widest, tuning.WIDEST):
            break
        width = tuning.WIDEST
    job.spare_effort -= 0 if outcome == EXACT else job.effort - effort
    return score, outcome


@inlined
def search_node(job: GapJob, signals: Words, node: Node, prices: Prices, memory: Memory) -> int:
    """Returns what to branch on, or `_CLOSED`, or `_AGAIN` if it has only been narrowed.

    It is `_UNFINISHED` if its turn ends while its bound is still falling.
    """
    part, at = open_tables(Part, memory.part), open_tables(Iterate, memory.iterate)
    losses = open_tables(Losses, memory.losses)
    n_steps = tuning.PRICE_STEPS if job.nodes else tuning.FIRST_PRICE_STEPS
    last_slack, n_rounds, first_bound = -1, 0, job.upper_bound
    while True:
        job.best = greatest(job.floor, ranked_cutoff(signals, job.rank))
        if job.upper_bound <= job.best or not propagate(job, node):
            return _CLOSED
        n_free, n_decided = node.n_free[0] + node.n_free[1], job.n_decided
        if not n_free:
            score = score_in_box(job, node, node.n_kept[0], node.n_kept[1], job.n_misses)
            if score > job.best:
                copy(node.members, node.status, job.n_lines)
                report(job, score)
            return _CLOSED
        if stopped(signals):
            return _AGAIN
        effort = job.effort
        open_part(job, node, part)
        improve_prices(job, node, part, prices, at, n_steps + job.n_gaps // tuning.GAPS_A_STEP)
        round_prices(job, node, part, prices, at, losses)
        if not narrow_box(job, node):
            return _CLOSED
        job.spare_effort += (job.effort - effort) // tuning.COMPONENT_PARTS
        n_rounds += 1
        parts = tuning.STALL_PARTS + job.n_gaps // tuning.GAPS_A_PART
        is_stalled = 0 <= last_slack < job.slack + job.slack // parts
        is_stalled |= n_rounds >= tuning.MOST_PRICE_ROUNDS
        is_slow = is_stalled or 0 <= last_slack < job.slack + job.slack // tuning.STALL_PARTS
        last_slack, is_usable = job.slack, job.slack < IMPOSSIBLE
        if is_stalled and is_usable and job.rules & Rule.COMPONENTS:
            score, outcome = try_components(job, signals, node, part, prices, losses, memory)
            if score and not obeys_shares(job, node):
                return choose_range(job, node, 0.0) if propagate(job, node) else _CLOSED
            if score:
                report(job, score)
            if not (score and job.lists_all) and (score or outcome == EXACT):
                return _CLOSED if outcome == EXACT else _AGAIN
        forest = open_tables(Forest, memory.forest)
        if is_usable and job.rules & Rule.FOREST and not fix_lines(job, node, part, losses, forest):
            return _CLOSED
        has_shrunk = (job.n_decided - n_decided) * tuning.SHRINK_PARTS > n_free
        if job.has_found or (is_slow and not has_shrunk):
            if not propagate(job, node):
                return _CLOSED
            loose = tuning.LOOSE_BOX * (job.upper_bound / (job.best + 1) - 1)
            choice = choose_range(job, node, loose / (1 + job.n_gaps // tuning.BOX_GAPS_A_PART))
            if choice != _AGAIN:
                return choice
            if job.has_found or is_stalled:
                return choose_line(node, part, at)
            if job.effort > job.task_limit and job.upper_bound < first_bound:
                return _UNFINISHED


@entry
def run_gap_search(job: GapJob, signal_array: Words, memory: Memory) -> None:
    """Search until a biplex is found, or the search is over or should pause. It can be resumed."""
    signals, stack = pointer(signal_array), pointer(memory.stack)
    node, prices = open_tables(Node, memory.node), open_tables(Prices, memory.prices)
    job.has_found = 0
    while True:
        line = search_node(job, signals, node, prices, memory)
        job.nodes += line != _AGAIN
        if line >= 0 or line <= _ROW_RANGE:
            branch = view(stack, BRANCH_WORDS * job.depth, BRANCH_WORDS)
            keeps = line >= 0 and prices.line_share[line] > 0.5
            branch[N_DECIDED], branch[LINE], branch[KEEPS] = job.n_decided, line, not keeps
            branch[BOUND] = job.upper_bound
            for side in range(2):
                branch[BOX + side], branch[BOX + 2 + side] = node.fewest[side], node.most[side]
            job.depth += 1
            if line >= 0:
                decide(job, node, line, keeps)
            else:
                halve_box(node, prices, branch, _ROW_RANGE - line)
        elif line == _CLOSED:
            job.depth -= 1
            if job.depth < 0:
                return
            branch = view(stack, BRANCH_WORDS * job.depth, BRANCH_WORDS)
            undo(job, node, branch[N_DECIDED])
            job.upper_bound = branch[BOUND]
            for side in range(2):
                node.fewest[side], node.most[side] = branch[BOX + side], branch[BOX + 2 + side]
            if branch[LINE] >= 0:
                decide(job, node, branch[LINE], branch[KEEPS] != 0)
        is_wanted = job.effort > job.work_limit and read_shared(signals, WORK_REQUEST) != 0
        should_pause = job.nodes and (is_wanted or job.effort > job.task_limit)
        if job.has_found or should_pause or stopped(signals):
            return
