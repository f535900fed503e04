"""Matrices in tables. Any warning that a test does not expect fails it."""

import io
import random

import numpy as np
import pandas as pd
import pytest

from nx_kbiplex._inputs.read.parse import matrix, packed
from tests.support.input_helpers import (
    CODES,
    NUMBERS,
    WORDS,
    assert_graph,
    edges_of,
    labels_of,
    lines,
    read,
    reading,
)

pytestmark = pytest.mark.filterwarnings("error")

EACH_KIND_OF_LABEL = pytest.mark.parametrize(
    "edges", [NUMBERS, WORDS, CODES], ids=["numbers", "words", "codes"]
)


def crosstab(edges, **options):
    frame = pd.DataFrame(edges, columns=["user", "item"])
    return pd.crosstab(frame.user, frame.item, **options)


def markdown(table):
    header, *rows = (f"| {line.replace(',', ' | ')} |\n" for line in table.to_csv().splitlines())
    return header + "|---" * (table.shape[1] + 1) + "|\n" + "".join(rows)


FORMS = {
    "plain": lambda t: t.to_csv(),
    "no corner": lambda t: t.rename_axis(index=None).to_csv(),
    "R": lambda t: t.to_csv(sep="\t", index_label=False),
    "booleans": lambda t: t.astype(bool).to_csv(),
    "crosses": lambda t: t.map(lambda n: "x" * n).to_csv(sep=";"),
    "yes and no": lambda t: t.map(lambda n: "Yes" if n else "No").to_csv(),
    "dashes": lambda t: t.map(lambda n: n or "-").to_csv(),
    "ratings": lambda t: (t * 4.5).where(t > 0).to_csv(),
    "counts": lambda t: (t * 3).to_csv(),
    "title": lambda t: "Who bought what\n\n" + t.to_csv(),
    "padded title": lambda t: "Exported,2024,,,,,,\n,,,,,,,\n" + t.to_csv(),
    "QIIME": lambda t: "# Constructed from biom file\n" + t.to_csv(sep="\t", index_label="#OTU ID"),
    "trailing delimiter": lambda t: t.to_csv().replace("\n", ",\n"),
    "padded cells": lambda t: t.to_csv().replace(",", " , "),
    "blank rows": lambda t: t.to_csv().replace("\n", "\n\n,,,,,,,\n"),
    "joined files": lambda t: t[:3].to_csv() + t[3:].to_csv(),
    "saved row numbers": lambda t: t.reset_index().to_csv(),
    "caption": lambda t: pd.concat({"stars": t}, axis=1).to_csv(),
    "R with trailing tabs": lambda t: t.to_csv(sep="\t", index_label=False).replace("\n", "\t\n"),
    "Markdown": markdown,
}


@EACH_KIND_OF_LABEL
@pytest.mark.parametrize("form", FORMS)
def test_a_crosstab_needs_no_option(form, edges):
    text = FORMS[form](crosstab(edges))
    for format in (None, "matrix"):
        result = reading(text, format)
        assert result.format == "matrix"
        assert_graph(result.graph, edges)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
def test_lines_without_labels_are_numbered_from_0(index, header):
    table = crosstab(CODES)
    rows, columns = (table.index if index else range(6)), (table.columns if header else range(7))
    expected = {(rows[i], columns[j]) for i, j in np.argwhere(table)}
    assert_graph(read(table.to_csv(index=index, header=header)), expected)


@pytest.mark.parametrize("around", ["{}", "2 4\n{}", "# a note\n{}", "My matrix\n{}"])
def test_a_bare_matrix_below_a_heading(around):
    graph = read(around.format("1 0 1 0\n0 1 1 0\n1 0 0 0\n"), "matrix")
    assert edges_of(graph) == {(0, 0), (0, 2), (1, 1), (1, 2), (2, 0)}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (";;x\n;;x\n;x;\nx;;x\n", {"cells": "nonzero"}),
        ("ann;1,5;0\nbob;0;2\ncy;3;4\n", {"cells": "nonzero"}),
        ("site;1990;1991\n7;4;\n3;;1\n5;5;2\n", {"cells": "present"}),
        (lines(CODES, "{};{};{w}"), {}),
        ("ann;a;b;c\nbob;a\ncy;b;c\n", {"format": "lists"}),
        ("a;b;c\na\nb;c\n", {"format": "baskets"}),
    ],
    ids=range(6),
)
def test_a_dated_title_changes_no_reading(text, options):
    for title in ("Exported;2024-01-02\n\n", "Sales\nAs of;2.1.2024 9:30\n;;\n"):
        assert edges_of(read(title + text, **options)) == edges_of(read(text, **options))


def test_a_date_that_is_an_id_or_a_name_makes_no_title():
    visits = [("ann", "2024-01-02"), ("bob", "2024-01-02"), ("ann", "2024-01-03")]
    assert_graph(read(lines(visits).replace("\n", "\n\n", 1)), visits)
    graph = read("site,2024-01-02\n\nelm,1\noak,0\n", format="matrix")
    assert edges_of(graph) == {("elm", "2024-01-02")}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("AA,NA,AB,BB\nAB,AA,NA,AA\nBB,AB,AB,NA\n", {"cells": "present"}, "read as labels"),
        ("elm,,\noak,,\nfir,AB,BB\nivy,BB,\n", {"cells": "present"}, "read as a header"),
        ("0,140\n1,60\n2,30\n3,8\n4,4\n5,1\n6,1\n", {"cells": "present"}, "read as a header"),
        ("s1,0,99\ns2,1,60\ns3,2,20\ns4,3,3\ns5,4,1\n", {"cells": "present"}, "read as a header"),
        ("1,0\n0,1\n1,1\n0,1\n0,0\n", {}, "only 0 and 1"),
    ],
)
def test_cells_that_pass_for_names_in_a_small_matrix_are_a_doubt(text, options, message):
    with pytest.warns(UserWarning, match=message):
        read(text, **options)


@pytest.mark.parametrize("comma", [",", ", "])
def test_joined_files_repeat_the_header(comma):
    text = "id,a,b\nelm,1,NA\noak,2,3\nid,a,b\nfir,NA,4\n".replace(",", comma)
    edges = {("elm", "a"), ("oak", "a"), ("oak", "b"), ("fir", "b")}
    assert_graph(read(text, cells="present"), edges)


@pytest.mark.parametrize(("above", "options"), [("# 1,1,1\n", {}), ("9,9,9\n", {"skip_rows": 1})])
def test_a_skipped_line_that_looks_like_a_row_is_none(above, options):
    graph = read(above + "1,,1\n,1,1\n", cells="present", **options)
    assert_graph(graph, [(0, 0), (0, 2), (1, 1), (1, 2)])


def test_years_head_a_table_with_columns_of_text():
    text = "Country Name,Code,2000,2001\nNorway,NO,,2\nSweden,SE,3,\n"
    assert labels_of(read(text, cells="present"), 1) == ["Code", "2000", "2001"]


def test_a_sheets_error_is_a_gap_and_no_comment():
    assert read("#N/A,1,1\n1,1,1\n1,1,0\n", cells="nonzero").n_edges == 7


@pytest.mark.parametrize("change", [{"jam": ["oops", 0, 1, 1, 0, 1]}, {"note": "checked"}])
def test_a_little_text_does_not_make_a_matrix_an_edge_list(change):
    table = pd.concat([crosstab(WORDS).assign(**change), crosstab(WORDS).add_suffix("2", axis=0)])
    with pytest.raises(ValueError, match=f"in column '{next(iter(change))}'"):
        read(table.fillna("checked").to_csv())


def test_a_stacked_matrix_is_pointed_out():
    stacked = crosstab(WORDS).stack().rename("Freq").reset_index()
    for content in (stacked.to_csv(), stacked.to_parquet()):
        with pytest.warns(UserWarning, match="every pair is listed"):
            read(content)


def test_a_row_of_gaps_keeps_its_number():
    graph = read("a,b,c\n,,\n1,0,\n,,\n2,,x\n", cells="present")
    assert edges_of(graph) == {(1, "a"), (1, "b"), (3, "a"), (3, "c")}


SURVEY = "id,age,town,score\nann,0,Oslo,99.0\nbob,NA,,0\ncy,31,None,NaN\ndi,-9,refused,9.9\n"


def test_present_cells_are_of_any_type_and_markers_match_by_value():
    present = {("ann", "age"), ("ann", "town"), ("bob", "score"), ("cy", "age"), ("cy", "town")}
    for missing in ([99, -9, "refused"], iter(["99", "-9.0", "refused"])):
        assert_graph(read(SURVEY, cells="present", missing=missing), {*present, ("di", "score")})


@pytest.mark.parametrize("where", ["both", "row", "column"])
@pytest.mark.parametrize("name", ["All", "Total", "Sum", "Grand Total"])
def test_totals_are_left_out(where, name):
    table = crosstab(WORDS, margins=True, margins_name=name)
    table = {"both": table, "row": table.iloc[:, :-1], "column": table.iloc[:-1]}[where]
    for content in (table.to_csv(), table.to_parquet()):
        with pytest.warns(UserWarning, match=f"'{name}', as totals"):
            assert_graph(read(content), WORDS)


@pytest.mark.parametrize("last", ["Total,,90", "TOTAL,30,90", ",Grand total,90"])
def test_totals_under_an_edge_list_are_left_out(last):
    with pytest.warns(UserWarning, match="as totals"):
        assert_graph(read("user,item,qty\n" + lines(WORDS, "{},{},{w}") + last), WORDS)


def test_a_node_called_total_stays():
    edges = [("Total", "oil"), ("Shell", "oil"), ("Total", "gas")]
    assert_graph(read("company,product\n" + lines(edges)), edges)
    with pytest.warns(UserWarning, match="'Total', was read as a node"):
        assert read(",a,b,c\nShell,1,1,0\nTotal,0,1,1\n").n_edges == 4


def test_rows_that_share_a_label_are_merged_unless_their_gaps_matter():
    text = ",a,b,c\nx,1,,\nx,,1,\nz,1,1,1\n"
    with pytest.warns(UserWarning, match="one node"):
        assert labels_of(read(text), 0) == ["x", "z"]
    with pytest.warns(UserWarning, match="position added"):
        assert labels_of(read(text, cells="present"), 0) == ["x (0)", "x (1)", "z"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",a,b\nr,1,0\ns,,1\n", {"format": "matrix"}, "both zeros and missing"),
        (",a,b\nr,1,99\ns,2,99\n", {"cells": "present"}, "--missing 99"),
        (",a,b\nr,1,?\ns,2,3\n", {"cells": "present"}, "'\\?' were read as present"),
        (",a,b,c\nr,1,1,1\ns,1,1\nt,1,1,1\n", {"cells": "present"}, "row 3 is shorter"),
        ("n,a\n7,1\n3,1\n9,2\n4,2\n5,2\n", {"cells": "present"}, "--index-col n"),
        ("2,3,4\n4,0,2\n3,3,0\n", {"format": "matrix"}, "was read as data.*--header"),
    ],
)
def test_doubts_are_reported(text, options, message):
    with pytest.warns(UserWarning, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",a,b\nr,1,0\ns,,1\n", {}, "--cells present.*--cells nonzero"),
        (",a,b\nr,1,0\ns,oops,1\n", {"format": "matrix"}, "'oops' in column 'a'"),
        ("1 0 1\n1 1\n0 1 1\n1 1 1\n", {"format": "matrix"}, "row 2 has 2 cells"),
        (",a,b\nr,1,0\ns,0,1\n", {"format": "edgelist"}, "looks like a matrix"),
        ("a,b\n", {"cells": "all"}, "'nonzero' or 'present'"),
        ("a,b\n", {"missing": [[1]]}, "a value or a list"),
        ("a,b\n", {"cells": "present", "columns": (0, 1)}, "does not apply to the matrix"),
        ("a,b\n", {"missing": 9, "format": "lists"}, "does not apply to the lists"),
    ],
)
def test_refusals_name_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize("n_columns", [4, 9, 60])
@pytest.mark.parametrize("header", [False, True])
def test_a_table_of_numbers_is_not_taken_for_an_edge_list(n_columns, header):
    rng = np.random.default_rng(0)
    for values in (rng.integers(1, 6, (50, n_columns)), rng.normal(size=(50, n_columns))):
        with pytest.raises(ValueError, match="if it is a matrix"):
            read(pd.DataFrame(values).add_prefix("q").to_csv(index=False, header=header))


def test_an_edge_list_with_many_features_is_not_taken_for_a_matrix():
    text = "user,item,f1,f2,f3,f4\n" + lines(NUMBERS, "{},{},0,1,0.5,")
    assert_graph(read(text), NUMBERS)
    assert_graph(read("id,Kunde,Ware,rating\n" + lines(NUMBERS, "r{i},{},{},{w}")), NUMBERS)


def test_a_parquet_index_of_two_levels_labels_the_rows():
    table = pd.DataFrame({"a": [1, 0], "b": [1, 1]}, pd.MultiIndex.from_tuples([(1, 5), (1, 6)]))
    graph = read(table.to_parquet(), "matrix")
    assert_graph(graph, {((1, 5), "a"), ((1, 5), "b"), ((1, 6), "b")})


def test_the_fast_path_equals_the_general_one(monkeypatch):
    cells = ["0", "1", "", "NA", "0.0", "-0.00", "99", "99.000", "9.9", "0.099", "-4.25", "1e-3"]
    cells += ["0e0", "9.9e1", "12345678901.5", "0.00000000000", " 1", "x", "é", "1-2", "-", "..."]
    rng = random.Random(0)
    fast_path, taken = matrix.read_regular_rows, []

    def summary(text, options):
        try:
            graph = read(text, "matrix", **options)
        except (ValueError, UserWarning) as error:
            return str(error)
        return edges_of(graph), labels_of(graph, 0), labels_of(graph, 1)

    def recorded(*arguments):
        taken.append(fast_path(*arguments))
        return taken[-1]

    monkeypatch.setattr(packed, "_BLOCK_BYTES", 30)
    for _ in range(400):
        used, label = rng.sample(cells, 3), rng.choice(["r{}", '"r {}"', '"r""{}"', " r{}", ""])
        rows = [["id"] * bool(label) + list("abcd")]
        rows += [[label.format(i)] * bool(label) + rng.choices(used, k=4) for i in range(6)]
        delimiter, text = rng.choice(",\t ;"), io.StringIO()
        text.writelines(delimiter.join(row) + rng.choice(["\n"] * 9 + ["\n\n"]) for row in rows)
        options = {"cells": rng.choice(["present", "nonzero"]), "missing": rng.choice([None, 99])}
        monkeypatch.setattr(matrix, "read_regular_rows", recorded)
        fast = summary(text.getvalue(), options)
        monkeypatch.setattr(matrix, "read_regular_rows", lambda *arguments: None)
        assert summary(text.getvalue(), options) == fast, text.getvalue()
    assert sum(found is not None for found in taken) > 150
