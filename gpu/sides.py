"""Splitting a graph's nodes into two sides on the device, by the rules that hold on the host."""

from __future__ import annotations

from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_kbiplex._labels import Labels
from nx_kbiplex._nodes import BOTTOM_VALUES, TOP_VALUES, is_on_a_device, require_collection
from nx_kbiplex.gpu.columns import running_totals
from nx_kbiplex.gpu.device import Array, Device
from nx_kbiplex.gpu.graph import DeviceGraph, build_graph


class Numbered(NamedTuple):
    """A graph's nodes numbered from 0, and the two ends of each edge."""

    device: Device
    nodes: Labels
    tails: Array
    heads: Array

    def first_node(self, numbers: Array) -> object:
        return self.nodes.take(self.device.fetch(self.device.cupy.sort(numbers)[:1]))[0]


class Sides(NamedTuple):
    is_top: Array
    named: bool  # whether the user said which side is the top
    advice: str  # for an edge inside a side


def split(graph: Numbered, sides: Sides) -> DeviceGraph:
    """Check every edge, and number each side in the order of the nodes."""
    device, tails, heads, is_top = graph.device, graph.tails, graph.heads, sides.is_top
    from_top = is_top[tails]
    inside = device.cupy.flatnonzero(from_top == is_top[heads])
    if len(inside):
        edge = (graph.first_node(tails[inside[:1]]), graph.first_node(heads[inside[:1]]))
        raise nx.NetworkXError(
            f"the graph is not bipartite: edge {edge!r} has both ends on one side; {sides.advice}"
        )
    tops_before = running_totals(device, is_top)
    top = tops_before[device.cupy.where(from_top, tails, heads)]
    bottom = device.cupy.where(from_top, heads, tails)
    n_top = int(tops_before[-1])
    return build_graph(device, top, bottom - tops_before[bottom], n_top, len(is_top) - n_top)


def as_collection(top_nodes: Any) -> Any:
    """A device column as it is, and any other collection as a list."""
    if hasattr(type(top_nodes), "as_cpu_object"):
        # A proxy of cudf.pandas. Its array of objects claims to be on the device, and cannot be.
        is_numbers = hasattr(top_nodes, "dtype") and top_nodes.dtype.kind in "iu"
        top_nodes = top_nodes.as_gpu_object() if is_numbers else top_nodes.as_cpu_object()
    if is_on_a_device(top_nodes):
        return top_nodes
    nodes = require_collection(top_nodes)
    return nodes.tolist() if isinstance(nodes, np.ndarray) else list(nodes)


def not_a_node(label: object) -> Exception:
    error: Exception = nx.NodeNotFound(f"top_nodes holds {label!r}, which is not in the graph")
    return error


def by_top_nodes(device: Device, nodes: Any, top_nodes: Any) -> Sides:
    """``nodes`` is a Series of every node, and ``top_nodes`` is from `as_collection`."""
    advice = "top_nodes must hold every node of one side and none of the other"
    if not len(top_nodes):
        return Sides(device.cupy.zeros(len(nodes), dtype=np.bool_), True, advice)
    try:
        chosen = device.cudf.Series(top_nodes)
    except (TypeError, ValueError, OverflowError) as error:
        raise nx.NetworkXError(f"top_nodes must hold nodes only ({error})") from None
    chosen = _without_categories(chosen)
    strangers = device.cupy.flatnonzero(~chosen.isin(nodes).values)
    if len(strangers):
        raise not_a_node(_first_label(chosen, strangers))
    return Sides(nodes.isin(chosen).values, True, advice)


def by_declared_sets(device: Device, nodes: Any, sets: dict[Any, Any]) -> Sides:
    """From a cugraph.BiPartiteGraph's one or two named sets, which may list nodes with no edge.

    The names mean what the 'bipartite' attribute's values do. Failing that the first set is the
    top, as it is for cuGraph.
    """
    names = sorted(sets, key=lambda name: (name not in TOP_VALUES, name in BOTTOM_VALUES))
    first, *second = (nodes.isin(_without_categories(sets[name])).values for name in names)
    if second and len(in_both := device.cupy.flatnonzero(first & second[0])):
        raise nx.NetworkXError(
            f"node {_first_label(nodes, in_both)!r} is in both of the graph's bipartite sets; "
            "remove it from one, or give each side its own ids with nx_kbiplex.from_edgelist"
        )
    advice = "remove the edge, or correct the sets given to add_nodes_from"
    return Sides(~first if names[0] in BOTTOM_VALUES else first, True, advice)


def _without_categories(column: Any) -> Any:
    """cuDF's isin would compare the types, and match nothing."""
    is_coded = column.dtype.name == "category"
    return column.astype(column.dtype.categories.dtype) if is_coded else column


def _first_label(column: Any, rows: Array) -> object:
    return column.take(rows[:1]).to_pandas().tolist()[0]


def by_attribute(graph: Numbered, values: Any, mask: Any) -> Sides | None:
    """From the 'bipartite' attribute and where it is set. nx-cugraph keeps text on the host."""
    cupy = graph.device.cupy
    is_set = cupy.ones(len(values), dtype=np.bool_) if mask is None else cupy.asarray(mask)
    names = None
    if isinstance(values, np.ndarray):
        codes: dict[Any, int] = {None: -1}
        values = cupy.asarray([codes.setdefault(v, len(codes) - 1) for v in values.tolist()])
        names, is_set = list(codes)[1:], is_set & (values >= 0)
    is_set = is_set & (values == values)  # NaN is how tables spell a missing value
    if not int(cupy.count_nonzero(is_set)):
        return None
    found = graph.device.fetch(cupy.unique(values[is_set])[:3]).tolist()
    meanings = found if names is None else [names[code] for code in found]
    if len(found) > 2:
        raise nx.NetworkXError(
            f"the 'bipartite' attribute has more than two values, such as {meanings!r}; "
            "use one for each side, or pass top_nodes"
        )
    # An isolated node is in no answer, so it needs no side.
    for ends in (graph.tails, graph.heads):
        if len(lacking := ends[~is_set[ends]]):
            raise nx.NetworkXError(
                f"only some nodes have the 'bipartite' attribute: {graph.first_node(lacking)!r} "
                "has none; set it on every node, or pass top_nodes"
            )
    advice = "remove the edge, or correct the 'bipartite' attribute of its ends"
    tops = [value for value, meaning in zip(found, meanings, strict=True) if meaning in TOP_VALUES]
    if not tops and all(meaning in BOTTOM_VALUES for meaning in meanings):
        return Sides(cupy.zeros(len(values), dtype=np.bool_), True, advice)
    return Sides(is_set & (values == (tops or found)[0]), bool(tops), advice)


def by_colouring(graph: Numbered) -> Sides:
    """The host's `two_colour`, with an atomic minimum to pick each tree's new parent."""
    cupy, tails, heads = graph.device.cupy, graph.tails, graph.heads
    # The parent, then whether they differ. Twice a node's number fits 32 bits only unsigned.
    link = 2 * cupy.arange(len(graph.nodes), dtype=np.uint32)
    while len(tails):
        apart = cupy.flatnonzero((link[tails] ^ link[heads]) > 1)
        if not len(apart):
            break
        tails, heads = tails[apart], heads[apart]
        ends = link[tails], link[heads]
        low, high = cupy.minimum(*ends), cupy.maximum(*ends)
        cupy.minimum.at(link, high >> 1, low ^ (high & 1) ^ 1)
        while int(cupy.count_nonzero(link != (shortcut := link[link >> 1] ^ (link & 1)))):
            link = shortcut
    return Sides(link & 1 == 0, False, "it is on an odd cycle, so remove the edges within a kind")
