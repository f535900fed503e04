"""``nx.config.backends.kbiplex``, and the number of threads that it stands for."""

from __future__ import annotations

import os
from numbers import Integral

from _nx_kbiplex import BACKEND

EVERY_CORE = -1
MAX_JOBS = 4096


def add_validation() -> None:
    """Swap the plain settings that NetworkX made from ``get_info`` for ones that validate.

    ``get_info`` cannot supply these: NetworkX 3.4 calls it before ``Config`` can be imported.
    """
    import networkx as nx

    settings = nx.config.backends[BACKEND]
    if type(settings).__module__ == __name__:
        return

    class KBiplexConfig(nx.utils.Config):  # type: ignore[misc]
        """Settings of the kbiplex backend.

        Parameters
        ----------
        n_jobs : int or None
            The number of threads for calls that give no ``n_jobs``. None (the default) and -1
            mean every core that the process may use.
        """

        __qualname__ = "KBiplexConfig"

        n_jobs: int | None = None

        def _on_setattr(self, key: str, value: object) -> object:
            return check_n_jobs(value) if key == "n_jobs" else value

    globals()["KBiplexConfig"] = KBiplexConfig  # where pickle looks for it
    nx.config.backends[BACKEND] = KBiplexConfig(**settings)


def check_n_jobs(value: object) -> int | None:
    """The setting as a plain value, or a ValueError."""
    if value is None:
        return None
    if isinstance(value, Integral) and not isinstance(value, bool):
        n_jobs = int(value)
        if n_jobs == EVERY_CORE or 1 <= n_jobs <= MAX_JOBS:
            return n_jobs
    raise ValueError(
        f"n_jobs must be a number of threads from 1 to {MAX_JOBS}, or {EVERY_CORE} for every "
        f"usable core, not {value!r}"
    )


def thread_count(n_jobs: object) -> int:
    """How many threads a call's ``n_jobs`` asks for."""
    import networkx as nx

    if n_jobs is None and BACKEND in nx.config.backends:
        n_jobs = nx.config.backends[BACKEND].n_jobs
    threads = check_n_jobs(n_jobs)
    return _usable_cores() if threads is None or threads == EVERY_CORE else threads


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
