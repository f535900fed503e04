"""Listed biplexes as sorted arrays, so that writing them makes no object for each."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from nx_kbiplex._cli.phrases import Phrases, Runs
from nx_kbiplex._wording import in_order
from nx_kbiplex.solver.adjacency import Ids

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
        self.phrases = Phrases()
        self._texts: dict[Wording, list[str]] = {}
        self._numbers: dict[tuple[Wording, str, str], Ids] = {}
        self._widths: dict[Wording, Ids] = {}

    def worded(self, wording: Wording, before: str = "", after: str = "") -> Ids:
        """The phrase for each place."""
        if (key := (wording, before, after)) not in self._numbers:
            texts = (before + text + after for text in self._plain(wording))
            self._numbers[key] = self.phrases.add(texts, keep=True)
        return self._numbers[key]

    def widths(self, wording: Wording) -> Ids:
        if wording not in self._widths:
            self._widths[wording] = np.fromiter(map(len, self._plain(wording)), np.intp)
        return self._widths[wording]

    def _plain(self, wording: Wording) -> list[str]:
        if wording not in self._texts:
            self._texts[wording] = list(map(wording, self._labels))
        return self._texts[wording]


class Page:
    """Some biplexes in a row. Their nodes are places, in the order of labels."""

    def __init__(
        self, roster: Roster, first: int, sizes: Ids, vertices: Ids, stats: Mapping[str, Any]
    ) -> None:
        """``sizes`` and ``vertices`` are those of unpacked records."""
        n_top, n_bottom, self.n_missing = sizes
        self.numbers, self.stats, self.roster = range(first, first + len(n_top)), stats, roster
        self.n_edges = n_top * n_bottom - self.n_missing
        self.side_sizes = sizes[:2].T
        places, pairs = np.split(roster.places[vertices], [self.side_sizes.sum()])
        self._keys = np.sort(_keyed(places, self.side_sizes.ravel()))
        self.members = self._keys & _PLACE  # each top side, and then its bottom side
        self._pairs = pairs.reshape(-1, 2)

    def side(self, side: int) -> Runs:
        return self.members[self._keys >> 32 & 1 == side], self.side_sizes[:, side]

    def nodes(self) -> Runs:
        """The union of each one's sides."""
        keys = np.sort(self._keys >> 33 << 32 | self.members)
        places, owners = keys & _PLACE, keys >> 32
        is_new = np.diff(owners << 32 | self.roster.ranks[places], prepend=-1) != 0
        return places[is_new], np.bincount(owners[is_new])

    def pairs(self) -> tuple[Ids, Ids]:
        """The top and the bottom ends of each one's missing edges."""
        top, bottom = self._pairs.T
        order = np.lexsort((bottom, _keyed(top, self.n_missing)))
        return top[order], bottom[order]

    def misses(self) -> Ids:
        """Of each of ``members``."""
        owners = np.arange(len(self.numbers), dtype=np.int64).repeat(self.n_missing)
        keys = (2 * owners[:, None] + (0, 1)) << 32 | self._pairs
        return np.bincount(self._keys.searchsorted(keys.ravel()), minlength=len(self._keys))


def _keyed(places: Ids, lengths: Ids) -> Ids:
    """Each place with the number of its run, so that sorting keeps the runs apart."""
    return np.arange(len(lengths), dtype=np.int64).repeat(lengths) << 32 | places
