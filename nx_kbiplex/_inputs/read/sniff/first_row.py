"""Judging a first row that looks like data, once the whole table has been read."""

from __future__ import annotations

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, listing, option, warn
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.column_names import is_column_name
from nx_kbiplex._inputs.read.cells import Row, filled, is_number, used_width
from nx_kbiplex._inputs.read.formats.numbered import check_declared_edges, whole_numbers
from nx_kbiplex._inputs.read.sniff.header import Layout


def is_unmarked_header(first: Row, top: Coded, bottom: Coded) -> bool:
    """Judge a first row of plain text by whether its ids come again.

    If neither does, the row is at most an isolated edge, so either reading finds the same biplexes.
    """
    if any(map(is_number, first)) or min(top[0][0], bottom[0][0]) < 0:
        return False
    same = (top[0] == top[0][0]) & (bottom[0] == bottom[0][0])
    if ((top[0] == top[0][0]) | (bottom[0] == bottom[0][0]))[~same].any():
        return False
    lonely = np.ones(len(same), dtype=np.bool_)
    for codes, _ in (top, bottom):
        lonely &= np.bincount(codes + 1)[codes + 1] == 1
    others = lonely[~same]
    is_named = any(map(is_column_name, first))
    is_header = len(others) >= (1 if is_named else 4) and bool(others.mean() < 0.1)
    if len(others):
        warn(
            f"the first row, {listing(first)}, was read as {'a header' if is_header else 'an edge'}"
            f"; if it is not, pass {option('header', not is_header)}"
        )
    return is_header


def is_line_of_counts(layout: Layout, width: int, top: Coded, bottom: Coded) -> bool:
    """Judge a first row of whole numbers by whether they count the rest of the table."""
    first = layout.sample[0]
    numbers = whole_numbers(filled(first))
    n_rows = len(top[0]) - 1
    if not numbers or len(numbers) > 3 or n_rows < 2:
        return False
    is_odd_length = len(numbers) == 1 or not used_width(first) <= width <= len(first)
    if _counts_match(numbers, top, bottom, loosely=is_odd_length):
        ids_recur = all((codes[1:] == codes[0]).any() for codes, _ in (top, bottom))
        if is_odd_length or len(numbers) == 3 or (n_rows >= 10 and not ids_recur):
            return True
        if n_rows < 4:
            return False
    elif not is_odd_length or len(numbers) == 1:
        return False
    check_declared_edges(max(numbers))
    raise InputError(
        f"the first row, {excerpt(' '.join(filled(first)))}, may be a line of counts or an edge; "
        f"pass {option('skip_rows', layout.start + 1)} to skip it, or {option('header', False)} "
        "to keep it"
    )


def _counts_match(numbers: list[int], top: Coded, bottom: Coded, *, loosely: bool) -> bool:
    n_rows = len(top[0]) - 1
    # Before any pass over the ids: a count of edges, or of both sides' nodes, must be there.
    sizes = [len(top[1]), len(bottom[1])]
    if n_rows not in numbers and not all(
        any(0 <= size - number <= 1 for number in numbers) for size in sizes
    ):
        return False
    if loosely and n_rows in numbers:
        return True
    ids = [_later_ids(column) for column in (top, bottom)]
    tops, bottoms, both = map(_node_counts, (*ids, ids[0] | ids[1]))
    totals = both | {a + b for a in tops for b in bottoms}
    if n_rows in numbers:
        nodes = list(numbers)
        nodes.remove(n_rows)
        if not nodes or (nodes[0] in totals and (len(nodes) == 1 or nodes[1] in tops | both)):
            return True
        if len(nodes) == 2:
            return nodes[0] in tops and nodes[1] in bottoms
    is_pair = len(numbers) == 2 or (loosely and len(numbers) == 3)
    return is_pair and numbers[0] in tops and numbers[1] in bottoms


def _later_ids(column: Coded) -> set[str]:
    codes = np.unique(column[0][1:])
    return set(map(str, column[1].take(codes[codes >= 0])))


def _node_counts(ids: set[str]) -> set[int]:
    """What a header could give as the number of these nodes, with or without isolated ones."""
    numbers = whole_numbers(list(ids))
    return {len(ids), max(numbers) + (min(numbers) == 0)} if numbers else {len(ids)}
