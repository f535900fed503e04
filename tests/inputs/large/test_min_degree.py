"""``min_degree`` by every route, against the definition of a core and against enumeration."""

import itertools
import os
import pickle
from contextlib import nullcontext

import dask
import dask.dataframe as dd
import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nx_kbiplex import find_k_biplexes, from_edgelist, largest_k_biplexes, max_k_biplex, read_graph
from nx_kbiplex._inputs import frames
from nx_kbiplex._inputs.large import cores, engines, numbering
from nx_kbiplex._inputs.read.parse import edges as edge_parser
from tests.support.exhaustive import best_score, core_by_definition, random_matrix
from tests.support.input_helpers import assert_graph, edges_of, read, read_with_doubts

pytestmark = pytest.mark.filterwarnings("ignore:skipped . rows? with a missing id")

IDS = {
    "text": lambda side, i: f"{side}-é{'0' * (i % 4) * 5}{i}",
    "64 bits": lambda side, i: 2**63 - 1 - i if side == "u" else -(2**63) + i,
    "small": lambda side, i: i,
}


def table_of(matrix, label, rng):
    """With repeated pairs, missing ids and another column."""
    rows = [(label("u", i), label("p", j)) for i, j in np.argwhere(matrix).tolist()]
    rows += [*rows[::3], *rows[::7], (None, label("p", 0)), (label("u", 0), None)]
    users, items = zip(*(rows[i] for i in rng.permutation(len(rows))), strict=True)
    return pa.table({"user": users, "note": ["x"] * len(rows), "item": items})


def by_parts(table, folder, **options):
    folder.mkdir()
    cuts = [0, 0, 1, len(table) // 2, len(table) // 2, len(table)]
    for i, (start, stop) in enumerate(itertools.pairwise(cuts)):
        pq.write_table(table[start:stop], folder / f"part-{i}.parquet")
    return read_graph(folder, **options)


def by_frame(convert):
    return lambda table, _, **options: from_edgelist(convert(table), "user", "item", **options)


def as_pandas(table):
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


def as_spark(table):
    from pyspark.sql import SparkSession

    local = SparkSession.builder.master("local[2]").config("spark.driver.host", "127.0.0.1")
    local = local.config("spark.driver.bindAddress", "127.0.0.1").config("spark.ui.enabled", False)
    return local.config("spark.sql.shuffle.partitions", 2).getOrCreate().createDataFrame(table)


ROUTES = {
    "parts": by_parts,
    "arrow": by_frame(lambda table: table),
    "pandas": by_frame(as_pandas),
    "polars": by_frame(pl.from_arrow),
    "polars lazy": by_frame(lambda table: pl.from_arrow(table).lazy()),
    "duckdb": by_frame(lambda table: duckdb.connect().from_arrow(table)),
    "dask": by_frame(lambda table: dd.from_pandas(as_pandas(table), npartitions=3)),
    "spark": by_frame(as_spark),
}
OPT_IN = pytest.mark.skipif(not os.environ.get("KBIPLEX_SPARK"), reason="set KBIPLEX_SPARK=1")


@pytest.fixture(params=[pytest.param(n, marks=[OPT_IN] * (n == "spark")) for n in ROUTES])
def route(request, monkeypatch, tmp_path):
    """Reads a table as if it were large."""
    for module in (cores, frames, edge_parser):
        monkeypatch.setattr(module, "MANY_ROWS", 10)
    for module in (numbering, frames, edge_parser):
        monkeypatch.setattr(module, "BATCH_ROWS", 16)
    monkeypatch.setattr(cores, "_CHUNK_ROWS", 25)
    monkeypatch.setattr(engines, "_SAMPLE_ROWS", 30)
    folders = (tmp_path / str(i) for i in itertools.count())
    with dask.config.set(scheduler="sync"):
        yield lambda table, **options: ROUTES[request.param](table, next(folders), **options)


@pytest.mark.parametrize("ids", IDS)
def test_the_graph_is_the_core(route, ids):
    rng, label = np.random.default_rng(1), IDS[ids]
    for degrees in [None, (2, 4), (3, 3), (0, 5), (300, 1)]:
        matrix = rng.random((14, 12)) < 0.33
        rows, columns = core_by_definition(matrix, degrees or (0, 0))
        kept = np.argwhere(matrix & rows[:, None] & columns).tolist()
        graph = route(table_of(matrix, label, rng), min_degree=degrees)
        assert edges_of(graph) == {(label("u", i), label("p", j)) for i, j in kept}
        assert not degrees or (graph.n_top, graph.n_bottom) == (rows.sum(), columns.sum())
        assert degrees in (None, (300, 1)) or 0 < graph.n_edges < matrix.sum()


@pytest.mark.parametrize(("min_degree", "ids"), [(None, None), (2, None), (9, "shared")])
def test_rows_without_an_id_are_counted_once(route, min_degree, ids):
    table = table_of(np.ones((3, 3)), IDS["text"], np.random.default_rng(0))
    with pytest.warns(UserWarning, match="skipped 2 rows") as caught:
        route(table, min_degree=min_degree, ids=ids)
    assert sum("skipped" in str(warning.message) for warning in caught) == 1


def test_shared_ids_are_not_peeled_by_column(route, monkeypatch):
    monkeypatch.setattr(engines, "_SAMPLE_ROWS", 50)
    pairs = [(u, v) for u, v in itertools.combinations(range(14), 2) if (u + v) % 2] + [(0, 15)]
    table = pa.table(dict(zip(("user", "item"), zip(*pairs, strict=True), strict=True)))
    graph = route(table, ids="shared", min_degree=(7, 9))
    assert (graph.n_edges, max_k_biplex(graph, 0, 7).n_edges) == (49, 49)
    with pytest.warns(UserWarning, match="ids='shared'"):
        assert route(table, min_degree=7).n_edges == 0


def test_shared_ids_of_two_types(route):
    table = pa.table({"user": [1, 1, 2, 2, 3], "item": list("ababa")})
    assert route(table, ids="shared", min_degree=2).n_edges == 4


def test_batches_from_dask_number_an_id_once_whatever_its_partitions_types(monkeypatch):
    monkeypatch.setattr(frames, "MANY_ROWS", 1)
    parts = [
        pd.DataFrame({"user": [1, 2], "item": [7, 7]}),
        pd.DataFrame({"user": [1, 2, None], "item": [8, 8, 8]}),
    ]
    frame = dd.from_map(lambda i: parts[i], range(2), meta=parts[0], enforce_metadata=False)
    with dask.config.set(scheduler="sync"):
        graph = from_edgelist(frame, "user", "item", ids="separate", min_degree=2)
    assert_graph(graph, {(1, 7), (1, 8), (2, 7), (2, 8)})


def test_dask_counts_an_id_once_whatever_its_partitions_types():
    parts = [
        pd.DataFrame({"user": [1, 2], "item": [7, 7]}),
        pd.DataFrame({"user": [1, 2, None], "item": [8, 8, 8]}),  # whose users are floats
    ]
    frame = dd.from_map(lambda i: parts[i], range(2), meta=parts[0], enforce_metadata=False)
    with dask.config.set(scheduler="sync"):
        assert from_edgelist(frame, "user", "item", min_degree=2).n_edges == 4


def test_an_engine_hands_over_little_more_than_the_core():
    rng = np.random.default_rng(0)
    pairs = np.vstack((rng.integers(0, 3000, (9000, 2)), np.argwhere(np.ones((9, 9)))))
    # An eager frame, as cuDF's is, takes the same code with no step between the rounds.
    for frame in (pl.LazyFrame(pairs, orient="row"), pd.DataFrame(pairs)):
        found = engines.open_frame(frame)
        pairs_there = engines.two_columns(found, *engines.column_names(found))
        assert (
            81 <= len(engines.collected(engines.peeled(pairs_there, (6, 6), "separate")[0])) < 150
        )


def test_an_engine_computes_only_the_two_columns():
    query = "SELECT i % 3 AS a, error('computed') AS b, i % 4 AS c FROM range(12) t(i)"
    assert from_edgelist(duckdb.sql(query), "a", "c", ids="separate").n_edges == 12


def test_every_question_has_the_whole_graphs_answer(tmp_path):
    rng, n_peeled = np.random.default_rng(0), 0
    for turn in range(40):
        k, label = turn % 3, IDS["text"]
        matrix = np.pad(random_matrix(rng, k, largest=8), (0, 2))
        matrix[-2:], matrix[:, -2:] = (
            rng.random(s) < 0.3 for s in (matrix[-2:].shape, (len(matrix), 2))
        )
        theta = tuple(int(n) for n in 2 * k + 1 + rng.integers(0, 2, 2))
        table, degrees = table_of(matrix, label, rng), (theta[1] - k, theta[0] - k)
        whole = from_edgelist(table, "user", "item")
        core = pickle.loads(pickle.dumps(by_parts(table, tmp_path / str(turn), min_degree=degrees)))
        n_peeled += 0 < core.n_edges < whole.n_edges
        for objective in ("edges", "nodes", "balanced"):
            square = (max(theta),) * 2 if objective == "balanced" else theta
            found = max_k_biplex(core, k, theta, objective=objective)
            assert (found.score, found.optimal) == (best_score(matrix, k, square, objective), True)
        assert set(find_k_biplexes(core, k, theta)) == set(find_k_biplexes(whole, k, theta))
        for options in ({"method": "dmbp"}, {"max_size": max(theta) + 1}):
            assert len({max_k_biplex(g, k, theta, **options).n_edges for g in (core, whole)}) == 1
        sizes = [[b.n_edges for b in largest_k_biplexes(g, k, theta, 3)] for g in (core, whole)]
        assert sizes[0] == sizes[1]
        taken = set()
        for biplex in largest_k_biplexes(core, k, theta, 3, disjoint="top"):
            left = matrix & [[label("u", i) not in taken] for i in range(len(matrix))]
            assert biplex.n_edges == best_score(left, k, theta)
            taken |= biplex.top
        for i in np.flatnonzero(matrix.any(axis=1))[[0, -1]].tolist():
            is_kept = core._labels[0].find(label("u", i)) is not None
            with nullcontext() if is_kept else pytest.warns(UserWarning, match="no biplex holds"):
                found = max_k_biplex(core, k, theta, containing=label("u", i))
            assert found.optimal and found.n_edges == best_score(
                matrix, k, theta, containing=((i,), ())
            )
    assert n_peeled > 10


@pytest.mark.parametrize("search", [max_k_biplex, largest_k_biplexes, find_k_biplexes])
@pytest.mark.parametrize("question", [(1, (5, 3)), (1, (4, 4)), ((2, 1), (4, 5)), (0, 2)])
def test_a_search_that_needs_lower_degrees_is_refused(search, question):
    graph = pickle.loads(pickle.dumps(read("1 1 1 1 1\n" * 5, "matrix", min_degree=(3, 4))))
    assert max_k_biplex(graph, 1, (5, 4)).n_edges == 25
    with pytest.raises(nx.NetworkXError, match=r"read with min_degree=\(3, 4\)"):
        search(graph, *question)


def test_any_format_keeps_its_core():
    assert_graph(
        read(",a,b,c\nr,1,1,0\ns,1,1,1\nt,0,0,1\n", min_degree=2), [*itertools.product("rs", "ab")]
    )


@pytest.mark.parametrize("value", [-1, 2.5, True, (1, 2, 3), "3", (1, None)])
def test_bad_degrees(value):
    assert "min_degree must be" in read_with_doubts("a,b\n", min_degree=value)[1][0]
