"""Two-mode Pajek networks, alone (``.net``) or in a project file (``.paj``).

``*Vertices n n_top`` numbers both sides together from 1, top nodes first.
"""

from __future__ import annotations

import re
from array import array
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, warn
from nx_kbiplex._inputs.matrices import check_declared_size
from nx_kbiplex._inputs.read.numbered import across_sides, bad_line, whole_numbers
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._labels import Labels, NumberLabels, TextLabels

_VERTEX = re.compile(r'([0-9]{1,18})(?:\s+(?:"(.*?)"(?!\S)|([^\s"]\S*)).*)?')
_RELATION = re.compile(r"^[0-9]+:\s*")
_OTHER_OBJECTS = {"network", "partition", "vector", "permutation", "cluster", "hierarchy"}


class _Section(NamedTuple):
    keyword: str
    number: int
    heading: str
    lines: list[tuple[int, str]]


def read_pajek(text: Text) -> BipartiteGraph:
    vertices, *sections = _two_mode_network(text)
    n_nodes, n_top = _sizes(vertices)
    check_declared_size(n_nodes)
    if n_top > n_nodes:
        raise bad_line(vertices.number, vertices.heading, "the numbers of nodes and top nodes")
    if not sections:
        raise InputError("the network has no *Edges, *Arcs or *Matrix section; it may be cut short")
    ends = array("q")
    for section in sections:
        if section.keyword == "matrix":
            edges = _matrix_edges(section, n_top, n_nodes)
        elif section.keyword in ("edges", "arcs", "edgeslist", "arcslist"):
            edges = _listed_edges(section)
        else:
            raise bad_line(section.number, section.heading, "*Edges, *Arcs, their lists or *Matrix")
        for edge in edges:
            ends.extend(edge)
    pairs = np.asarray(ends)
    top, bottom = across_sides(pairs[::2], pairs[1::2], 1, n_top, n_nodes)
    names = _names(vertices, n_nodes)
    labels = _labels(names, range(1, n_top + 1)), _labels(names, range(n_top + 1, n_nodes + 1))
    return graph_from_ids(top, bottom, *labels)


def _sections(text: Text) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in text.content():
        if heading := re.match(r"\*\s*([A-Za-z]*)", line):
            sections.append(_Section(heading[1].lower(), number, line, []))
        elif sections:
            sections[-1].lines.append((number, line))
    return sections


def _sizes(section: _Section) -> list[int]:
    return whole_numbers(section.heading.partition("%")[0].split()[1:3]) or []


def _two_mode_network(text: Text) -> list[_Section]:
    """The sections of the first two-mode network, starting with its vertices."""
    networks: list[list[_Section]] = []
    current: list[_Section] = []
    for section in _sections(text):
        if section.keyword == "vertices" or section.keyword in _OTHER_OBJECTS:
            current = []
        if section.keyword == "vertices" and len(_sizes(section)) == 2:
            networks.append(current)
        current.append(section)
    if not networks:
        raise InputError(
            "the file has no two-mode network, which starts with '*Vertices nodes top_nodes'; "
            "add the second number, or load it with networkx.read_pajek and use from_networkx"
        )
    # A project's partitions and vectors may repeat the *Vertices line, and have no edges.
    networks = [network for network in networks if len(network) > 1] or networks[:1]
    if len(networks) > 1:
        warn(
            f"the file has {len(networks)} two-mode networks, and the first was read; "
            "to read another, save it in a file of its own"
        )
    return networks[0]


def _listed_edges(section: _Section) -> Iterator[tuple[int, int]]:
    is_list = section.keyword.endswith("list")
    for number, line in section.lines:
        words = _RELATION.sub("", line).split()
        nodes = whole_numbers(words if is_list else words[:2])
        if not nodes or (len(nodes) < 2 and not is_list):
            raise bad_line(number, line, "node numbers")
        for other in nodes[1:]:
            yield nodes[0], other


def _matrix_edges(section: _Section, n_top: int, n_nodes: int) -> Iterator[tuple[int, int]]:
    values = array("d")
    for number, line in section.lines:
        try:
            values.extend(map(float, line.split()))
        except ValueError as error:
            raise bad_line(number, line, "a row of numbers") from error
    n_bottom = n_nodes - n_top
    if len(values) not in (n_top * n_bottom, n_nodes * n_nodes):
        raise InputError(
            f"the matrix at line {section.number} should have {n_top:,} x {n_bottom:,} values, "
            f"and has {len(values):,}"
        )
    width, first = (n_bottom, n_top + 1) if len(values) == n_top * n_bottom else (n_nodes, 1)
    for position in np.flatnonzero(np.abs(np.asarray(values)) > 0).tolist():
        yield 1 + position // width, first + position % width


def _names(vertices: _Section, n_nodes: int) -> dict[int, str]:
    names = {}
    for number, line in vertices.lines:
        vertex = _VERTEX.fullmatch(line)
        if not vertex or not 1 <= int(vertex[1]) <= n_nodes:
            raise bad_line(number, line, f"a node number from 1 to {n_nodes}, and a name")
        if name := (vertex[2] or vertex[3] or "").strip():
            names[int(vertex[1])] = name
    return names


def _labels(names: dict[int, str], nodes: range) -> Labels:
    if not any(node in nodes for node in names):
        return NumberLabels(nodes.start, len(nodes))
    labels = [names.get(node) or str(node) for node in nodes]
    uses = Counter(labels)
    distinct: list[Hashable] = []
    # Nodes that share a name are still different nodes.
    for node, label in zip(nodes, labels, strict=True):
        if uses[label] > 1:
            while label in uses:
                label = f"{label} ({node})"
        distinct.append(label)
    return TextLabels(distinct)
