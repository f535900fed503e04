"""How users name nodes and their sides, on the host or on a device."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable
from typing import Any

import networkx as nx

# Values of the 'bipartite' attribute that name a side. File formats may turn 0 and 1 into text.
TOP_VALUES = (0, "0", "top")
BOTTOM_VALUES = (1, "1", "bottom")


def is_on_a_device(nodes: object) -> bool:
    return type(nodes).__module__.partition(".")[0] in ("cudf", "cupy")


def on_the_host(nodes: Any) -> Any:
    """A cuDF column or CuPy array as a list, since neither yields plain labels. Others stay."""
    if not is_on_a_device(nodes):
        return nodes
    return (nodes.to_pandas() if hasattr(nodes, "to_pandas") else nodes).tolist()


def require_collection(top_nodes: object) -> Iterable[Any]:
    if isinstance(top_nodes, str | bytes) or not isinstance(top_nodes, Iterable):
        raise nx.NetworkXError(
            f"top_nodes must be a collection of nodes, not {reprlib.repr(top_nodes)}"
        )
    return top_nodes
