"""Choose the part of the biadjacency matrix that a picture shows."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Collection, Hashable
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._result import Biplex
from nx_kbiplex._wording import in_order, natural_key
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Adjacency

MAX_NEIGHBOURS = 8

# Given a side and some of its nodes: how many of them each node of the other side is adjacent to.
EdgeCounter = Callable[[int, Collection[Hashable]], Counter[Hashable]]


class Lines(NamedTuple):
    """The rows or the columns. A line holds one node, except for the fold, which holds several."""

    nodes: list[list[Hashable]]
    members: range  # the lines that belong to the biplex; neighbours lie before and after


class Excerpt(NamedTuple):
    rows: Lines
    columns: Lines
    density: NDArray[np.float64]  # the share of each cell's node pairs that are edges


def make_excerpt(G: object, biplex: Biplex, room: tuple[int, int]) -> Excerpt:
    """Fit the biplex into about `room` rows and columns, or more if its missing edges need them."""
    count_edges = _edge_counter(G)
    members = (biplex.top, biplex.bottom)
    edges_in = (count_edges(BOTTOM, biplex.bottom), count_edges(TOP, biplex.top))
    if sum(edges_in[TOP][node] for node in biplex.top) != biplex.n_edges:
        raise nx.NetworkXError("the biplex's edges are not G's; pass the graph that was searched")
    near = [
        _nearest(members[side], edges_in[side], min(MAX_NEIGHBOURS, max(2, room[side] // 5)))
        for side in (TOP, BOTTOM)
    ]
    misses = [Counter(pair[side] for pair in biplex.missing_edges) for side in (TOP, BOTTOM)]
    most_misses = max((*misses[TOP].values(), *misses[BOTTOM].values()), default=0)

    def lines(side: int) -> Lines:
        gaps = [
            in_order(members[side].difference(count_edges(1 - side, [node])))
            for node in near[1 - side]
        ]
        # One gap more than any member has shows why a neighbour is outside.
        needed = set(misses[side]).union(*(missed[: most_misses + 1] for missed in gaps))
        wanted = [node for turn in zip_longest(*gaps) for node in turn if node is not None]
        return _lines(members[side], near[side], needed, wanted, room[side])

    rows, columns = lines(TOP), lines(BOTTOM)
    density = np.zeros((len(rows.nodes), len(columns.nodes)))
    for i, row in enumerate(rows.nodes):
        edges = count_edges(TOP, row)
        density[i] = [sum(edges[node] for node in line) / len(line) for line in columns.nodes]
        density[i] /= len(row)
    return Excerpt(rows, columns, density)


def _lines(
    members: frozenset[Hashable],
    neighbours: list[Hashable],
    needed: set[Hashable],
    wanted: list[Hashable],
    room: int,
) -> Lines:
    """Each ``needed`` member gets a line. Any room that is left goes to the ``wanted`` first."""
    others = [node for node in dict.fromkeys(wanted + in_order(members)) if node not in needed]
    spare = room - len(neighbours) - len(needed)
    folded = others[max(spare - 1, 0) :] if len(others) > max(spare, 1) else []
    inside = [[node] for node in in_order(members.difference(folded))] + [folded] * bool(folded)
    # The nearest neighbours lie next to the biplex, on alternate sides of it.
    before = [[node] for node in reversed(neighbours[1::2])]
    after = [[node] for node in neighbours[::2]]
    return Lines(before + inside + after, range(len(before), len(before) + len(inside)))


def _nearest(
    members: frozenset[Hashable], edges_in: Counter[Hashable], count: int
) -> list[Hashable]:
    """The outside nodes with the most edges into the biplex."""
    outside = {node: edges for node, edges in edges_in.items() if node not in members}
    fewest = min(heapq.nlargest(count, outside.values()), default=0)
    candidates = (node for node, edges in outside.items() if edges >= fewest)
    return heapq.nsmallest(count, candidates, key=lambda node: (-outside[node], natural_key(node)))


def _edge_counter(G: object) -> EdgeCounter:
    if isinstance(G, BipartiteGraph):
        return partial(_count_in_compact, G, G._host_adjacency())
    if isinstance(G, nx.Graph):
        return partial(_count_in_networkx, G)
    raise TypeError(f"G must be a NetworkX graph or a BipartiteGraph, not {type(G).__name__}")


def _count_in_networkx(G: nx.Graph, side: int, nodes: Collection[Hashable]) -> Counter[Hashable]:
    counts: Counter[Hashable] = Counter()
    for node in nodes:
        if node not in G:
            raise _not_in_graph(node)
        counts.update({*G.adj[node], *(G.pred[node] if G.is_directed() else ())})
    return counts


def _count_in_compact(
    graph: BipartiteGraph, adjacency: Adjacency, side: int, nodes: Collection[Hashable]
) -> Counter[Hashable]:
    ends = []
    for node in nodes:
        vertex = graph._labels[side].find(node)
        if vertex is None:
            raise _not_in_graph(node)
        ends.append(adjacency.neighbours_of(side, vertex))
    vertices, counts = np.unique(np.concatenate(ends), return_counts=True)
    return Counter(dict(zip(graph._labels[1 - side].take(vertices), counts.tolist(), strict=True)))


def _not_in_graph(node: Hashable) -> nx.NodeNotFound:
    return nx.NodeNotFound(
        f"the biplex's node {node!r} is not in G; pass the graph that was searched"
    )
