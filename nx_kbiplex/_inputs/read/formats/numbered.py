"""What the formats with numbered nodes share: reading numbers, and checking them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._input_errors import InputError, excerpt
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._labels import NumberLabels, SubsetLabels
from nx_kbiplex.solver.adjacency import Ids

MAX_DECLARED_EDGES = 2_000_000_000
MAX_ISOLATED_NODES = 1_000_000

_WHOLE_NUMBER = re.compile(r"\+?[0-9]{1,18}")


def bad_line(number: int, line: str, expected: str) -> InputError:
    return InputError(f"line {number} should hold {expected}, but is {excerpt(line)}")


def whole_numbers(words: Sequence[str]) -> list[int] | None:
    """These words as numbers, if they are all whole and not negative."""
    return list(map(int, words)) if all(map(_WHOLE_NUMBER.fullmatch, words)) else None


def read_numbers(text: Text, skip: int, kinds: Sequence[str], expected: str) -> list[NDArray[Any]]:
    """The first columns of the lines after ``skip``, each with its NumPy type from ``kinds``."""
    row_type = np.dtype([(f"column{i}", kind) for i, kind in enumerate(kinds)])

    def parse(lines: Any) -> NDArray[Any]:
        columns = range(len(kinds))
        return np.loadtxt(lines, row_type, comments="%", usecols=columns, ndmin=1)

    def content() -> Any:
        return ((number, line) for number, line in text.content() if number > skip)

    if next(content(), None) is None:
        return [np.empty(0, kind) for kind in kinds]
    try:
        plain = b"#" not in text.data
        rows = parse(text.lines(skip) if plain else (line for _, line in content()))
    except ValueError as error:
        for number, line in content():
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


def check_declared_edges(n_edges: int) -> None:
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


def across_sides(one: Ids, other: Ids, first: int, n_top: int, n_nodes: int) -> tuple[Ids, Ids]:
    """Split edges whose ends share one numbering, top nodes first, into ids for each side."""
    for ends in (one, other):
        check_range(ends, first, first + n_nodes - 1, "node")
    top, bottom = np.minimum(one, other) - first, np.maximum(one, other) - first - n_top
    inside = np.flatnonzero((top >= n_top) | (bottom < 0))
    if len(inside):
        raise InputError(
            f"the edge {one[inside[0]]} {other[inside[0]]} lies inside one side: by the header, "
            f"the first side is nodes {first} to {first + n_top - 1}"
        )
    return top, bottom
