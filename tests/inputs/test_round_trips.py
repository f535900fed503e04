"""Seeded random graphs, through each writer of NetworkX, SciPy, NumPy and pandas, and back."""

import csv
import random
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from nx_kbiplex import read_graph
from tests.support.input_helpers import edges_of

SEEDS = range(12)


def random_matrix(seed):
    """Every row and column has an edge."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(9, 20, size=2)
    matrix = rng.random((n, m)) < rng.uniform(0.25, 0.7)
    matrix[np.arange(n), rng.integers(m, size=n)] = True
    matrix[rng.integers(n, size=m), np.arange(m)] = True
    return matrix


def random_graph(seed):
    """Nodes come in a random order, so NetworkX writes either side first."""
    matrix = random_matrix(seed)
    n, m = matrix.shape
    names = list(range(n + m)) if seed % 2 else [f"n{i}é" for i in range(n + m)]
    G = nx.Graph()
    for i in random.Random(seed).sample(range(n + m), n + m):
        G.add_node(names[i], **({"bipartite": str(int(i >= n))} if seed % 3 else {}))
    G.add_edges_from(((names[i], names[n + j]) for i, j in np.argwhere(matrix)), weight=2)
    return G


def as_text(edges, kind=tuple):
    return {kind(map(str, edge)) for edge in edges}


def by_pandas(method, **options):
    return lambda G, path: getattr(nx.to_pandas_edgelist(G), method)(path, **options)


GRAPH_WRITERS = {
    "edgelist": nx.write_edgelist,
    "edgelist with commas": lambda G, path: nx.write_edgelist(G, path, delimiter=","),
    "adjlist": nx.write_adjlist,
    "adjlist with tabs": lambda G, path: nx.write_adjlist(G, path, delimiter="\t"),
    "directed adjlist": lambda G, path: nx.write_adjlist(nx.DiGraph(G), path),
    "multiline": nx.write_multiline_adjlist,
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "multigraph gml": lambda G, path: nx.write_gml(nx.MultiGraph([*G.edges] * 2), path),
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "csv": by_pandas("to_csv"),
    "xlsx": by_pandas("to_excel", engine="openpyxl"),
    "parquet": by_pandas("to_parquet"),
    "feather": by_pandas("to_feather"),
    "jsonl": by_pandas("to_json", orient="records", lines=True),
}
UNMARKED_WRITERS = {
    "no data": lambda G, path: nx.write_edgelist(G, path, data=False),
    "weights": nx.write_weighted_edgelist,
    "adjlist": lambda G, path: path.write_text("\n".join(nx.generate_adjlist(G)), "utf-8"),
}


def read_back(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read_graph(path, **options), " ".join(str(w.message) for w in caught)


@pytest.mark.parametrize("writer", GRAPH_WRITERS)
def test_graphs(tmp_path, writer):
    for seed in SEEDS:
        G = random_graph(seed)
        GRAPH_WRITERS[writer](G, tmp_path / "graph")
        graph, said = read_back(tmp_path / "graph")
        assert as_text(edges_of(graph), frozenset) == as_text(G.edges, frozenset), seed
        assert graph.n_top + graph.n_bottom == len(G)
        assert not said or "read as one graph" in said
        if writer in ("graphml", "gml", "gexf", "pajek"):
            top = {str(node) for node, side in G.nodes("bipartite") if side == "0"}
            assert graph._sides_named == bool(top)
            assert not top or {str(node) for node, _ in edges_of(graph)} == top


@pytest.mark.parametrize("writer", UNMARKED_WRITERS)
def test_graphs_without_marks_are_read_right_or_warned_of(tmp_path, writer):
    n_merged = 0
    for seed in SEEDS:
        G = random_graph(seed)
        UNMARKED_WRITERS[writer](G, tmp_path / "graph")
        graph, said = read_back(tmp_path / "graph")
        assert "ids='shared'" in said
        n_merged += graph.n_top + graph.n_bottom == len(G)
        graph, said = read_back(tmp_path / "graph", ids="shared")
        assert as_text(edges_of(graph), frozenset) == as_text(G.edges, frozenset)
        assert (graph.n_top + graph.n_bottom, graph._sides_named, said) == (len(G), False, "")
    assert n_merged >= len(SEEDS) - 1


def save_sparse(kind):
    return lambda A, path: sparse.save_npz(path, sparse.coo_array(A).asformat(kind))


ARRAY_WRITERS = {
    **{f"{kind}.npz": save_sparse(kind) for kind in ("csr", "csc", "coo", "bsr", "dia")},
    "dense.npz": lambda A, path: np.savez_compressed(path, A),
    "bool.npy": lambda A, path: np.save(path, A),
    "fortran.npy": lambda A, path: np.save(path, np.asfortranarray(A * 2.5)),
    "savetxt.txt": lambda A, path: np.savetxt(path, A),
    "savetxt.csv.gz": lambda A, path: np.savetxt(path, A, "%d", ","),
    "a.mtx": lambda A, path: scipy.io.mmwrite(path, sparse.coo_array(A * 1)),
}


@pytest.mark.parametrize("name", ARRAY_WRITERS)
def test_arrays(tmp_path, name):
    for seed in SEEDS:
        matrix = random_matrix(seed)
        ARRAY_WRITERS[name](matrix, tmp_path / name)
        graph, said = read_back(tmp_path / name)
        assert edges_of(graph) == set(map(tuple, np.argwhere(matrix) + name.endswith("mtx")))
        assert (graph.n_top, graph.n_bottom, said) == (*matrix.shape, "")


R_STYLE = {"quoting": csv.QUOTE_NONNUMERIC, "na_rep": "NA"}
FRAME_WRITERS = {
    "csv": lambda table, path: table.to_csv(path),
    "no corner": lambda table, path: table.rename_axis(None).to_csv(path, sep="\t"),
    "write.table": lambda table, path: table.to_csv(path, sep=" ", index_label=False, **R_STYLE),
    "write.csv2": lambda table, path: table.to_csv(path, sep=";", decimal=",", na_rep="NA"),
    "printout": lambda table, path: path.write_text(table.to_string()),
    "xlsx": lambda table, path: table.to_excel(path, engine="openpyxl"),
    "xlsx at C3": lambda table, path: table.to_excel(
        path, engine="openpyxl", startrow=2, startcol=2
    ),
    "parquet": lambda table, path: table.rename(columns=str).to_parquet(path),
    "feather": lambda table, path: table.rename(columns=str).reset_index().to_feather(path),
    "jsonl": lambda table, path: table.reset_index().to_json(path, orient="records", lines=True),
}


@pytest.mark.parametrize("cells", [None, "present"])
@pytest.mark.parametrize("writer", FRAME_WRITERS)
def test_labelled_tables(tmp_path, writer, cells):
    for seed in SEEDS:
        matrix = random_matrix(seed)
        numbers = np.random.default_rng(seed).integers(1, 4, matrix.shape)
        values = [matrix * 1, matrix * numbers, np.where(matrix, numbers / 2, np.nan)][seed % 3]
        if cells:
            values = np.where(matrix, numbers - 1, np.nan)
        label = [lambda side, i: f"{side}{i}", lambda side, i: 1 + i][seed % 2]
        rows, columns = (
            [label(s, i) for i in range(n)] for s, n in zip("up", matrix.shape, strict=True)
        )
        table = pd.DataFrame(values, pd.Index(rows, name="user"), columns)
        FRAME_WRITERS[writer](table, tmp_path / "table")
        graph, said = read_back(tmp_path / "table", cells=cells)
        expected = {(rows[i], columns[j]) for i, j in np.argwhere(matrix)}
        assert as_text(edges_of(graph)) == as_text(expected), seed
        assert (graph.n_top, graph.n_bottom, said) == (*matrix.shape, ""), seed
