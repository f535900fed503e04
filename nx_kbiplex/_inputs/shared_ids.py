"""Whether an id in the first column is the same node as that id in the second.

NetworkX writes each pair in either order, with one set of ids. Read with separate ids, such a list
is another graph. So lists are first read with separate ids, and then judged here.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from numbers import Number
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.column_names import names_two_kinds
from nx_kbiplex._inputs.pacing import Pacer
from nx_kbiplex._inputs.sides import count_components, graph_from_colours, two_colour
from nx_kbiplex._labels import labels_from_plain, labels_to_plain, positions_among

# Merging ids that agree only by chance closes cycles, each of which is odd at least half the time.
# This many even ones rule chance out. Names seldom agree by chance at all, so they need fewer.
_CYCLES_FOR_NUMBERS = 10
_CYCLES_FOR_NAMES = 3
_FIRST_EDGES = 2**14

_SHARED, _SEPARATE = option("ids", "shared"), option("ids", "separate")


class Hints(NamedTuple):
    """What else the source says about its ids."""

    columns: Sequence[Hashable] = ()
    has_networkx_marks: bool = False
    may_merge: bool = True  # unasked
    are_apart: bool = False  # if so, no id is in both columns


class _Merged:
    """The graph with one set of ids: the top nodes, then the bottom nodes that are not on top."""

    def __init__(self, graph: BipartiteGraph, positions_on_top: NDArray[np.int32]) -> None:
        self.graph = graph
        self.numbers = positions_on_top
        self.shared = np.flatnonzero(self.numbers >= 0)
        self._only_bottom = np.flatnonzero(self.numbers < 0)
        self.n_nodes = graph.n_top + len(self._only_bottom)
        self.numbers[self._only_bottom] = np.arange(graph.n_top, self.n_nodes)
        self.tails, self._bottoms = graph._host_adjacency().edges()

    def heads(self, n_edges: int | None = None) -> NDArray[np.int32]:
        return self.numbers[self._bottoms[:n_edges]]

    def odd_edge(self) -> tuple[Hashable, Hashable] | None:
        """An edge on an odd cycle. With separate ids, one is usually among the first few."""
        n_edges = 0
        while n_edges < len(self.tails):
            n_edges = max(8 * n_edges, _FIRST_EDGES)
            ends = np.concatenate((self.tails[:n_edges], self.heads(n_edges)))
            nodes, ranks = np.unique(ends, return_inverse=True)
            tails, heads = np.split(ranks.astype(np.int32), 2)
            colours = two_colour(len(nodes), tails, heads, Pacer())
            if len(odd := np.flatnonzero(colours[tails] == colours[heads])[:1]):
                top, bottom = self.graph._labels
                return top.take(self.tails[odd])[0], bottom.take(self._bottoms[odd])[0]
        return None

    def n_new_cycles(self) -> int:
        """Each shared id either joins two components or closes a cycle."""
        n_top, n_bottom = self.graph.n_top, self.graph.n_bottom
        apart = count_components(n_top + n_bottom, self.tails, self._bottoms + np.int32(n_top))
        return len(self.shared) - apart + count_components(self.n_nodes, self.tails, self.heads())

    def is_simple(self) -> bool:
        """Whether no pair is a loop or comes in both orders, as in the list of a ``Graph``."""
        heads = self.heads()
        low, high = np.minimum(self.tails, heads), np.maximum(self.tails, heads)
        pairs = low.astype(np.int64) * self.n_nodes + high
        return bool((low < high).all()) and len(np.unique(pairs)) == len(pairs)

    def coloured(self) -> BipartiteGraph:
        tails, heads = self.tails, self.heads()
        is_top = two_colour(self.n_nodes, tails, heads, Pacer())
        top, bottom = self.graph._labels
        kind, labels = labels_to_plain(top)
        labels = [*labels, *bottom.take(self._only_bottom)]
        nodes = labels_from_plain("text" if kind == "text" else "objects", labels)
        return graph_from_colours(is_top, tails, heads, nodes, sides_named=False)


def check_ids(ids: object) -> None:
    if not (ids is None or (isinstance(ids, str) and ids in ("shared", "separate"))):
        raise InputError(f"{option('ids')} must be 'shared' or 'separate', not {excerpt(ids)}")


def has_odd_cycle(graph: BipartiteGraph) -> bool:
    """With one set of ids. If a part of a graph has one, the whole graph's ids are separate."""
    positions_on_top = positions_among(graph._labels[1], graph._labels[0])
    return positions_on_top.max(initial=-1) >= 0 and bool(
        _Merged(graph, positions_on_top).odd_edge()
    )


def settle_ids(graph: BipartiteGraph, ids: str | None, hints: Hints) -> BipartiteGraph:
    """Apply ``ids`` to a graph that was read with separate ids, or warn of a doubt."""
    if ids == "separate":
        return graph
    positions_on_top = positions_among(graph._labels[1], graph._labels[0])
    if ids is None and positions_on_top.max(initial=-1) < 0:
        return graph
    merged = _Merged(graph, positions_on_top)
    if odd_edge := merged.odd_edge():
        problem = f"with one set of ids the graph is not bipartite: {excerpt(odd_edge)} is "
        problem += "a loop" if odd_edge[0] == odd_edge[1] else "on an odd cycle"
        if ids == "shared":
            raise InputError(f"{problem}; remove the edges that join two nodes of the same kind")
        if hints.has_networkx_marks and merged.is_simple():
            warn(
                f"NetworkX seems to have written this, but {problem}; so each column was read as "
                f"a side with its own ids; if that is meant, pass {_SEPARATE}"
            )
        return graph
    if ids == "shared":
        return merged.coloured()

    examples = graph._labels[1].take(merged.shared[:100])
    verdict = _judge(merged, examples, hints)
    both = f"ids such as {excerpt(examples[0])} are in both columns"
    if verdict == "shared" and hints.may_merge:
        warn(
            f"{both}, so the pairs were read as one graph, in either order; pass {_SHARED} to "
            f"confirm that, or {_SEPARATE} if each column has its own ids"
        )
        return merged.coloured()
    if verdict != "separate":
        warn(
            f"{both}, and each was read as two nodes; if the pairs are one graph in either "
            f"order, as NetworkX writes them, pass {_SHARED}, and if not, {_SEPARATE}"
        )
    return graph


def _judge(merged: _Merged, examples: list[Hashable], hints: Hints) -> str:
    """For a merged graph that is bipartite: "shared", "separate" or "either"."""
    names = [str(name) for name in hints.columns]
    if hints.has_networkx_marks or [name.lower() for name in names] == ["source", "target"]:
        return "shared"
    if not all(isinstance(label, Number) or str(label).isdecimal() for label in examples):
        return "shared" if merged.n_new_cycles() >= _CYCLES_FOR_NAMES else "either"
    is_beyond_chance = merged.n_new_cycles() >= _CYCLES_FOR_NUMBERS
    if names and names_two_kinds(*names):  # user 7 is hardly item 7
        return "either" if is_beyond_chance else "separate"
    if is_beyond_chance:
        return "shared"
    return "either" if len(merged.shared) > 1 else "separate"
