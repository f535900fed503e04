"""A table with a row for each top node and a column for each bottom node."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Set
from itertools import islice
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.cell_values import GAP, TEXT, WHICH_CELLS, CellRule, Kinds, as_number
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.matrix_graph import LINE_NAMES, adjacency_of_mask, labelled_graph
from nx_kbiplex._inputs.read.cells import Row, are_distinct, filled, used_width
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse.matrix_bytes import read_regular_rows
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.sniff.grid import Grid, repeats_header
from nx_kbiplex._inputs.read.table import Table, code_texts
from nx_kbiplex._labels import NumberLabels, all_labels, distinct_names

_USUAL_MARKERS = {sign * (10**digits - 1) for sign in (1, -1) for digits in (2, 3, 4, 5)}


def read_matrix(table: Table, grid: Grid, options: ReadOptions) -> Reading:
    rule = options.cell_rule()
    fast = read_regular_rows(*table.plain, grid, rule) if table.plain else None
    labels, kinds = fast or _read_rows(table, grid, rule)
    # A delimiter at the end of each line makes no column.
    n_named = used_width(grid.names or []) - grid.first_column
    n_columns = int(np.flatnonzero(kinds.max(axis=0, initial=GAP)).max(initial=-1)) + 1
    if grid.names or (n_columns + 1 == kinds.shape[1] and not any(r[-1] for r in grid.sample)):
        kinds = kinds[:, : max(n_named, n_columns)]
    n_rows = int(np.flatnonzero(kinds.any(axis=1)).max(initial=-1)) + 1
    if grid.label_column is None and kinds[:n_rows].all():
        kinds = kinds[:n_rows]  # rows of bare delimiters, below a matrix without gaps
    rows = numbered(len(kinds))
    if grid.label_column is not None:
        rows = code_labels(labels, LINE_NAMES[0], rule)
    return matrix_reading(kinds, rows, grid, lambda: _data_rows(table, grid), rule, options)


def matrix_reading(
    kinds: Kinds,
    rows: Coded,
    grid: Grid,
    data_rows: Callable[[], Iterator[Row]],
    rule: CellRule,
    options: ReadOptions,
) -> Reading:
    """The rest of the way, which text shares with typed tables. ``data_rows`` starts a pass."""
    first, n_columns = grid.first_column, kinds.shape[1]
    columns = numbered(n_columns)
    if grid.names:
        columns = code_labels(grid.names[first : first + n_columns], LINE_NAMES[1], rule)
    is_edge = rule.edges(kinds)
    # Empty rows and the notes below a table are not its gaps.
    is_filled = kinds.max(axis=1, initial=GAP) != GAP
    is_inside = (rows[0] >= 0) & np.logical_or.accumulate(is_filled[::-1])[::-1]
    if kinds[is_inside].all():
        rule.met.discard(GAP)
    if rule.met_stray_text:
        i, j = divmod(int(np.argmax(kinds == TEXT)), n_columns)
        cell = next(islice(data_rows(), i, None))[first + j]
        column = grid.names[first + j] if grid.names else first + j
        raise InputError(
            f"the matrix holds {excerpt(cell)} in column {excerpt(column)}, which is no number; "
            f"mend it, or move the column to the front if it holds labels, or name it in "
            f"{option('missing')} if it marks a gap, or pass {option('cells', 'present')} if "
            "every cell that is not missing is an edge"
        )
    if rule.is_ambiguous and options.shape is None:
        raise InputError(f"the table is a matrix with both zeros and missing values; {WHICH_CELLS}")
    for doubt in grid.doubts + _marker_doubts(grid, rule):
        warn(doubt)
    rule.report_doubts()
    graph = labelled_graph(adjacency_of_mask(is_edge), rows, columns, rule)

    def subtable(top: Set[Any], bottom: Set[Any]) -> list[Row]:
        chosen, across = _lines_of(rows, top), _lines_of(columns, bottom)
        has_corner = grid.names and grid.label_column is not None
        part = [[grid.names[first - 1] if grid.names and has_corner else "", *across.values()]]
        for i, row in enumerate(islice(data_rows(), max(chosen, default=-1) + 1)):
            if i in chosen:
                part.append([chosen[i], *(row[first + j].strip() for j in across)])
        return part

    return Reading(graph, "matrix", subtable=subtable)


def numbered(n_lines: int) -> Coded:
    return np.arange(n_lines, dtype=np.int32), NumberLabels(0, n_lines)


def code_labels(labels: Row, line: str, rule: CellRule) -> Coded:
    if not are_distinct(named := filled(labels)):
        ((repeated, _),) = Counter(named).most_common(1)
        # Merged, two lines with gaps in different places would pass for one complete line.
        fate = "got its position added" if rule.takes_present else "counts towards one node"
        warn(f"several {line}s share a label, such as {excerpt(repeated)}, and each {fate}")
        if rule.takes_present:
            labels = distinct_names(labels, range(len(labels)))
    return code_texts(labels)


def _lines_of(lines: Coded, nodes: Set[Any]) -> dict[int, str]:
    """The label at each position that belongs to one of these nodes."""
    labels = all_labels(lines[1])
    codes = enumerate(lines[0].tolist())
    return {i: str(labels[code]) for i, code in codes if code >= 0 and labels[code] in nodes}


def _data_rows(table: Table, grid: Grid, short: list[int] | None = None) -> Iterator[Row]:
    """The rows of the matrix, at full width. ``short`` collects the numbers of the padded ones."""
    header = filled(grid.names or [])
    for number, row in enumerate(islice(table.rows(), grid.start, None), grid.start + 1):
        if len(row) < 2:
            continue  # a blank line or a note
        may_be_header = header and header[-1] in "".join(row[-2:])
        if may_be_header and repeats_header([cell.strip() for cell in row], header):
            continue
        if len(row) != grid.width and (length := used_width(row)):
            if length > grid.width or table.spaced:
                raise InputError(
                    f"row {number} has {length} cells where the matrix has {grid.width}; "
                    "quote labels that contain the delimiter, and write each missing cell as NA"
                )
            if len(row) < grid.width and short is not None:
                short.append(number)
        yield row if len(row) == grid.width else (row + [""] * grid.width)[: grid.width]


def _read_rows(table: Table, grid: Grid, rule: CellRule) -> tuple[Row, Kinds]:
    labels: Row = []
    short: list[int] = []
    kinds = bytearray()
    for row in _data_rows(table, grid, short):
        kinds.extend(map(rule.kind_of_text, row[grid.first_column :]))
        labels.append(row[grid.label_column or 0].strip())
    if short:
        warn(f"row {short[0]} is shorter than the others, so its last cells were read as missing")
    shape = len(labels), grid.width - grid.first_column
    return labels, np.frombuffer(kinds, dtype=np.uint8).reshape(shape)


def _marker_doubts(grid: Grid, rule: CellRule) -> list[str]:
    """Point out a 99 or a -999 that lies far from every other value."""
    cells = {cell for row in grid.sample for cell in row[grid.first_column :]}
    numbers = sorted({number for number in map(as_number, cells) if number}, key=abs)
    if rule.markers or len(numbers) < 2 or numbers[-1] not in _USUAL_MARKERS:
        return []
    if abs(numbers[-1]) < 5 * abs(numbers[-2]):
        return []
    marker = int(numbers[-1])
    return [
        f"cells of {marker} were read as edges; if they are gaps, pass {option('missing', marker)}"
    ]
