"""Cutting device work into chunks that fit in memory, with a look at the stop signal between."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from nx_kbiplex.gpu.device import Array, Device, Result, is_out_of_memory
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.cores import Stopped
from nx_kbiplex.solver.signals import STOP


class Chunker:
    """Serves one search."""

    def __init__(self, device: Device, signals: Words) -> None:
        self.device = device
        self.most_rows = device.chunk_rows()
        self.rows_made = 0
        self._signals = signals

    def check_stop(self) -> None:
        if self._signals[STOP]:
            raise Stopped

    def slices(self, costs: Array) -> Iterator[slice]:
        """Runs of items whose costs, in rows, add up to the budget at most.

        An item that is over the budget goes alone. It reads no list twice, so it makes no more rows
        than the graph has edges, and those are within cuDF's limit.
        """
        cupy = self.device.cupy
        totals = running_totals(self.device, costs)
        start = 0
        while start < len(costs):
            self.check_stop()
            limit = totals[start : start + 1] + self.most_rows
            stop = max(start + 1, int(cupy.searchsorted(totals, limit, side="right")[0]) - 1)
            self.rows_made += int(totals[stop] - totals[start])
            yield slice(start, stop)
            start = stop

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
            self.most_rows = max(self.most_rows // 4, self.device.tuning.fewest_chunk_rows)


def running_totals(device: Device, values: Array) -> Array:
    """The sum of the values before each position, and then of all."""
    totals = device.cupy.zeros(len(values) + 1, dtype=np.int64)
    if len(values):
        totals[1:] = device.cupy.cumsum(values, dtype=np.int64)
    return totals
