"""Rows of any length: baskets of items, and lists of a node followed by its neighbours.

The first cell of a list is a top node. Baskets are top nodes numbered from 1.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, excerpt, listing, warn
from nx_kbiplex._inputs.cells import Row, cell_at, counts_the_rest, filled
from nx_kbiplex._inputs.read.layout import Layout, Role
from nx_kbiplex._inputs.read.parse.ids import IdColumn
from nx_kbiplex._inputs.read.table import Table
from nx_kbiplex._inputs.shared_ids import Hints, settle_ids
from nx_kbiplex._inputs.totals import list_is_total
from nx_kbiplex._labels import Labels, NumberLabels, all_labels, positions_among


def read_lists(table: Table, layout: Layout, ids: str | None) -> BipartiteGraph:
    keys, items, sizes = IdColumn(), IdColumn(), array("q")
    n_keys, count_at = int(Role.TOP in layout.roles), layout.count_at
    for row in map(layout.split, _data_rows(table, layout)):
        if count_at is not None and not counts_the_rest(row, count_at):
            raise InputError(
                f"the rows count their items, but the count is wrong in {listing(row)}; "
                "the file may be cut short"
            )
        if n_keys:
            keys.extend(row[:1])
        items.extend(row := row[n_keys if count_at is None else count_at + 1 :])
        sizes.append(len(row))
    if not sizes:
        raise InputError("the file holds no baskets or lists")
    numbered = np.arange(len(sizes), dtype=np.int32), NumberLabels(1, len(sizes))
    (top, top_labels), (bottom, bottom_labels) = (
        keys.finish() if n_keys else numbered,
        items.finish(),
    )
    _warn_of_values(bottom_labels)
    graph = graph_from_ids(np.repeat(top, sizes), bottom, top_labels, bottom_labels)
    if layout.has_networkx_marks and ids is None:
        _require_a_line_for_each_node(top_labels, bottom_labels)
        ids = "shared"
    return settle_ids(graph, ids, Hints()) if layout.shape == "lists" else graph


def _data_rows(table: Table, layout: Layout) -> Iterator[Row]:
    """The filled cells of each row, without a last row of totals."""
    key = layout.positions(Role.TOP) if layout.shape == "lists" else []
    last: Row = []
    for row in islice(table.rows(), layout.start, None):
        if not (cells := filled(map(str.strip, row))):
            continue
        if key and not cell_at(row, min(key[0], len(row) - 1)).strip():
            warn(f"skipped the row {listing(cells)}, whose first cell is empty")
            continue
        if last:
            yield last
        last = cells
    if last and not list_is_total(last):
        yield last


def _warn_of_values(items: Labels) -> None:
    names = set(map(str, all_labels(items)))
    if twice := sorted(name for name in names if name.endswith(".0") and name[:-2] in names):
        warn(
            f"the ids {excerpt(twice[0])} and {excerpt(twice[0][:-2])} were read as two nodes; "
            "if they are one, save the table with whole numbers"
        )
    if names and all(re.fullmatch(r"[0-9]+:[-+.0-9e]+", name) for name in names):
        warn(f"cells such as {excerpt(min(names))} were read as ids; remove any value after ':'")


def _require_a_line_for_each_node(top: Labels, bottom: Labels) -> None:
    """NetworkX writes one, so a neighbour without a line is a piece of a name."""
    if len(absent := np.flatnonzero(positions_among(bottom, top) < 0)):
        raise InputError(
            f"{excerpt(bottom.take(absent[:1])[0])} has no line of its own, so names hold spaces "
            "or the file is cut short; write it again with delimiter='\\t'"
        )
