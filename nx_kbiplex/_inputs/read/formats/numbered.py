"""What several formats share: naming a fault, and reading and checking numbered nodes."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence, Set
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._input_errors import InputError, excerpt
from nx_kbiplex._inputs.cell_values import CellRule
from nx_kbiplex._inputs.cells import Row
from nx_kbiplex._inputs.coded import Coded, graph_from_columns
from nx_kbiplex._inputs.matrices import check_declared_size
from nx_kbiplex._inputs.read.layout import Reading
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._labels import NumberLabels, SubsetLabels
from nx_kbiplex.solver.adjacency import Ids

MAX_DECLARED_EDGES = 2_000_000_000
MAX_ISOLATED_NODES = 1_000_000


def bad_line(number: int, line: str, expected: str) -> InputError:
    return InputError(f"line {number} should hold {expected}, but is {excerpt(line)}")


@contextmanager
def read_by(library: str, expected: str) -> Iterator[None]:
    """Libraries let any error of their lower layers through, and warn of styles and types."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=library)
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is not {expected}: {excerpt(str(error))}") from error


def read_numbers(text: Text, skip: int, kinds: Sequence[str], expected: str) -> list[NDArray[Any]]:
    """The first columns of the lines after ``skip``, each with its NumPy type from ``kinds``."""
    row_type = np.dtype([(f"column{i}", kind) for i, kind in enumerate(kinds)])

    if next(text.content(skip), None) is None:
        return [np.empty(0, kind) for kind in kinds]
    try:
        lines = (line for _, line in text.content(skip)) if b"#" in text.data else text.lines(skip)
        rows = np.loadtxt(lines, row_type, comments="%", usecols=range(len(kinds)), ndmin=1)
    except ValueError as error:
        for number, line in text.content(skip):
            if not _holds(line.partition("%")[0].split(), kinds):
                raise bad_line(number, line, expected) from error
        raise InputError(f"each line should hold {expected}: {error}") from error
    return [rows[name] for name in row_type.names or ()]


def _holds(words: list[str], kinds: Sequence[str]) -> bool:
    try:
        for kind, word in zip(kinds, words[: len(kinds)], strict=True):
            np.dtype(kind).type(word)
    except (ValueError, OverflowError):
        return False
    return True


def check_declared(n_edges: int, n_nodes: int = 0) -> None:
    check_declared_size(n_nodes)
    if n_edges > MAX_DECLARED_EDGES:
        raise InputError(
            f"the header declares {n_edges:,} edges, over the limit of {MAX_DECLARED_EDGES:,}"
        )


def declared_side(ends: Ids, first: int, count: int) -> Coded:
    """Label a side of ``count`` nodes from ``first``. The ends of its edges count from 0.

    Nodes without edges cost memory and nothing in the file, so too many of them are left out.
    """
    labels = NumberLabels(first, count)
    if count <= len(ends) + MAX_ISOLATED_NODES:
        return ends, labels
    used, ends = np.unique(ends, return_inverse=True)
    return ends, SubsetLabels(labels, used)


def check_range(numbers: Ids, first: int, last: int, what: str) -> None:
    outside = (numbers < first) | (numbers > last)
    if outside.any():
        raise InputError(
            f"the file uses {what} {numbers[outside][0]}, but by its header they run from "
            f"{first} to {last}"
        )


def across_sides(one: Ids, other: Ids, first: int, n_top: int, n_nodes: int) -> tuple[Coded, Coded]:
    """The sides of edges whose ends share one numbering, top nodes first."""
    for ends in (one, other):
        check_range(ends, first, first + n_nodes - 1, "node")
    top, bottom = np.minimum(one, other) - first, np.maximum(one, other) - first - n_top
    inside = np.flatnonzero((top >= n_top) | (bottom < 0))
    if len(inside):
        raise InputError(
            f"the edge {one[inside[0]]} {other[inside[0]]} lies inside one side: by the header, "
            f"the first side is nodes {first} to {first + n_top - 1}"
        )
    return declared_side(top, first, n_top), declared_side(bottom, first + n_top, n_nodes - n_top)


def read_entries(
    rows: Ids, columns: Ids, values: Any, shape: Sequence[int], first: int, rule: CellRule
) -> Reading:
    """A sparse matrix, whose ``rows`` and ``columns`` count from 0, and labels from ``first``."""
    is_edge = rule.edges(rule.kinds(values))
    rule.report_doubts()
    sides = map(declared_side, (rows[is_edge], columns[is_edge]), (first, first), shape)
    graph = graph_from_columns(*sides)
    graph._numbered_from = first

    def subtable(top: Set[Any], bottom: Set[Any]) -> list[Row]:
        inside = np.isin(rows + first, list(top)) & np.isin(columns + first, list(bottom))
        entries = zip(rows[inside] + first, columns[inside] + first, values[inside], strict=True)
        cells = {(i, j): str(value).removesuffix(".0") for i, j, value in entries}
        absent, across = "" if rule.takes_present else "0", sorted(bottom)
        lines = ([str(i), *(cells.get((i, j), absent) for j in across)] for i in sorted(top))
        return [["", *map(str, across)], *lines]

    return Reading(graph, subtable=subtable)
