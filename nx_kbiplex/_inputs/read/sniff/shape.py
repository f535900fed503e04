"""Recognising what the rows of a table mean: edges, a matrix, lists or baskets.

Each shape has one test. A table that passes none is an edge list. One that could be either is
refused, with the options that settle it.
"""

from __future__ import annotations

from collections import Counter
from itertools import chain

from nx_kbiplex._input_errors import InputError, option, warn
from nx_kbiplex._inputs.column_names import names_total
from nx_kbiplex._inputs.read.cells import (
    Row,
    are_distinct,
    counts_up,
    filled,
    is_number,
    is_quantity,
    used_width,
)
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse.lists import count_position, list_splitter, n_heading_rows
from nx_kbiplex._inputs.read.sniff.grid import find_grid
from nx_kbiplex._inputs.read.sniff.matrix_signs import Likeness, matrix_likeness
from nx_kbiplex._inputs.read.table import Table

# Were the first cells items like the others, this many of them would be expected to come again.
_REPEATS_TO_TELL_KEYS = 10

_AS_MATRIX = (
    f"if it is a matrix, pass {option('cells', 'present')} to make an edge of each cell that is "
    f"not missing, or {option('cells', 'nonzero')} of each that is not zero, and name any other "
    f"mark of a gap in {option('missing')}"
)
_AS_EDGES = f"if each row is one edge, name its two columns in {option('columns')}"


def recognise_shape(table: Table, options: ReadOptions, *, may_be_ragged: bool = True) -> str:
    rows = list(table.sample.values())
    if may_be_ragged and len(rows) > 1 and (shape := _ragged_shape(rows, options)):
        return shape
    if len(rows) < 2 or max(map(used_width, rows)) < 3:
        return "edgelist"
    likeness = matrix_likeness(find_grid(table, options))
    if likeness is Likeness.PLAIN:
        return "matrix"
    if likeness is Likeness.LIKELY:
        others = f"; {ragged_advice(rows[1:])}" if may_be_ragged and _may_be_sets(rows[1:]) else ""
        raise InputError(
            f"the table does not look like an edge list; {_AS_MATRIX}{others}; {_AS_EDGES}"
        )
    if likeness is Likeness.POSSIBLE:
        warn(f"the table has gaps, and was read as an edge list; {_AS_MATRIX}; {_AS_EDGES}")
    return "edgelist"


def ragged_advice(rows: list[Row]) -> str:
    """The readings as lists or baskets that these rows allow, each with its condition."""
    rows = list(filter(None, map(filled, rows)))
    firsts = [row[0] for row in rows]
    advice = []
    if are_distinct(firsts) or set(firsts).isdisjoint(chain.from_iterable(r[1:] for r in rows)):
        advice.append(f"if each row is a node and its neighbours, pass {option('format', 'lists')}")
    if not _start_with_keys(rows):
        advice.append(f"if each row is a basket of items only, pass {option('format', 'baskets')}")
    return "; ".join(advice)


def refuse_padded_rows(names: Row | None, sample: list[Row]) -> None:
    """A spreadsheet pads short baskets with empty cells, and their items turn up in any column."""
    lengths = {used_width(row) for row in sample}
    if len(lengths) < 2 or not (names is None or _are_numbered(names)):
        return
    early = {cell for row in sample for cell in row[:2] if cell}
    shared = early & {cell for row in sample for cell in row[2:]}
    if shared and (len(lengths - {1}) > 2 or not all(map(is_number, shared))):
        raise InputError(f"the rows differ in length; {ragged_advice(sample)}; {_AS_EDGES}")


def _ragged_shape(sample: list[Row], options: ReadOptions) -> str | None:
    rows = [filled(row) for row in sample]
    first = n_heading_rows(rows, options, keyed=True)
    header = rows[first - 1] if first else []
    last = len(rows) - names_total(rows[-1][0])
    sample, rows = sample[first:last], rows[first:last]
    if not rows or not _may_be_sets(sample):
        return None
    is_padded = len(set(map(len, sample))) < len(set(map(len, rows)))
    # A header that names each column belongs to an edge list or a matrix.
    if len(header) > 2 and len(header) >= max(map(len, rows)) and not _are_numbered(header[1:]):
        return None
    if (count_at := count_position(rows)) is not None and (count_at == 0 or _vary(rows)):
        return "lists" if count_at else "baskets"
    lists = list(map(list_splitter(rows), rows))
    if max(map(len, rows)) == 2 and are_distinct([row[0] for row in lists]):
        items = [item for row in lists for item in row[1:]]
        if len(items) > len(rows) > 2 and 4 * len(set(items)) < 3 * len(items):
            warn(
                "no id of the first column comes twice, and each cell of the second was read as "
                f"one id; if it lists several, pass {option('format', 'lists')}, and if not, "
                f"{option('columns')}"
            )
        return None
    if not _start_with_keys(lists):
        return None
    if not _vary(lists):
        if not header and _are_short_lists(lists):
            warn(f"the rows were read as edges with weights; {ragged_advice(lists)}; {_AS_EDGES}")
        return None
    if len(header) > 2 and all(is_number(cell) for row in lists for cell in row[1:]):
        raise InputError(f"the rows differ in length; {ragged_advice(lists)}; {_AS_MATRIX}")
    places = Counter(cell for cell, _ in {(c, i) for row in lists for i, c in enumerate(row[1:])})
    return "lists" if not is_padded or max(places.values()) > 1 else None


def _may_be_sets(sample: list[Row]) -> bool:
    """Whether the rows could be sets of ids: no gaps inside, no fractions, and few repeats."""
    rows = [filled(row) for row in sample]
    margin = min(row.index(cells[0]) for row, cells in zip(sample, rows, strict=True))
    if any(margin + len(cells) < used_width(row) for row, cells in zip(sample, rows, strict=True)):
        return False
    # In a list that fills one cell, "4,5" is two items and no fraction.
    if max(map(len, rows)) > 2 and any(is_quantity(cell) for row in rows for cell in row[1:]):
        return False
    skipped = 1 + (count_position(rows) or 0)
    return 10 * sum(are_distinct(row[skipped:]) for row in rows) >= 8 * len(rows)


def _are_short_lists(rows: list[Row]) -> bool:
    """Whether what would be a row number, two ids and a weight may be a key and three items."""
    if len(rows) < 8 or any(len(row) != 4 or not are_distinct(row[1:]) for row in rows):
        return False
    middles, lasts = ({row[i] for row in rows} for i in (2, 3))
    return 2 * len(middles & lasts) > max(len(middles), len(lasts))


def _vary(rows: list[Row]) -> bool:
    """Whether the lengths differ by more than an optional column or a few damaged rows explain."""
    lengths = Counter(map(len, rows))
    return len(lengths) > (2 if 10 * max(lengths.values()) <= 9 * len(rows) else 4)


def _start_with_keys(rows: list[Row]) -> bool:
    keys = [row[0] for row in rows]
    if len(keys) < 3 or not are_distinct(keys):
        return False
    items = Counter(chain.from_iterable(row[1:] for row in rows))
    n_items = items.total()
    if counts_up(keys) or n_items < 2:
        return n_items >= 2
    # How likely two cells are to hold the same item, and how many pairs that hold a key do not.
    agreement = sum(n * (n - 1) for n in items.values()) / (n_items * (n_items - 1))
    n_pairs = len(keys) * ((len(keys) - 1) / 2 + n_items * items.keys().isdisjoint(keys))
    return agreement * n_pairs >= _REPEATS_TO_TELL_KEYS


def _are_numbered(names: Row) -> bool:
    return len({name.rstrip("0123456789") for name in names if name}) == 1
