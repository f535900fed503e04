"""The public search functions. Their implementation loads on the first call."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, cast

from _nx_kbiplex.dispatch import dispatched, unwrap

if TYPE_CHECKING:
    from collections.abc import Hashable, Iterable, Sequence

    import networkx as nx

    from nx_kbiplex._graph import BipartiteGraph
    from nx_kbiplex._result import Biplex

    Size = SupportsIndex | Sequence[SupportsIndex]
    SizeLimit = SupportsIndex | Sequence[SupportsIndex | None]
    Nodes = Hashable | Iterable[Hashable]

__all__ = ["largest_k_biplexes", "max_k_biplex"]


@dispatched
def max_k_biplex(
    G: nx.Graph | BipartiteGraph,
    k: SupportsIndex,
    theta: Size,
    top_nodes: Iterable[Hashable] | None = None,
    *,
    max_size: SizeLimit | None = None,
    containing: Nodes | None = None,
    method: Literal["auto", "dmbp", "heuristic"] = "auto",
    device: Literal["auto", "cpu", "gpu"] = "auto",
    n_jobs: int | None = None,
    client: Any = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Biplex:
    """Find the k-biplex with the most edges in a bipartite graph.

    A k-biplex is a set of top nodes and a set of bottom nodes in which each node is adjacent to
    all but at most `k` nodes of the other set: a biclique that tolerates a few missing edges.

    Parameters
    ----------
    G : NetworkX graph or BipartiteGraph
        Direction, weights and parallel edges are ignored. `G` is not changed.
    k : int
        How many nodes of the other side each node may miss. 0 asks for a biclique.
    theta : int or (int, int)
        The fewest nodes on each side, or on the top and the bottom. At least ``2 * k + 1``.
    top_nodes : iterable, optional
        All the nodes of the top side. By default the sides come from the ``bipartite`` node
        attribute (0 is top), and without that from 2-colouring.
    max_size : int or (int, int), optional
        The most nodes on each side, or on the top and the bottom. None in a pair is no limit.
    containing : node, iterable of nodes, or dict, optional
        Nodes that the answer must hold. Where a label is on both sides of a `BipartiteGraph`,
        say which is meant with ``{"top": [...], "bottom": [...]}``.
    method : {"auto", "dmbp", "heuristic"}
        "auto" is the default exact search. "dmbp" is the exact search of [1]_, and "heuristic" is
        that paper's quick, usually unproved answer. Only "auto" takes `max_size` and `containing`.
    device : {"auto", "cpu", "gpu"}
        Where the graph is reduced before the search. "auto" takes a working GPU when the graph is
        large, and from a smaller size if it is on the GPU already.
    n_jobs : int, optional
        The number of threads, or -1 for every usable core. The default is
        ``nx.config.backends.kbiplex.n_jobs``, which starts as every usable core.
    client : dask.distributed.Client, optional
        A cluster to spread the search over. Not for "heuristic".
    time_limit : float, optional
        Seconds from the call, after which the best biplex so far is returned with
        ``optimal=False``. Time spent compiling the search does not count.
    progress : bool
        Whether to show the stage, the best size and the bound while searching.
    backend : str, optional
        The NetworkX backend to run. The default runs "kbiplex".

    Returns
    -------
    Biplex
        ``top, bottom = result`` unpacks it. It is empty and falsy when nothing was found; that
        proves that nothing qualifies only if ``result.optimal``.

    Raises
    ------
    NetworkXError
        If `G` is not bipartite with the given sides, or an argument is invalid.
    NodeNotFound
        If `top_nodes` or `containing` names a node that is not in `G`.
    AmbiguousSolution
        If the sides get different sizes but nothing says which is the top, or a label in
        `containing` is on both sides.
    SearchInterrupted
        On Ctrl-C. It is a KeyboardInterrupt, and its ``best`` is the best biplex so far.

    See Also
    --------
    largest_k_biplexes

    Notes
    -----
    The problem is NP-hard. The time grows with `k`, and usually falls as `theta` rises.

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.davis_southern_women_graph()
    >>> result = nx.bipartite.max_k_biplex(G, k=1, theta=3)
    >>> result.n_edges, result.optimal
    (28, True)
    >>> women, events = result
    >>> G.subgraph(women | events).number_of_edges()
    28

    References
    ----------
    .. [1] Cui, Li, Dai and Wang, "Revisiting Maximum k-Biplex Search Through k-Bounded-Degree
       Deletion".
    """
    return cast("Biplex", _run("max_k_biplex", **locals()))


@dispatched
def largest_k_biplexes(
    G: nx.Graph | BipartiteGraph,
    k: SupportsIndex,
    theta: Size,
    count: SupportsIndex,
    top_nodes: Iterable[Hashable] | None = None,
    *,
    disjoint: bool = False,
    max_size: SizeLimit | None = None,
    containing: Nodes | None = None,
    method: Literal["auto"] = "auto",
    device: Literal["auto", "cpu", "gpu"] = "auto",
    n_jobs: int | None = None,
    client: Any = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> list[Biplex]:
    """Find the maximal k-biplexes with the most edges, largest first.

    A k-biplex is maximal when no node of `G` can join it. The largest are often variants of one
    another; `disjoint` finds separate groups instead.

    Parameters
    ----------
    G, k, theta, top_nodes
        As for `max_k_biplex`.
    count : int
        The most biplexes to return.
    disjoint : bool
        If true, each answer is the maximum once the earlier answers' nodes are removed.
    max_size, containing, device, n_jobs, client, time_limit, progress, backend
        As for `max_k_biplex`. `containing` does not go with several `disjoint` answers.
    method : {"auto"}
        Only the default search finds several answers.

    Returns
    -------
    list of Biplex
        Up to `count` of them, each with its own ``optimal``. An empty list proves that nothing
        qualifies. A search that stops before it has found anything returns one empty biplex with
        ``optimal=False``.

    Raises
    ------
    NetworkXError, NodeNotFound, AmbiguousSolution
        As for `max_k_biplex`.
    SearchInterrupted
        On Ctrl-C. Its ``best`` is the list so far.

    See Also
    --------
    max_k_biplex

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.disjoint_union(nx.complete_bipartite_graph(3, 4), nx.complete_bipartite_graph(5, 5))
    >>> found = nx.bipartite.largest_k_biplexes(G, k=1, theta=3, count=5, disjoint=True)
    >>> [biplex.n_edges for biplex in found]
    [25, 12]
    """
    return cast("list[Biplex]", _run("largest_k_biplexes", **locals()))


def _run(name: str, G: object, **arguments: Any) -> object:
    started = time.monotonic()  # before the import, which counts against the time limit
    from nx_kbiplex import _api

    return getattr(_api, name)(unwrap(G), started=started, **arguments)
