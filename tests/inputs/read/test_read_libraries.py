"""Odd and damaged files in the formats of NetworkX, NumPy, SciPy and pandas."""

import gzip
import io
import pickle
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from nx_kbiplex._inputs.read import source
from tests.support.input_helpers import assert_graph, edges_of, read
from tests.support.sample_files import written

pytestmark = pytest.mark.filterwarnings("error")

NAMES = {("Zoë O'Hara", "E 1"), ("Zoë O'Hara", "E2"), ("O'Neil", "E2")}
PAIRS = np.array([[0, 5], [0, 6], [1, 5], [2, 6], [2, 7]])


def npy(array):
    return written(lambda file: np.save(file, array))


@pytest.mark.parametrize(
    "write",
    [nx.write_graphml, nx.write_gml, nx.write_gexf, nx.write_pajek, nx.write_multiline_adjlist],
)
def test_names_with_spaces_and_apostrophes(write):
    G = nx.Graph(sorted(NAMES))
    data = written(lambda file: write(G, file))
    for content in (data, data.decode().replace("\n", "\r\n").encode("utf-16")):
        assert_graph(read(content), NAMES)


def test_xml_in_a_declared_code_page():
    data = written(lambda file: nx.write_graphml(nx.Graph([("Иван", "чай")]), file, "cp1251"))
    assert_graph(read(data), {("Иван", "чай")})


def test_gml_as_igraph_writes_it():
    nodes = 'node [ id 0 name "a" ] node [ id 1 name "x" ]'
    text = f'Creator "igraph"\nVersion 1\ngraph\n[ {nodes} {"edge [ source 1 target 0 ]" * 2} ]'
    assert_graph(read(text), {("a", "x")})


def test_one_mode_pajek_with_lists_and_no_names():
    assert_graph(read("*Vertices 4\n*Edgeslist\n1 2 4\n3 4\n"), {(1, 2), (1, 4), (3, 4)})


def test_json_lines_keep_types_and_skip_missing_ids():
    text = '{"user": 9007199254740993, "item": "007"}\n{"item": 7, "user": 1}\n{"user": 1}\n'
    with pytest.warns(UserWarning, match="skipped 1 row"):
        assert_graph(read(text), {(2**53 + 1, "007"), (1, 7)})
    assert_graph(read('[1, "a"]\n[2, "a"]\n'), {(1, "a"), (2, "a")})


def test_an_array_of_pairs_is_not_taken_for_a_matrix():
    for array in (PAIRS, PAIRS.T, np.column_stack((PAIRS, np.ones(5))), PAIRS.astype(str)):
        with pytest.raises(ValueError, match=r"--format edgelist.*--format matrix"):
            read(npy(array))
    assert_graph(read(npy(PAIRS), "edgelist"), set(map(tuple, PAIRS)))
    assert read(npy(PAIRS), "matrix").n_edges == 8
    records = pd.DataFrame(PAIRS, columns=["user", "item"]).to_records()
    assert_graph(read(npy(records)), set(map(tuple, PAIRS)))


def test_stored_zeros_of_a_sparse_file_are_present():
    matrix = sparse.coo_array(([0, 99, 2], ([0, 0, 1], [0, 1, 1])), shape=(2, 40_000_000))
    data = written(lambda file: sparse.save_npz(file, matrix))
    assert edges_of(read(data)) == {(0, 1), (1, 1)}
    assert_graph(read(data, cells="present", missing=99), {(0, 0), (1, 1)})


class Alarm:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


OBJECTS = np.array([[Alarm()]], dtype=object)
BAD_INDEX = {"format": "csr", "shape": (1, 2), "data": [1], "indices": [9], "indptr": [0, 1]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps(Alarm()), "is a pickle"),
        (gzip.compress(pickle.dumps(Alarm())), "is a pickle"),
        (npy(OBJECTS), "pickled Python objects"),
        (written(lambda file: np.savez(file, OBJECTS)), "pickled Python objects"),
        (written(lambda file: np.savez(file, a=PAIRS, b=PAIRS)), "several arrays"),
        (written(lambda file: np.savez(file, **BAD_INDEX)), "not valid npz"),
        (npy(np.eye(90)).replace(b"(90, 90), }      ", b"(90000, 90000), }"), "file is short"),
        (npy(np.ones(3)), "2 dimensions"),
        (written(lambda file: nx.write_gml(nx.cycle_graph(3), file)), "odd cycle"),
        (written(lambda file: nx.write_gexf(nx.path_graph(3), file))[:-20], "not valid gexf"),
        (written(pd.DataFrame({"a": [1], "b": [2]}).to_feather)[:-9], "not valid Feather"),
        ('{"a": 1, "b": 2}\n{"a": 1, "b"', "line 2"),
        ('{"a": [1], "b": 2}\n' * 2, "explode"),
        ('{"nodes": [], "edges": []}', "one JSON document"),
        ("a 2\nx {}\n", "not valid multiline"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_compressed_file_past_the_limit_is_not_held_in_memory(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 40 * 2**20)
    data = gzip.compress(b"1,2\n" * 2**18, 1) * 41
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="more than the limit"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < source.MAX_BYTES / 4
    finally:
        tracemalloc.stop()
    content = bytes(range(256)) * 2**14
    assert source.load(source.in_memory(io.BytesIO(gzip.compress(content, 1)), "")) == content
