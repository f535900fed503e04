"""FastBB's ``.g`` files: ``nodes top_nodes edges``, then each node followed by its neighbours.

Both sides share one numbering from 0, top nodes first.
"""

from __future__ import annotations

from array import array
from itertools import zip_longest

import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, warn
from nx_kbiplex._inputs.cells import whole_numbers
from nx_kbiplex._inputs.coded import graph_from_columns
from nx_kbiplex._inputs.read.formats import numbered
from nx_kbiplex._inputs.read.formats.numbered import bad_line
from nx_kbiplex._inputs.read.text import Text


def looks_like_adjacency(text: Text) -> bool:
    """Whether a line of three counts is followed by one line for each node, in order."""
    lines = text.content()
    counts = whole_numbers(next(lines, (0, ""))[1].split())
    if not counts or len(counts) != 3 or not 0 < counts[1] < counts[0]:
        return False
    firsts = (line.split(maxsplit=1)[0] for _, line in lines)
    return all(first == node for first, node in zip_longest(firsts, map(str, range(counts[0]))))


def read_adjacency(text: Text) -> BipartiteGraph:
    lines = text.content()
    number, line = next(lines, (1, ""))
    counts = whole_numbers(line.split())
    if not counts or len(counts) != 3 or counts[1] > counts[0]:
        raise bad_line(number, line, "the numbers of nodes, top nodes and edges")
    n_nodes, n_top, n_declared = counts
    numbered.check_declared(n_declared, n_nodes)

    nodes, degrees, neighbours = array("q"), array("q"), array("q")
    for number, line in lines:
        try:
            node, *near = map(int, line.split())
            nodes.append(node)
            neighbours.extend(near)
        except (ValueError, OverflowError) as error:
            raise bad_line(number, line, "a node's number and those of its neighbours") from error
        degrees.append(len(near))
    if not nodes:
        raise InputError("the file holds no edges")
    sources = np.repeat(np.asarray(nodes), np.asarray(degrees))
    sides = numbered.across_sides(sources, np.asarray(neighbours), 0, n_top, n_nodes)
    graph = graph_from_columns(*sides)
    # Published files miscount their edges, so that alone is no sign of damage.
    if graph.n_edges < n_declared and len(nodes) < n_nodes:
        warn(
            f"the header declares {n_nodes:,} nodes and {n_declared:,} edges, and the file lists "
            f"{len(nodes):,} and {graph.n_edges:,}; it may be cut short"
        )
    return graph
