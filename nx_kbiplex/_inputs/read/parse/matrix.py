"""A table with a row for each top node and a column for each bottom node."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Set
from itertools import islice
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.cell_values import DASH, GAP, MARK, TEXT, WHICH_CELLS, Kinds
from nx_kbiplex._inputs.cells import Row, filled, repeats_header, used_width
from nx_kbiplex._inputs.coded import Coded, keep_rows
from nx_kbiplex._inputs.matrix_graph import adjacency_of_mask, labelled_graph
from nx_kbiplex._inputs.read.layout import Layout, Reading, Role
from nx_kbiplex._inputs.read.parse.ids import code_texts, code_typed
from nx_kbiplex._inputs.read.parse.packed import read_regular_rows
from nx_kbiplex._inputs.read.sniff import last_rows
from nx_kbiplex._inputs.read.table import Table, kinds_of
from nx_kbiplex._labels import NumberLabels, all_labels, distinct_names, some_numbers

_MOST_SKIPPED = 200  # more columns of words are data whose gaps have a word


def read_matrix(table: Table, layout: Layout, *, is_guessed: bool) -> Reading:
    rows, kinds = _read_typed(table, layout) if table.columns else _read_text(table, layout)
    rows, kinds = _without_padding(rows, kinds, layout)
    rule, data = layout.rule, layout.positions(Role.DATA)
    is_edge = rule.edges(kinds)
    # Empty rows and the notes below a table are not its gaps.
    is_inside = (rows[0] >= 0) & np.logical_or.accumulate(kinds[::-1].any(axis=1))[::-1]
    if kinds[is_inside].all():
        rule.met.discard(GAP)
    if rule.met_stray_text:
        raise _stray_text(table, layout, rows, kinds)
    if rule.is_ambiguous and is_guessed:
        raise InputError(f"the table is a matrix with both zeros and missing values; {WHICH_CELLS}")
    is_mark = (kinds == DASH) | (kinds == MARK) if rule.met_marks else None
    rule.report_doubts(None if is_mark is None else _first_cell(table, layout, is_mark)[2])

    if layout.names:
        columns = _distinguished(code_texts(layout.names[i] for i in data), layout, "column")
    else:  # skipping one column renumbers no other
        first = 1 + max((i for i in layout.positions(Role.LABEL) if i < data[0]), default=-1)
        is_whole = data == list(range(first, first + len(data)))
        numbers = NumberLabels(0, len(data)) if is_whole else some_numbers(np.array(data) - first)
        columns = np.arange(len(data), dtype=np.int32), numbers
    rows = _distinguished(rows, layout, "row")

    def advise_skipping(labels: list[Any]) -> str:
        return layout.advise_leaving_out(data[j] for j in _lines_of(columns, {*labels}))

    graph = labelled_graph(adjacency_of_mask(is_edge), rows, columns, rule, advise_skipping)

    def subtable(top: Set[Any], bottom: Set[Any]) -> list[Row]:
        chosen = _lines_of(rows, top)
        across = {data[j]: name for j, name in _lines_of(columns, bottom).items()}
        across |= {i: layout.columns[i].name for i in layout.positions(Role.SKIPPED)}
        order = sorted(across)
        corner = " ".join(layout.names[i] for i in layout.positions(Role.LABEL) if layout.names)
        part = [[re.sub(r"__index_level_\d+__ ?", "", corner), *(across[j] for j in order)]]
        for i, row in enumerate(islice(_data_rows(table, layout), max(chosen, default=-1) + 1)):
            if i in chosen:
                part.append([chosen[i], *(row[j].strip() for j in order)])
        return part

    return Reading(graph, "matrix", layout, subtable)


def _read_typed(table: Table, layout: Layout) -> tuple[Coded | None, Kinds]:
    assert table.columns is not None
    labels = layout.positions(Role.LABEL)
    columns = table.columns(layout.positions(Role.LABEL, Role.DATA))
    kinds = np.empty((len(columns) - len(labels), len(columns[0])), dtype=np.uint8)
    for line, column in zip(kinds, columns[len(labels) :], strict=True):
        line[:] = kinds_of(column, layout.rule)
    if len(labels) > 1:  # the levels of a pandas index
        levels = (level.to_pylist() for level in columns[: len(labels)])
        columns[0] = list(zip(*levels, strict=True))
    return code_typed(columns[0], str(layout.name_of(labels[0]))) if labels else None, kinds.T


def _read_text(table: Table, layout: Layout) -> tuple[Coded | None, Kinds]:
    data, label = layout.positions(Role.DATA), layout.positions(Role.LABEL)
    first = len(label)
    found = read_regular_rows(table.plain, layout) if table.plain and label in ([], [0]) else None
    short, n_before_short = list[int](), 0
    last = table.plain.last_line().split(layout.delimiter) if table.plain and found else []
    if found is None:
        first, labels, cells = data[0], [], bytearray()
        for row in _data_rows(table, layout, short):
            cells.extend(map(layout.rule.kind_of_text, row[first:]))
            labels += [row[i].strip() for i in label]
            n_before_short += not short
            last = row if any(row) else last
        found = labels, np.frombuffer(cells, dtype=np.uint8).reshape(-1, layout.width - first)
    labels, kinds = found
    if len(data) < kinds.shape[1]:
        kinds = kinds.take(np.array(data) - first, axis=1)
    if label:
        kinds = kinds[: last_rows.rows_above_footnotes(labels, kinds)]
        del labels[len(kinds) :]
    else:
        last_rows.warn_of_unlabelled_total(layout, last)
    if short and n_before_short < len(kinds):
        warn(f"row {short[0]} is shorter than the others, so its last cells were read as missing")
    return code_texts(labels) if label else None, kinds


def _data_rows(table: Table, layout: Layout, short: list[int] | None = None) -> Iterator[Row]:
    """The rows of the matrix, at full width. ``short`` collects the numbers of the padded ones."""
    header, width = [] if table.names else filled(layout.names or []), layout.width
    for number, row in enumerate(islice(table.rows(), layout.start, None), layout.start + 1):
        if len(row) < 2 or repeats_header(row, header):
            continue  # the former is a blank line or a note
        if len(row) != width and (length := used_width(row)):
            if length > width or layout.spaced:
                is_remark = length == width + 1 and row[width].isalpha()
                extra = f"remove {excerpt(row[width])} if it is a remark, " if is_remark else ""
                raise InputError(
                    f"row {number} has {length} cells where the matrix has {width}; {extra}"
                    "quote labels that contain the delimiter, and write each missing cell as NA"
                )
            if len(row) < width and short is not None:
                short.append(number)
        yield row if len(row) == width else (row + [""] * width)[:width]


def _without_padding(rows: Coded | None, kinds: Kinds, layout: Layout) -> tuple[Coded, Kinds]:
    """Bare delimiters at the ends of lines make no column, and those below the table no rows."""
    data, is_kept = layout.positions(Role.DATA), np.array(kinds.any(axis=0))
    if layout.names:
        is_kept |= [bool(layout.names[i]) for i in data]
    else:
        is_kept[-1] |= bool(layout.columns[data[-1]].values) or not is_kept[-2:].any()
        is_kept[:-1] = True
    if is_kept.any() and not is_kept.all():
        kinds = kinds[:, is_kept]
        for i in np.compress(~is_kept, data):
            layout.roles[i] = Role.EMPTY
    n_rows = last_rows.rows_above_padding(layout, rows, kinds)
    if rows is None:
        rows = np.arange(n_rows, dtype=np.int32), NumberLabels(0, n_rows)
    return keep_rows(rows, slice(n_rows)) if n_rows < len(rows[0]) else rows, kinds[:n_rows]


def _distinguished(lines: Coded, layout: Layout, line: str) -> Coded:
    """Merged, two lines with gaps in different places would pass for one complete line."""
    codes, labels = lines
    if np.count_nonzero(codes >= 0) == len(labels):
        return lines
    names = [*map(str, all_labels(labels)), ""]
    ((repeated, _),) = Counter(codes[codes >= 0].tolist()).most_common(1)
    is_kept_apart = layout.rule.takes_present
    fate = "got its position added" if is_kept_apart else "counts towards one node"
    fix = f"; to tell them apart, pass {layout.advise_leaving_out(layout.positions(Role.LABEL))}"
    warn(
        f"several {line}s share a label, such as {excerpt(names[repeated])}, and each {fate}"
        + fix * (line == "row")
    )
    written = [names[code] for code in codes.tolist()]
    return code_texts(distinct_names(written, range(len(codes)))) if is_kept_apart else lines


def _first_cell(table: Table, layout: Layout, is_sought: Any) -> tuple[int, int, str]:
    """Its row of the matrix, its column of the table, and what it holds."""
    i, j = divmod(int(np.argmax(is_sought)), is_sought.shape[1])
    position = layout.positions(Role.DATA)[j]
    return i, position, next(islice(_data_rows(table, layout), i, None))[position].strip()


def _stray_text(table: Table, layout: Layout, rows: Coded, kinds: Kinds) -> InputError:
    i, position, cell = _first_cell(table, layout, kinds >= MARK)
    row = rows[1].take(rows[0][i : i + 1])[0] if rows[0][i] >= 0 else i
    is_worded = 2 * (kinds == TEXT).sum(axis=0) > (kinds != GAP).sum(axis=0)
    worded = np.compress(is_worded, layout.positions(Role.DATA)).tolist()
    fix = f"mend it, or pass {layout.rule.with_marker(cell[:60])} if it marks a gap"
    if position in worded and len(worded) < min(len(is_worded), _MOST_SKIPPED):
        fix = f"pass {layout.advise_leaving_out(worded)} to leave out what is not data"
    elif len(is_worded) > 2 and not is_worded.any() and (kinds == TEXT).all(axis=1).any():
        fix = f"remove any rows that describe the columns, or {fix}"
    return InputError(
        f"the matrix holds {excerpt(cell)} in column {excerpt(layout.name_of(position))} and row "
        f"{excerpt(row)}, which is no number; {fix}, or {option('cells', 'present')} if every cell "
        "that is not missing is an edge"
    )


def _lines_of(lines: Coded, nodes: Set[Any]) -> dict[int, str]:
    """The label at each position that belongs to one of these nodes."""
    labels = all_labels(lines[1])
    codes = enumerate(lines[0].tolist())
    return {i: str(labels[code]) for i, code in codes if code >= 0 and labels[code] in nodes}
