"""Recognising tables that are not edge lists: matrices and baskets."""

from __future__ import annotations

from nx_kbiplex._input_errors import InputError, option
from nx_kbiplex._inputs.read.cells import (
    Row,
    cell_at,
    column_of,
    is_number,
    names_nodes,
    used_width,
)

_ABSENT = {"", "0", "0.0", "0,0", "0.00", "false", "no", "n", "na", "nan", "-", "."}
_PRESENT = {"1", "1.0", "1,0", "1.00", "true", "yes", "y", "x", "✓"}


def refuse_other_shapes(names: Row | None, sample: list[Row], width: int) -> None:
    if _is_matrix(names, sample, width):
        raise InputError(
            "the table looks like a matrix, with a column for each node; load it with pandas and "
            "use from_biadjacency_matrix, or save it with one edge a row; if it is an edge list, "
            f"pass {option('columns')}"
        )
    is_numbered = len({name.rstrip("0123456789") for name in names or () if name}) == 1
    if (names is None or is_numbered) and _is_padded_baskets(sample):
        raise uneven_rows("the rows differ in length")


def uneven_rows(problem: str) -> InputError:
    return InputError(
        f"{problem}; if each row is a basket of items, pass {option('format', 'baskets')}; "
        f"if each row is an edge, pass {option('columns')} or {option('delimiter')}"
    )


def _is_matrix(names: Row | None, sample: list[Row], width: int) -> bool:
    if width < 3 or len(sample) < 2:
        return False
    names_a_side = any(map(names_nodes, (names or [])[1:3]))
    # The first row is left out where it may be a header of numbered nodes.
    rows = sample if names or len(sample) < 3 else sample[1:]
    used = [i for i in range(1, min(width, 200)) if column_of(rows, i) or cell_at(names or [], i)]
    cells = [_plain(cell_at(row, i)) for row in rows for i in used]
    values = set(cells) - _ABSENT - _PRESENT
    if len(used) < 2 or not all(map(is_number, values)):
        return False
    if names_a_side and (values or width == 3):
        return False
    firsts = [_plain(row[0]) for row in rows]
    has_labels = len(set(firsts)) == len(firsts)
    if not values:
        return has_labels or set(firsts) <= _ABSENT | _PRESENT
    corner = (names or sample[0])[0]
    heads_labels = not corner and not firsts[0].isdecimal()
    heads_numbers = names is None and (not corner or names_nodes(corner))
    if has_labels and (heads_labels or heads_numbers):
        return True
    absent = sum(cell in _ABSENT for cell in cells) / len(cells)
    if has_labels:
        # A saved index beside small ids from 0 has a few zeros too.
        is_index = width <= 4 and firsts[0].isdecimal()
        is_small = all(len(value) <= 3 for value in values)
        return absent >= (0.4 if is_index else 0.2) or (width > 5 and is_small and not is_index)
    starts = [_plain(cell_at(row, i)) in _ABSENT for row in rows for i in (0, 1)]
    return width > 3 and absent >= 0.4 and min(sum(starts[::2]), sum(starts[1::2])) >= len(rows) / 4


def _plain(cell: str) -> str:
    """A cell in lower case, and NumPy's 1.000000000000000000e+00 as 1."""
    cell = cell.lower()
    return cell[0] if cell[:4] in ("0.00", "1.00") and not cell[1:].strip(".0e+") else cell


def _is_padded_baskets(sample: list[Row]) -> bool:
    """A spreadsheet pads short baskets with empty cells, and their items turn up in any column."""
    if len({used_width(row) for row in sample}) < 2:
        return False
    early = {cell for row in sample for cell in row[:2] if cell}
    late = {cell for row in sample for cell in row[2:] if cell}
    shared = early & late
    if len({used_width(row) for row in sample} - {1}) > 2:
        return bool(shared)
    return any(not is_number(cell) for cell in shared)
