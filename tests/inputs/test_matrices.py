import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from nx_kbiplex import from_biadjacency_matrix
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
