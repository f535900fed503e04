"""Long output as an array of numbers, since NumPy moves integers much faster than strings."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from nx_kbiplex.solver.adjacency import Ids

Runs = tuple[Ids, Ids]  # runs of numbers end to end, and their lengths


class Phrases:
    """Numbered texts. Those that are not kept last until the next `join`."""

    def __init__(self) -> None:
        self._texts = np.empty(0, dtype=object)
        self._size = self._n_kept = 0

    def add(self, texts: Iterable[str], *, keep: bool = False) -> Ids:
        """Returns their numbers."""
        new, first = np.fromiter(texts, dtype=object), self._size
        self._size += len(new)
        if self._size > len(self._texts):
            self._texts = np.concatenate((self._texts, np.empty(self._size, dtype=object)))
        self._texts[first : self._size] = new
        self._n_kept = self._size if keep else self._n_kept
        return np.arange(first, self._size)

    def join(self, numbers: Ids) -> str:
        self._size = self._n_kept
        return "".join(self._texts.take(numbers).tolist())


def in_turns(*parts: Runs) -> Ids:
    """The first run of each part, then the second of each, and so on."""
    lengths = np.column_stack([own for _, own in parts])
    ends = np.cumsum(lengths).reshape(lengths.shape)
    merged = np.empty(lengths.sum(), dtype=np.intp)
    for (numbers, own), own_ends in zip(parts, ends.T, strict=True):
        merged[(own_ends - np.cumsum(own)).repeat(own) + np.arange(len(numbers))] = numbers
    return merged


def run_starts(lengths: Ids) -> Ids:
    """Of the runs that are not empty."""
    return np.asarray(np.cumsum(lengths) - lengths)[lengths > 0]
