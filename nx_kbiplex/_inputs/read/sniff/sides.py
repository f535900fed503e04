"""The role of each column of an edge list: which two hold the ids, and which their value."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import combinations, islice

from nx_kbiplex._input_errors import InputError, excerpt, listing, option
from nx_kbiplex._inputs.annotations import DISTINCT_SHARE
from nx_kbiplex._inputs.cell_values import NONZERO, TEXT, ZERO
from nx_kbiplex._inputs.cells import Column, cell_at, counts_up, is_number, is_quantity
from nx_kbiplex._inputs.column_names import (
    names_attribute,
    names_index,
    names_key,
    names_nodes,
    names_time,
    names_value,
    subject_of,
)
from nx_kbiplex._inputs.gap_markers import marker_doubts
from nx_kbiplex._inputs.read.layout import Layout, Role
from nx_kbiplex._inputs.read.options import AS_EDGES, AS_MATRIX, ReadOptions
from nx_kbiplex._inputs.read.sniff.lists import ROWS_TO_TELL_A_LIST, as_lists, refuse_padded_rows
from nx_kbiplex._inputs.read.table import Table

_MAX_JUDGED_COLUMNS = 200
_MOST_CHECKED_ROWS = 2**21
# With fewer rows, a column of ids may well have no repeats.
_ROWS_TO_TELL_A_KEY = 20
_ROWS_TO_TELL_A_COUNTER = 4
_ROWS_TO_TELL_PAIRS = 6
_IDS_TO_TELL_SYNONYMS = 4
_WIDEST_LONG_TABLE = 30
_MOST_MISSING_IDS = 0.05  # the share in a long table's column
_MOST_VALUES = 2  # columns of numbers in a long table; with more, its rows are records
# So many more columns, not named like a rating or a date, look like a matrix's: beside a side
# whose ids never repeat, beside sides without telling names, and beside any sides.
_BESIDE_KEYS, _BESIDE_UNNAMED, _BESIDE_ANY = 2, 3, 8
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")  # in seconds or milliseconds


def choose_sides(table: Table, layout: Layout, options: ReadOptions) -> Layout:
    is_checked = not (options.columns or layout.names)
    is_marked = not table.names and _has_networkx_marks(layout, is_checked)
    if options.columns:
        chosen = layout.find(options.columns)
        if len(set(chosen)) != len(options.columns):
            raise InputError(f"{option('columns')} names one column twice; name different ones")
    elif is_marked and not layout.names and all(row[2][:1] == "{" for row in layout.sample):
        chosen, layout.is_first_row_open = [0, 1], False
    else:
        if not table.names:
            _refuse_other_shapes(layout)
        chosen = _guess_sides(table, layout)
    layout.has_networkx_marks = is_marked
    # The delimiter may cut NetworkX's attributes into any number of cells.
    if not options.columns and (layout.spaced or not is_marked):
        layout.if_uneven = f"{as_lists(layout.sample)}; {AS_EDGES}"
    layout.width = max(layout.width, max(chosen) + 1)
    roles = dict(zip(chosen, (Role.TOP, Role.BOTTOM, Role.VALUE), strict=False))
    layout.roles = [roles.get(i, Role.SKIPPED) for i in range(layout.width)]
    if len(chosen) == 3:
        layout.doubts += marker_doubts([layout.columns[chosen[2]]], layout.rule)
    elif options.format != "edgelist" and not (
        is_marked or any(AS_MATRIX in d for d in layout.doubts)
    ):
        _find_weights(layout)
    return layout


def _has_networkx_marks(layout: Layout, is_checked: bool) -> bool:
    """Whether each pair is followed by a dictionary of attributes."""
    places = [
        next((i for i, cell in enumerate(row) if cell.startswith(("{}", "{'"))), 0)
        for row in layout.sample
    ]
    if is_checked and 3 * places.count(1) > len(places) > places.count(1):
        raise InputError(
            "rows of a name and its attributes are not edges; if this is NetworkX's multiline "
            f"adjacency list, pass {option('format', 'multiline')}"
        )
    if is_checked and layout.spaced and min(places) >= 2 and max(places) > 2:
        raise InputError(
            f"the names in {excerpt(' '.join(layout.sample[places.index(max(places))]))} hold "
            "spaces, which also separate them; write the file again with a tab between them"
        )
    return min(places) >= 2


def _refuse_other_shapes(layout: Layout) -> None:
    rows = layout.sample
    if layout.width < 2 or (2 * sum(len(row) < 2 for row in rows) > len(rows) and not layout.names):
        raise InputError(
            f"most rows have one cell, as {excerpt(min(rows, key=len)[0])} has, and an edge needs "
            f"two; pass {option('delimiter')} if one separates them; {as_lists(rows)}"
        )
    refuse_padded_rows(layout)


def _guess_sides(table: Table, layout: Layout) -> list[int]:
    """The first two columns that hold ids, with a doubt if other columns could be meant."""
    used = [c for c in layout.columns[:_MAX_JUDGED_COLUMNS] if c.is_used]
    if len(used) == 2 and all(c.is_binary and len(c.values) == 2 < len(c.cells) / 2 for c in used):
        layout.doubts.append(
            f"rows of only 0 and 1, or the like, were read as edges; {AS_MATRIX}; {AS_EDGES}"
        )
    if len(used) <= 2:
        return [column.position for column in used] if len(used) == 2 else [0, 1]
    left = used.copy()

    def drop(is_unwanted: Callable[[Column], bool]) -> None:
        for column in reversed(left.copy()):
            if len(left) > 2 and is_unwanted(column):
                left.remove(column)

    def is_key(column: Column, enough_rows: int) -> bool:
        is_candidate = column.is_distinct and len(column.filled) >= enough_rows
        return is_candidate and _never_repeats(table, layout, column.position)

    def is_row_number(column: Column) -> bool:
        is_index = names_index(column.name)
        if layout.names and (is_index or column.name.lower() in ("id", "no", "nr")):
            return (is_index and column.position == 0 and column.is_whole) or is_key(column, 0)
        is_first = column is left[0] and not names_nodes(column.name)
        return is_first and counts_up(column.filled) and is_key(column, _ROWS_TO_TELL_A_COUNTER)

    drop(is_row_number)
    drop(lambda column: names_attribute(column.name))
    n_others = len(left) - 2
    drop(lambda c: any(_same_subject(c.name, before.name) for before in left[: left.index(c)]))
    plausible = left.copy()

    # From here on the evidence is weaker, so a choice that depends on it is a doubt.
    drop(lambda column: _holds_quantities(column) and not names_nodes(column.name))
    drop(lambda column: column is left[0] and is_key(column, _ROWS_TO_TELL_A_KEY))
    if sum(names_nodes(column.name) for column in left) >= 2:
        drop(lambda column: not names_nodes(column.name))
    top, bottom = sides = left[:2]
    is_settled = names_nodes(top.name) and names_nodes(bottom.name)

    def is_rival(column: Column) -> bool:
        if column.position < bottom.position or names_nodes(column.name):
            return True
        if column.name:
            return not (is_settled or _holds_quantities(column) or len(column.values) < 2)
        # Without names, there is room for a weight and a time, and more numbers are suspect.
        has_room = bool(layout.names) or column.position <= bottom.position + 2
        is_fact = all(is_number(c) or is_quantity(c) or c[0] == "{" for c in column.values)
        return not (has_room and is_fact)

    rivals = [column for column in plausible if column not in sides and is_rival(column)]
    odd = [f"column {excerpt(column.title)}" for column in sides if _is_odd_side(column)]
    is_wide = n_others >= (_BESIDE_ANY if is_settled else _BESIDE_UNNAMED)
    is_plain = is_settled and plausible[0] is top and n_others < _BESIDE_UNNAMED
    may_be_cells = bottom.has_fractions or (n_others >= _BESIDE_KEYS and not is_plain)
    if layout.names and may_be_cells and not is_wide:
        is_wide = is_key(plausible[0], _ROWS_TO_TELL_A_COUNTER)
    but = [f"and not {listing([column.title for column in rivals])}"] if rivals else []
    are_synonyms = _are_synonyms(top, bottom)
    if is_wide:
        but.append("though the table looks like a matrix")
    elif are_synonyms:
        but.append("though their ids match one to one")
    elif odd and not rivals:
        but.append(f"so {odd[0]} was read as a side, though it may not hold ids")
    elif not (rivals or layout.names) and is_key(top, ROWS_TO_TELL_A_LIST):
        but.append("though no id comes twice in the first")
    if but:
        may_be_matrix = is_wide or sum(not _holds_quantities(column) for column in rivals) > 1
        pair = as_long_table(layout)[:2] if is_wide or are_synonyms else []
        layout.doubts.append(
            f"columns {excerpt(top.title)} and {excerpt(bottom.title)} were read as the two sides, "
            f"{', '.join(but)}; to confirm them or choose others, pass {option('columns')}"
            + (f", such as {layout.advise('columns', pair)}" if pair else "")
            + (f"; {AS_MATRIX}" if may_be_matrix else "")
            + ("" if layout.names else f"; {as_lists(layout.sample)}")
            + ("; if names hold spaces, quote them" if layout.spaced and not layout.names else "")
        )
    return [top.position, bottom.position]


def _never_repeats(table: Table, layout: Layout, position: int) -> bool:
    """Far beyond the sample."""
    if table.batches:
        (column,) = next(table.batches([position], _MOST_CHECKED_ROWS))
        if isinstance(column, list):
            return len(set(map(str, column))) == len(column)
        return not column.type.num_fields and len(column.unique()) == len(column)
    seen: set[str] = set()
    for row in islice(table.rows(), layout.start, layout.start + _MOST_CHECKED_ROWS):
        if (cell := cell_at(row, position).strip()) and cell in seen:
            return False
        seen.add(cell)
    return True


def _is_odd_side(column: Column) -> bool:
    if column.name:
        return names_attribute(column.name)
    return all(map(_UNIX_TIME.fullmatch, column.values))


def _same_subject(name: str, other: str) -> bool:
    """Whether these are like "user_id" and "user_name", and not like "user_1" and "user_2"."""
    is_pair = names_nodes(name) and names_nodes(other) and name != other
    return is_pair and subject_of(name) == subject_of(other)


def _are_synonyms(column: Column, other: Column) -> bool:
    """Whether they repeat in step, as a country's name and its code do."""
    pairs = [pair for pair in zip(column.cells, other.cells, strict=True) if all(pair)]
    sizes = {len(set(ids)) for ids in (pairs, *zip(*pairs, strict=True))}
    return len(sizes) == 1 and _IDS_TO_TELL_SYNONYMS <= max(sizes) <= len(pairs) / 2


def _holds_quantities(column: Column) -> bool:
    values = column.values
    return any(map(is_quantity, values)) and all(is_quantity(v) or is_number(v) for v in values)


def _find_weights(layout: Layout) -> None:
    """A matrix that was stacked or melted lists its pairs whether or not they are edges."""
    later = layout.columns[max(layout.positions(Role.TOP, Role.BOTTOM)) + 1 : _MAX_JUDGED_COLUMNS]
    later.sort(key=lambda column: not names_value(column.name))
    weight = next((c for c in later if c.kinds[NONZERO] + c.kinds[ZERO] > c.kinds[TEXT]), None)
    if weight:
        layout.roles[weight.position] = Role.WEIGHT


def as_long_table(layout: Layout) -> list[int]:
    """Two columns of ids that repeat but make each pair once, and the value of each pair."""
    is_small = len(layout.body) < _ROWS_TO_TELL_PAIRS
    if layout.known_as or is_small or layout.width > _WIDEST_LONG_TABLE:
        return []
    varying = [column for column in layout.columns if len(column.values) > 1]
    ids = [c for c in varying if c.is_worded or names_key(c.name) or names_time(c.name)]
    numeric = [column for column in varying if column not in ids and column.numbers]
    values = [column for column in numeric if not counts_up(column.cells)]
    repeating = [
        c for c in ids if not (c.is_key or c.is_distinct or c.gap_share > _MOST_MISSING_IDS)
    ]
    pairs = list(combinations(repeating, 2))
    if not (pairs and values) or len(numeric) > _MOST_VALUES:
        return []
    top, bottom = max(pairs, key=lambda pair: pair[0].n_pairs(pair[1]))
    named = [column for column in values if names_value(column.name)]
    # Under such names, a pair may come again as a replicate.
    are_keys = names_key(top.name) and names_key(bottom.name) and not _are_synonyms(top, bottom)
    is_long = named or are_keys or top.n_pairs(bottom) >= DISTINCT_SHARE * len(top.cells)
    return [top.position, bottom.position, (named or values)[-1].position] if is_long else []
