import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from nx_kbiplex import from_biadjacency_matrix, read_graph
from tests.support.input_helpers import WORDS, assert_graph, edges_of

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [[1, 0, -2, 0], [0, 0, 0, 0], [0, 3, 1, 0]]
FRAME = pd.DataFrame(WORDS, columns=["user", "item"])
CROSSTAB = pd.crosstab(FRAME.user, FRAME.item)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.array,
        lambda rows: np.array(rows, dtype=bool),
        lambda rows: np.array(rows, dtype=object),
        lambda rows: np.where(np.array(rows) == 0, np.nan, rows),
        lambda rows: np.ma.masked_equal(np.array(rows) + 9, 9),
        pd.DataFrame,
        sparse.csr_matrix,
        *(getattr(sparse, f"{kind}_array") for kind in ("csr", "csc", "coo", "lil", "dok", "dia")),
    ],
)
def test_every_kind_of_matrix(convert):
    graph = from_biadjacency_matrix(convert(ROWS))
    assert edges_of(graph) == {(0, 0), (0, 2), (2, 1), (2, 2)}
    assert (graph.n_top, graph.n_bottom) == (3, 4)


def test_stored_and_cancelling_zeros_are_not_edges_and_the_matrix_is_unchanged():
    matrix = sparse.csr_array(([0, 1, -1, 5], [0, 1, 1, 2], [0, 4]), shape=(1, 3))
    assert edges_of(from_biadjacency_matrix(matrix)) == {(0, 2)}
    assert matrix.data.tolist() == [0, 1, -1, 5]


@pytest.mark.parametrize(
    "table",
    [
        CROSSTAB,
        CROSSTAB.astype({"tea": bool}),
        CROSSTAB.astype("Int64").replace(0, pd.NA),
        CROSSTAB.astype(pd.SparseDtype(int, 0)),
        CROSSTAB.astype(object),
        FRAME.assign(stars=4.5).pivot(index="user", columns="item", values="stars"),
        pd.get_dummies(FRAME.set_index("user").item),
    ],
)
def test_labelled_tables(table):
    assert_graph(from_biadjacency_matrix(table), WORDS)


def test_margins_are_not_nodes():
    with pytest.warns(UserWarning, match="'All', as totals"):
        graph = from_biadjacency_matrix(pd.crosstab(FRAME.user, FRAME.item, margins=True))
    assert_graph(graph, WORDS)


COUNTS = pd.DataFrame(np.eye(5) + np.eye(5, k=1), index=list("abcde"), columns=list("vwxyz"))


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("is_row", [False, True])
@pytest.mark.parametrize(
    ("name", "position"),
    [
        ("Mean", 5),
        ("Total", 0),
        ("Subtotal", 3),
        ("average:", 5),
        ("Total individuals", 5),
        ("plot.no", 0),
        ("Abundance", 0),
    ],
)
def test_a_summary_among_the_lines_is_a_doubt(name, position, is_row, as_file):
    table = COUNTS.copy()
    table.insert(position, name, COUNTS.sum(axis=1))
    table = table.T if is_row else table
    with pytest.warns(UserWarning, match=f"a {'row' if is_row else 'column'} may sum.*'{name}'"):
        if as_file:
            graph = read_graph(io.StringIO(table.to_csv()), cells="nonzero")
        else:
            graph = from_biadjacency_matrix(table)
    assert graph.n_edges == 9 + 5


def test_a_phrase_is_data_among_full_lines():
    table = (COUNTS + 1).rename(columns={"v": "Total protein"}, index={"e": "Mean Girls"})
    assert from_biadjacency_matrix(table).n_edges == 25


def test_a_sparse_line_with_the_name_of_a_summary_is_data():
    graph = from_biadjacency_matrix(COUNTS.rename(index={"b": "mean"}, columns={"v": "total"}))
    assert graph.n_edges == 9


def test_rows_without_a_label_are_skipped():
    with pytest.warns(UserWarning, match="skipped 1 entries"):
        graph = from_biadjacency_matrix(pd.DataFrame({"x": [1, 1]}, index=["a", None]))
    assert_graph(graph, {("a", "x")})


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([1, 2], "2 dimensions"),
        ([[1, 2], [3]], "differ in length"),
        ([["a", "b"]], "not numbers"),
        (CROSSTAB.reset_index(), "column 'user' .* set_index"),
        (sparse.coo_array((10**12, 5)), "over the limit"),
        (pl.DataFrame({"user": [5], "x": [1]}), "no row labels"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises((ValueError, TypeError), match=message):
        from_biadjacency_matrix(matrix)


GAPS = [[0, np.nan, 99], [2, 0, np.nan]]


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.float32,
        np.ma.masked_invalid,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).astype("Int64"),
        lambda rows: pd.DataFrame(rows).astype({0: int, 1: object, 2: "category"}),
        lambda rows: sparse.coo_array((np.ravel(rows), np.divmod(np.arange(6), 3))),
    ],
)
def test_zeros_and_gaps(convert):
    def edges(**options):
        return edges_of(from_biadjacency_matrix(convert(GAPS), **options))

    with pytest.warns(UserWarning, match="both zeros and missing values.*cells='present'"):
        assert edges() == {(0, 2), (1, 0)}
    assert edges(cells="nonzero", missing=99) == {(1, 0)}
    assert edges(cells="present") == {(0, 0), (0, 2), (1, 0), (1, 1)}
    assert edges(cells="present", missing=[99, 2]) == {(0, 0), (1, 1)}


def test_present_cells_are_of_any_type():
    table = pd.DataFrame(
        {
            "text": ["a", "", "refused"],
            "day": pd.to_datetime(["2020", None, "1900"]),
            "flag": pd.array([False, None, None], dtype="boolean"),
            "list": [[], None, None],
            "small": np.array([1, -9.99, -9.99], dtype=np.float32),
        }
    )
    missing = ["refused", pd.Timestamp("1900"), -9.99]
    graph = from_biadjacency_matrix(table, cells="present", missing=missing)
    assert edges_of(graph) == {(0, name) for name in table}


def test_rows_with_one_label_cannot_fill_each_others_gaps():
    table = pd.DataFrame([[1, None], [None, 1]], index=["a", "a"])
    with pytest.raises(ValueError, match="several rows have the label 'a'"):
        from_biadjacency_matrix(table, cells="present")
