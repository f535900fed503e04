"""What running out of device memory looks like, and carrying on after that or another failure."""

from __future__ import annotations

from collections.abc import Callable

from nx_kbiplex._input_errors import warn
from nx_kbiplex.gpu.device import Result


def unless_memory_is_full(step: Callable[[], Result], instead: Callable[[], Result]) -> Result:
    try:
        return step()
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
    return instead()  # outside the handler, whose traceback would hold on to device memory


def unless_device_fails(step: Callable[[], Result], on_host: Callable[[], Result]) -> Result:
    """For a lookup that the host can do too. A lack of memory is not worth a warning."""
    try:
        return step()
    except Exception as error:
        if not is_out_of_memory(error):
            warn(f"{what_happened(error)}, so the answer is looked up on the host")
    return on_host()


def what_happened(error: Exception) -> str:
    if is_out_of_memory(error):
        return "the GPU ran out of memory"
    return f"the GPU failed ({summary(error)})"


def summary(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__


def is_out_of_memory(error: BaseException) -> bool:
    """CuPy and RMM raise MemoryError, but cuGraph, Thrust and CUDA itself a RuntimeError."""
    signs = ("out of memory", "out_of_memory", "bad_alloc", "memoryallocation", "alloc_error")
    return isinstance(error, MemoryError) or (
        isinstance(error, RuntimeError) and any(sign in str(error).lower() for sign in signs)
    )
