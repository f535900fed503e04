"""Turn a `BipartiteGraph` into a NetworkX graph, for ``nx.config.fallback_to_nx``."""

from __future__ import annotations

import networkx as nx
import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex.solver.adjacency import BOTTOM, TOP


def to_networkx(graph: BipartiteGraph) -> nx.Graph:
    """A graph with the same labels and edges, and the sides in the ``bipartite`` attribute."""
    top, bottom = (labels.take(np.arange(len(labels))) for labels in graph._labels)
    G = nx.Graph()
    G.add_nodes_from((label, {"bipartite": TOP}) for label in top)
    for label in bottom:
        if label in G:
            raise nx.NetworkXError(
                f"{label!r} is both a top and a bottom node, which a NetworkX graph would merge; "
                "give the two sides different labels"
            )
        G.add_node(label, bipartite=BOTTOM)
    top_ends, bottom_ends = (ends.tolist() for ends in graph._host_adjacency().edges())
    G.add_edges_from((top[u], bottom[v]) for u, v in zip(top_ends, bottom_ends, strict=True))
    return G
