"""Named lists of items as lines that fit the terminal. A line never breaks inside an item."""

from __future__ import annotations

import shutil
from typing import NamedTuple

import numpy as np

from nx_kbiplex._cli.phrases import Phrases, run_starts
from nx_kbiplex.solver.adjacency import Ids

MAX_LISTED = 40
MAX_WIDTH = 100
_INDENT = len("  missing  ")
_SEPARATORS = ", ", ",\n" + " " * _INDENT
NO_PHRASE = -1


class Items(NamedTuple):
    """Each item is one phrase or two."""

    firsts: Ids
    seconds: Ids
    widths: Ids


def opening(name: str) -> str:
    return "\n" + f"  {name}".ljust(_INDENT)


def named_list(name: str, items: list[str]) -> list[str]:
    """One text, or none if there are no items."""
    phrases = Phrases()
    widths, lengths = np.fromiter(map(len, items), np.intp), np.array([len(items)])
    listed = Items(phrases.add(items), np.full(len(items), NO_PHRASE), widths)
    text = wrapped(phrases, listed, lengths, phrases.add([opening(name)[1:]]))
    return [text] if items else []


def wrapped(phrases: Phrases, items: Items, lengths: Ids, openings: Ids) -> str:
    """Runs of items of these lengths, each after its opening. An empty run is left out."""
    if (lengths > MAX_LISTED).any():
        items, lengths = _cut_short(phrases, items, lengths)
    starts = run_starts(lengths)
    starts_a_line = _starts_a_line(items.widths, starts, starts + lengths[lengths > 0])
    separators = phrases.add(_SEPARATORS)[starts_a_line]
    separators[starts] = openings[lengths > 0]
    numbers = np.column_stack((separators, items.firsts, items.seconds)).ravel()
    return phrases.join(numbers[numbers != NO_PHRASE])


def _cut_short(phrases: Phrases, items: Items, lengths: Ids) -> tuple[Items, Ids]:
    places = np.arange(lengths.sum()) - (np.cumsum(lengths) - lengths).repeat(lengths)
    is_kept = places <= MAX_LISTED
    items, lasts = Items(*(each[is_kept] for each in items)), places[is_kept] == MAX_LISTED
    counts, kinds = np.unique(lengths[lengths > MAX_LISTED] - MAX_LISTED, return_inverse=True)
    texts = [f"and {n:,} more" for n in counts.tolist()]
    items.firsts[lasts], items.seconds[lasts] = phrases.add(texts)[kinds], NO_PHRASE
    items.widths[lasts] = np.array(list(map(len, texts)))[kinds]
    return items, lengths.clip(max=MAX_LISTED + 1)


def _starts_a_line(widths: Ids, starts: Ids, ends: Ids) -> Ids:
    """Each round fills one line of every run that has items left."""
    room = min(shutil.get_terminal_size().columns, MAX_WIDTH) - _INDENT
    before = np.concatenate(([0], np.cumsum(widths + len(", "))))
    marks = np.zeros(len(widths), dtype=np.intp)
    while len(starts):
        marks[starts] = 1
        fitting = before.searchsorted(before[starts] + room + len(" "), "right") - 1
        starts = np.maximum(fitting, starts + 1)
        starts, ends = starts[starts < ends], ends[starts < ends]
    return marks
