"""An order of a part's lines in which few are *open* at once: taken, with a gap to one that is not.

Components follow one another, so between two of them no line is open.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.gaps.node import GapJob
from nx_kbiplex.solver.gaps.part import Part
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import Words, greatest

NO_SLOT = -1
_UNTAKEN = -2
# The worth of closing a line. Small numbers divide it, and it outweighs any age.
_WHOLE = 720_720 << 12
_HUB = 4


class Ordering(NamedTuple):
    order: Words
    slot: Words  # where a line's state lies while it is open
    n_left: Words  # its gaps to lines that are not yet taken
    closing: Words  # how far taking it goes towards closing open lines
    age: Words  # when a line across one of its gaps was last taken, or -1
    waiting: Words  # the lines that have an age and are not yet taken
    spare_slots: Words


@inlined
def take_best_waiting(ordering: Ordering, n_waiting: int) -> int:
    best, best_worth = 0, -(2**62)
    for i in range(n_waiting):
        line = ordering.waiting[i]
        n_left = ordering.n_left[line]
        opening = _WHOLE + n_left * (_WHOLE // 10) if n_left else -_HUB * _WHOLE
        worth = ordering.closing[line] - opening + ordering.age[line]
        if worth > best_worth:
            best, best_worth = i, worth
    line, ordering.waiting[best] = ordering.waiting[best], ordering.waiting[n_waiting - 1]
    return int(line)


@kernel
def add_closing(job: GapJob, part: Part, ordering: Ordering, line: int, n_before: int) -> None:
    """Each line across an open line's gaps gets an equal part of the worth of closing it."""
    rise = _WHOLE // ordering.n_left[line] - (_WHOLE // n_before if n_before else 0)
    for arc in range(part.starts[line], part.starts[line + 1]):
        ordering.closing[part.heads[arc]] += rise
    job.effort += part.starts[line + 1] - part.starts[line]


@kernel
def order_lines(job: GapJob, part: Part, ordering: Ordering, most_slots: int) -> int:
    """Returns the number of slots, or -1 if more than ``most_slots`` lines would be open at once.

    Lines of high degree start first, so that large components come while the table is small.
    """
    n_lines = part.ends[3]
    for line in range(n_lines):
        ordering.slot[line], ordering.closing[line], ordering.age[line] = _UNTAKEN, 0, -1
        ordering.n_left[line] = part.starts[line + 1] - part.starts[line]
    n_waiting, n_slots, n_spare, line, start, least_degree = 0, 0, 0, 0, 0, _HUB
    for step in range(n_lines):
        job.effort += 2 * n_waiting
        if n_waiting:
            line, n_waiting = take_best_waiting(ordering, n_waiting), n_waiting - 1
        else:
            while ordering.slot[start] != _UNTAKEN or ordering.n_left[start] < least_degree:
                start += 1
                if start == n_lines:
                    start, least_degree = 0, greatest(0, least_degree - 1)
            line = start
        ordering.order[step], ordering.slot[line] = line, NO_SLOT
        for arc in range(part.starts[line], part.starts[line + 1]):
            other = part.heads[arc]
            ordering.n_left[other] -= 1
            if ordering.slot[other] == _UNTAKEN:
                ordering.waiting[n_waiting] = other
                n_waiting += ordering.age[other] < 0
                ordering.age[other] = step
            elif ordering.n_left[other]:
                add_closing(job, part, ordering, other, ordering.n_left[other] + 1)
            else:
                ordering.spare_slots[n_spare], n_spare = ordering.slot[other], n_spare + 1
        if ordering.n_left[line]:
            add_closing(job, part, ordering, line, 0)
            if n_spare:
                ordering.slot[line], n_spare = ordering.spare_slots[n_spare - 1], n_spare - 1
            elif n_slots == most_slots:
                return -1
            else:
                ordering.slot[line], n_slots = n_slots, n_slots + 1
    return n_slots
