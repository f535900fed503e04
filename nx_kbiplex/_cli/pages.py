"""Listed biplexes as sorted arrays, so that writing them makes no object for each."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._wording import in_order
from nx_kbiplex.solver.adjacency import Ids

Texts = NDArray[np.object_]
Wording = Callable[[Hashable], str]

_PLACE = 2**32 - 1  # the low half of a key


class Roster:
    """The vertices that a list can hold, each with a *place* in the order of their labels."""

    def __init__(self, vertices: Ids, labels: list[Hashable]) -> None:
        rank_of = {label: rank for rank, label in enumerate(in_order(set(labels)))}
        ranks = np.fromiter(map(rank_of.get, labels), np.int64, len(labels))
        order = np.argsort(ranks, kind="stable")
        self.ranks = ranks[order]  # by place. A label that is on both sides has one rank.
        self.places = np.zeros(vertices.max() + 1, dtype=np.int64)
        self.places[vertices[order]] = np.arange(len(order))
        self._labels = [labels[i] for i in order.tolist()]
        self._texts: dict[tuple[Wording, str, str], Texts] = {}

    def texts(self, wording: Wording, before: str = "", after: str = "") -> Texts:
        if (key := (wording, before, after)) not in self._texts:
            plain = self.texts(wording) if before or after else map(wording, self._labels)
            texts = [before + text + after for text in plain]
            self._texts[key] = np.array(texts, dtype=object)
        return self._texts[key]


class Page:
    """Some biplexes in a row. Texts are indexed by place, and come out in the order of labels."""

    def __init__(
        self, roster: Roster, first: int, sizes: Ids, vertices: Ids, stats: Mapping[str, Any]
    ) -> None:
        """``sizes`` and ``vertices`` are those of unpacked records."""
        n_top, n_bottom, self.n_missing = sizes
        self.numbers, self.stats, self.texts = range(first, first + len(n_top)), stats, roster.texts
        self.n_edges: list[int] = (n_top * n_bottom - self.n_missing).tolist()
        self.side_sizes = sizes[:2].T
        self._ranks = roster.ranks
        places, pairs = np.split(roster.places[vertices], [self.side_sizes.sum()])
        self._keys = np.sort(_keyed(places, self.side_sizes.ravel()))
        self.members = self._keys & _PLACE  # each top side, and then its bottom side
        self._pairs = pairs.reshape(-1, 2)

    def sides(self, texts: Texts) -> Iterator[tuple[list[str], list[str]]]:
        sides = runs(texts[self.members], self.side_sizes.ravel())
        return zip(sides, sides, strict=True)

    def nodes(self, texts: Texts) -> Iterator[list[str]]:
        """The union of each one's sides."""
        keys = np.sort(_keyed(self.members, self.side_sizes.sum(axis=1)))
        places, owners = keys & _PLACE, keys >> 32
        is_new = np.diff(owners << 32 | self._ranks[places], prepend=-1) != 0
        return runs(texts[places[is_new]], np.bincount(owners[is_new]))

    def pairs(self, wording: Wording, opening: str, closing: str) -> Texts:
        """Each one's missing edges, end to end."""
        top, bottom = self._pairs.T
        order = np.lexsort((bottom, _keyed(top, self.n_missing)))
        firsts, seconds = self.texts(wording, opening, ", "), self.texts(wording, "", closing)
        return np.asarray(firsts[top[order]] + seconds[bottom[order]])

    def misses(self) -> Ids:
        """Of each of ``members``."""
        owners = np.arange(len(self.numbers), dtype=np.int64).repeat(self.n_missing)
        keys = (2 * owners[:, None] + (0, 1)) << 32 | self._pairs
        return np.bincount(self._keys.searchsorted(keys.ravel()), minlength=len(self._keys))


def _keyed(places: Ids, lengths: Ids) -> Ids:
    """Each place with the number of its run, so that sorting keeps the runs apart."""
    return np.arange(len(lengths), dtype=np.int64).repeat(lengths) << 32 | places


def runs(texts: Texts, lengths: Ids) -> Iterator[list[str]]:
    flat, cuts = texts.tolist(), [0, *np.cumsum(lengths).tolist()]
    return map(flat.__getitem__, map(slice, cuts, cuts[1:]))
