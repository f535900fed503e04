"""Whole-column steps that the joins share. Each gives the same result whatever cuDF's row order.

Every call to CuPy costs a kernel launch, and reading a number or selecting by a mask also waits for
the device. So the stage avoids copies, and finds a mask's positions once for all its columns.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from nx_kbiplex.gpu.device import Array, Device

LOW_HALF = 2**32 - 1


def pair_keys(high: Array, low: Array) -> Array:
    """One number for each pair, which sorts as the pair does. ``low`` is not negative."""
    return high.astype(np.int64, copy=False) << 32 | low


def joined(device: Device, parts: Sequence[Array]) -> Array:
    """The chunks' results end to end. No chunks give an empty array of 32-bit numbers."""
    if len(parts) == 1:
        return parts[0]
    return device.cupy.concatenate(parts) if parts else device.cupy.zeros(0, dtype=np.int32)


def running_totals(device: Device, values: Array) -> Array:
    """The sum of the values before each position, and then of all."""
    totals = device.cupy.zeros(len(values) + 1, dtype=np.int64)
    if len(values):
        device.cupy.cumsum(values, dtype=np.int64, out=totals[1:])
    return totals


def run_of_each_row(device: Device, totals: Array, rows: slice) -> tuple[Array, Array]:
    """The run that holds each of these rows, given the runs' running totals, and the rows."""
    places = device.cupy.arange(rows.start, rows.stop, dtype=np.int64)
    return device.cupy.searchsorted(totals[1:], places, side="right"), places


class Ranges:
    """Ranges of positions laid end to end, as the rows of a table that is made in chunks."""

    def __init__(self, device: Device, starts: Array, lengths: Array) -> None:
        self._device = device
        self.totals = running_totals(device, lengths)
        self._shifts = starts - self.totals[:-1]

    def expand(self, rows: slice) -> tuple[Array, Array]:
        """Each row's range, and its position."""
        ranges, places = run_of_each_row(self._device, self.totals, rows)
        return ranges, places + self._shifts[ranges]


def run_starts(device: Device, ordered: Array, values: slice) -> Array:
    """Where each of these values begins in a sorted array, and where the last one ends."""
    sought = device.cupy.arange(values.start, values.stop + 1, dtype=np.int64)
    return device.cupy.searchsorted(ordered, sought)


def run_sums(device: Device, values: Array, starts: Array) -> Array:
    """The sum of each run of values."""
    totals = running_totals(device, values)[starts]
    return totals[1:] - totals[:-1]


def holds(device: Device, ordered: Array, keys: Array) -> Array:
    """Which keys are in a sorted array that is not empty."""
    return ordered[device.cupy.searchsorted(ordered[:-1], keys)] == keys


def count_keys(device: Device, keys: Array) -> tuple[Array, Array]:
    """The distinct keys, in any order, and how often each occurs."""
    if not len(keys):
        return keys, device.cupy.zeros(0, dtype=np.int64)
    counts = device.cudf.DataFrame({"key": keys}).groupby("key", sort=False).size()
    return counts.index.values, counts.values.astype(np.int64, copy=False)
