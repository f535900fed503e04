"""Rows of any length: baskets of items, and lists of a node followed by its neighbours.

The first cell of a list is a top node. Baskets are top nodes numbered from 1.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, excerpt, listing, option, warn
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.column_names import has_digit, is_column_name, names_total
from nx_kbiplex._inputs.read.cells import Row, are_distinct, filled, is_number
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.table import IdColumn, Table
from nx_kbiplex._inputs.shared_ids import Hints, settle_ids
from nx_kbiplex._labels import NumberLabels, all_labels, positions_among
from nx_kbiplex.solver.adjacency import Ids

_ROWS_TO_TELL_A_COUNT = 3
_MAX_HEADING_ROWS = 5
_KEY_END = re.compile(r":\s*|\s+")


def read_baskets(table: Table, options: ReadOptions) -> Reading:
    sample = [filled(row) for row in table.sample.values()]
    n_skipped = n_heading_rows(sample, options)
    if options.header is None and not n_skipped:
        _warn_of_title(table.sample)
    count_at = count_position(sample[n_skipped:])
    rows = _without_counts(_data_rows(table, sample, n_skipped, options), count_at)
    if count_at:  # what comes before the count names the basket
        return Reading(_graph_of_lists(rows), "baskets")
    sizes, (codes, labels) = _items(rows)
    numbers = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    return Reading(graph_from_ids(numbers, codes, NumberLabels(1, len(sizes)), labels), "baskets")


def read_lists(table: Table, options: ReadOptions, *, by_networkx: bool = False) -> Reading:
    sample = [filled(row) for row in table.sample.values()]
    n_skipped = n_heading_rows(sample, options, keyed=True)
    split = list_splitter([] if by_networkx else sample[n_skipped:])
    count_at = count_position(list(map(split, sample[n_skipped:]))) or None
    rows = map(split, _data_rows(table, sample, n_skipped, options, keyed=True))
    graph = _graph_of_lists(_without_counts(rows, None if by_networkx else count_at))
    ids = options.ids
    if by_networkx and ids is None:
        _require_a_line_for_each_node(graph)
        ids = "shared"
    return Reading(settle_ids(graph, ids, Hints(), may_merge=True), "lists")


def n_heading_rows(sample: list[Row], options: ReadOptions, *, keyed: bool = False) -> int:
    """How many rows at the top are titles or a header, which share nothing with the others."""
    if options.header is not None:
        return int(options.header)
    keyed = keyed or count_position(sample[_MAX_HEADING_ROWS:] or sample[1:]) is not None
    n_rows = 0
    for i, row in enumerate(sample[: min(_MAX_HEADING_ROWS, len(sample) - 1)]):
        later = sample[i + 1 :]
        if not set(row).isdisjoint(chain.from_iterable(later)):
            break
        keys = [other[0] for other in later[min(len(later) // 2, _MAX_HEADING_ROWS) :]]
        is_unlike_the_keys = keyed and _differs_in_kind(row[0], keys)
        if is_unlike_the_keys or all(is_column_name(re.sub(r"\d", "", cell)) for cell in row):
            if keyed and not is_unlike_the_keys and has_digit(row[0]):
                break  # such as "user1 item7"
            n_rows = i + 1
        elif len(row) > 1:
            break
    return n_rows


def _differs_in_kind(cell: str, keys: Row) -> bool:
    if all(map(str.isdecimal, keys)):
        return not cell.isdecimal()
    if " " in cell and len(keys) > 4 and not any(" " in key for key in keys):
        return True
    return all(map(has_digit, keys)) and not has_digit(cell)


def count_position(rows: list[Row]) -> int | None:
    """Which of the first three cells counts the cells after it, in nearly every row."""
    lengths = set(map(len, rows))
    if len(rows) < _ROWS_TO_TELL_A_COUNT or max(lengths) < 3:
        return None
    # In a few rows of one length, a later cell may well be the same item each time.
    for position in range(3 if len(lengths) > 1 or len(rows) > 5 else 1):
        if 10 * sum(_counts_the_rest(row, position) for row in rows) >= 9 * len(rows):
            return position
    return None


def list_splitter(sample: list[Row]) -> Callable[[Row], Row]:
    """Split what the delimiter left joined, in lists like "ann: a, b" or "ann<tab>a b"."""
    items = {cell for row in sample for cell in row[1:]}
    keys = [_KEY_END.split(row[0], maxsplit=1) for row in sample]
    tails = [key[1] for key in keys if len(key) > 1]
    has_colons = all(re.match(r"[^:]+:(\s|$)", row[0]) for row in sample)
    if sample and (has_colons or (10 * len(tails) > 9 * len(keys) and items.intersection(tails))):
        return lambda row: filled([*_KEY_END.split(row[0], maxsplit=1), *row[1:]]) or row
    if max(map(len, sample), default=0) == 2 and are_distinct([row[0] for row in sample]):
        for separator in ",;| ":
            if 4 * sum(separator in cell for cell in items) > len(items):
                return lambda row: [row[0], *_split_inside(row[1:], separator)]
    return lambda row: row


def _split_inside(cells: Row, separator: str) -> Iterator[str]:
    for cell in cells:
        # pandas writes a column of lists as Python prints them.
        is_printed = cell[0] + cell[-1] in ("[]", "{}")
        parts = (cell[1:-1] if is_printed else cell).split(separator)
        yield from filled([part.strip(" '\"" if is_printed else None) for part in parts])


def _data_rows(
    table: Table, sample: list[Row], n_skipped: int, options: ReadOptions, *, keyed: bool = False
) -> Iterator[Row]:
    """The filled cells of each row, without the heading and a last row of totals."""
    if n_skipped and options.header is None:
        warn(
            f"the row {listing(sample[n_skipped - 1])} was read as a header; if it is data, pass "
            f"{option('header', False)}"
        )
    margin = min((row.index(filled(row)[0]) for row in table.sample.values()), default=0)
    rows = (cells for row in table.rows() if any(cells := [cell.strip() for cell in row]))
    last: Row = []
    for row in islice(rows, n_skipped, None):
        if last:
            yield last
        last = filled(row)
        if keyed and not row[min(margin, len(row) - 1)]:
            warn(f"skipped the row {listing(last)}, whose first cell is empty")
            last = []
    if last and names_total(last[0]) and all(map(is_number, last[1:])) and len(last) > 1:
        warn(f"left out the last row, {excerpt(last[0])}, as totals; rename it if it is data")
    elif last:
        yield last


def _counts_the_rest(row: Row, position: int) -> bool:
    return row[position : position + 1] == [str(len(row) - position - 1)]


def _without_counts(rows: Iterator[Row], position: int | None) -> Iterator[Row]:
    for row in rows:
        if position is None:
            yield row
        elif _counts_the_rest(row, position):
            yield row[: min(position, 1)] + row[position + 1 :]
        else:
            raise InputError(
                f"the rows count their items, but the count is wrong in {listing(row)}; "
                "the file may be cut short"
            )


def _items(rows: Iterator[Row]) -> tuple[Ids, Coded]:
    """The length of each row, and all their cells."""
    items, sizes = IdColumn(), array("q")
    for row in rows:
        items.extend(row)
        sizes.append(len(row))
    if not sizes:
        raise InputError("the file holds no baskets or lists")
    codes, labels = items.finish()
    names = set(map(str, all_labels(labels)))
    if twice := sorted(name for name in names if name.endswith(".0") and name[:-2] in names):
        warn(
            f"the ids {excerpt(twice[0])} and {excerpt(twice[0][:-2])} were read as two nodes; "
            "if they are one, save the table with whole numbers"
        )
    if names and all(re.fullmatch(r"[0-9]+:[-+.0-9e]+", name) for name in names):
        warn(f"cells such as {excerpt(min(names))} were read as ids; remove any value after ':'")
    return np.asarray(sizes), (codes, labels)


def _graph_of_lists(rows: Iterator[Row]) -> BipartiteGraph:
    keys = IdColumn()

    def neighbours() -> Iterator[Row]:
        for row in rows:
            keys.extend(row[:1])
            yield row[1:]

    sizes, (bottom, bottom_labels) = _items(neighbours())
    top, top_labels = keys.finish()
    return graph_from_ids(np.repeat(top, sizes), bottom, top_labels, bottom_labels)


def _require_a_line_for_each_node(graph: BipartiteGraph) -> None:
    """NetworkX writes one, so a neighbour without a line is a piece of a name."""
    top, bottom = graph._labels
    if len(absent := np.flatnonzero(positions_among(bottom, top) < 0)):
        raise InputError(
            f"{excerpt(bottom.take(absent[:1])[0])} has no line of its own, so names hold spaces "
            "or the file is cut short; write it again with delimiter='\\t'"
        )


def _warn_of_title(sample: dict[int, Row]) -> None:
    """A lone cell above the only blank row is a title, or a basket of one rare item."""
    positions, rows = list(sample), list(sample.values())
    if len(rows) < 3 or len(filled(rows[0])) > 1 or positions[1] == positions[0] + 1:
        return
    (title,) = filled(rows[0])
    if positions[2] == positions[1] + 1 and not any(title in row for row in rows[1:]):
        warn(
            f"{excerpt(title)} was read as a basket; if it is a title, pass "
            f"{option('skip_rows', positions[1])}, and if not, {option('header', False)}"
        )
