"""One call from start to end: validate, convert, search, and check the answer."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, TypeVar

import networkx as nx
import numpy as np

from nx_kbiplex._arguments import (
    make_options,
    require_default_method,
    require_listable,
    require_named_sides,
)
from nx_kbiplex._containing import NotInCore, find_vertices
from nx_kbiplex._graph import BipartiteGraph, graph_from_ids
from nx_kbiplex._input_errors import warn
from nx_kbiplex._inputs.networkx_graphs import check_against
from nx_kbiplex._inputs.pacing import OutOfTime, Pacer
from nx_kbiplex._inputs.recognise import Input, read_input
from nx_kbiplex._labels import HostLabels
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex, SearchInterrupted, nothing_yet
from nx_kbiplex.solver.adjacency import Adjacency

Returned = TypeVar("Returned", Biplex, list[Biplex])

_NO_IDS = np.empty(0, dtype=np.int32)


def max_k_biplex(G: object, top_nodes: object, containing: object, **arguments: Any) -> Biplex:
    """The body of the public function of this name."""
    return _answer(G, top_nodes, containing, make_options(**arguments), _best)


def largest_k_biplexes(
    G: object, top_nodes: object, containing: object, **arguments: Any
) -> list[Biplex]:
    """The body of the public function of this name."""
    options = make_options(**arguments)
    require_default_method(options, "largest_k_biplexes")
    return _answer(G, top_nodes, containing, options, _listed)


def find_k_biplexes(
    G: object, top_nodes: object, containing: object, **arguments: Any
) -> Generator[Biplex, None, None]:
    """The body of the public function of this name."""
    graph, options = listing_question(G, top_nodes, containing, **arguments)
    from nx_kbiplex._search.listing import list_biplexes

    return list_biplexes(graph, options)


def listing_question(
    G: object, top_nodes: object, containing: object, **arguments: Any
) -> tuple[BipartiteGraph, Options]:
    """`G` may change while a list is read, so answers are checked against this snapshot alone."""
    options = make_options(**arguments)
    require_listable(options, "find_k_biplexes")
    try:
        source, options = _convert(G, top_nodes, containing, options, Pacer(options.deadline))
    except OutOfTime:
        raise TimeoutError("time_limit passed before the graph was converted") from None
    return source.graph, options


def _best(results: list[Biplex]) -> Biplex:
    return results[0]


def _listed(results: list[Biplex]) -> list[Biplex]:
    """An empty result stays only if unproved, so a list that was cut short always shows it."""
    return [result for result in results if result or not result.optimal]


def _answer(
    G: object,
    top_nodes: object,
    containing: object,
    options: Options,
    select: Callable[[list[Biplex]], Returned],
) -> Returned:
    """``select`` turns the search's results into what the call returns, or carries on Ctrl-C."""
    started = time.monotonic()
    pacer = Pacer(options.deadline)
    try:
        source, options = _convert(G, top_nodes, containing, options, pacer)
        from nx_kbiplex._search import query  # loads Numba, which bad input need not wait for
    except (OutOfTime, KeyboardInterrupt) as stop:
        if pacer.edge_bound is None:
            raise
        seconds = time.monotonic() - started
        stats = {"objective": options.objective, "device": "cpu", "convert_seconds": seconds}
        results = [nothing_yet(options.score_bound(pacer.edge_bound), **stats)]
        interrupted = not isinstance(stop, OutOfTime)
    else:
        results, interrupted = query.search(source.graph, options)
        try:
            _check(source, results)
        except KeyboardInterrupt:
            interrupted = True  # the search has checked them against the edges
    if interrupted:
        raise SearchInterrupted(select(results))
    return select(results)


def _convert(
    G: object, top_nodes: object, containing: object, options: Options, pacer: Pacer
) -> tuple[Input, Options]:
    started = time.monotonic()
    source = read_input(G, top_nodes, pacer)
    pacer.edge_bound = source.graph.n_edges
    try:
        options = _fit_to_graph(options, source.graph, containing)
    except NotInCore as absent:
        warn(str(absent))
        source = Input(graph_from_ids(_NO_IDS, _NO_IDS, HostLabels([]), HostLabels([])))
    if options.deadline is not None and not isinstance(source.graph._edges, Adjacency):
        # Work on a GPU so far could not be cut short, and the first time is mostly compiling.
        options = replace(options, deadline=options.deadline + time.monotonic() - started)
    return source, options


def _fit_to_graph(options: Options, graph: BipartiteGraph, containing: object) -> Options:
    """Validate the arguments that depend on the graph."""
    if not graph._sides_named and graph.n_edges:
        require_named_sides(options)
    _require_degrees(options, graph)
    vertices = find_vertices(graph, containing)
    if not any(vertices):
        return options
    require_default_method(options, "containing")
    if options.count > 1 and any(vertices[side] for side in options.disjoint_sides):
        raise nx.NetworkXError(
            "disjoint biplexes cannot all hold the same nodes; leave out containing or disjoint"
        )
    return replace(options, containing=vertices)


def _require_degrees(options: Options, graph: BipartiteGraph) -> None:
    needed, kept = options.problem().least_degree, graph._min_degree or (0, 0)
    if needed[0] < kept[0] or needed[1] < kept[1]:
        raise nx.NetworkXError(
            f"the graph was read with min_degree={kept}, and this k and theta allow degrees as "
            f"low as {needed}; read it again with that min_degree, or raise theta"
        )


def _check(source: Input, results: list[Biplex]) -> None:
    if source.original is not None:
        for biplex in results:
            check_against(source.original, biplex)
