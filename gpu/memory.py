"""Where the stage's device memory comes from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from nx_kbiplex.gpu.device import Device


class Allocator:
    """The user's allocator if they chose one, and otherwise a pool that serves one call.

    Importing cuDF swaps CuPy's pool for RMM's default resource, under which every temporary is a
    cudaMalloc and a cudaFree that waits. Only the stage's own thread uses the pool, so nothing that
    the process shares is changed. Make this on the calling thread, which may have its own choice.
    """

    def __init__(self, device: Device) -> None:
        self._device, self._pool = device, None
        self._allocate = device.cupy.cuda.get_allocator()
        rmm = device.rmm
        with device.current():
            is_default = type(rmm.mr.get_current_device_resource()) is rmm.mr.CudaMemoryResource
        if is_default and self._allocate is rmm.allocators.cupy.rmm_cupy_allocator:
            self._pool = device.cupy.cuda.MemoryPool()
            self._allocate = self._pool.malloc

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make this thread use the device and this allocator."""
        with self._device.current(), self._device.cupy.cuda.using_allocator(self._allocate):
            try:
                yield
            finally:
                self.release()

    def release(self) -> None:
        """Give back the pool's idle blocks, which cuDF and cuGraph cannot otherwise use."""
        if self._pool is not None:
            self._pool.free_all_blocks()
