"""Pajek networks, alone (``.net``) or in a project file (``.paj``).

``*Vertices n n_top`` numbers both sides together from 1, top nodes first. Without ``n_top``, the
sides are found as for a NetworkX graph. NetworkX's own reader is not used even then: it takes
``*Edgeslist`` for pairs, merges nodes that share a name, and fails on an apostrophe that it wrote.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from itertools import chain, product
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import InputError, warn
from nx_kbiplex._inputs.cells import whole_numbers
from nx_kbiplex._inputs.read.formats import numbered
from nx_kbiplex._inputs.read.formats.networkx_files import graph_of_networkx
from nx_kbiplex._inputs.read.formats.numbered import bad_line
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._labels import Labels, TextLabels, all_labels, distinct_names, some_numbers
from nx_kbiplex.solver.adjacency import Ids

_VERTEX = re.compile(r'([0-9]{1,18})(?:\s+(?:"(.*?)"(?!\S)|([^\s"]\S*)).*)?')
_SIDE = re.compile(r' bipartite "?([^\s"]+)"?(?=(?:[^"]*"[^"]*")*[^"]*$)')  # outside any quotes
_RELATION = re.compile(r"^[0-9]+:\s*")
_OBJECTS = {"vertices", "network", "partition", "vector", "permutation", "cluster", "hierarchy"}


class _Section(NamedTuple):
    keyword: str
    number: int
    heading: str
    lines: list[tuple[int, str]]


def read_pajek(text: Text) -> BipartiteGraph:
    vertices, *sections = _network(text)
    n_nodes, *two_mode = _sizes(vertices)
    numbered.check_declared(0, n_nodes)
    n_top = two_mode[0] if two_mode else 0
    if n_top > n_nodes:
        raise bad_line(vertices.number, vertices.heading, "the numbers of nodes and top nodes")
    if not sections:
        raise InputError("the network has no *Edges, *Arcs or *Matrix section; it may be cut short")
    edges = (edge for section in sections for edge in _edges(section, n_top, n_nodes))
    pairs, names = np.fromiter(chain.from_iterable(edges), np.int64), _names(vertices, n_nodes)
    if not two_mode:
        return _one_mode(pairs, names, vertices, n_nodes)
    top, bottom = numbered.across_sides(pairs[::2], pairs[1::2], 1, n_top, n_nodes)
    return graph_from_ids(top[0], bottom[0], _named(top[1], names), _named(bottom[1], names))


def _one_mode(
    pairs: Ids, names: dict[int, str], vertices: _Section, n_nodes: int
) -> BipartiteGraph:
    numbered.check_range(pairs, 1, n_nodes, "node")
    # Only nodes that the file mentions, since each costs NetworkX some dictionaries.
    listed = np.array([int(line.split()[0]) for _, line in vertices.lines], dtype=np.int64)
    mentioned = np.union1d(pairs, listed)
    numbers = some_numbers(mentioned)
    node = dict(zip(mentioned.tolist(), all_labels(_named(numbers, names)), strict=True))
    G = nx.empty_graph(node.values())
    G.add_edges_from((node[u], node[v]) for u, v in pairs.reshape(-1, 2).tolist())
    for number, (_, line) in zip(listed.tolist(), vertices.lines, strict=True):
        if side := _SIDE.search(line):
            G.nodes[node[number]]["bipartite"] = side[1]
    return graph_of_networkx(G)


def _sizes(section: _Section) -> list[int]:
    return whole_numbers(section.heading.partition("%")[0].split()[1:3]) or []


def _network(text: Text) -> list[_Section]:
    """The sections of the first two-mode network, or else one-mode, starting with its vertices."""
    objects: list[list[_Section]] = []
    for number, line in text.content():
        if heading := re.match(r"\*\s*([A-Za-z]*)", line):
            if (keyword := heading[1].lower()) in _OBJECTS or not objects:
                objects.append([])
            objects[-1].append(_Section(keyword, number, line, []))
        elif objects:
            objects[-1][-1].lines.append((number, line))
    networks = [each for each in objects if each[0].keyword == "vertices" and _sizes(each[0])]
    if not networks:
        raise InputError("the file has no network, which starts with '*Vertices' and their number")
    # A project's partitions and vectors may repeat the *Vertices line, and have no edges.
    networks = [network for network in networks if len(network) > 1] or networks[:1]
    two_mode = [network for network in networks if len(_sizes(network[0])) == 2]
    networks = two_mode or networks
    if len(networks) > 1:
        warn(
            f"the file has {len(networks)} {'two' if two_mode else 'one'}-mode networks, and the "
            "first was read; to read another, save it in a file of its own"
        )
    return networks[0]


def _edges(section: _Section, n_top: int, n_nodes: int) -> Iterator[tuple[int, int]]:
    if section.keyword == "matrix":
        return _matrix_edges(section, n_top, n_nodes)
    if section.keyword not in ("edges", "arcs", "edgeslist", "arcslist"):
        raise bad_line(section.number, section.heading, "*Edges, *Arcs, their lists or *Matrix")
    return _listed_edges(section)


def _listed_edges(section: _Section) -> Iterator[tuple[int, int]]:
    is_list = section.keyword.endswith("list")
    for number, line in section.lines:
        words = _RELATION.sub("", line).split()
        nodes = whole_numbers(words if is_list else words[:2])
        if not nodes or (len(nodes) < 2 and not is_list):
            raise bad_line(number, line, "node numbers")
        yield from product(nodes[:1], nodes[1:])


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


def _named(numbers: Labels, names: dict[int, str]) -> Labels:
    nodes: list[Any] = all_labels(numbers)
    if names.keys().isdisjoint(nodes):
        return numbers
    # Nodes that share a name are still different nodes.
    return TextLabels(distinct_names([names.get(node) or str(node) for node in nodes], nodes))
