"""Find the k-biplex with the most edges in a bipartite graph, exactly."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from _nx_kbiplex import __version__

# In a source checkout, solver/ and gpu/ lie beside this package instead of inside it.
if not os.path.isfile(os.path.join(__path__[0], "solver", "__init__.py")):
    __path__.append(os.path.dirname(__path__[0]))
__path__.append(os.path.join(__path__[0], "_old_pickles"))  # modules under their former names

# Names load on first use, so that importing the package costs nothing.
_EXPORTS = {
    "BipartiteGraph": "nx_kbiplex._graph",
    "Biplex": "nx_kbiplex._result",
    "SearchInterrupted": "nx_kbiplex._result",
    "draw_biplex": "nx_kbiplex._draw",
    "find_k_biplexes": "_nx_kbiplex.functions",
    "from_biadjacency_matrix": "nx_kbiplex._inputs.matrices",
    "from_edgelist": "nx_kbiplex._inputs.frames",
    "from_networkx": "nx_kbiplex._inputs.recognise",
    "largest_k_biplexes": "_nx_kbiplex.functions",
    "max_k_biplex": "_nx_kbiplex.functions",
    "read_graph": "nx_kbiplex._inputs.read.api",
}

__all__ = [
    "BipartiteGraph",
    "Biplex",
    "SearchInterrupted",
    "__version__",
    "draw_biplex",
    "find_k_biplexes",
    "from_biadjacency_matrix",
    "from_edgelist",
    "from_networkx",
    "largest_k_biplexes",
    "max_k_biplex",
    "read_graph",
]

if TYPE_CHECKING:
    from _nx_kbiplex.functions import find_k_biplexes, largest_k_biplexes, max_k_biplex
    from nx_kbiplex._draw import draw_biplex
    from nx_kbiplex._graph import BipartiteGraph
    from nx_kbiplex._inputs.frames import from_edgelist
    from nx_kbiplex._inputs.matrices import from_biadjacency_matrix
    from nx_kbiplex._inputs.read.api import read_graph
    from nx_kbiplex._inputs.recognise import from_networkx
    from nx_kbiplex._result import Biplex, SearchInterrupted
else:

    def __getattr__(name: str) -> object:
        if name not in _EXPORTS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(_EXPORTS[name]), name)
        return value


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
