"""Whole-column steps that the joins share. Each gives the same result whatever cuDF's row order."""

from __future__ import annotations

import numpy as np

from nx_kbiplex.gpu.chunks import running_totals
from nx_kbiplex.gpu.device import Array, Device

LOW_HALF = 2**32 - 1


def pair_keys(high: Array, low: Array) -> Array:
    """One number for each pair, which sorts as the pair does."""
    return high.astype(np.int64) << 32 | low.astype(np.int64)


def expand(device: Device, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Lay ranges end to end. Returns each element's range, and the element."""
    totals = running_totals(device, lengths)
    places = device.cupy.arange(int(totals[-1]), dtype=np.int64)
    ranges = device.cupy.searchsorted(totals, places, side="right") - 1
    return ranges, places + (starts - totals[:-1])[ranges]


def run_starts(device: Device, ordered: Array, n_values: int) -> Array:
    """Where each value of ``range(n_values + 1)`` begins in a sorted array."""
    values = device.cupy.arange(n_values + 1, dtype=ordered.dtype)
    if not len(ordered):
        return device.cupy.zeros(n_values + 1, dtype=np.int64)
    return device.cupy.searchsorted(ordered, values)


def run_sums(device: Device, values: Array, starts: Array) -> Array:
    """The sum of each run of values."""
    totals = running_totals(device, values)[starts]
    return totals[1:] - totals[:-1]


def largest_first(device: Device, groups: Array, values: Array) -> tuple[Array, Array]:
    """An order by group and then by falling value, and each one's place in its group, from 1."""
    cupy = device.cupy
    order = cupy.argsort(pair_keys(groups, LOW_HALF - values.astype(np.int64)))
    ordered = groups[order]
    return order, cupy.arange(1, len(order) + 1) - cupy.searchsorted(ordered, ordered)


def holds(device: Device, ordered: Array, keys: Array) -> Array:
    """Which keys are in a sorted array that is not empty."""
    places = device.cupy.searchsorted(ordered, keys)
    return ordered[device.cupy.minimum(places, len(ordered) - 1)] == keys


def count_keys(device: Device, keys: Array) -> tuple[Array, Array]:
    """The distinct keys, in any order, and how often each occurs."""
    if not len(keys):
        return keys, device.cupy.zeros(0, dtype=np.int64)
    counts = device.cudf.DataFrame({"key": keys}).groupby("key", sort=False).size()
    return counts.index.values, counts.values.astype(np.int64)


def aggregate(device: Device, keys: Array, values: Array, how: str) -> tuple[Array, Array]:
    """The distinct keys, in any order, and the "min" or "max" of each one's values."""
    if not len(keys):
        return keys, values
    frame = device.cudf.DataFrame({"key": keys, "value": values})
    result = frame.groupby("key", sort=False).agg({"value": how})
    return result.index.values, result["value"].values
