"""Turn a NetworkX graph into a `BipartiteGraph`, and check answers against the original.

This reads the graph's own dictionaries: NetworkX's views are several times slower, and its
algorithms may be dispatched to another backend.
"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import chain, count, repeat

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._inputs.pacing import Pacer
from nx_kbiplex._inputs.sides import NumberedGraph, choose_sides, graph_from_colours
from nx_kbiplex._labels import HostLabels
from nx_kbiplex._result import Biplex

Ends = NDArray[np.int32]

_END_OF_ROW = object()  # no node, so it gets no number


class _NodeLabels(HostLabels):
    """All the nodes, looked up in the numbering that the conversion has already made."""

    def __init__(self, graph: NumberedGraph) -> None:
        super().__init__(graph.nodes)
        self._numbers = graph.numbers

    def find(self, label: Hashable) -> int | None:
        return self._numbers.get(label)


def convert(G: nx.Graph, top_nodes: object, pacer: Pacer) -> BipartiteGraph:
    """Validate and convert `G`. Each side is numbered in the order of the graph's nodes."""
    graph = _number(G, pacer)
    pacer.edge_bound = len(graph.tails)
    is_top, named = choose_sides(G, graph, top_nodes, pacer)
    pacer.check()
    return graph_from_colours(
        is_top, graph.tails, graph.heads, _NodeLabels(graph), sides_named=named
    )


def check_against(G: nx.Graph, biplex: Biplex) -> None:
    """Make sure that the biplex's edges and missing edges are what `G` itself has."""
    flipped = len(biplex.top) > len(biplex.bottom)
    rows, columns = (biplex.bottom, biplex.top) if flipped else (biplex.top, biplex.bottom)
    missing = set()
    for row in rows:
        absent = columns.difference(G._adj.get(row, ()))
        if G.is_directed():
            absent = absent.difference(G._pred.get(row, ()))
        missing.update([(column, row) if flipped else (row, column) for column in absent])
    if missing != biplex.missing_edges or len(rows) * len(columns) - len(missing) != biplex.n_edges:
        raise nx.NetworkXAlgorithmError(
            "the answer does not match the graph's edges; unless the graph changed during the "
            "search, this is a bug in nx-kbiplex"
        )


def _underlying(G: nx.Graph) -> nx.Graph:
    """The graph behind a view, or `G` itself."""
    while nx.is_frozen(G) and isinstance(getattr(G, "_graph", None), nx.Graph):
        G = G._graph
    return G


def _ordered_nodes(G: nx.Graph, pacer: Pacer) -> list[Hashable]:
    whole = _underlying(G)
    if whole is G:
        return list(chain.from_iterable(pacer.batches(G)))
    # A subgraph view may iterate over a set, whose order changes with the hash seed.
    shown = set(chain.from_iterable(pacer.batches(G)))
    return [node for batch in pacer.batches(whole) for node in batch if node in shown]


def _number(G: nx.Graph, pacer: Pacer) -> NumberedGraph:
    whole = _underlying(G)  # counting a view's edges is as slow as reading them
    pacer.edge_bound = len(whole) ** 2 // 4
    degrees = pacer.array(map(len, whole._adj.values()))
    pacer.edge_bound = int(degrees.sum(dtype=np.int64)) // (1 if whole.is_directed() else 2)
    nodes = _ordered_nodes(G, pacer)
    numbers: dict[Hashable, int] = {}
    for batch in pacer.batches(nodes):
        numbers.update(zip(batch, count(len(numbers))))
    tails, heads = _edges(G, nodes, numbers, pacer)
    loops = tails[tails == heads]
    if len(loops):
        raise nx.NetworkXError(
            f"the graph is not bipartite: node {nodes[loops[0]]!r} has a self-loop; "
            "remove such edges with G.remove_edges_from(list(nx.selfloop_edges(G)))"
        )
    return NumberedGraph(nodes, numbers, tails, heads)


def _edges(
    G: nx.Graph, nodes: list[Hashable], numbers: dict[Hashable, int], pacer: Pacer
) -> tuple[Ends, Ends]:
    """The numbers of the two ends of each edge, as ``G.edges`` shows them."""
    rows = map(G._adj.__getitem__, nodes)
    # One stream, so that no Python code runs per edge and a hub's row can be cut short.
    stream = chain.from_iterable(chain.from_iterable(zip(rows, repeat((_END_OF_ROW,)))))
    heads = pacer.array(map(numbers.get, stream, repeat(-1)))
    tails = np.cumsum(heads < 0, dtype=np.int32)
    pacer.check()
    is_kept = heads >= (0 if G.is_directed() else tails)  # an undirected edge is in two rows
    return tails[is_kept], heads[is_kept]
