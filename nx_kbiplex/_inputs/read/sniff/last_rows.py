"""What only all the cells can tell of a matrix's last rows: whether they are data."""

from __future__ import annotations

import numpy as np

from nx_kbiplex._input_errors import excerpt, warn
from nx_kbiplex._inputs.cell_values import GAP, TEXT, Kinds
from nx_kbiplex._inputs.cells import Row, cell_at
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.read.layout import Layout
from nx_kbiplex._inputs.totals import names_total, warn_of_last_line
from nx_kbiplex.solver.adjacency import TOP


def rows_above_footnotes(labels: Row, kinds: Kinds) -> int:
    """A footnote's number or symbol passes for a label, and its text ends a column of numbers."""
    first = kinds[:, 0]
    if kinds.shape[1] < 2 or TEXT not in first:
        return len(kinds)
    n_rows = _used_height(kinds[:, 1:])
    if not n_rows or TEXT in first[:n_rows] or not set(first[n_rows:]) <= {GAP, TEXT}:
        return len(kinds)
    note = excerpt(next(filter(None, labels[n_rows:]), ""))
    warn(f"the last rows, from {note} on, hold only words, and were left out as footnotes")
    return n_rows


def rows_above_padding(layout: Layout, rows: Coded | None, kinds: Kinds) -> int:
    """Bare delimiters below a table make no rows, nor do a known layout's notes below those."""
    if rows is not None and not layout.known_as:
        return len(kinds)
    n_rows = _used_height(kinds)
    if rows is None:  # a row is known by its position, so in a table with gaps each one counts
        return n_rows if kinds[:n_rows].all() else len(kinds)
    blanks = np.flatnonzero(rows[0][n_rows:] < 0)
    return n_rows + int(blanks[0]) if len(blanks) else len(kinds)


def warn_of_unlabelled_total(layout: Layout, last: Row) -> None:
    """Where the rows are numbered, the name of a row of totals stands among its cells."""
    column = next((column for column in layout.columns if column.is_used), None)
    name = cell_at(last, column.position).strip() if column else ""
    if column and names_total(name) and name not in column.values:
        warn_of_last_line(TOP, name)


def _used_height(kinds: Kinds) -> int:
    """The number of rows, without those at the end that hold only gaps."""
    return int(np.flatnonzero(kinds.any(axis=1)).max(initial=-1)) + 1
