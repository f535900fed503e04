"""Recognise what a caller passed as the graph."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._inputs.frames import libraries_of
from nx_kbiplex._inputs.networkx_graphs import convert
from nx_kbiplex._inputs.pacing import Pacer


class Input(NamedTuple):
    """The graph to search, and the NetworkX graph in host memory that it was made from, if any."""

    graph: BipartiteGraph
    original: nx.Graph | None = None


def from_networkx(G: nx.Graph, top_nodes: Iterable[Hashable] | None = None) -> BipartiteGraph:
    """Convert a NetworkX graph once, to search it many times.

    Parameters
    ----------
    G : NetworkX graph
        Any graph class or view. Direction, weights and parallel edges are ignored.
    top_nodes : iterable, optional
        All the nodes of the top side. By default the sides come from the ``bipartite`` node
        attribute (0 is top), and without that from 2-colouring.

    Returns
    -------
    BipartiteGraph
        A snapshot: later changes to `G` do not reach it.

    Raises
    ------
    NetworkXError
        If `G` is not bipartite with these sides, or its ``bipartite`` attribute is on only some
        nodes or has more than two values.
    NodeNotFound
        If `top_nodes` holds a node that is not in `G`.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_kbiplex import from_networkx
    >>> from_networkx(nx.davis_southern_women_graph())
    BipartiteGraph(n_top=18, n_bottom=14, n_edges=89)
    """
    return read_input(G, top_nodes, Pacer()).graph


def read_input(G: object, top_nodes: object, pacer: Pacer) -> Input:
    """Convert any accepted kind of graph. Each kind has its branch here, and nowhere else.

    A kind that subclasses ``nx.Graph`` but keeps its edges elsewhere, as nx-cugraph's does, must
    come before the ``nx.Graph`` branch.
    """
    if isinstance(G, BipartiteGraph):
        if top_nodes is not None:
            raise nx.NetworkXError(
                "a BipartiteGraph has its sides already; leave out top_nodes, "
                "or give it to from_networkx when making the graph"
            )
        return Input(G)
    libraries = libraries_of(G)
    # With NX_CUGRAPH_AUTOCONFIG even nx.Graph() is nx-cugraph's. Where its dictionaries exist they
    # are the truth, because setting a node attribute does not reach the copy on the GPU.
    if libraries & {"cugraph", "nx_cugraph"} and not getattr(G, "_is_on_cpu", False):
        return _from_device_graph(G, top_nodes, pacer, is_cugraph="cugraph" in libraries)
    if isinstance(G, nx.Graph):
        return Input(convert(G, top_nodes, pacer), original=G)
    raise nx.NetworkXError(
        f"G must be a NetworkX graph or a BipartiteGraph, not {type(G).__name__}{_advice(G)}"
    )


def _from_device_graph(G: Any, top_nodes: object, pacer: Pacer, *, is_cugraph: bool) -> Input:
    """The one place where cuGraph's and nx-cugraph's graphs arrive."""
    from nx_kbiplex.gpu import networks, rapids, sides

    if is_cugraph:
        return Input(networks.from_cugraph(rapids.open_device(), G, top_nodes))
    on_gpu = G._cudagraph if isinstance(G, nx.Graph) else G
    chosen = None if top_nodes is None else sides.as_collection(top_nodes)  # may be read twice
    graph = rapids.ingest(lambda device: networks.from_nx_cugraph(device, on_gpu, chosen))
    # A new wrapper, so that the caller's graph does not keep the dictionaries that this makes.
    return Input(graph or convert(on_gpu._to_compat_graph(), chosen, pacer))


def _advice(G: object) -> str:
    edges = "nx_kbiplex.from_edgelist(frame, top, bottom)"
    matrix = "nx_kbiplex.from_biadjacency_matrix(A)"
    # Asked of the type, because a lazy frame does work to answer for itself.
    if hasattr(type(G), "columns"):
        return f"; convert a table of edges with {edges}, or a crosstab with {matrix}"
    if hasattr(type(G), "shape"):
        return f"; convert a matrix with {matrix}, or a table of edges with {edges}"
    if isinstance(G, str | os.PathLike):
        return "; read a file with nx_kbiplex.read_graph(path)"
    if isinstance(G, Iterable):
        return "; make a graph from pairs of nodes with nx.Graph(edges)"
    return ""
