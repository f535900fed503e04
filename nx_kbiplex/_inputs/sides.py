"""Decide which side each node of a graph with one set of ids is on."""

from __future__ import annotations

import reprlib
from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._inputs.pacing import Pacer
from nx_kbiplex._labels import Labels, SubsetLabels
from nx_kbiplex._nodes import BOTTOM_VALUES, TOP_VALUES, on_the_host, require_collection
from nx_kbiplex.solver.adjacency import Ids

_UNSET = -1


class NumberedGraph(NamedTuple):
    """A graph's nodes numbered from 0, and the two ends of each edge."""

    nodes: list[Hashable]
    numbers: dict[Hashable, int]
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]


class Sides(NamedTuple):
    """``named`` is whether the user said which side is the top."""

    is_top: NDArray[np.bool_]
    named: bool


def choose_sides(G: nx.Graph, graph: NumberedGraph, top_nodes: object, pacer: Pacer) -> Sides:
    """Take the sides from `top_nodes`, the attribute or 2-colouring, and check every edge."""
    if top_nodes is not None:
        sides = Sides(_mark_top_nodes(graph, top_nodes, pacer), named=True)
        advice = "top_nodes must hold every node of one side and none of the other"
    elif (from_attribute := _read_attribute(G, graph, pacer)) is not None:
        sides = from_attribute
        advice = "remove the edge, or correct the 'bipartite' attribute of its ends"
    else:
        sides = Sides(two_colour(len(graph.nodes), graph.tails, graph.heads, pacer), named=False)
        advice = None
    pacer.check()
    inside = np.flatnonzero(sides.is_top[graph.tails] == sides.is_top[graph.heads])
    if not len(inside):
        return sides
    tail, head = graph.tails[inside[0]], graph.heads[inside[0]]
    edge = (graph.nodes[tail], graph.nodes[head])
    if advice is None:
        raise nx.NetworkXError(
            f"the graph is not bipartite: edge {edge!r} is on an odd cycle; "
            "remove the edges that join two nodes of the same kind"
        )
    side = "top" if sides.is_top[tail] else "bottom"
    raise nx.NetworkXError(
        f"the graph is not bipartite with these sides: edge {edge!r} joins two {side} nodes; "
        + advice
    )


def graph_from_colours(
    is_top: NDArray[np.bool_], tails: Ids, heads: Ids, nodes: Labels, *, sides_named: bool
) -> BipartiteGraph:
    """Make a graph of edges that each join two colours. Each side keeps the order of ``nodes``."""
    ids = (np.where(is_top, np.cumsum(is_top), np.cumsum(~is_top)) - 1).astype(np.int32)
    from_top = is_top[tails]
    top, bottom = ids[np.where(from_top, tails, heads)], ids[np.where(from_top, heads, tails)]
    labels = (SubsetLabels(nodes, np.flatnonzero(side)) for side in (is_top, ~is_top))
    return graph_from_ids(top, bottom, *labels, sides_named=sides_named)


def _mark_top_nodes(graph: NumberedGraph, top_nodes: object, pacer: Pacer) -> NDArray[np.bool_]:
    is_top = np.zeros(len(graph.nodes), dtype=np.bool_)
    for batch in pacer.batches(require_collection(on_the_host(top_nodes))):
        try:
            is_top[[graph.numbers[node] for node in batch]] = True
        except KeyError as error:
            raise nx.NodeNotFound(
                f"top_nodes holds {error.args[0]!r}, which is not in the graph; "
                "keep only the graph's nodes, as in [n for n in top_nodes if n in G]"
            ) from None
        except TypeError as error:
            raise nx.NetworkXError(f"top_nodes must hold nodes only ({error})") from None
    return is_top


def _read_attribute(G: nx.Graph, graph: NumberedGraph, pacer: Pacer) -> Sides | None:
    codes, values = _attribute_codes(G, graph.nodes, pacer)
    if not values:
        return None
    # An isolated node is in no answer, so it needs no side.
    unset = codes == _UNSET
    for ends in (graph.tails, graph.heads):
        lacking = ends[unset[ends]]
        if len(lacking):
            raise nx.NetworkXError(
                f"only some nodes have the 'bipartite' attribute: {graph.nodes[lacking.min()]!r} "
                "has none; set it on every node, or pass top_nodes"
            )
    for code, value in enumerate(values):
        if value in TOP_VALUES:
            return Sides(codes == code, named=True)
    if all(value in BOTTOM_VALUES for value in values):
        return Sides(np.zeros(len(codes), dtype=np.bool_), named=True)
    return Sides(codes == 0, named=False)


def _attribute_codes(
    G: nx.Graph, nodes: list[Hashable], pacer: Pacer
) -> tuple[NDArray[np.int32], list[Hashable]]:
    """The attribute's distinct values in order of appearance, and each node's place among them."""
    attributes = G._node
    values: list[Hashable] = []
    known: dict[Any, int] = {None: _UNSET}

    def code_of(node: Hashable) -> int:
        value = attributes[node].get("bipartite")
        try:
            return known[value]
        except KeyError:
            pass
        except TypeError:
            raise nx.NetworkXError(
                f"the 'bipartite' attribute of {node!r} is {reprlib.repr(value)}; "
                "set it to 0 or 1, or pass top_nodes"
            ) from None
        if isinstance(value, float) and np.isnan(value):  # how tables spell a missing value
            return _UNSET
        if len(values) == 2:
            raise nx.NetworkXError(
                f"the 'bipartite' attribute has more than two values: {values[0]!r}, {values[1]!r} "
                f"and, on node {node!r}, {value!r}; use one for each side, or pass top_nodes"
            )
        known[value] = len(values)
        values.append(value)
        return known[value]

    return pacer.array(map(code_of, nodes)), values


def two_colour(
    n_nodes: int, tails: NDArray[np.int32], heads: NDArray[np.int32], pacer: Pacer
) -> NDArray[np.bool_]:
    """Mark the nodes at an even distance, along a spanning tree, from their component's first.

    An edge whose ends come out alike closes an odd cycle with the tree.
    """
    is_even: NDArray[np.bool_] = _link_to_first(n_nodes, tails, heads, pacer) & 1 == 0
    return is_even


def count_components(n_nodes: int, tails: NDArray[np.int32], heads: NDArray[np.int32]) -> int:
    firsts = _link_to_first(n_nodes, tails, heads, Pacer()) >> 1
    return int(np.count_nonzero(firsts == np.arange(n_nodes)))


def _link_to_first(
    n_nodes: int, tails: NDArray[np.int32], heads: NDArray[np.int32], pacer: Pacer
) -> NDArray[np.int64]:
    """A union-find in whole-array rounds, of which a logarithmic number suffices.

    ``link[v]`` is twice the parent of ``v``, plus 1 if the two differ in colour. In the end, each
    node's parent is the first node of its component.
    """
    link = 2 * np.arange(n_nodes, dtype=np.int64)
    while len(tails):
        pacer.check()
        tail_links, head_links = link[tails], link[heads]
        apart = (tail_links ^ head_links) > 1
        tails, heads = tails[apart], heads[apart]
        tail_links, head_links = tail_links[apart], head_links[apart]
        pacer.check()
        earlier, later = np.minimum(tail_links, head_links), np.maximum(tail_links, head_links)
        np.minimum.at(link, later >> 1, earlier ^ (later & 1) ^ 1)
        while not np.array_equal(link, shortcut := link[link >> 1] ^ (link & 1)):
            pacer.check()
            link = shortcut
    return link
