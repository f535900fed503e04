"""Burmeister's ``.cxt`` files of formal contexts: two counts, the names, then rows of crosses."""

from __future__ import annotations

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.cells import whole_numbers
from nx_kbiplex._inputs.matrix_graph import adjacency_of_mask
from nx_kbiplex._inputs.read.formats.numbered import bad_line
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._labels import TextLabels, distinct_names


def read_cxt(text: Text) -> BipartiteGraph:
    # A name may start with "#", so nothing is a comment.
    lines = [(number, line) for number, line in enumerate(map(str.strip, text.lines()), 1) if line]
    for start in (1, 2):  # the context may have a name
        sizes = whole_numbers([line for _, line in lines[start : start + 2]]) or []
        if len(sizes) == 2 and len(lines) == start + 2 + 2 * sizes[0] + sizes[1]:
            break
    else:
        raise InputError(
            "a .cxt file holds 'B', the numbers of objects and attributes, a line for each of "
            "their names, and a row for each object; this one has other lines, or is cut short"
        )
    n_top, n_bottom = sizes
    names, rows = [line for _, line in lines[start + 2 :]], lines[len(lines) - n_top :]
    for number, row in rows:
        if len(row) != n_bottom or row.strip(".xX"):
            raise bad_line(number, row, f"{n_bottom:,} marks, each 'X' or '.'")
    marks = np.frombuffer("".join(row for _, row in rows).encode(), np.uint8).reshape(sizes)
    top, bottom = (
        TextLabels(distinct_names(side, range(len(side))))
        for side in (names[:n_top], names[n_top : n_top + n_bottom])
    )
    return BipartiteGraph(adjacency_of_mask(marks != ord(".")), (top, bottom))
