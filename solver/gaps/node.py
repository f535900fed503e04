"""The current node of a gap search: which lines are kept, dropped or free, and what follows.

Lines are numbered as in their `GapTable`, rows first. Tables of two entries are by side.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

from nx_kbiplex.solver.blocks.objective import BALANCED, EDGES, NODES
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import Words, greatest, least

FREE, KEPT, DROPPED = range(3)


class GapJob(Protocol):
    """One NumPy record of 64-bit integers, which kernels read and write in place."""

    # The task. `GapSearch` writes them.
    n_rows: int
    n_lines: int
    objective: int
    rules: int
    lists_all: int  # whether every maximal biplex above the cutoff is wanted, or just a best one
    least_excess: int  # an answer has at least this many more columns than rows
    rank: int
    floor: int
    work_limit: int  # the effort after which it is handed back if a worker is idle
    task_limit: int  # and after which it is handed back anyway
    # Its progress.
    effort: int
    spare_effort: int  # what combining components may spend
    nodes: int
    depth: int  # -1 once the search is over
    has_found: int  # whether `Node.members` holds a biplex to report
    # The node.
    best: int  # the score to beat
    upper_bound: int
    n_decided: int
    n_misses: int  # among the kept lines
    # Its relaxation.
    n_gaps: int  # between two free lines
    n_links: int  # gaps between a free line and a kept one that is crowded
    # Its bound, in units of 1 / SCALE: no answer's weighted size is above the value.
    row_weight: int
    column_weight: int
    miss_weight: int
    value: int
    slack: int  # the most by which an answer that beats `best` can fall short of the value


class Node(NamedTuple):
    offsets: Words  # this and the next are the table's
    heads: Words
    row_k_at: Words  # for each number of columns
    column_k_at: Words
    k: Words  # at the box's largest sizes
    leeway: Words  # by how much it is lower at the smallest
    may_grow: Words  # whether an answer with one more line of this side is always a better one
    # The box: the numbers of lines that an answer can have.
    fewest: Words
    most: Words
    n_kept: Words
    n_free: Words
    status: Words
    kept_gaps: Words  # for each line, its gaps that lead to kept lines
    free_gaps: Words
    trail: Words  # the decided lines, in order
    members: Words  # of a biplex: KEPT for each of its lines


@kernel
def count_line(job: GapJob, node: Node, line: int, change: int) -> None:
    """Enter a decided line in the counts, or with a change of -1 take it out."""
    side, kept = int(line >= job.n_rows), change * (node.status[line] == KEPT)
    node.n_free[side] -= change
    node.n_kept[side] += kept
    job.n_misses += kept * node.kept_gaps[line]
    for arc in range(node.offsets[line], node.offsets[line + 1]):
        node.free_gaps[node.heads[arc]] -= change
        node.kept_gaps[node.heads[arc]] += kept
    job.effort += 2 * (node.offsets[line + 1] - node.offsets[line])


@kernel
def decide(job: GapJob, node: Node, line: int, keeps: bool) -> None:
    node.status[line] = KEPT if keeps else DROPPED
    node.trail[job.n_decided] = line
    job.n_decided += 1
    count_line(job, node, line, 1)


@inlined
def undo(job: GapJob, node: Node, n_decided: int) -> None:
    while job.n_decided > n_decided:
        job.n_decided -= 1
        line = node.trail[job.n_decided]
        count_line(job, node, line, -1)
        node.status[line] = FREE


@kernel
def excess_gaps(job: GapJob, node: Node, line: int) -> int:
    """By how many its gaps to lines that are not dropped exceed k. If any, it is *crowded*."""
    return int(node.kept_gaps[line] + node.free_gaps[line] - node.k[int(line >= job.n_rows)])


@inlined
def joins_every_answer(job: GapJob, node: Node, line: int) -> bool:
    """If neither it nor a line across its gaps is crowded, no answer without it is maximal.

    Under a share, that must hold for the lowest k in the box.
    """
    side = int(line >= job.n_rows)
    if not node.may_grow[side] or excess_gaps(job, node, line) + node.leeway[side] > 0:
        return False
    leeway = node.leeway[1 - side]
    for arc in range(node.offsets[line], node.offsets[line + 1]):
        other = node.heads[arc]
        if node.status[other] != DROPPED and excess_gaps(job, node, other) + leeway > 0:
            return False
    return True


@kernel
def propagate(job: GapJob, node: Node) -> bool:
    """Decide what k and the box decide. False if the node has no answer.

    A line with ``excess`` gaps beyond k needs that many of the other side to be dropped.
    """
    n_decided = -1
    while n_decided != job.n_decided:
        n_decided = job.n_decided
        job.effort += 4 * job.n_lines
        for side in range(2):
            node.fewest[side] = greatest(node.fewest[side], node.n_kept[side])
            node.most[side] = least(node.most[side], node.n_kept[side] + node.n_free[side])
            if node.fewest[side] > node.most[side]:
                return False
            k_at = node.row_k_at if side else node.column_k_at
            node.k[1 - side] = k_at[node.most[side]]
            node.leeway[1 - side] = node.k[1 - side] - k_at[node.fewest[side]]
        for line in range(job.n_lines):
            if node.status[line] == DROPPED:
                continue
            side, excess = int(line >= job.n_rows), excess_gaps(job, node, line)
            room = node.k[side] - node.kept_gaps[line]
            reach = node.n_kept[1 - side] + node.n_free[1 - side] - excess
            fails = room < 0 or reach < node.fewest[1 - side]
            if node.status[line] == KEPT:
                if fails:
                    return False
                if room == 0 and excess > 0:
                    for arc in range(node.offsets[line], node.offsets[line + 1]):
                        if node.status[node.heads[arc]] == FREE:
                            decide(job, node, node.heads[arc], False)
            elif fails or node.n_kept[side] >= node.most[side]:
                decide(job, node, line, False)
            elif excess <= 0 and joins_every_answer(job, node, line):
                decide(job, node, line, True)
    return True


@kernel
def score_in_box(job: GapJob, node: Node, a: int, b: int, n_misses: int) -> int:
    """The score of a biplex of this shape, or 0 if the shape is not the node's."""
    if a < node.fewest[0] or a > node.most[0] or b < node.fewest[1] or b > node.most[1]:
        return 0
    if b - a < job.least_excess or (job.objective == BALANCED and a != b):
        return 0
    if job.objective == EDGES:
        return a * b - n_misses
    return a + b if job.objective == NODES else a


@inlined
def obeys_shares(job: GapJob, node: Node) -> bool:
    """Whether ``members``, which obey the box's most generous k, obey that of their own sizes."""
    n_rows = n_columns = row_misses = column_misses = 0
    for line in range(job.n_lines):
        if node.members[line] == KEPT:
            n_misses = 0
            for arc in range(node.offsets[line], node.offsets[line + 1]):
                n_misses += node.members[node.heads[arc]] == KEPT
            if line < job.n_rows:
                n_rows, row_misses = n_rows + 1, greatest(row_misses, n_misses)
            else:
                n_columns, column_misses = n_columns + 1, greatest(column_misses, n_misses)
    return bool(
        row_misses <= node.row_k_at[n_columns] and column_misses <= node.column_k_at[n_rows]
    )
