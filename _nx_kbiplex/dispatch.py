"""Route the public functions through NetworkX's dispatcher, but around its conversion cache."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from _nx_kbiplex import BACKEND

Function = TypeVar("Function", bound=Callable[..., Any])

_OUR_BACKENDS = (BACKEND, "networkx")  # both run this package's search
_dispatchers: dict[str, Any] = {}


class Unconverted:
    """The caller's graph, marked as ours so that the dispatcher passes it on untouched.

    NetworkX caches the graphs that it converts, and that cache goes stale when an attribute or a
    view's parent changes. It also never hands one backend's graph to another.
    """

    __networkx_backend__ = BACKEND

    def __init__(self, graph: object) -> None:
        self.graph = graph


def unwrap(graph: object) -> object:
    """The graph as the caller gave it."""
    return graph.graph if isinstance(graph, Unconverted) else graph


def dispatched(body: Function) -> Function:
    """Give a function NetworkX's ``backend`` argument. It also works if never registered."""
    name = body.__name__

    @functools.wraps(body)
    def function(G: object, *args: Any, backend: str | None = None, **kwargs: Any) -> Any:
        import networkx as nx  # registers the dispatchers, if the package is installed

        dispatcher = _dispatchers.get(name)
        if dispatcher is None:
            if backend not in (None, *_OUR_BACKENDS):
                raise NotImplementedError(f"{name!r} is not implemented by {backend!r} backend")
            return body(G, *args, **kwargs)
        priorities = nx.config.backend_priority
        offered = (b for b in priorities.get(name, priorities.algos) if b in dispatcher.backends)
        if (backend or next(offered, BACKEND)) in _OUR_BACKENDS:
            G = Unconverted(unwrap(G))
        return dispatcher(G, *args, backend=backend, **kwargs)

    signature = inspect.signature(body)
    extra = inspect.Parameter("backend", inspect.Parameter.KEYWORD_ONLY, default=None)
    parameters = [*signature.parameters.values(), extra]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    function.__module__ = "nx_kbiplex"  # the public home, for help() and pickle
    return cast(Function, function)


def register(function: Any) -> None:
    """Enter a `dispatched` function in NetworkX's table of algorithms."""
    import networkx as nx

    decorate = nx._dispatchable(preserve_node_attrs={"G": {"bipartite": None}})
    dispatcher = _dispatchers[function.__name__] = decorate(function.__wrapped__)
    function.backends = dispatcher.backends
