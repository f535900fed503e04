"""``BipartiteGraph``: integer edges, and the user's labels for each side."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import Adjacency, Ids, build_adjacency


class Labels(Protocol):
    """The labels of one side, whose vertices are numbered from 0."""

    def __len__(self) -> int: ...

    def take(self, ids: Ids) -> list[Hashable]:
        """The labels of these vertices, as plain Python objects."""

    def find(self, label: Hashable) -> int | None:
        """The vertex with this label, if there is one."""


class DeviceEdges(Protocol):
    """Edges that live in GPU memory."""

    @property
    def n_edges(self) -> int: ...

    def matrix(self, top: Ids, bottom: Ids) -> NDArray[np.bool_]:
        """The dense biadjacency matrix of these vertices, on the host."""

    def to_host(self) -> Adjacency:
        """Copy every edge to the host."""


class HostLabels:
    """Distinct labels in a list, a range or a NumPy array."""

    def __init__(self, values: Sequence[Hashable] | NDArray[Any]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def take(self, ids: Ids) -> list[Hashable]:
        if isinstance(self._values, np.ndarray):
            return list(self._values[ids].tolist())
        return [self._values[i] for i in ids.tolist()]

    def find(self, label: Hashable) -> int | None:
        return self._positions.get(label)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: i for i, label in enumerate(self.take(np.arange(len(self))))}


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

    __networkx_backend__ = "kbiplex"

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
        return f"BipartiteGraph({sizes})"

    def _host_adjacency(self) -> Adjacency:
        return self._edges if isinstance(self._edges, Adjacency) else self._edges.to_host()


def graph_from_ids(
    top: Ids, bottom: Ids, top_labels: Labels, bottom_labels: Labels, *, sides_named: bool = True
) -> BipartiteGraph:
    """Make a graph from edge endpoints that index the labels. Duplicate edges count once."""
    adjacency = build_adjacency(top, bottom, len(top_labels), len(bottom_labels))
    return BipartiteGraph(adjacency, (top_labels, bottom_labels), sides_named)
