"""What differs on Windows and macOS, imitated here."""

import multiprocessing
import os

import networkx as nx
import numpy as np

from nx_kbiplex import largest_k_biplexes, max_k_biplex
from nx_kbiplex.solver.lowlevel import compiler
from nx_kbiplex.solver.lowlevel.jit import compile_all
from nx_kbiplex.solver.presolve.shapes import bound_shapes
from nx_kbiplex.solver.problem import Problem
from tests.support.exhaustive import graph_of


def narrow_default_integers(patch):
    """On Windows, NumPy 1 makes 32-bit integers unless a type is given or they do not fit."""

    def narrowed(function):
        def call(*arguments, **options):
            result = function(*arguments, **options)
            is_given = options.keys() & {"dtype", "out"} or any(map(has_64_bits, arguments))
            if is_given or result.dtype != np.int64:
                return result
            fits = function.__name__ == "cumsum" or (result == result.astype(np.int32)).all()
            return result.astype(np.int32) if fits else result

        return call

    def has_64_bits(value):
        if isinstance(value, list | tuple):
            return any(map(has_64_bits, value))
        return isinstance(value, type | np.dtype) or getattr(value, "dtype", None) == np.int64

    for name in ("arange", "array", "asarray", "cumsum", "full"):
        patch.setattr(np, name, narrowed(getattr(np, name)))


def every_kind_of_search():
    rng, results = np.random.default_rng(0), []
    for shape, density in (((20, 24), 0.5), ((300, 300), 0.03), ((30, 30), 0.95)):
        graph = graph_of(rng.random(shape) < density)
        results += [
            max_k_biplex(graph, 1, 3),
            max_k_biplex(graph, 1, 3, method="heuristic"),
            max_k_biplex(graph, 1, 3, containing={"top": [0]}),
            largest_k_biplexes(graph, 0, 2, 3),
            largest_k_biplexes(graph, 0, 2, 2, disjoint=True),
        ]
    return [*results, max_k_biplex(nx.davis_southern_women_graph(), 1, 3, method="dmbp")]


def test_entries_get_the_same_arrays_under_narrow_default_integers(monkeypatch):
    compile_all()
    monkeypatch.setattr(compiler, "compile_entry", None)
    expected = every_kind_of_search()
    narrow_default_integers(monkeypatch)
    assert np.arange(3).dtype == np.int32
    assert every_kind_of_search() == expected


def test_bounds_do_not_wrap_under_narrow_default_integers(monkeypatch):
    degrees = (np.full(50_000, 50_000, dtype=np.int32),) * 2
    narrow_default_integers(monkeypatch)
    assert bound_shapes(Problem(1, (3, 3)), degrees, degrees)[0].max() == 50_000**2


def test_threads_are_counted_without_an_affinity(monkeypatch):
    from _nx_kbiplex.config import thread_count

    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    for reported, expected in ((6, 6), (None, 1)):
        monkeypatch.setattr(os, "cpu_count", lambda reported=reported: reported)
        assert thread_count(None) == expected


def test_a_search_in_a_spawned_process():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        result = pool.apply_async(max_k_biplex, (nx.davis_southern_women_graph(), 1, 3))
        assert result.get(timeout=300).n_edges == 28
