"""Choosing the two columns of ids among a table's columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from nx_kbiplex._input_errors import InputError, excerpt, listing, option, warn
from nx_kbiplex._inputs.column_names import names_attribute, names_index, names_nodes, subject_of
from nx_kbiplex._inputs.read.cells import (
    Row,
    cell_at,
    column_of,
    counts_up,
    is_number,
    is_quantity,
    is_unix_time,
)
from nx_kbiplex._inputs.read.sniff.shape import ragged_advice

_MAX_JUDGED_COLUMNS = 200
# With fewer rows, a column of ids may well have no repeats.
_ROWS_TO_TELL_A_KEY = 20
_ROWS_TO_TELL_A_COUNTER = 4
_ROWS_TO_TELL_A_LIST = 8


def given_columns(columns: Sequence[str | int], names: Row | None, width: int) -> tuple[int, int]:
    """The positions of the columns that the user asked for."""
    top, bottom = (_position(column, names, width) for column in columns)
    if top == bottom:
        raise InputError(f"{option('columns')} names one column twice; name two different ones")
    return top, bottom


def _position(column: str | int, names: Row | None, width: int) -> int:
    if isinstance(column, str):
        for plain in (str, lambda name: name.strip().lstrip("#% ").lower()):
            found = [i for i, name in enumerate(names or ()) if plain(name) == plain(column)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"several columns are named {excerpt(column)}; give positions in "
                    f"{option('columns')}"
                )
        if not (column.isdecimal() and len(column) < 10):
            present = f"there are: {listing(names)}" if names else "no header has that name"
            raise InputError(f"there is no column {excerpt(column)}; {present}")
    if int(column) >= width:
        raise InputError(f"there is no column {column}; positions run from 0 to {width - 1}")
    return int(column)


def guess_columns(
    names: Row | None,
    sample: list[Row],
    width: int,
    never_repeats: Callable[[int], bool],
    spaced: bool = False,
) -> tuple[int, int]:
    """The first two columns that hold ids, with a warning if other columns could be meant.

    ``never_repeats`` tells whether the values of a column are distinct in the whole table.
    """
    cells = {i: column_of(sample, i) for i in range(min(width, _MAX_JUDGED_COLUMNS))}
    name = {i: cell_at(names or [], i) for i in cells}
    left = [i for i in cells if cells[i] or name[i]]
    if len(left) < 2:
        return 0, 1

    def drop(unwanted: Callable[[int], bool]) -> None:
        for i in reversed(left.copy()):
            if len(left) > 2 and unwanted(i):
                left.remove(i)

    def is_key(i: int, enough_rows: int) -> bool:
        return enough_rows <= len(cells[i]) == len(set(cells[i])) and never_repeats(i)

    def is_row_number(i: int) -> bool:
        if names and (names_index(name[i]) or name[i].lower() in ("id", "no", "nr")):
            return is_key(i, 0) or (i == 0 and names_index(name[i]) and _are_whole(cells[i]))
        is_first = i == left[0] and not names_nodes(name[i])
        return is_first and counts_up(cells[i]) and is_key(i, _ROWS_TO_TELL_A_COUNTER)

    drop(is_row_number)
    drop(lambda i: names_attribute(name[i]))
    drop(lambda i: any(_same_subject(name[i], name[j]) for j in left if j < i))
    plausible = left.copy()

    # From here on the evidence is weaker, so a choice that depends on it is reported.
    drop(lambda i: _are_quantities(cells[i]) and not names_nodes(name[i]))
    if len(left) > 2 and is_key(left[0], _ROWS_TO_TELL_A_KEY):
        del left[0]
    if sum(names_nodes(name[i]) for i in left) >= 2:
        drop(lambda i: not names_nodes(name[i]))
    top, bottom = left[:2]
    is_settled = names_nodes(name[top]) and names_nodes(name[bottom])

    def is_rival(i: int) -> bool:
        if i < bottom or names_nodes(name[i]):
            return True
        # Without names, there is room for a weight and a time, and more numbers are suspect.
        is_attribute = _describes_edges(cells[i], name[i]) and (bool(names) or i <= bottom + 2)
        return not (is_settled or is_attribute)

    rivals = [name[i] or i for i in plausible if i not in (top, bottom) and is_rival(i)]
    odd = [name[i] or i for i in (top, bottom) if _is_odd_side(cells[i], name[i])]
    if rivals:
        warn(
            f"columns {excerpt(name[top] or top)} and {excerpt(name[bottom] or bottom)} were read "
            f"as the two sides, and not {listing(rivals)}; to choose, pass {option('columns')}"
            + (f"; if it is a matrix, pass {option('cells')}" if len(rivals) > 2 else "")
            + ("" if names else f"; {ragged_advice(sample)}")
            + ("; if names hold spaces, quote them" if spaced and not names else "")
        )
    elif odd and width > 2:
        warn(
            f"column {excerpt(odd[0])} was read as a side, though it may not hold ids; to choose, "
            f"pass {option('columns')}"
        )
    elif width > 2 and not names and is_key(top, _ROWS_TO_TELL_A_LIST):
        warn(
            f"columns {top} and {bottom} were read as the two sides, though no id comes twice in "
            f"the first; to choose, pass {option('columns')}; {ragged_advice(sample)}"
        )
    return top, bottom


def _is_odd_side(cells: Row, name: str) -> bool:
    return names_attribute(name) if name else all(map(is_unix_time, cells))


def _are_whole(cells: Row) -> bool:
    return all(map(str.isdecimal, cells))


def _same_subject(name: str, other: str) -> bool:
    """Whether these are like "user_id" and "user_name", and not like "user_1" and "user_2"."""
    is_pair = names_nodes(name) and names_nodes(other) and name != other
    return is_pair and subject_of(name) == subject_of(other)


def _are_quantities(cells: Row) -> bool:
    n_quantities = sum(map(is_quantity, cells))
    return n_quantities > 0 and all(is_quantity(cell) or is_number(cell) for cell in cells)


def _describes_edges(cells: Row, name: str) -> bool:
    """Whether a later column reads as weights, times or NetworkX's attributes."""
    if name:
        return _are_quantities(cells) or len(set(cells)) < 2
    return all(is_number(cell) or is_quantity(cell) or cell.startswith("{") for cell in cells)
