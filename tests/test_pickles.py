"""Released pickles keep opening, and new ones are plain data."""

import dataclasses
import io
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import networkx as nx
import pytest

from nx_kbiplex import (
    BipartiteGraph,
    Biplex,
    SearchInterrupted,
    find_k_biplexes,
    from_networkx,
    max_k_biplex,
)
from tests.support.input_helpers import edges_of, labels_of

RELEASED, VERSIONED = (Path(__file__).parent / "released" / name for name in ("0b7cd57", "96a2f49"))
GRAPHS = sorted(RELEASED.parent.glob("*/graph-*.pickle"))
UNNAMED_SIDES = {"graph-coloured", "graph-shared-ids"}
DAVIS = nx.davis_southern_women_graph()


def released(name, folder=RELEASED):
    return pickle.loads((folder / name).read_bytes())


def through_plain_data(value):
    """A copy by way of a pickle that may name one public class and Python's own types."""

    class PlainUnpickler(pickle.Unpickler):
        def find_class(self, module, name):
            assert module in ("nx_kbiplex", "builtins")
            assert not name.startswith("_")
            return super().find_class(module, name)

    return PlainUnpickler(io.BytesIO(pickle.dumps(value))).load()


def lookups(graph):
    """Where each label is found, as it is, as text and as a number."""
    return [
        graph._labels[side].find(spelling)
        for side in (0, 1)
        for label in labels_of(graph, side)
        for spelling in (label, str(label), 7)
    ]


@pytest.mark.parametrize("path", GRAPHS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_graph_is_searched_and_pickled_again(path):
    graph = released(path.name, path.parent)
    copy = through_plain_data(graph)
    assert repr(graph) == repr(copy) == "BipartiteGraph(n_top=18, n_bottom=14, n_edges=89)"
    assert edges_of(copy) == edges_of(graph)
    assert lookups(copy) == lookups(graph)
    assert copy._sides_named == graph._sides_named == (path.stem not in UNNAMED_SIDES)
    best = max_k_biplex(graph, 1, 3)
    assert best.n_edges == 28
    assert max_k_biplex(copy, 1, 3, containing={"top": list(best.top)}) == best


def test_released_pickles_open_before_anything_is_imported():
    script = "import pickle, sys; print(len([pickle.load(open(p, 'rb')) for p in sys.argv[1:]]))"
    paths = [RELEASED / f"graph-{name}.pickle" for name in ("networkx", "arrow", "keyed")]
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True) == "3\n"


def test_released_results():
    best = max_k_biplex(DAVIS, 1, 3)
    assert released("result.pickle") == released("results.pickle")[0] == best
    assert released("interrupted.pickle").best == best
    with pytest.raises(TypeError, match="read-only"):
        released("result.pickle").stats["stage_seconds"].clear()


def test_released_results_with_a_version():
    best = max_k_biplex(DAVIS, 1, 3)
    assert released("result.pickle", VERSIONED) == released("results.pickle", VERSIONED)[0] == best
    listed = released("listed.pickle", VERSIONED)
    maximal = set(find_k_biplexes(DAVIS, 1, 3))
    assert set(listed if isinstance(listed, list) else [listed]) <= maximal


def test_new_results_are_plain_data():
    best = max_k_biplex(DAVIS, 1, 3)
    assert pickle.loads(pickle.dumps(SearchInterrupted(best))).best == best
    copy = through_plain_data(best)  # Dask, once imported, has a say in how exceptions pickle
    assert (copy, copy.stats) == (best, best.stats)
    assert typing.get_type_hints(Biplex)["n_edges"] is int


@pytest.mark.parametrize("n_nodes", [0, 3])
def test_a_graph_without_edges(n_nodes):
    graph = from_networkx(nx.empty_graph(n_nodes))
    assert repr(through_plain_data(graph)) == repr(graph)


def test_a_field_that_a_pickle_lacks_takes_its_default():
    @dataclasses.dataclass(frozen=True)
    class Later(Biplex):
        added: str = "default"

    later = Later.__new__(Later)
    later.__setstate__(released("result.pickle").__getstate__())
    assert (later.n_edges, vars(later)["added"]) == (28, "default")


@pytest.mark.parametrize("kind", [Biplex, BipartiteGraph])
def test_a_later_version_is_refused(kind):
    with pytest.raises(pickle.UnpicklingError, match="upgrade"):
        kind.__new__(kind).__setstate__({"version": 1000})
