"""One basket a row. Baskets are the top nodes, numbered from 1, and items are the bottom nodes."""

from __future__ import annotations

import re
from array import array
from itertools import islice

import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, excerpt, listing, option, warn
from nx_kbiplex._inputs.read.cells import Row, filled, is_column_name
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.table import IdColumn, Table
from nx_kbiplex._labels import NumberLabels


def read_baskets(table: Table, options: ReadOptions) -> BipartiteGraph:
    sample = table.sample()
    rows = list(sample.values())
    has_header = _starts_with_header(rows) if options.header is None else options.header
    if options.header is None and not has_header:
        _warn_of_title(sample)
    items, sizes = IdColumn(), array("q")
    baskets = filter(None, (filled([cell.strip() for cell in row]) for row in table.rows()))
    for basket in islice(baskets, has_header, None):
        items.extend(basket)
        sizes.append(len(basket))
    if not sizes:
        raise InputError("the file holds no baskets")
    codes, labels = items.finish()
    numbers = np.repeat(np.arange(len(sizes), dtype=np.int32), np.asarray(sizes))
    return graph_from_ids(numbers, codes, NumberLabels(1, len(sizes)), labels)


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


def _starts_with_header(sample: list[Row]) -> bool:
    """Whether the first row is like "Item 1, Item 2", and shares nothing with the baskets."""
    if len(sample) < 2:
        return False
    first = filled(sample[0])
    later = {cell for row in sample[1:] for cell in row}
    if later & set(first) or not all(is_column_name(re.sub(r"\d", "", cell)) for cell in first):
        return False
    warn(
        f"the first row, {listing(first)}, was read as a header; if it is a basket, pass "
        f"{option('header', False)}"
    )
    return True
