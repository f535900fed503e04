"""KONECT's ``out.*`` files: ``% bip ...``, optionally ``% edges top bottom``, then the edges."""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, option, warn
from nx_kbiplex._inputs.cells import whole_numbers
from nx_kbiplex._inputs.read.formats import numbered
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._labels import some_numbers


def read_konect(text: Text) -> BipartiteGraph:
    lines = filter(None, map(str.strip, text.lines()))
    header = [line.lstrip("%").split() for line in takewhile(lambda line: line[0] == "%", lines)]
    if header and header[0][:1] in (["sym"], ["asym"]):
        raise InputError(
            f"this KONECT network is marked '{header[0][0]}', so it is not bipartite; to take its "
            f"sources and targets as the two sides, pass {option('format', 'edgelist')}"
        )
    counts = whole_numbers(header[1]) if len(header) > 1 and len(header[1]) == 3 else None
    if counts:
        numbered.check_declared(counts[0], counts[1] + counts[2])
    ends = numbered.read_numbers(text, 0, ["i8", "i8"], "two node numbers")
    if counts and len(ends[0]) < counts[0]:
        warn(
            f"the header declares {counts[0]:,} edges and the file has {len(ends[0]):,}; "
            "it may be cut short"
        )
    if not len(ends[0]):
        raise InputError("the file holds no edges")
    if min(ends[0].min(), ends[1].min()) < 0:
        raise InputError(f"a node number is negative; try {option('format', 'edgelist')}")
    (tops, top), (bottoms, bottom) = (np.unique(side, return_inverse=True) for side in ends)
    return graph_from_ids(top, bottom, some_numbers(tops), some_numbers(bottoms))
