"""Label stores that make Python objects only for the nodes that are asked for.

Old pickles name these classes and their attributes: see ``_old_pickles``.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import count, repeat
from numbers import Integral
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex.solver.adjacency import Ids, without_repeats

_MOST_OBJECTS = 2**20  # that are made to find one label
_MOST_AT_ONCE = 2**17  # that are made before they are asked for, which takes milliseconds


class Labels(Protocol):
    """The labels of one side, whose vertices are numbered from 0."""

    def __len__(self) -> int: ...

    def take(self, ids: Ids) -> list[Hashable]:
        """The labels of these vertices, as plain Python objects."""

    def find(self, label: Hashable) -> int | None:
        """The vertex with this label, if there is one."""


class PackedText:
    """Strings as UTF-8 in one array. Each starts at a new word, and ``ends[i + 1]`` is its end."""

    def __init__(self, words: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
        self._bytes, self._ends = words.view(np.uint8), ends

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, i: int) -> str:
        return str(self._bytes.data[int(self._ends[i]) + 7 & -8 : self._ends[i + 1]], "utf-8")

    def position_of(self, text: str) -> int | None:
        sought = text.encode(errors="surrogatepass")
        starts = self._ends[:-1] + 7 & -8
        found = np.flatnonzero(self._ends[1:] - starts == len(sought))
        for offset, byte in reversed(list(enumerate(sought))):  # ids tend to differ at their ends
            found = found[self._bytes[starts[found] + offset] == byte]
        return next(iter(found.tolist()), None)


class HostLabels:
    """Distinct labels in a list, a range or a NumPy array."""

    def __init__(self, values: Sequence[Hashable] | NDArray[Any] | PackedText) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def take(self, ids: Ids) -> list[Hashable]:
        if isinstance(self._values, np.ndarray):
            return list(self._values[ids].tolist())
        return [self._values[i] for i in ids.tolist()]

    def find(self, label: Hashable) -> int | None:
        values = self._values
        if isinstance(values, PackedText):
            return values.position_of(label) if isinstance(label, str) else None
        if (
            isinstance(values, np.ndarray)
            and len(values) > _MOST_OBJECTS
            and isinstance(label, int)
        ):
            return next(iter(np.flatnonzero(values == label).tolist()), None)
        return self._positions.get(label)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: i for i, label in enumerate(self.take(np.arange(len(self))))}


class ColumnLabels:
    """Distinct labels that stay in another container, from which ``pick`` takes them."""

    def __init__(self, values: Any, pick: Callable[[Any, Ids], list[Hashable]]) -> None:
        self._values = values
        self._pick = pick

    def __len__(self) -> int:
        return len(self._values)

    def take(self, ids: Ids) -> list[Hashable]:
        return self._pick(self._values, ids)

    def find(self, label: Hashable) -> int | None:
        return self._as_objects.find(label)

    @cached_property
    def _as_objects(self) -> HostLabels:
        return HostLabels(self.take(np.arange(len(self))))


class TextLabels(HostLabels):
    """Ids as a file writes them. Asking for the number 7 finds the id "7"."""

    def find(self, label: Hashable) -> int | None:
        return super().find(str(label) if isinstance(label, Integral) else label)


class NumberLabels(HostLabels):
    """Consecutive numbers. Asking for the text "7", as a command line does, finds node 7."""

    def __init__(self, first: int, length: int) -> None:
        self._numbers = range(first, first + length)
        super().__init__(self._numbers)

    def find(self, label: Hashable) -> int | None:
        if isinstance(label, str) and label.isdecimal() and len(label) < 20:
            label = int(label)
        if isinstance(label, Integral) and int(label) in self._numbers:
            return self._numbers.index(int(label))
        return None


class SubsetLabels:
    """Those of some labels whose positions are in the increasing array ``kept``."""

    def __init__(self, labels: Labels, kept: Ids) -> None:
        self._labels = labels
        self._kept = kept

    def __len__(self) -> int:
        return len(self._kept)

    def take(self, ids: Ids) -> list[Hashable]:
        return self._labels.take(self._kept[ids])

    def find(self, label: Hashable) -> int | None:
        position = self._labels.find(label)
        if position is None:
            return None
        vertex = int(np.searchsorted(self._kept, position))
        return vertex if vertex < len(self) and self._kept[vertex] == position else None


class LabelCache:
    """The labels of both sides in the joint numbering, as objects that are each made once."""

    def __init__(self, top: Labels, bottom: Labels) -> None:
        self._sides = (top, 0), (bottom, len(top))
        self._objects = np.empty(len(top) + len(bottom), dtype=object)
        self._is_unknown = np.ones(len(self._objects), dtype=np.bool_)
        self._lock = threading.Lock()
        self.are_plain = True  # whether all so far are integers or strings, of no subclass
        self._is_complete = len(self._objects) <= _MOST_AT_ONCE
        if self._is_complete:
            self._fetch(np.arange(len(self._objects)))

    def take(self, vertices: Ids) -> list[Hashable]:
        labels: list[Hashable] = self.objects_with(vertices).take(vertices).tolist()
        return labels

    def objects_with(self, vertices: Ids) -> NDArray[np.object_]:
        """By vertex. These ones' labels are in it, and are never replaced."""
        if not self._is_complete:
            with self._lock:
                if len(unknown := np.sort(vertices[self._is_unknown.take(vertices)])):
                    self._fetch(without_repeats(unknown))  # `np.unique` is slower
        return self._objects

    def _fetch(self, increasing: Ids) -> None:
        for labels, first in self._sides:
            own = increasing[slice(*increasing.searchsorted([first, first + len(labels)]))]
            found = labels.take(own - first)
            self.are_plain &= set(map(type, found)) <= {int, str}
            self._objects[own] = np.fromiter(found, dtype=object, count=len(own))
            self._is_unknown[own] = False


def some_labels(labels: Labels, kept: Ids) -> Labels:
    """Those at these increasing positions. An array is cut, so that the rest of it is freed."""
    values = getattr(labels, "_values", None)
    if type(labels) is HostLabels and isinstance(values, np.ndarray):
        return HostLabels(values[kept])
    return labels if len(kept) == len(labels) else SubsetLabels(labels, kept)


def all_labels(labels: Labels) -> list[Hashable]:
    return labels.take(np.arange(len(labels)))


def positions_among(labels: Labels, others: Labels) -> NDArray[np.int32]:
    """Where each of ``labels`` is among ``others``, or -1."""
    values, known = (getattr(store, "_values", None) for store in (labels, others))
    if isinstance(values, np.ndarray) and isinstance(known, np.ndarray) and len(known):
        # Large frames mostly hold close integers, for which a table beats making objects.
        are_integers = all(np.can_cast(array.dtype, np.int64) for array in (values, known))
        if are_integers and int(known.max()) - int(lowest := known.min()) < 2**26:
            table = np.full(int(known.max()) - int(lowest) + 2, -1, dtype=np.int32)
            table[known.astype(np.int64) - lowest] = np.arange(len(known))
            is_inside = (values >= lowest) & (values <= known.max())
            return table[np.where(is_inside, values.astype(np.int64) - lowest, -1)]
        if are_integers:
            order = np.argsort(known).astype(np.int32)
            found = order.take(known[order].searchsorted(values), mode="clip")
            return np.where(known[found] == values, found, np.int32(-1))
    position = dict(zip(all_labels(others), count()))
    return np.fromiter(map(position.get, all_labels(labels), repeat(-1)), np.int32, len(labels))


def distinct_names(names: Sequence[str], numbers: Sequence[Hashable]) -> list[str]:
    """Add each node's number to a name that several share, as in "Smith (12)"."""
    uses = Counter(names)
    distinct = []
    for name, number in zip(names, numbers, strict=True):
        if name and uses[name] > 1:
            while name in uses:
                name = f"{name} ({number})"
        distinct.append(name)
    return distinct


def labels_to_plain(labels: Labels) -> tuple[str, Any]:
    """Any store as built-in types: how its labels are looked up, and the labels."""
    if isinstance(labels, NumberLabels):
        return "range", labels._numbers
    whole = labels
    while isinstance(whole, SubsetLabels):
        whole = whole._labels
    kinds: dict[type, str] = {NumberLabels: "numbers", TextLabels: "text"}
    return kinds.get(type(whole), "objects"), all_labels(labels)


def labels_from_plain(kind: str, values: Any) -> Labels:
    if kind == "range":
        return NumberLabels(values.start, len(values))
    if kind == "numbers":
        return some_numbers(np.array(values, dtype=np.int64))
    return TextLabels(values) if kind == "text" else HostLabels(values)


def some_numbers(numbers: Ids) -> Labels:
    """Increasing numbers from 0 up, which are found as `NumberLabels` are."""
    return SubsetLabels(NumberLabels(0, int(numbers.max(initial=0)) + 1), numbers)
