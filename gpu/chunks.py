"""Cutting device work into chunks that fit in memory, with a look at the stop signal between."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from nx_kbiplex.gpu.device import Array, Device, Result
from nx_kbiplex.gpu.failures import is_out_of_memory
from nx_kbiplex.gpu.memory import Allocator
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.signals import STOP, Stopped


class Chunk(NamedTuple):
    """Consecutive items, and where their rows lie among the rows of all items."""

    items: slice
    rows: slice


class Chunker:
    """Serves one search."""

    def __init__(self, device: Device, signals: Words, allocator: Allocator | None = None) -> None:
        self.device = device
        self.most_rows = device.chunk_rows()
        self.rows_made = 0
        self._signals, self._allocator = signals, allocator

    def check_stop(self) -> None:
        if self._signals[STOP]:
            raise Stopped

    def release_memory(self) -> None:
        if self._allocator is not None:
            self._allocator.release()

    def split(self, totals: Array, total: int | None = None, scale: int = 1) -> Iterator[Chunk]:
        """Chunks of at most ``scale`` times `most_rows` rows, given their running totals.

        A caller that knows the last ``total`` saves a sync. An item that is over the budget goes
        alone. It reads no list twice, so it makes no more rows than the graph has edges, and those
        are within cuDF's limit.
        """
        total = int(totals[-1]) if total is None else total
        start, first_row, n_items = 0, 0, len(totals) - 1
        while start < n_items:
            self.check_stop()
            stop, last_row = n_items, total
            if total - first_row > scale * self.most_rows:
                stop = self.end_of_chunk(totals, start, scale)
                last_row = int(totals[stop])
            self.rows_made += last_row - first_row
            yield Chunk(slice(start, stop), slice(first_row, last_row))
            start, first_row = stop, last_row

    def end_of_chunk(self, totals: Array, start: int, scale: int = 1) -> int:
        limit = totals[start : start + 1] + scale * self.most_rows
        return max(start + 1, int(self.device.cupy.searchsorted(totals, limit, "right")[0]) - 1)

    def shrinking(self, step: Callable[[], Result]) -> Result:
        """Run a step that is safe to repeat, with smaller chunks each time memory runs out."""
        while True:
            self.check_stop()
            try:
                return step()
            except (MemoryError, RuntimeError) as error:
                if not is_out_of_memory(error):
                    raise
                if self.most_rows <= self.device.tuning.fewest_chunk_rows:
                    raise
            self.release_memory()
            self.most_rows = max(self.most_rows // 4, self.device.tuning.fewest_chunk_rows)
