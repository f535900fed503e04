"""Graphs from cuGraph and nx-cugraph. The edges stay on the device."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._labels import Labels
from nx_kbiplex.gpu.device import MAX_ROWS, Device
from nx_kbiplex.gpu.labels import DeviceLabels, KeyedLabels
from nx_kbiplex.gpu.sides import (
    Numbered,
    Sides,
    as_collection,
    by_attribute,
    by_colouring,
    by_declared_sets,
    by_top_nodes,
    not_a_node,
    split,
)


def from_cugraph(device: Device, G: Any, top_nodes: object) -> BipartiteGraph:
    """Convert a ``cugraph.Graph``. Each side is numbered in the order of its labels."""
    if G.is_multi_gpu() or not hasattr(G, "decompress_to_edgelist"):
        raise nx.NetworkXError(
            "this cugraph.Graph is empty or is spread over several GPUs; "
            "build it with from_cudf_edgelist, or give the edges to nx_kbiplex.from_edgelist"
        )
    edges = _edge_list(G)
    if "src" not in edges.columns:
        raise nx.NetworkXError(
            "this cugraph.Graph names each node by several columns; "
            "combine them into one, and give the edges to nx_kbiplex.from_edgelist"
        )
    nodes = G.nodes()
    edges, numbers = edges[["src", "dst"]], device.cupy.arange(len(nodes), dtype=np.int32)
    for end, number in (("src", "tail"), ("dst", "head")):
        edges = edges.merge(device.cudf.DataFrame({end: nodes, number: numbers}), on=end)
    graph = Numbered(
        device, DeviceLabels(device, nodes), edges["tail"].values, edges["head"].values
    )
    if top_nodes is not None:
        sides = by_top_nodes(device, nodes, as_collection(top_nodes))
    elif sets := _declared_sets(G):
        sides = by_declared_sets(device, nodes, sets)
    else:
        sides = by_colouring(graph)
    return _bipartite(graph, sides, nodes, lambda values: DeviceLabels(device, values))


def _edge_list(G: Any) -> Any:
    """Unlike view_edge_list, this has the same column names however the graph was built."""
    try:
        return G.decompress_to_edgelist()
    except ValueError as error:
        if "size_type limit" not in str(error):
            raise
        limit = MAX_ROWS if G.is_directed() else MAX_ROWS // 2  # it lists each edge both ways
        raise nx.NetworkXError(
            f"this cugraph.Graph has more than {limit:,} edges, which is the most that cuGraph can "
            f"list; nx_kbiplex.from_edgelist takes up to {MAX_ROWS:,}"
        ) from error


def _declared_sets(G: Any) -> dict[Any, Any]:
    """What `sets` reads. That method drops the names, and completes a lone set on the host."""
    if not G.is_bipartite():
        return {}
    return {name: nodes for name, nodes in G._nodes.items() if name != "all_nodes"}


def from_nx_cugraph(device: Device, G: Any, top_nodes: object) -> BipartiteGraph:
    """Convert an ``nx_cugraph.CudaGraph``. Each side is numbered in the order of its nodes."""
    number_of = G.key_to_id  # None where each node is its own number

    def labels(numbers: Any) -> Labels:
        plain = DeviceLabels(device, numbers)
        return plain if number_of is None else KeyedLabels(plain, G.id_to_key, number_of)

    nodes = device.cudf.Series(device.cupy.arange(len(G)))
    graph = Numbered(device, labels(nodes), G.src_indices, G.dst_indices)
    sides = None
    if top_nodes is not None:
        chosen = as_collection(top_nodes)
        if number_of is not None:
            chosen = _look_up(device, number_of, chosen)
        sides = by_top_nodes(device, nodes, chosen)
    elif "bipartite" in G.node_values:
        sides = by_attribute(graph, G.node_values["bipartite"], G.node_masks.get("bipartite"))
    return _bipartite(graph, sides or by_colouring(graph), nodes, labels)


def _look_up(device: Device, number_of: dict[Any, int], chosen: Any) -> list[int]:
    if not isinstance(chosen, list):
        chosen = device.cudf.Series(chosen).to_pandas().tolist()
    try:
        return [number_of[node] for node in chosen]
    except KeyError as error:
        raise not_a_node(error.args[0]) from None
    except TypeError as error:
        raise nx.NetworkXError(f"top_nodes must hold nodes only ({error})") from None


def _bipartite(
    graph: Numbered, sides: Sides, nodes: Any, labels: Callable[[Any], Labels]
) -> BipartiteGraph:
    top, bottom = (
        labels(nodes.take(graph.device.cupy.flatnonzero(members)))
        for members in (sides.is_top, ~sides.is_top)
    )
    return BipartiteGraph(split(graph, sides), (top, bottom), sides.named)
