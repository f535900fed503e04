"""Pairs in either order with one set of ids, and pairs in which user 7 is not item 7."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from nx_kbiplex import from_edgelist, max_k_biplex
from nx_kbiplex._inputs import shared_ids
from tests.support.input_helpers import NUMBERS, assert_graph, edges_of, lines, read

pytestmark = pytest.mark.filterwarnings("error")

# A complete 8 x 8 graph of even against odd numbers, with the lower number first.
EITHER_ORDER = [(u, v) for u, v in itertools.combinations(range(16), 2) if (u + v) % 2]
EVEN_FIRST = {(u, v) if u % 2 == 0 else (v, u) for u, v in EITHER_ORDER}


def texts(edges):
    return {tuple(map(str, edge)) for edge in edges}


def test_a_file_is_read_as_one_graph_and_its_sides_are_unnamed():
    with pytest.warns(UserWarning, match="read as one graph.*--ids separate"):
        graph = read(lines(EITHER_ORDER))
    assert_graph(graph, texts(EVEN_FIRST))
    assert max_k_biplex(graph, 0, 2, containing=3).n_edges == 64
    with pytest.raises(nx.AmbiguousSolution):
        max_k_biplex(graph, 0, (2, 3))
    assert_graph(read(lines(EITHER_ORDER), ids="separate"), texts(EITHER_ORDER))


@pytest.mark.parametrize(
    ("header", "edges"),
    [
        ("", [(1, 2), (2, 3), (3, 4), (1, 4)]),
        ("user,item\n", EITHER_ORDER),
        ("", ["ab", "ad", "bc"]),
    ],
)
def test_what_could_be_either_stays_separate_with_a_warning(header, edges):
    with pytest.warns(UserWarning, match="read as two nodes.*--ids shared"):
        assert_graph(read(header + lines(edges)), texts(edges))


@pytest.mark.parametrize("header", ["", "user,item\n", "source,target\n"])
def test_random_users_and_items_with_the_same_numbers_give_no_warning(header):
    rng = np.random.default_rng(0)
    for n_top, n_bottom, n_edges in [(10, 10, 40), (300, 20, 400), (2000, 2000, 3000)] * 5:
        edges = rng.integers(0, (n_top, n_bottom), (n_edges, 2))
        edges = edges[edges[:, 0] != edges[:, 1]].tolist()  # a loop would settle it too easily
        assert_graph(read(header + lines(edges)), texts(edges))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("spread", [1, 10**9])
def test_a_frame_is_warned_of_and_merged_only_on_request(make, spread):
    pairs = np.array(EITHER_ORDER) * spread
    frame = make({"a": pairs[:, 0], "b": pairs[:, 1]})
    with pytest.warns(UserWarning, match="ids='shared'"):
        separate = from_edgelist(frame, "a", "b")
    assert edges_of(separate) == set(map(tuple, pairs))
    assert edges_of(from_edgelist(frame, "a", "b", ids="separate")) == edges_of(separate)
    shared = from_edgelist(frame, "a", "b", ids="shared")
    assert_graph(shared, {(u * spread, v * spread) for u, v in EVEN_FIRST})


def test_an_odd_cycle_is_found_however_late_it_comes(monkeypatch):
    monkeypatch.setattr(shared_ids, "_FIRST_EDGES", 2)
    edges = [*EITHER_ORDER, (15, 13)]
    assert_graph(read(lines(edges)), texts(edges))
    with pytest.raises(ValueError, match=r"not bipartite.*odd cycle"):
        read(lines(edges), ids="shared")
    with pytest.warns(UserWarning, match="NetworkX seems to have written this"):
        assert_graph(read(lines(edges, "{} {} {{}}")), texts(edges))


def test_a_square_adjacency_matrix_has_shared_ids_on_request():
    text = nx.to_pandas_adjacency(nx.Graph(sorted(EVEN_FIRST))).to_csv()
    assert_graph(read(text, ids="shared"), texts(EVEN_FIRST))


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_adjlist])
def test_names_with_spaces_are_refused_until_another_delimiter_is_used(tmp_path, write):
    G, path = nx.davis_southern_women_graph(), tmp_path / "davis"
    write(G, path)
    with pytest.raises(ValueError, match="hold spaces"):
        read(path.read_bytes())
    write(G, path, delimiter="\t")
    assert_graph(read(path.read_bytes()), set(G.edges))


def test_bad_ids():
    with pytest.raises(ValueError, match="'shared' or 'separate'"):
        from_edgelist(pd.DataFrame(NUMBERS), 0, 1, ids=True)
    with pytest.raises(ValueError, match="does not apply to the baskets format"):
        read("a,b\n", "baskets", ids="shared")


@pytest.mark.parametrize("delimiter", " ,\t")
def test_attributes_of_any_length_follow_the_pair(delimiter):
    G = nx.Graph([("a", "x", {"w": 1}), ("x", "b"), ("b", "y", {"w": 1, "note": "a b"})])
    with pytest.warns(UserWarning, match="read as one graph"):
        assert_graph(read("\n".join(nx.generate_edgelist(G, delimiter))), texts(["ax", "bx", "by"]))
