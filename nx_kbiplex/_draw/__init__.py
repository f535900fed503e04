"""Pictures of biplexes. Importing this module does not load Matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nx_kbiplex._result import Biplex

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

    from nx_kbiplex._graph import BipartiteGraph


def draw_biplex(G: nx.Graph | BipartiteGraph, result: Biplex, ax: Axes | None = None) -> Axes:
    """Draw a biplex as a labelled matrix, among its nearest neighbours.

    Top nodes are rows and bottom nodes are columns. Each missing edge is crossed out. Around the
    biplex stand the outside nodes with the most edges into it. On a side too long to label, nodes
    that miss nothing are folded into one line; no missing edge is ever left out, nor the gaps that
    keep a neighbour outside.

    Parameters
    ----------
    G : NetworkX graph or BipartiteGraph
        The graph that was searched. It needs no ``bipartite`` attribute.
    result : Biplex
        An empty one is drawn as a sentence that says why it is empty.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure sized to fit.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    ImportError
        If the ``plot`` extra is not installed.
    NodeNotFound, NetworkXError
        If `result` has a node, or edges, that `G` does not have.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_kbiplex import draw_biplex, max_k_biplex
    >>> G = nx.davis_southern_women_graph()
    >>> ax = draw_biplex(G, max_k_biplex(G, k=1, theta=3))
    >>> "28 edges" in ax.get_title()
    True
    """
    if not isinstance(result, Biplex):
        advice = "; draw the items of a list one at a time" if isinstance(result, list) else ""
        raise TypeError(f"result must be a Biplex, not {type(result).__name__}{advice}")
    require_matplotlib()
    from nx_kbiplex._draw.figures import draw_in_axes, draw_in_new_figure

    return draw_in_new_figure(G, result) if ax is None else draw_in_axes(G, result, ax)


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("drawing needs Matplotlib: pip install 'nx-kbiplex[plot]'") from error
