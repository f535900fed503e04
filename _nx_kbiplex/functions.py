"""The public search functions. Their implementation loads on the first call."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, cast

from _nx_kbiplex.dispatch import dispatched, past_dispatcher, unwrap

if TYPE_CHECKING:
    from collections.abc import Generator, Hashable, Iterable, Sequence

    import networkx as nx

    from nx_kbiplex._graph import BipartiteGraph
    from nx_kbiplex._result import Biplex

    Size = SupportsIndex | Sequence[SupportsIndex]
    Misses = SupportsIndex | float | Sequence[SupportsIndex | float]
    SizeLimit = SupportsIndex | Sequence[SupportsIndex | None]
    Nodes = Hashable | Iterable[Hashable]

__all__ = ["find_k_biplexes", "largest_k_biplexes", "max_k_biplex"]


@dispatched
def max_k_biplex(
    G: nx.Graph | BipartiteGraph,
    k: Misses,
    theta: Size | None = None,
    top_nodes: Iterable[Hashable] | None = None,
    *,
    objective: Literal["edges", "nodes", "balanced"] = "edges",
    max_size: SizeLimit | None = None,
    containing: Nodes | None = None,
    method: Literal["auto", "dmbp", "heuristic"] = "auto",
    device: Literal["auto", "cpu", "gpu"] = "auto",
    n_jobs: int | None = None,
    client: Any = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Biplex:
    """Find the largest k-biplex in a bipartite graph: by default, the one with the most edges.

    A k-biplex is a set of top nodes and a set of bottom nodes in which each node is adjacent to
    all but at most `k` nodes of the other set: a biclique that tolerates a few missing edges.

    Parameters
    ----------
    G : NetworkX graph or BipartiteGraph
        Direction, weights and parallel edges are ignored. `G` is not changed.
    k : int, float, or a pair of those
        How many nodes of the other side each node may miss, or each top node and each bottom
        node. 0 asks for a biclique. A float under 0.5 is a share: with 0.1, a node may miss a
        tenth of the answer's other side, rounded down.
    theta : int or (int, int), optional
        The fewest nodes on each side, or on the top and the bottom. The default is the smallest
        allowed: ``2 * k + 1``, with the other side's `k` if they differ, or 1 for a share.
    top_nodes : iterable, optional
        All the nodes of the top side. By default the sides come from the ``bipartite`` node
        attribute (0 is top), and without that from 2-colouring.
    objective : {"edges", "nodes", "balanced"}
        What to maximise: the edges, the nodes of both sides together, or ``a`` in a biplex of
        exactly ``a`` nodes on each side. The result's ``score`` and ``upper_bound`` count this.
    max_size : int or (int, int), optional
        The most nodes on each side, or on the top and the bottom. None in a pair is no limit.
    containing : node, iterable of nodes, or dict, optional
        Nodes that the answer must hold. Where a label is on both sides of a `BipartiteGraph`,
        say which is meant with ``{"top": [...], "bottom": [...]}``.
    method : {"auto", "dmbp", "heuristic"}
        "auto" is the default exact search. "dmbp" is the exact search of the paper below, and
        "heuristic" is its quick, usually unproved answer. Only "auto" takes `max_size`,
        `containing`, another `objective`, a share, or a `k` for each side.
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
        Whether to show the stage, the best score and the bound while searching.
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
        If an argument differs between the sides but nothing says which is the top, or a label in
        `containing` is on both sides.
    SearchInterrupted
        On Ctrl-C. It is a KeyboardInterrupt, and its ``best`` is the best biplex so far.

    See Also
    --------
    largest_k_biplexes, find_k_biplexes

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
    >>> nx.bipartite.max_k_biplex(G, k=1, objective="balanced").score
    5

    References
    ----------
    Cui, Li, Dai and Wang, "Revisiting Maximum k-Biplex Search Through k-Bounded-Degree Deletion".
    """
    return cast("Biplex", _run("max_k_biplex", **locals()))


@dispatched
def largest_k_biplexes(
    G: nx.Graph | BipartiteGraph,
    k: Misses,
    theta: Size | None = None,
    count: SupportsIndex = 10,
    top_nodes: Iterable[Hashable] | None = None,
    *,
    disjoint: bool | Literal["top", "bottom"] = False,
    objective: Literal["edges", "nodes", "balanced"] = "edges",
    max_size: SizeLimit | None = None,
    containing: Nodes | None = None,
    method: Literal["auto"] = "auto",
    device: Literal["auto", "cpu", "gpu"] = "auto",
    n_jobs: int | None = None,
    client: Any = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> list[Biplex]:
    """Find the largest maximal k-biplexes, largest first.

    A k-biplex is maximal when no node of `G` can join it. The largest are often variants of one
    another; `disjoint` finds separate groups instead.

    Parameters
    ----------
    G, k, theta, top_nodes
        As for `max_k_biplex`.
    count : int
        The most biplexes to return.
    disjoint : bool, "top" or "bottom"
        If true, each answer is the maximum once the earlier answers' nodes are removed. With a
        side's name, only their nodes on that side are removed.
    objective, max_size, containing, device, n_jobs, client, time_limit, progress, backend
        As for `max_k_biplex`. Several "balanced" answers must be `disjoint`, and `containing`
        cannot name nodes that `disjoint` would remove.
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
    max_k_biplex, find_k_biplexes

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.disjoint_union(nx.complete_bipartite_graph(3, 4), nx.complete_bipartite_graph(5, 5))
    >>> found = nx.bipartite.largest_k_biplexes(G, k=1, theta=3, count=5, disjoint=True)
    >>> [biplex.n_edges for biplex in found]
    [25, 12]
    """
    return cast("list[Biplex]", _run("largest_k_biplexes", **locals()))


@dispatched
def find_k_biplexes(
    G: nx.Graph | BipartiteGraph,
    k: Size,
    theta: Size | None = None,
    top_nodes: Iterable[Hashable] | None = None,
    *,
    max_size: SizeLimit | None = None,
    containing: Nodes | None = None,
    method: Literal["auto"] = "auto",
    device: Literal["auto", "cpu", "gpu"] = "auto",
    n_jobs: int | None = None,
    client: None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Generator[Biplex, None, None]:
    """Generate every maximal k-biplex, each once, in no fixed order.

    A k-biplex is maximal when no node of `G` can join it, within `max_size` if that is given.
    The call checks its arguments and reads `G`. The search starts with the first item, keeps only
    a little ahead of its reader, and ends when the generator is closed or dropped.

    Parameters
    ----------
    G, k, theta, top_nodes, max_size, containing, device, n_jobs, backend
        As for `max_k_biplex`.
    method : {"auto"}
        Only the default search finds several answers.
    client : None
        A list is not spread over a cluster.
    time_limit : float, optional
        Seconds from the call, the reader's own included, after which the generator raises
        TimeoutError unless the list is complete. Time spent compiling does not count.
    progress : bool
        Whether to show the number of biplexes so far.

    Yields
    ------
    Biplex
        Its ``optimal`` is true in that it is proved maximal, and its ``score`` is its edges.

    Raises
    ------
    NetworkXError, NodeNotFound, AmbiguousSolution
        As for `max_k_biplex`.
    TimeoutError
        At the time limit. So a loop that ends without an exception has seen them all.

    See Also
    --------
    max_k_biplex, largest_k_biplexes

    Notes
    -----
    There can be exponentially many, and their number falls quickly as `theta` rises.

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.davis_southern_women_graph()
    >>> sum(1 for _ in nx.bipartite.find_k_biplexes(G, k=0))
    63
    """
    return cast("Generator[Biplex, None, None]", _run("find_k_biplexes", **locals()))


def _run(name: str, G: object, **arguments: Any) -> object:
    started = time.monotonic()  # before the import, which counts against the time limit
    from nx_kbiplex import _api

    with past_dispatcher():
        return getattr(_api, name)(unwrap(G), started=started, **arguments)
