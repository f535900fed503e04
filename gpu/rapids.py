"""Opening the real device. RAPIDS imports without a driver, so importing it proves nothing."""

from __future__ import annotations

import importlib
import logging
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from nx_kbiplex._input_errors import warn
from nx_kbiplex.gpu.device import Device, Result
from nx_kbiplex.gpu.failures import summary, what_happened

logger = logging.getLogger("nx_kbiplex")

# Older ones may sort wrongly, without an error, when memory is short.
_OLDEST_CUPY = "14.2.0"
# cuDF's least compute capability. It does not check that, and CuPy runs on older cards.
_OLDEST_CARD = 7, 0
_INSTALL = "pip install 'nx-kbiplex[cu12]' for CUDA 12, or 'nx-kbiplex[cu13]' for CUDA 13"


class NoGpu(nx.NetworkXError):  # type: ignore[misc]
    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return (
            f"there is no usable GPU: {self.cause}. It takes an NVIDIA GPU, its driver and RAPIDS "
            f"({_INSTALL}); or use device='cpu'"
        )


class OldGpu(NoGpu):
    """All is installed and runs, so its user expects the GPU to be used."""


def open_device() -> Device:
    """This thread's current GPU. cuDF takes seconds to import, so it comes last."""
    cupy = _load("cupy")
    try:
        cupy.cuda.runtime.getDeviceCount()  # unlike is_available, it says what is wrong
        int(cupy.arange(2).sum())  # compiles a kernel, and runs it
        number = cupy.cuda.runtime.getDevice()
        card = cupy.cuda.runtime.getDeviceProperties(number)
    except Exception as error:
        raise NoGpu(f"CuPy cannot run ({summary(error)})") from error
    if np.lib.NumpyVersion(cupy.__version__) < _OLDEST_CUPY:
        raise NoGpu(f"CuPy {cupy.__version__} is older than {_OLDEST_CUPY}")
    if (capability := (card["major"], card["minor"])) < _OLDEST_CARD:
        has, needs = ("{}.{}".format(*each) for each in (capability, _OLDEST_CARD))
        raise OldGpu(f"the GPU has compute capability {has}, and RAPIDS needs {needs}")
    return Device(cupy, _load("cudf"), _load("rmm"), number=number)


def with_cugraph(device: Device) -> Device:
    """cuGraph takes seconds more to import, and only the reduction stage needs it."""
    if device.cugraph is None:
        device.cugraph = _load("cugraph")
    return device


def if_usable(opening: Callable[[], Device]) -> Device | None:
    try:
        return opening()
    except OldGpu as error:
        warn(f"{error.cause}, so the CPU is used")
    except NoGpu as error:
        logger.debug("using the CPU: %s", error.cause)
    return None


def _load(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except Exception as error:  # a mismatched CUDA library fails in many ways
        absent = isinstance(error, ModuleNotFoundError) and error.name == name
        cause = "is not installed" if absent else f"fails to import ({summary(error)})"
        raise NoGpu(f"{name} {cause}") from error


def ingest(convert: Callable[[Device], Result]) -> Result | None:
    """Convert data that is on the GPU. None if it must go by way of the host instead."""
    device = if_usable(open_device)  # CuPy or nx-cugraph may be installed without cuDF
    try:
        return None if device is None else convert(device)
    except (MemoryError, RuntimeError) as error:  # other types say that the input is bad
        warn(f"{what_happened(error)}, so the graph is copied to the host")
        return None
