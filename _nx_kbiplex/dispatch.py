"""Route the public functions through NetworkX's dispatcher, but around its conversion cache."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


class _Carrier(RuntimeError):
    """Takes an error past the dispatcher."""

    def __init__(self, error: NotImplementedError) -> None:
        super().__init__(error)
        self.error = error


@contextmanager
def past_dispatcher() -> Iterator[None]:
    """Keep a NotImplementedError, such as CuPy, cuDF and Numba raise, from NetworkX.

    It would drop the error, and say that the backend lacks the function.
    """
    try:
        yield
    except NotImplementedError as error:
        raise _Carrier(error) from error


def dispatched(body: Function) -> Function:
    """Give a function NetworkX's ``backend`` argument. It also works if never registered."""
    name = body.__name__

    def route(G: object, backend: str | None, /, *args: Any, **kwargs: Any) -> Any:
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

    @functools.wraps(body)
    def function(G: object, *args: Any, backend: str | None = None, **kwargs: Any) -> Any:
        try:
            return route(G, backend, *args, **kwargs)
        except _Carrier as carrier:
            error = carrier.error
        raise error  # outside the handler, so that it keeps its own context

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
