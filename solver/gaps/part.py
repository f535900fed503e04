"""The part of a node that is still open, numbered afresh, so that its cost shrinks with it.

It has the free lines, and the kept lines that are crowded. No other line limits anything.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.gaps.node import FREE, KEPT, GapJob, Node, excess_gaps
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import Words


class Part(NamedTuple):
    ends: Words  # 0, and then where the free rows, the free columns and the kept lines end
    lines: Words  # what each is called in the table
    places: Words  # the reverse
    room: Words  # how many more misses each can take within the part
    # For each gap between two free lines, and then for each link, whose kept line is second.
    first: Words
    second: Words
    gap_ids: Words  # what a gap is called in the table
    # The same as adjacency lists.
    starts: Words
    heads: Words
    reverse: Words
    gap_of: Words


@kernel
def open_part(job: GapJob, node: Node, part: Part) -> None:
    n_free, n_lines = 0, node.n_free[0] + node.n_free[1]
    for line in range(job.n_lines):
        if node.status[line] == FREE:
            place, n_free = n_free, n_free + 1
        elif node.status[line] == KEPT and excess_gaps(job, node, line) > 0:
            place, n_lines = n_lines, n_lines + 1
        else:
            continue
        part.lines[place], part.places[line], part.starts[place] = line, place, 0
        part.room[place] = node.k[int(line >= job.n_rows)] - node.kept_gaps[line]
    part.ends[0], part.ends[1], part.ends[2], part.ends[3] = 0, node.n_free[0], n_free, n_lines

    n_gaps = 0
    for is_link in range(2):
        job.n_gaps = n_gaps
        for place in range(part.ends[2 * is_link], part.ends[2 * is_link + 1]):
            line = part.lines[place]
            job.effort += node.offsets[line + 1] - node.offsets[line]
            for arc in range(node.offsets[line], node.offsets[line + 1]):
                if node.status[node.heads[arc]] == FREE:
                    other = part.places[node.heads[arc]]
                    part.first[n_gaps], part.second[n_gaps] = other, place
                    part.gap_ids[n_gaps] = arc
                    part.starts[place] += 1
                    part.starts[other] += 1
                    part.room[other] += is_link  # the miss had been counted as certain
                    n_gaps += 1
    job.n_links = n_gaps - job.n_gaps

    for place in range(1, n_lines):
        part.starts[place] += part.starts[place - 1]
    part.starts[n_lines] = 2 * n_gaps
    for gap in range(n_gaps):
        first, second = part.first[gap], part.second[gap]
        arc, back = part.starts[first] - 1, part.starts[second] - 1
        part.starts[first], part.starts[second] = arc, back
        part.heads[arc], part.reverse[arc], part.gap_of[arc] = second, back, gap
        part.heads[back], part.reverse[back], part.gap_of[back] = first, arc, gap
    job.effort += tuning.GAP_EFFORT * (n_lines + n_gaps)


@kernel
def free_room(job: GapJob, node: Node, line: int) -> int:
    """How many free lines this line of the table may miss."""
    return int(node.k[int(line >= job.n_rows)] - node.kept_gaps[line])
