import datetime as dt
import decimal
import pickle
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from nx_kbiplex import from_edgelist
from tests.support.input_helpers import assert_graph, edges_of, labels_of

pytestmark = pytest.mark.filterwarnings("error")

LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "polars lazy": pl.LazyFrame,
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
}
IDS = {
    "close integers": [3, -1, 2],
    "19 digits": [2**63 - 1, 2**63 - 2, -(2**63)],
    "text": ["007", "7", ""],
    "floats": [1.5, 0.25, 2.0],
    "dates": [dt.date(2024, 1, day) for day in (3, 1, 2)],
    "times": [dt.datetime(2024, 1, 1, hour) for hour in (3, 1, 2)],
    "decimals": [decimal.Decimal(text) for text in ("1.50", "0.25", "2.00")],
    "bytes": [b"b", b"a", b"c"],
}


@pytest.fixture(params=LIBRARIES)
def make(request):
    return LIBRARIES[request.param]


def test_sides_are_separate_and_duplicates_count_once(make):
    frame = make({"rating": [0, 1, 2, 3], "user": [7, 7, 8, 8], "item": [7, 9, 9, 9]})
    assert_graph(from_edgelist(frame, "user", "item"), {(7, 7), (7, 9), (8, 9)})


@pytest.mark.parametrize("kind", IDS)
def test_labels_are_the_users_in_order_of_first_appearance(make, kind):
    ids = IDS[kind]
    graph = from_edgelist(make({"a": ids + ids[::-1], "b": list("xyzxyz")}), "a", "b")
    assert edges_of(graph) == set(zip(ids + ids[::-1], "xyzxyz", strict=True))
    assert labels_of(graph, 0) == ids
    assert all(isinstance(label, type(ids[0])) for label in labels_of(graph, 0))
    assert [graph._labels[0].find(label) for label in [*ids, "absent"]] == [0, 1, 2, None]
    assert edges_of(pickle.loads(pickle.dumps(graph))) == edges_of(graph)


def test_missing_ids_give_one_warning_and_no_nodes(make):
    frame = make({"a": ["p", None, "q", "r", "p"], "b": [1.0, 2.0, float("nan"), 3.0, None]})
    with pytest.warns(UserWarning, match="skipped 3 rows") as caught:
        graph = from_edgelist(frame, "a", "b")
    assert [warning.filename for warning in caught] == [__file__]
    assert_graph(graph, {("p", 1.0), ("r", 3.0)})
    assert [graph._labels[0].find(label) for label in "pqr"] == [0, None, 1]


def test_empty_and_all_missing(make):
    assert_graph(from_edgelist(make({"a": [], "b": []}), "a", "b"), set())
    with pytest.warns(UserWarning, match="skipped 1 row "):
        assert_graph(from_edgelist(make({"a": [None], "b": [1]}), "a", "b"), set())


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int32", "uint64"])
def test_integers_at_the_end_of_their_range(make, dtype):
    ids = np.iinfo(dtype).max - np.arange(256).astype(dtype)
    graph = from_edgelist(make({"a": ids, "b": ids % 3}), "a", "b")
    assert_graph(graph, {(i, i % 3) for i in ids.tolist()})


@pytest.mark.parametrize("dtype", ["Int64", "int64[pyarrow]", "category", object])
def test_pandas_types_with_nulls_keep_every_digit(dtype):
    ids = [2**62 + 1, 2**62 + 2]
    column = pd.Series([*ids, None], dtype=object).astype(dtype)
    with pytest.warns(UserWarning, match="skipped 1 row"):
        graph = from_edgelist(pd.DataFrame({"a": column, "b": "x"}), "a", "b")
    assert [(type(label), label) for label in labels_of(graph, 0)] == [(int, i) for i in ids]


def test_pandas_mixed_objects():
    ids = [7, "7", (7, 8), np.int64(9), dt.date(2024, 1, 1)]
    labels = labels_of(from_edgelist(pd.DataFrame({0: ids, 1: 1}), 0, 1), 0)
    assert labels == ids
    assert type(labels[3]) is int


def test_pandas_index_levels_are_columns():
    frame = pd.DataFrame({"user": [1, 2], "item": ["x", "x"], "n": 1})
    for index in (["user"], ["user", "item"]):
        assert_graph(from_edgelist(frame.set_index(index), "user", "item"), {(1, "x"), (2, "x")})


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"a": pd.Categorical(["q", "p"], ["unused", "p", "q"]), "b": [1, 1]}),
        pl.DataFrame({"a": pl.Series(["q", "p"], dtype=pl.Enum(["unused", "p", "q"])), "b": 1}),
        pl.DataFrame({"a": pl.Series(["q", "p"], dtype=pl.Categorical), "b": 1}),
        pa.table({"a": pa.array(["q", "p"], pa.string_view()), "b": [1, 1]}),
        pa.table(
            {"a": pa.chunked_array([pa.array([v]).dictionary_encode() for v in "qp"]), "b": [1, 1]}
        ),
    ],
)
def test_categories_and_other_encodings(frame):
    assert labels_of(from_edgelist(frame, "a", "b"), 0) == ["q", "p"]


def test_arrow_uuids():
    ids = [uuid.UUID(int=2), uuid.UUID(int=1)]
    table = pa.table({"a": pa.array([i.bytes for i in ids], pa.uuid()), "b": [1, 1]})
    assert labels_of(from_edgelist(table, "a", "b"), 0) == ids


def test_floats_that_have_lost_digits_are_reported(make):
    with pytest.warns(UserWarning, match="ids may have merged"):
        from_edgelist(make({"a": [1.2e18], "b": [1]}), "a", "b")


def test_bad_columns(make):
    frame = make({"user": [1], "items": [[1, 2]]})
    with pytest.raises(ValueError, match="no column 'item'; there are: 'user', 'items'"):
        from_edgelist(frame, "user", "item")
    with pytest.raises(ValueError, match="two different columns"):
        from_edgelist(frame, "user", "user")
    with pytest.raises(ValueError, match="explode"):
        from_edgelist(frame, "user", "items")


def test_repeated_column_name():
    with pytest.raises(ValueError, match="several columns are named 'a'"):
        from_edgelist(pd.DataFrame([[1, 2, 3]], columns=["a", "a", "b"]), "a", "b")


@pytest.mark.parametrize("value", [[(1, 2)], "edges.csv", pd.Series([1]), pl.Series([1])])
def test_not_a_frame(value):
    with pytest.raises(TypeError, match="pandas, Polars or Arrow table"):
        from_edgelist(value, 0, 1)
