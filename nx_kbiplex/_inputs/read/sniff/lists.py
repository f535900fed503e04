"""Whether the rows are lists or baskets, and what their cells are."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

from nx_kbiplex._input_errors import InputError, option
from nx_kbiplex._inputs import cells
from nx_kbiplex._inputs.cells import NEARLY_ALL, Row, are_distinct, filled, is_number, used_width
from nx_kbiplex._inputs.read.layout import Layout, Role
from nx_kbiplex._inputs.read.options import AS_EDGES, AS_MATRIX
from nx_kbiplex._inputs.read.table import Table

_MOST = 0.8  # of the rows repeat no item
_ROWS_TO_TELL_A_COUNT = 3
_ROWS_TO_TELL_A_LATER_COUNT = 6  # in fewer rows of one length, it may be the same item each time
_MOST_COUNTED_ROWS = 200
ROWS_TO_TELL_A_LIST = 8
# Were the first cells items like the others, this many of them would be expected to come again.
_REPEATS_TO_TELL_KEYS = 10
_KEY_END = re.compile(r":\s*|\s+")


def ragged_shape(layout: Layout, doubts: list[str]) -> str | None:
    """The shape, if the rows are lists or baskets. ``layout`` is the table's as lists."""
    sample, header = layout.body, layout.names or []
    rows = list(map(filled, sample))
    if len(sample) + bool(header) < 2:
        return None
    # A header that names each column belongs to an edge list or a matrix.
    if len(header) >= max(3, *map(len, rows)) and not _are_numbered(header[1:]):
        return None
    count_at = count_position(rows)
    if not (
        (count_at is not None or are_distinct([row[0] for row in rows])) and may_be_sets(sample)
    ):
        return None
    if count_at is not None and (count_at == 0 or _vary(rows)):
        return "lists" if count_at else "baskets"
    lists = list(map(_splitter(rows), rows))
    items = [item for row in lists for item in row[1:]]
    if max(map(len, rows)) == 2 and are_distinct([row[0] for row in lists]):
        if len(items) > len(rows) > 2 and 4 * len(set(items)) < 3 * len(items):
            doubts.append(
                "no id of the first column comes twice, and each cell of the second was read as "
                f"one id; if it lists several, pass {option('format', 'lists')}, and if not, "
                f"{option('columns')}"
            )
        return None
    if not _start_with_keys(lists):
        return None
    if not _vary(lists):
        if not header and _are_short_lists(lists):
            doubts.append(
                f"the rows were read as edges with weights; {as_lists(lists)}; {AS_EDGES}"
            )
        return None
    if len(header) > 2 and all(map(is_number, items)):
        raise InputError(f"the rows differ in length; {as_lists(lists)}; {AS_MATRIX}")
    is_padded = len(set(map(len, sample))) < len(set(map(len, rows)))
    places = {(cell, i) for row in lists for i, cell in enumerate(row[1:])}
    return "lists" if not is_padded or len(places) > len(set(items)) else None


def as_lists(rows: list[Row]) -> str:
    """The readings as lists or baskets that these rows allow."""
    rows = list(filter(None, map(filled, rows)))
    firsts = [row[0] for row in rows]
    advice = []
    if are_distinct(firsts) or set(firsts).isdisjoint(chain.from_iterable(r[1:] for r in rows)):
        advice.append(f"if each row is a node and its neighbours, pass {option('format', 'lists')}")
    if not _start_with_keys(rows):
        advice.append(f"if each row is a basket of items only, pass {option('format', 'baskets')}")
    return "; ".join(advice)


def _start_with_keys(rows: list[Row]) -> bool:
    keys = [row[0] for row in rows]
    if len(keys) < 3 or not are_distinct(keys):
        return False
    items = Counter(chain.from_iterable(row[1:] for row in rows))
    n_items = items.total()
    if cells.counts_up(keys) or n_items < 2:
        return n_items >= 2
    # How likely two cells are to hold the same item, and how many pairs that hold a key do not.
    agreement = sum(n * (n - 1) for n in items.values()) / (n_items * (n_items - 1))
    n_pairs = len(keys) * ((len(keys) - 1) / 2 + n_items * items.keys().isdisjoint(keys))
    return agreement * n_pairs >= _REPEATS_TO_TELL_KEYS


def choose_list_cells(table: Table, layout: Layout) -> Layout:
    if not (rows := list(map(filled, layout.sample))):
        raise InputError("the file holds no baskets or lists")
    layout.has_networkx_marks = table.is_networkx_adjlist
    if layout.shape == "baskets":
        layout.count_at = count_position(rows)
    elif table.delimiter == "\t" and _are_described(rows):
        layout.known_as, layout.split = "GMT", lambda row: [row[0], *row[2:]]
    elif not layout.has_networkx_marks:
        layout.split = _splitter(rows)
        layout.count_at = count_position(list(map(layout.split, rows))) or None
    if layout.shape == "lists" or layout.count_at:  # what comes before a count names the basket
        layout.roles = [*[Role.EMPTY] * cells.margin_of(table.sample.values()), Role.TOP]
    return layout


def _are_described(rows: list[Row]) -> bool:
    """Whether each row's second cell is a link or a description, and no later one is like it."""
    seconds = [cells.cell_at(row, 1) for row in rows]
    may_be_prose = len(rows) >= ROWS_TO_TELL_A_LIST and are_distinct(seconds)
    pattern = re.compile("https?://.*|na|NA" + "|.+ .+" * may_be_prose)
    later = chain.from_iterable(row[2:] for row in rows)
    is_alone = all(map(pattern.fullmatch, seconds)) and not any(map(pattern.fullmatch, later))
    return is_alone and len(rows) > 1 and min(map(len, rows)) > 2


def refuse_padded_rows(layout: Layout) -> None:
    """A spreadsheet pads short baskets with empty cells, and their items turn up in any column."""
    rows = layout.sample
    lengths = set(map(used_width, rows))
    if len(lengths) < 2 or not (layout.names is None or _are_numbered(layout.names)):
        return
    shared = {c for row in rows for c in filled(row[:2])} & {c for row in rows for c in row[2:]}
    if shared and (len(lengths - {1}) > 2 or not all(map(is_number, shared))):
        raise InputError(f"the rows differ in length; {as_lists(rows)}; {AS_EDGES}")


def may_be_sets(sample: list[Row]) -> bool:
    """Whether the rows could be sets of ids: no gaps inside, no fractions, and few repeats."""
    rows, margin = list(map(filled, sample)), cells.margin_of(sample)
    if any(margin + len(kept) < used_width(row) for row, kept in zip(sample, rows, strict=True)):
        return False
    skipped = 1 + (count_position(rows) or 0)
    if sum(are_distinct(row[skipped:]) for row in rows) < _MOST * len(rows):
        return False
    # In a list that fills one cell, "4,5" is two items and no fraction.
    return max(map(len, rows)) < 3 or not any(cells.is_quantity(c) for row in rows for c in row[1:])


def count_position(rows: list[Row]) -> int | None:
    """Which of the first three cells counts the cells after it, in nearly every row."""
    lengths, rows = set(map(len, rows)), rows[:_MOST_COUNTED_ROWS]
    if len(rows) < _ROWS_TO_TELL_A_COUNT or max(lengths) < 3:
        return None
    for at in range(3 if len(lengths) > 1 or len(rows) >= _ROWS_TO_TELL_A_LATER_COUNT else 1):
        if sum(cells.counts_the_rest(row, at) for row in rows) >= NEARLY_ALL * len(rows):
            return at
    return None


def _splitter(rows: list[Row]) -> Callable[[Row], Row]:
    """Split what the delimiter left joined, in lists like "ann: a, b" or "ann<tab>a b"."""
    items = {cell for row in rows for cell in row[1:]}
    tails = [tail for row in rows for tail in _KEY_END.split(row[0], maxsplit=1)[1:]]
    has_colons = all(re.match(r"[^:]+:(\s|$)", row[0]) for row in rows)
    if has_colons or (len(tails) > NEARLY_ALL * len(rows) and items.intersection(tails)):
        return lambda row: filled([*_KEY_END.split(row[0], maxsplit=1), *row[1:]]) or row
    if max(map(len, rows)) == 2 and are_distinct([row[0] for row in rows]):
        for separator in ",;| ":
            if 4 * sum(separator in cell for cell in items) > len(items):
                return lambda row: [row[0], *_split_inside(row[1:], separator)]
    return list


def _split_inside(joined: Row, separator: str) -> Iterator[str]:
    for cell in joined:
        # pandas writes a column of lists as Python prints them.
        is_printed = cell[0] + cell[-1] in ("[]", "{}")
        parts = (cell[1:-1] if is_printed else cell).split(separator)
        yield from filled(part.strip(" '\"" if is_printed else None) for part in parts)


def _are_short_lists(rows: list[Row]) -> bool:
    """Whether what would be a row number, two ids and a weight may be a key and three items."""
    if len(rows) < ROWS_TO_TELL_A_LIST or any(len({*r[1:]}) != 3 or len(r) != 4 for r in rows):
        return False
    middles, lasts = ({row[i] for row in rows} for i in (2, 3))
    return 2 * len(middles & lasts) > max(len(middles), len(lasts))


def _vary(rows: list[Row]) -> bool:
    """Whether the lengths differ by more than an optional column or a few damaged rows explain."""
    lengths = Counter(map(len, rows))
    return len(lengths) > (2 if max(lengths.values()) <= NEARLY_ALL * len(rows) else 4)


def _are_numbered(names: Row) -> bool:
    return len({name.rstrip("0123456789") for name in names if name}) == 1
