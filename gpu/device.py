"""The device: its libraries, its tunables, and the one way from it to the host."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Result = TypeVar("Result")

Array = Any  # a CuPy array. It never mixes with NumPy's, and reading a number from it waits.

MAX_ROWS = 2**31 - 1  # of a cuDF column
_BYTES_A_ROW = 128  # a join's columns, its temporaries and its hash table
_MEMORY_SHARE = 8


@dataclass(frozen=True)
class Tuning:
    """None of these can change the size of an answer. They have not been timed on a device."""

    chunk_rows: int = 2**24  # the most rows that a join makes at once, if memory allows
    fewest_chunk_rows: int = 2**14  # when even this runs out of memory, the device gives up
    batch_rows: int = 2**26  # a batch closes once its joins have made this many
    first_rounds: int = 8  # of peeling, to shrink the graph that cuGraph must build
    later_rounds: int = 64
    small_graph: int = 2**22  # edges; moving so few is taken to cost less than reducing them here
    dense_share: float = 0.02  # of a core's cells; the host's bounds for dense data need it whole
    small_remainder: int = 2**24  # edges; the CPU finishes peeling this much
    warm_up_edges: int = 2**20
    core_share: float = 0.5  # once blocks add up to this share of the core, it goes instead
    join_limit: int = 32  # so it does once the joins have made this many rows for each of its edges
    shortest_hub: int = 64


@dataclass
class Traffic:
    """The arrays that have crossed to the host, and the edges in them."""

    transfers: int = 0
    n_bytes: int = 0
    n_edges: int = 0


@dataclass(eq=False)
class Device:
    """The libraries come in as values, so that the same code also runs on NumPy and pandas."""

    cupy: Any
    cudf: Any
    rmm: Any
    cugraph: Any = None  # until a stage needs it
    number: int = 0
    tuning: Tuning = field(default_factory=Tuning)
    traffic: Traffic = field(default_factory=Traffic)

    @contextmanager
    def current(self) -> Iterator[None]:
        """CUDA keeps a current device for each thread, and a search runs on a new one."""
        with self.cupy.cuda.Device(self.number):
            yield

    def chunk_rows(self) -> int:
        # Total memory, because a pool allocator makes free memory look small.
        total = self.cupy.cuda.runtime.memGetInfo()[1]
        return int(min(self.tuning.chunk_rows, total // (_MEMORY_SHARE * _BYTES_A_ROW), MAX_ROWS))

    def fetch(self, array: Array) -> NDArray[Any]:
        """Copy an array to the host. This needs no device memory if the array is contiguous."""
        copy: NDArray[Any] = self.cupy.asnumpy(array)
        self.traffic.transfers += 1
        self.traffic.n_bytes += copy.nbytes
        return copy

    def fetch_together(self, *parts: Array) -> list[NDArray[np.int32]]:
        """Copy several arrays of 32-bit numbers in one transfer."""
        joined = self.cupy.concatenate([part.astype(np.int32, copy=False) for part in parts])
        return np.split(self.fetch(joined), np.cumsum([len(part) for part in parts[:-1]]))
