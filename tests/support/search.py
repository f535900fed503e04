"""Searches with `Problem`'s internal switches, which the public functions do not take."""

from nx_kbiplex._api import _best, _listed
from nx_kbiplex._search.query import search


def _search_to_the_end(graph, options, switches):
    results, interrupted = search(graph, options, **switches)
    if interrupted:
        raise KeyboardInterrupt
    return results


def find_biplex(graph, options, **switches):
    return _best(_search_to_the_end(graph, options, switches))


def find_biplexes(graph, options, **switches):
    return _listed(_search_to_the_end(graph, options, switches))
