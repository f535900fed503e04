"""Labels that stay on the device, of which only those asked for become Python objects."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from nx_kbiplex._labels import HostLabels
from nx_kbiplex.gpu.device import Device
from nx_kbiplex.gpu.failures import unless_device_fails
from nx_kbiplex.solver.adjacency import Ids


class DeviceLabels:
    """Distinct labels in a cuDF Series."""

    def __init__(self, device: Device, values: Any) -> None:
        self._device, self._values = device, values

    def __len__(self) -> int:
        return len(self._values)

    def take(self, ids: Ids) -> list[Hashable]:
        if not len(ids):
            return []
        with self._device.current():
            taken = unless_device_fails(
                lambda: self._values.take(self._device.cupy.asarray(ids)).to_pandas(index=False),
                lambda: self._values.to_pandas(index=False).take(ids),
            )
        return [value.item() if isinstance(value, np.number) else value for value in taken.tolist()]

    def find(self, label: Hashable) -> int | None:
        if label is None or isinstance(label, tuple | frozenset):
            return None
        if self._values.dtype.name.startswith("decimal"):  # isin needs their exact precision
            return HostLabels(self.take(np.arange(len(self)))).find(label)
        with self._device.current():
            try:
                matches = self._values.isin([label]).values
            except (TypeError, ValueError, OverflowError, NotImplementedError):
                return None  # cuDF has no type for it, so no label equals it
            ids = self._device.fetch(self._device.cupy.flatnonzero(matches))
        # cuDF casts before it compares, so Python has the last word.
        found = (int(i) for i, value in zip(ids, self.take(ids), strict=True) if value == label)
        return next(found, None)


class KeyedLabels:
    """nx-cugraph's labels: numbers on the device that index a list on the host."""

    def __init__(
        self, numbers: DeviceLabels, keys: Sequence[Hashable], number_of: Mapping[Hashable, int]
    ) -> None:
        self._numbers, self._keys, self._number_of = numbers, keys, number_of

    def __len__(self) -> int:
        return len(self._numbers)

    def take(self, ids: Ids) -> list[Hashable]:
        numbers: list[Any] = self._numbers.take(ids)
        return [self._keys[number] for number in numbers]

    def find(self, label: Hashable) -> int | None:
        return self._numbers.find(self._number_of.get(label))
