"""Sample data for the input tests, and graphs as plain sets to compare them with."""

import io
import random

import numpy as np

from nx_kbiplex._inputs.read.api import read_source
from nx_kbiplex._inputs.read.options import ReadOptions


def edges_of(graph):
    top, bottom = graph._host_adjacency().edges()
    return set(zip(graph._labels[0].take(top), graph._labels[1].take(bottom), strict=True))


def labels_of(graph, side):
    labels = graph._labels[side]
    return labels.take(np.arange(len(labels)))


def assert_graph(graph, edges):
    """The graph has exactly these edges, and no other nodes."""
    assert edges_of(graph) == set(edges)
    assert graph.n_top == len({top for top, _ in edges})
    assert graph.n_bottom == len({bottom for _, bottom in edges})


def reading(content, *arguments, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_source(io.BytesIO(data), ReadOptions(*arguments, **options))


def read(content, *arguments, **options):
    return reading(content, *arguments, **options).graph


def lines(edges, pattern="{},{}"):
    """One line an edge. In the pattern, {i} counts rows from 0 and {w} is a small weight."""
    return "".join(pattern.format(*edge, i=i, w=i % 5 + 1) + "\n" for i, edge in enumerate(edges))


def _some_pairs(tops, bottoms):
    return random.Random(0).sample([(top, bottom) for top in tops for bottom in bottoms], 30)


NUMBERS = _some_pairs("123456", "1234567")
WORDS = _some_pairs(
    ["Ann", "Bob", "Zoë", "José", "Eve", "NA"], ["tea", "café", "jam", "rye", "oat", "fig", "nut"]
)
CODES = [(f"u{top}", f"p{bottom}") for top, bottom in NUMBERS]
