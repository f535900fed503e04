"""Keep a long conversion aware of the time limit."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")

BATCH = 2048
# A conversion gets this long whatever the limit, so that a small graph's faults are always named.
GRACE_SECONDS = 0.1


class OutOfTime(Exception):
    """The time limit passed during a conversion."""


class Pacer:
    """Cuts work into batches, and raises `OutOfTime` between them once the deadline has passed.

    Attributes
    ----------
    edge_bound : int or None
        The most edges that the graph can have, as far as the conversion has got.
    """

    def __init__(self, deadline: float | None = None) -> None:
        earliest = time.monotonic() + GRACE_SECONDS
        self._deadline = math.inf if deadline is None else max(deadline, earliest)
        self.edge_bound: int | None = None

    def check(self) -> None:
        if time.monotonic() >= self._deadline:
            raise OutOfTime

    def batches(self, items: Iterable[Item]) -> Iterator[list[Item]]:
        remaining = iter(items)
        while batch := list(islice(remaining, BATCH)):
            self.check()
            yield batch

    def array(self, numbers: Iterable[int]) -> NDArray[np.int32]:
        parts = [np.array(batch, dtype=np.int32) for batch in self.batches(numbers)]
        return np.concatenate(parts) if parts else np.empty(0, dtype=np.int32)
