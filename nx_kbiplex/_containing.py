"""Find the vertices that the ``containing`` argument names."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._nodes import on_the_host
from nx_kbiplex._wording import SIDE_NAMES
from nx_kbiplex.solver.adjacency import BOTTOM, TOP


class NotInCore(Exception):
    """A node may have been dropped for its low degree. Either way, no biplex holds it."""


def find_vertices(
    graph: BipartiteGraph, containing: object
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The distinct ids on each side, sorted so that the caller's order plays no part."""
    found: tuple[set[int], set[int]] = (set(), set())
    for nodes, sides in _groups(containing):
        for label in _labels_in(graph, nodes):
            side, vertex = _locate(graph, label, sides)
            found[side].add(vertex)
    return tuple(sorted(found[TOP])), tuple(sorted(found[BOTTOM]))


def _groups(containing: object) -> list[tuple[object, tuple[int, ...]]]:
    """Each bunch of nodes, with the sides on which to look for them."""
    # Not any Mapping: G.nodes and G[node] are mappings too, and stand for their keys.
    if not isinstance(containing, dict):
        return [(containing, (TOP, BOTTOM))]
    for key in containing:
        if key not in SIDE_NAMES:
            raise nx.NetworkXError(
                f"a dict for containing takes the keys 'top' and 'bottom', not {key!r}"
            )
    return [(nodes, (SIDE_NAMES.index(key),)) for key, nodes in containing.items()]


def _labels_in(graph: BipartiteGraph, nodes: object) -> Iterable[Any]:
    """As with NetworkX's ``nbunch``, something that is itself a node stands for that node."""
    if nodes is None:
        return ()
    nodes = on_the_host(nodes)
    if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
        return (nodes,)
    if isinstance(nodes, tuple | frozenset) and _is_hashable(nodes) and _places(graph, nodes):
        return (nodes,)
    return nodes


def _is_hashable(label: object) -> bool:
    try:
        hash(label)
    except TypeError:
        return False
    return True


def _places(graph: BipartiteGraph, label: Hashable) -> dict[int, int]:
    """The label's vertex on each side that has it."""
    vertices = (labels.find(label) for labels in graph._labels)
    return {side: vertex for side, vertex in enumerate(vertices) if vertex is not None}


def _locate(graph: BipartiteGraph, label: Hashable, sides: tuple[int, ...]) -> tuple[int, int]:
    places = _places(graph, label) if _is_hashable(label) else {}
    matches = [side for side in sides if side in places]
    if len(matches) == 1:
        return matches[0], places[matches[0]]
    if matches:
        raise nx.AmbiguousSolution(
            f"containing names {label!r}, which is both a top and a bottom node; say which with "
            f"containing={{'top': [{label!r}]}} or containing={{'bottom': [{label!r}]}}"
        )
    if graph._min_degree:
        raise NotInCore(
            f"containing names {label!r}, which is not among the nodes that min_degree="
            f"{graph._min_degree} kept, so no biplex holds it{_type_hint(graph, label)}"
        )
    if places:
        raise nx.NodeNotFound(
            f"containing names {label!r} as a {SIDE_NAMES[sides[0]]} node, "
            f"but it is a {SIDE_NAMES[1 - sides[0]]} node"
        )
    raise nx.NodeNotFound(
        f"containing names {label!r}, which is not in the graph{_type_hint(graph, label)}"
    )


def _type_hint(graph: BipartiteGraph, label: object) -> str:
    """Ids read from a file are text, so 7 for '7' is an easy slip, as is the reverse."""
    if isinstance(label, str):
        twin: Hashable = int(label) if label.isdecimal() and len(label) < 100 else None
    else:
        twin = str(label)
    return f"; did you mean {twin!r}?" if twin is not None and _places(graph, twin) else ""
