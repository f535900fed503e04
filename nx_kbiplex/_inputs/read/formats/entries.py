"""A sparse matrix in a file: a row, a column and a value for each entry."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import graph_from_ids
from nx_kbiplex._inputs.read.cells import Row
from nx_kbiplex._inputs.read.formats.numbered import declared_side
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex.solver.adjacency import Ids


def read_entries(
    rows: Ids,
    columns: Ids,
    values: NDArray[Any],
    shape: tuple[int, int],
    first: int,
    options: ReadOptions,
    format: str,
) -> Reading:
    """``rows`` and ``columns`` count from 0, and the labels from ``first``."""
    rule = options.cell_rule()
    is_edge = rule.edges(rule.kinds(values))
    rule.report_doubts()
    top, top_labels = declared_side(rows[is_edge], first, shape[0])
    bottom, bottom_labels = declared_side(columns[is_edge], first, shape[1])
    graph = graph_from_ids(top, bottom, top_labels, bottom_labels)
    graph._numbered_from = first

    def subtable(top: Set[Any], bottom: Set[Any]) -> list[Row]:
        inside = np.isin(rows + first, list(top)) & np.isin(columns + first, list(bottom))
        entries = zip(rows[inside] + first, columns[inside] + first, values[inside], strict=True)
        cells = {(i, j): str(value).removesuffix(".0") for i, j, value in entries}
        absent, across = "" if rule.takes_present else "0", sorted(bottom)
        lines = ([str(i), *(cells.get((i, j), absent) for j in across)] for i in sorted(top))
        return [["", *map(str, across)], *lines]

    return Reading(graph, format, subtable=subtable)
