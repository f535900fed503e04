"""The interface that NetworkX loads for the backend ``kbiplex``.

NetworkX takes any name here that matches one of its algorithms for an implementation of it. It
loads this module for every algorithm once we are in ``backend_priority``, so imports stay light.
"""

from __future__ import annotations

import inspect

from _nx_kbiplex import functions
from _nx_kbiplex.dispatch import Unconverted, unwrap

max_k_biplex = inspect.unwrap(functions.max_k_biplex)
largest_k_biplexes = inspect.unwrap(functions.largest_k_biplexes)
find_k_biplexes = inspect.unwrap(functions.find_k_biplexes)


def convert_from_nx(graph: object, *args: object, **kwargs: object) -> Unconverted:
    """Put off converting until the call, since NetworkX caches what this returns or raises."""
    return Unconverted(graph)


def convert_to_nx(result: object, *, name: str | None = None) -> object:
    """Turn our graphs into NetworkX graphs, and leave anything else as it is."""
    from nx_kbiplex._graph import BipartiteGraph
    from nx_kbiplex._to_networkx import to_networkx

    return to_networkx(result) if isinstance(result, BipartiteGraph) else unwrap(result)
