"""Named lists of items as lines that fit the terminal. A line never breaks inside an item."""

from __future__ import annotations

import shutil
from array import array

import numpy as np

from nx_kbiplex._cli.pages import Texts
from nx_kbiplex.solver.adjacency import Ids

MAX_LISTED = 40
MAX_WIDTH = 100
_INDENT = len("  missing  ")
_SEPARATORS = np.array([", ", ",\n" + " " * _INDENT], dtype=object)


def opening(name: str) -> str:
    return "\n" + f"  {name}".ljust(_INDENT)


def named_list(name: str, items: list[str]) -> list[str]:
    """One text, or none if there are no items."""
    openings = np.array([opening(name)[1:]], dtype=object)
    text = wrapped(np.array(items, dtype=object), np.array([len(items)]), openings)
    return [text] if items else []


def wrapped(items: Texts, lengths: Ids, openings: Texts) -> str:
    """Runs of items of these lengths, each after its opening. An empty run is left out."""
    if (lengths > MAX_LISTED).any():
        items, lengths = _cut_short(items, lengths)
    ends = np.cumsum(lengths)[lengths > 0]
    starts = ends - lengths[lengths > 0]
    pieces = np.empty((len(items), 2), dtype=object)
    pieces[:, 0], pieces[:, 1] = _SEPARATORS[_starts_a_line(items, starts, ends)], items
    pieces[starts, 0] = openings[lengths > 0]
    return "".join(pieces.ravel().tolist())


def _cut_short(items: Texts, lengths: Ids) -> tuple[Texts, Ids]:
    places = np.arange(len(items)) - (np.cumsum(lengths) - lengths).repeat(lengths)
    items, places = items[places <= MAX_LISTED], places[places <= MAX_LISTED]
    n_more = lengths[lengths > MAX_LISTED] - MAX_LISTED
    items[places == MAX_LISTED] = [f"and {n:,} more" for n in n_more.tolist()]
    return items, lengths.clip(max=MAX_LISTED + 1)


def _starts_a_line(items: Texts, starts: Ids, ends: Ids) -> Ids:
    """Each round fills one line of every run that has items left."""
    room = min(shutil.get_terminal_size().columns, MAX_WIDTH) - _INDENT
    widths = np.asarray(array("q", list(map(len, items.tolist())))) + len(", ")
    before, marks = np.concatenate(([0], np.cumsum(widths))), np.zeros(len(items), dtype=np.intp)
    while len(starts):
        marks[starts] = 1
        fitting = before.searchsorted(before[starts] + room + len(" "), "right") - 1
        starts = np.maximum(fitting, starts + 1)
        starts, ends = starts[starts < ends], ends[starts < ends]
    return marks
