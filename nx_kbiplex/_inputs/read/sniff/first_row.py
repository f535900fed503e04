"""What only all the ids can tell of an edge list's first row: whether it is a header or counts."""

from __future__ import annotations

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, option
from nx_kbiplex._inputs.cells import filled, is_number, used_width, whole_numbers
from nx_kbiplex._inputs.coded import Coded, keep_rows
from nx_kbiplex._inputs.column_names import is_column_name
from nx_kbiplex._inputs.read.formats.numbered import check_declared
from nx_kbiplex._inputs.read.layout import Layout
from nx_kbiplex._inputs.read.sniff.header import header_doubt
from nx_kbiplex._labels import all_labels

_MOST_ISOLATED = 0.1  # of the other edges, for an isolated first one to be a header
_ROWS_TO_TELL_A_HEADER = 4
_ROWS_TO_DOUBT_COUNTS, _ROWS_TO_TELL_COUNTS = 4, 10


def settle_first_row(layout: Layout, top: Coded, bottom: Coded) -> bool:
    """Whether the first row is no edge. If so, the layout now starts below it."""
    is_edge = not _is_line_of_counts(layout, top, bottom)
    if is_edge and layout.names is None and _is_unmarked_header(layout, top, bottom):
        is_edge, layout.names, layout.header_row = False, layout.sample[0], layout.start + 1
    layout.start += not is_edge
    return not is_edge


def _is_unmarked_header(layout: Layout, top: Coded, bottom: Coded) -> bool:
    """If neither id comes again, the row is at most an isolated edge, so little is at stake."""
    first = layout.sample[0]
    if any(map(is_number, first)) or min(top[0][0], bottom[0][0]) < 0:
        return False
    is_same = top[0] == top[0][0]
    if (is_same != (bottom[0] == bottom[0][0])).any() or is_same.all():
        return False
    is_lone = [np.bincount(codes + 1)[codes + 1] == 1 for codes, _ in (top, bottom)]
    others = (is_lone[0] & is_lone[1])[~is_same]
    is_telling = len(others) >= _ROWS_TO_TELL_A_HEADER or any(map(is_column_name, first))
    is_header = is_telling and bool(others.mean() < _MOST_ISOLATED)
    layout.doubts.append(header_doubt(first, is_header))
    return is_header


def _is_line_of_counts(layout: Layout, top: Coded, bottom: Coded) -> bool:
    first, n_rows = layout.sample[0], len(top[0]) - 1
    numbers = whole_numbers(filled(first))
    if not numbers or len(numbers) > 3 or n_rows < 2:
        return False
    is_odd_length = len(numbers) == 1 or not used_width(first) <= layout.width <= len(first)
    if (is_odd_length and n_rows in numbers) or _are_counts(numbers, top, bottom, is_odd_length):
        ids_recur = all((codes[1:] == codes[0]).any() for codes, _ in (top, bottom))
        if is_odd_length or len(numbers) == 3 or (n_rows >= _ROWS_TO_TELL_COUNTS and not ids_recur):
            return True
        if n_rows < _ROWS_TO_DOUBT_COUNTS:
            return False
    elif not is_odd_length or len(numbers) == 1:
        return False
    check_declared(max(numbers))
    raise InputError(
        f"the first row, {excerpt(' '.join(filled(first)))}, may be a line of counts or an edge; "
        f"pass {option('skip_rows', layout.start + 1)} to skip it, or {option('header', False)} "
        "to keep it"
    )


def _are_counts(numbers: list[int], top: Coded, bottom: Coded, is_odd_length: bool) -> bool:
    n_rows = len(top[0]) - 1
    # Before any pass over the ids: a count of edges, or of both sides' nodes, must be there.
    is_near = (any(0 <= len(labels) - n <= 1 for n in numbers) for _, labels in (top, bottom))
    if n_rows not in numbers and not all(is_near):
        return False
    ids = [set(map(str, all_labels(keep_rows(side, slice(1, None))[1]))) for side in (top, bottom)]
    tops, bottoms, both = map(_node_counts, (*ids, ids[0] | ids[1]))
    if n_rows in numbers:
        nodes = numbers.copy()
        nodes.remove(n_rows)
        totals = both | {a + b for a in tops for b in bottoms}
        if nodes[0] in totals and set(nodes[1:]) <= tops | both:
            return True
        numbers = nodes if len(nodes) == 2 else numbers
    return len(numbers) in (2, 2 + is_odd_length) and numbers[0] in tops and numbers[1] in bottoms


def _node_counts(ids: set[str]) -> set[int]:
    """What a header could give as the number of these nodes, with or without isolated ones."""
    numbers = whole_numbers(list(ids))
    return {len(ids), max(numbers) + (min(numbers) == 0)} if numbers else {len(ids)}
