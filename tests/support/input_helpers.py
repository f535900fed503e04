"""Sample data for the input tests, and graphs as plain sets to compare them with."""

import ast
import io
import random
import re
import warnings

import numpy as np

from nx_kbiplex._input_errors import InputError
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
    return read_source(
        io.BytesIO(data) if isinstance(data, bytes) else data, ReadOptions(*arguments, **options)
    )


def read(content, *arguments, **options):
    return reading(content, *arguments, **options).graph


def read_with_doubts(content, **options):
    """The graph, or None if the file is refused, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read(content, **options), [str(warning.message) for warning in caught]
        except InputError as error:
            return None, [str(error)]


def first_advice(message):
    """The options that a message offers first: as keywords, and as flags."""
    offer = re.split(r", and (?:to keep|if)|, or |; if ", message.partition("pass ")[2])[0]
    found = re.findall(r"(\w+)=(\[.*?\]|'.*?'|\S+) \((--.*?)\)(?= |$)", offer)
    assert found, message
    keywords = {name: ast.literal_eval(value) for name, value, _ in found}
    return keywords, " ".join(flags for _, _, flags in found)


def edges_drawn(picture, rows, columns):
    """The edges of a picture such as "110 011", which has a word for each row."""
    lines = zip(rows, picture.split(), strict=True)
    cells = ((r, c, mark) for r, line in lines for c, mark in zip(columns, line, strict=True))
    return {(row, column) for row, column, mark in cells if mark == "1"}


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
