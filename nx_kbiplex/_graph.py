"""``BipartiteGraph``: integer edges, and the user's labels for each side."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._labels import HostLabels as HostLabels  # old pickles look for it here
from nx_kbiplex._labels import Labels, labels_from_plain, labels_to_plain
from nx_kbiplex._pickling import PUBLIC_MODULE, split_version
from nx_kbiplex.solver.adjacency import Adjacency, Ids, build_adjacency

_PICKLE_VERSION = 2
_PICKLED_INTEGER = "<i4"


class DeviceEdges(Protocol):
    """Edges that live in GPU memory."""

    @property
    def n_edges(self) -> int: ...

    def matrix(self, top: Ids, bottom: Ids) -> NDArray[np.bool_]:
        """The dense biadjacency matrix of these vertices, on the host."""

    def to_host(self) -> Adjacency:
        """Copy every edge to the host."""


class BipartiteGraph:
    """A compact, read-only bipartite graph that can be searched many times.

    Make one with `from_networkx`, `from_edgelist`, `from_biadjacency_matrix` or `read_graph`;
    the constructor is private. The two sides are separate name spaces, so top node 7 and bottom
    node 7 are different nodes.

    Attributes
    ----------
    n_top, n_bottom : int
        The number of nodes on each side.
    n_edges : int
        The number of distinct edges.
    """

    __module__ = PUBLIC_MODULE
    __networkx_backend__ = "kbiplex"
    # The label of the first row and column, if the graph is of a matrix that numbers them.
    _numbered_from = 0
    # If only a core was kept: the degrees below which top and bottom nodes were dropped.
    _min_degree: tuple[int, int] | None = None

    def __init__(
        self,
        _edges: Adjacency | DeviceEdges,
        _labels: tuple[Labels, Labels],
        _sides_named: bool = True,
    ) -> None:
        self._edges = _edges
        self._labels = _labels
        # False when 2-colouring chose the sides, so that "top" means nothing to the user.
        self._sides_named = _sides_named

    @property
    def n_top(self) -> int:
        return len(self._labels[0])

    @property
    def n_bottom(self) -> int:
        return len(self._labels[1])

    @property
    def n_edges(self) -> int:
        return self._edges.n_edges

    def __repr__(self) -> str:
        sizes = f"n_top={self.n_top}, n_bottom={self.n_bottom}, n_edges={self.n_edges}"
        core = f", min_degree={self._min_degree}" if self._min_degree else ""
        return f"BipartiteGraph({sizes}{core})"

    def __getstate__(self) -> dict[str, Any]:
        top, bottom = self._host_adjacency().edges()
        return {
            "version": _PICKLE_VERSION,
            "top_degrees": np.bincount(top).astype(_PICKLED_INTEGER).tobytes(),
            "top_neighbours": bottom.astype(_PICKLED_INTEGER).tobytes(),
            "labels": [labels_to_plain(labels) for labels in self._labels],
            "sides_named": self._sides_named,
            "numbered_from": self._numbered_from,
            "min_degree": self._min_degree,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        version, state = split_version(state, _PICKLE_VERSION)
        if version > 0:
            self._numbered_from, self._min_degree = state["numbered_from"], state.get("min_degree")
            degrees = np.frombuffer(state["top_degrees"], _PICKLED_INTEGER)
            top = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
            bottom = np.frombuffer(state["top_neighbours"], _PICKLED_INTEGER)
            labels = (labels_from_plain(*plain) for plain in state["labels"])
            state = vars(graph_from_ids(top, bottom, *labels, sides_named=state["sides_named"]))
        vars(self).update(state)

    def _host_adjacency(self) -> Adjacency:
        return self._edges if isinstance(self._edges, Adjacency) else self._edges.to_host()


def graph_from_ids(
    top: Ids, bottom: Ids, top_labels: Labels, bottom_labels: Labels, *, sides_named: bool = True
) -> BipartiteGraph:
    """Make a graph from edge endpoints that index the labels. Duplicate edges count once."""
    adjacency = build_adjacency(top, bottom, len(top_labels), len(bottom_labels))
    return BipartiteGraph(adjacency, (top_labels, bottom_labels), sides_named)
