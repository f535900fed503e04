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

from nx_kbiplex._graph import BipartiteGraph, HostLabels, graph_from_ids
from nx_kbiplex._inputs.pacing import Pacer
from nx_kbiplex._inputs.sides import NumberedGraph, choose_sides
from nx_kbiplex._labels import SubsetLabels
from nx_kbiplex._result import Biplex
from nx_kbiplex.solver.adjacency import Ids

Ends = NDArray[np.int32]

_END_OF_ROW = object()  # no node, so it gets no number
_HUB_SAMPLE = 2000  # neighbours of the largest hub, enough to reach the other hubs


class _NodeLabels(HostLabels):
    """All the nodes, looked up in the numbering that the conversion has already made."""

    def __init__(self, graph: NumberedGraph) -> None:
        super().__init__(graph.nodes)
        self._numbers = graph.numbers

    def find(self, label: Hashable) -> int | None:
        return self._numbers.get(label)


class _RowReader:
    """Numbers a graph's nodes, and reads their neighbours as numbers."""

    def __init__(self, G: nx.Graph, nodes: list[Hashable], pacer: Pacer) -> None:
        self.nodes = nodes
        self.numbers: dict[Hashable, int] = {}
        for batch in pacer.batches(nodes):
            self.numbers.update(zip(batch, count(len(self.numbers))))
        self._adjacency = G._adj
        self._pacer = pacer

    def read(self, numbers: Ids) -> tuple[Ends, Ends]:
        """The two ends of each edge that leaves these nodes."""
        rows = map(self._adjacency.__getitem__, map(self.nodes.__getitem__, numbers.tolist()))
        # One stream, so that no Python code runs per edge and a hub's row can be cut short.
        stream = chain.from_iterable(chain.from_iterable(zip(rows, repeat((_END_OF_ROW,)))))
        heads = self._pacer.array(map(self.numbers.get, stream, repeat(-1)))
        is_edge = heads >= 0
        tails = numbers.astype(np.int32)[np.cumsum(~is_edge, dtype=np.int32)[is_edge]]
        self._pacer.check()
        return tails, heads[is_edge]


def convert(G: nx.Graph, top_nodes: object, pacer: Pacer) -> BipartiteGraph:
    """Validate and convert `G`. Each side is numbered in the order of the graph's nodes."""
    graph = _number(G, pacer)
    pacer.edge_bound = len(graph.tails)
    is_top, named = choose_sides(G, graph, top_nodes, pacer)
    pacer.check()
    ids = (np.where(is_top, np.cumsum(is_top), np.cumsum(~is_top)) - 1).astype(np.int32)
    from_top = is_top[graph.tails]
    top = ids[np.where(from_top, graph.tails, graph.heads)]
    bottom = ids[np.where(from_top, graph.heads, graph.tails)]
    labels = _NodeLabels(graph)
    top_labels = SubsetLabels(labels, np.flatnonzero(is_top))
    bottom_labels = SubsetLabels(labels, np.flatnonzero(~is_top))
    pacer.check()
    return graph_from_ids(top, bottom, top_labels, bottom_labels, sides_named=named)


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
    pacer.edge_bound = int(degrees.sum()) // (1 if whole.is_directed() else 2)
    reader = _RowReader(G, _ordered_nodes(G, pacer), pacer)
    if G.is_directed():
        tails, heads = reader.read(np.arange(len(reader.nodes)))
    else:
        tails, heads = _undirected_edges(reader, degrees if whole is G else None)
    loops = tails[tails == heads]
    if len(loops):
        raise nx.NetworkXError(
            f"the graph is not bipartite: node {reader.nodes[loops[0]]!r} has a self-loop; "
            "remove such edges with G.remove_edges_from(list(nx.selfloop_edges(G)))"
        )
    return NumberedGraph(reader.nodes, reader.numbers, tails, heads)


def _undirected_edges(reader: _RowReader, degrees: Ends | None) -> tuple[Ends, Ends]:
    """Each edge once, though the graph lists it at both ends.

    Looking up labels is most of a conversion, so skip the rows of the nodes two steps from the
    largest hub. They are on one side, so their edges all turn up in other rows, and in a skewed
    graph they hold most edges. Edges left over show that the graph is not bipartite after all.
    """
    skipped = np.zeros(len(reader.nodes), dtype=np.bool_)
    if degrees is not None and len(degrees):
        _, near = reader.read(np.array([degrees.argmax()]))
        _, two_steps = reader.read(near[:_HUB_SAMPLE])
        skipped[two_steps] = True
    tails, heads = reader.read(np.flatnonzero(~skipped))
    read_once = skipped[heads]
    if degrees is not None and len(heads) + np.count_nonzero(read_once) != degrees.sum():
        return _undirected_edges(reader, None)
    keep = read_once | (heads >= tails)
    tails, heads = tails[keep], heads[keep]
    return np.minimum(tails, heads), np.maximum(tails, heads)  # as G.edges shows them
