"""A listed `Biplex`: like any other to a program, and checked and labelled on first use."""

import copy
import dataclasses
import gc
import pickle
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, product

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex import Biplex, _labels, find_k_biplexes, from_networkx
from nx_kbiplex._options import Options
from nx_kbiplex._search.reading import Reader
from nx_kbiplex.solver.listing.records import Records
from nx_kbiplex.solver.lowlevel.instances import fill_list
from nx_kbiplex.solver.lowlevel.jit import compile_now
from tests.support.exhaustive import graph_of
from tests.support.large_cases import endless_matrix

DAVIS = nx.davis_southern_women_graph()
WOMEN = set(DAVIS.graph["top"])


def unread():
    return next(find_k_biplexes(DAVIS, 1, 5, top_nodes=WOMEN, n_jobs=1))


@pytest.mark.parametrize(
    "use",
    [
        lambda biplex: biplex,
        hash,
        repr,
        tuple,
        vars,
        pickle.dumps,
        copy.copy,
        copy.deepcopy,
        dataclasses.asdict,
        lambda biplex: dataclasses.replace(biplex, optimal=False),
        lambda biplex: biplex.missing_edges,
        lambda biplex: (type(biplex), biplex.score, weakref.ref(biplex)() is biplex),
    ],
)
def test_the_first_use_sees_an_ordinary_biplex(use):
    top, bottom = unread()
    missing = frozenset(pair for pair in product(top, bottom) if not DAVIS.has_edge(*pair))
    n_edges, stats = len(top) * len(bottom) - len(missing), unread().stats
    made = Biplex(top, bottom, n_edges, missing, True, n_edges, stats)
    if use is pickle.dumps:
        assert pickle.loads(use(unread())) == made and b"nx_kbiplex._" not in use(unread())
    else:
        assert missing and use(unread()) == use(made)


@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize("label", [str, lambda name: (name,)], ids=["plain", "tuples"])
def test_those_read_together_have_the_fields_of_those_read_alone(k, label):
    compile_now(fill_list)
    graph = from_networkx(nx.relabel_nodes(DAVIS, label))
    alone = map(vars, list(find_k_biplexes(graph, k, 3, n_jobs=1)))
    together = [vars(biplex) for biplex in find_k_biplexes(graph, k, 3, n_jobs=1)]
    assert len(together) > 10 and together == list(alone)


def test_it_is_immutable_and_has_no_other_attributes():
    biplex = unread()
    for name in ("top", "n_edges", "colour"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(biplex, name, None)
    with pytest.raises(AttributeError, match="'Biplex' object has no attribute 'colour'"):
        _ = biplex.colour


def test_labels_are_made_only_for_what_is_read(monkeypatch):
    asked, take = [], _labels.HostLabels.take
    graph = from_networkx(DAVIS)
    monkeypatch.setattr(_labels, "_MOST_AT_ONCE", 0)
    monkeypatch.setattr(_labels.HostLabels, "take", lambda *a: asked.extend(take(*a)) or take(*a))
    found = list(find_k_biplexes(graph, 0))
    largest = max(found, key=lambda biplex: biplex.n_edges)
    assert largest.n_edges == 20 and not asked
    assert sorted(largest.nodes) == sorted(asked)
    assert len(set(found)) == 63 and sorted(asked) == sorted(DAVIS)


def test_one_that_is_kept_holds_no_batch_and_once_read_no_graph():
    graph = graph_of(endless_matrix())
    tracemalloc.start()
    try:
        kept = list(islice(find_k_biplexes(graph, 0, n_jobs=1), 0, 3000, 1000))
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < 100_000
    finally:
        tracemalloc.stop()
    graph = weakref.ref(graph)
    assert graph() is not None and len(set(kept)) == 3
    gc.collect()
    assert graph() is None


def test_threads_can_read_the_same_biplexes():
    matrix = endless_matrix()
    found = list(islice(find_k_biplexes(graph_of(matrix), 0), 500))
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda _: list(map(tuple, found)), range(3))
    assert others == [first, first]
    assert all(matrix[np.ix_([*top], [*bottom])].all() for top, bottom in first)


class Label(int):
    """It calls `on_hash` from its hundredth hash on."""

    n_hashes, on_hash = 0, None

    def __hash__(self):
        Label.n_hashes += 1
        if Label.on_hash and Label.n_hashes >= 100:
            Label.on_hash()
        return int(self)


def read_with_labels_that_call(on_hash, monkeypatch):
    compile_now(fill_list)
    graph = from_networkx(nx.relabel_nodes(DAVIS, {v: Label(i) for i, v in enumerate(DAVIS)}))
    monkeypatch.setattr(Label, "n_hashes", 0)
    monkeypatch.setattr(Label, "on_hash", on_hash)
    return [tuple(biplex) for biplex in find_k_biplexes(graph, 0, n_jobs=1)]


@pytest.mark.parametrize("kind", [KeyboardInterrupt, TypeError, StopIteration])
def test_a_labels_own_exception_never_shortens_the_list_in_silence(kind, monkeypatch):
    def fail_once():
        Label.on_hash = None
        raise kind

    with pytest.raises(RuntimeError if kind is StopIteration else kind):
        read_with_labels_that_call(fail_once, monkeypatch)


def test_the_heap_may_be_inspected_while_a_label_is_hashed(monkeypatch):
    held = []
    found = read_with_labels_that_call(lambda: held.append(gc.get_objects(0)), monkeypatch)
    assert held and len(found) == 63


@pytest.mark.parametrize("is_alone", [True, False])
@pytest.mark.parametrize(
    ("header", "vertices", "options", "fault"),
    [
        ((3, 3, 0), [0, 1, 2, 4, 5, 6], {}, "another edge count"),
        ((3, 3, 2), [0, 1, 2, 4, 5, 6], {}, "another edge count"),
        ((3, 4, 0), [0, 1, 2], {}, "another edge count"),
        ((3, 2, 0), [0, 1, 2], {}, "another edge count"),
        ((3, 3, 3), [0, 1, 3, 4, 5, 6], {}, "misses more than k"),
        ((3, 3, 1), [0, 1, 2, 4, 5, 6], {"k": (0, 1)}, "misses more than k"),
        ((3, 3, 1), [0, 1, 2, 4, 5, 6], {"k": (1, 0)}, "misses more than k"),
        ((2, 3, 1), [0, 1, 4, 5, 6], {}, "wrong size"),
        ((3, 4, 1), [0, 1, 2, 4], {"max_size": (3, 3)}, "wrong size"),
        ((3, 3, 0), [1, 1, 2, 4, 5, 6], {}, "repeats a node"),
        ((3, 4, 0), [0, 1, 2, 5], {}, "repeats a node"),
        ((3, 3, 1), [0, 1, 2, 4, 5, 6], {"containing": ((), (0,))}, None),
        ((3, 3, 1), [0, 1, 2, 4, 5, 6], {"containing": ((3,), ())}, "lacks a required node"),
    ],
)
def test_a_wrong_record_is_never_read(header, vertices, options, fault, is_alone):
    graph = graph_of(np.array([[0, 1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1], [1, 0, 0, 1]]))
    reader = Reader(graph, Options(**{"k": 1, "theta": (3, 3)} | options), {})
    words = np.array([4 + len(vertices), *header, *vertices], dtype=np.int32)
    records = Records(words, np.array([0, len(words)]))
    biplexes = reader.biplexes if is_alone else reader._read_together
    if fault is None:
        assert next(biplexes(records)).missing_edges == {(0, 0)}
    else:
        with pytest.raises(RuntimeError, match=fault):
            _ = next(biplexes(records)).top
