"""What a long read may use and must tell: threads, memory, progress and Ctrl-C."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from _nx_kbiplex.config import thread_count

Result = TypeVar("Result")

# From here on, compiled code repays the second that it takes to load.
MANY_ROWS = 2**21
BATCH_ROWS = 2**19
_POLL_SECONDS = 0.1
_SMALL_BYTES = 2**24  # such a need is not worth a look at the system
# A container's limit and use, and how much of that use is cached files, in versions 2 and 1.
_CGROUPS = (
    ("/sys/fs/cgroup/memory.", "max", "current", "inactive_file"),
    ("/sys/fs/cgroup/memory/memory.", "limit_in_bytes", "usage_in_bytes", "total_inactive_file"),
)


@dataclass
class Effort:
    n_threads: int = field(default_factory=lambda: thread_count(None))
    report: Callable[[str], None] = lambda stage: None

    @contextmanager
    def threads(self, n_rows: int) -> Iterator[Callable[..., Iterable[Any]]]:
        """A `map` whose calls start at once. Each must be short, as Ctrl-C waits for it."""
        if self.n_threads == 1 or n_rows < 2**14:
            yield lambda *arguments: list(map(*arguments))
            return
        pool = ThreadPoolExecutor(self.n_threads, "nx-kbiplex-reader")
        try:
            yield pool.map
        finally:
            pool.shutdown(cancel_futures=True)

    def wait_for(self, stage: str, work: Callable[[], Result]) -> Result:
        """Run a step that cannot be cut short on a thread that Ctrl-C can leave behind."""
        outcome = Future[Result]()

        def run() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=run, name="nx-kbiplex-reader", daemon=True).start()
        while not wait([outcome], _POLL_SECONDS).done:
            self.report(stage)
        return outcome.result()


class MemoryShortage(MemoryError):
    """Its message says what was needed."""


@contextmanager
def needing(n_bytes: int, purpose: str) -> Iterator[None]:
    """Linux grants memory that it lacks and then ends the process, so check the need first."""
    free = free_bytes() if n_bytes > _SMALL_BYTES else None
    shortage = MemoryShortage(
        f"{purpose} needs about {n_bytes / 1e9:,.2f} GB more memory"
        + ("" if free is None or free >= n_bytes else f", and {free / 1e9:,.2f} GB is free")
        + "; give a higher min_degree, or pass a Dask, Spark or DuckDB frame to from_edgelist "
        "with one, so that only the core is held"
    )
    if free is not None and free < n_bytes:
        raise shortage
    try:
        yield
    except MemoryShortage:
        raise
    except MemoryError as error:
        raise shortage from error


def free_bytes() -> int | None:
    """What this process can still get, where Linux tells."""

    def number(path: str, key: str = "") -> int:
        return int(re.findall(rf"(?m)^{key}:?\s*(\d+)", Path(path).read_text())[0])

    found = []
    with suppress(OSError, IndexError):
        found.append(
            1024 * (number("/proc/meminfo", "MemAvailable") + number("/proc/meminfo", "SwapFree"))
        )
    for prefix, limit, used, cached in _CGROUPS:
        with suppress(OSError, IndexError):
            spare = number(prefix + "stat", cached)
            found.append(number(prefix + limit) - number(prefix + used) + spare)
    return min(found, default=None)
