"""`Biplex.submatrix`: the answer's part of the table that it came from."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
from scipy import sparse

from nx_kbiplex import from_biadjacency_matrix, max_k_biplex
from tests.support.input_helpers import read
from tests.support.sample_files import written

VALUES = np.array([[0, 0, 1, 0], [2, 3, 0, 4], [0, 9, 0, 0], [5, 6, 0, 7]])
PART = [[2, 3, 4], [5, 6, 7]]
FRAME = pd.DataFrame(VALUES, index=[4, 3, 2, 1], columns=list("zyxw"))


def best(graph, theta=2):
    return max_k_biplex(graph, 0, theta)


@pytest.mark.parametrize("convert", [np.array, sparse.csc_matrix, sparse.coo_array, pd.DataFrame])
def test_the_part_has_the_type_and_cells_of_the_table(convert):
    table = convert(VALUES)
    graph = from_biadjacency_matrix(table)
    part = best(graph).submatrix(table)
    assert type(part) is type(table)
    assert sparse.coo_array(part).toarray().tolist() == PART
    assert best(graph, theta=4).submatrix(table).shape == (0, 0)


def test_a_frame_keeps_its_order_and_types():
    frame = pd.DataFrame(
        {"town": ["a", "b", None], "gap": np.nan, "day": pd.to_datetime(["2020"] * 3), "n": 0},
        index=pd.MultiIndex.from_tuples([(2, "b"), (1, "a"), (0, "c")]),
    )
    part = best(from_biadjacency_matrix(frame, cells="present"), (2, 3)).submatrix(frame)
    pd.testing.assert_frame_equal(part, frame.iloc[:2].drop(columns="gap"))


@pytest.mark.parametrize("index_col", [0, None])
def test_the_labels_of_a_file_match_the_frame_that_pandas_reads_from_it(index_col):
    text = FRAME.rename_axis("id").to_csv()
    frame = pd.read_csv(io.StringIO(text), index_col=index_col)
    assert best(read(text, "matrix")).submatrix(frame).to_numpy().tolist() == PART


def test_matrix_market_counts_from_1_and_scipy_from_0():
    data = written(lambda file: scipy.io.mmwrite(file, sparse.coo_array(VALUES)))
    result = pickle.loads(pickle.dumps(best(pickle.loads(pickle.dumps(read(data))))))
    assert result.top == {2, 4}
    assert result.submatrix(VALUES).tolist() == PART


def test_another_table_is_refused():
    labelled, numbered = (best(from_biadjacency_matrix(table)) for table in (FRAME, VALUES))
    for result, table in ((labelled, FRAME.T), (labelled, VALUES), (numbered, VALUES[:3])):
        with pytest.raises(ValueError, match="the table has no"):
            result.submatrix(table)
    for table in (pl.DataFrame(VALUES), "table.csv"):
        with pytest.raises(TypeError):
            numbered.submatrix(table)
