"""The formats other than edge lists, and compressed files."""

import bz2
import gzip
import lzma
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from nx_kbiplex import read_graph
from nx_kbiplex._inputs.read import source
from tests.support.input_helpers import (
    NUMBERS,
    WORDS,
    assert_graph,
    edges_of,
    labels_of,
    lines,
    read,
    reading,
)
from tests.support.sample_files import (
    BANNER,
    BASKET_EDGES,
    BASKETS,
    KONECT,
    PAJEK,
    PAJEK_EDGES,
    SAMPLES,
    saved,
    tarred,
    workbook,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("error")

SAVES = {
    "plain": str.encode,
    "Windows": lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": lambda text: zipped({"a/data": text, "__MACOSX/._data": "x", "README.txt": "x"}),
    "tar": lambda text: tarred({"a/meta.a": b"x", "a/ent.a": b"x", "a/out.a": text.encode()}),
}


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("format", SAMPLES)
def test_format_is_recognised_however_it_is_saved(format, save):
    text, edges = SAMPLES[format]
    result = reading(SAVES[save](text))
    assert (result.format, result.columns) == (format, None)
    assert_graph(result.graph, edges)


def test_the_name_under_the_compression_gives_the_format(tmp_path):
    path = tmp_path / "one-way.G.gz"
    path.write_bytes(gzip.compress(b"4 2 3\n0 2\n1 2 3\n"))
    assert_graph(read_graph(str(path)), SAMPLES["adjacency"][1])


def test_numbered_nodes_are_found_by_number_or_text():
    labels = read(KONECT)._labels[1]
    assert [labels.find(label) for label in (9, "9", 5, 10, "x")] == [1, 1, None, None, None]


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("convert", [np.asarray, sparse.coo_array])
def test_matrix_market_as_scipy_writes_it(tmp_path, symmetry, convert):
    matrix = np.tril(np.random.default_rng(0).integers(0, 2, (6, 6)))
    matrix = {
        "general": matrix[:, :4],
        "symmetric": matrix + matrix.T,
        "skew-symmetric": matrix - matrix.T,
        "hermitian": 1j * (matrix - matrix.T),
    }[symmetry]
    scipy.io.mmwrite(tmp_path / "a.mtx", convert(matrix), symmetry=symmetry)
    graph = read_graph(tmp_path / "a.mtx")
    assert edges_of(graph) == set(map(tuple, np.argwhere(matrix) + 1))
    assert (graph.n_top, graph.n_bottom) == matrix.shape


@pytest.mark.parametrize(
    "rest",
    [
        "*matrix\n1 1 0\n0 0 2.5\n",
        "*Matrix\n0 0 1 1 0\n0 0 0 0 1\n" + "0 0 0 0 0\n" * 3,
        "*Edgeslist\n1 3 4\n2 5\n",
        '*Arcs :1 "likes"\n1 3\n*Arcs\n2: 1 4\n2 5\n',
        "*Edges\n1 3\n1 4\n2 5\n*Partition a\n*Vertices 5\n1\n1\n2\n2\n2\n",
    ],
)
def test_pajek_sections(rest):
    assert_graph(read("*Network a\n" + PAJEK + rest), PAJEK_EDGES)


def test_pajek_nodes_with_one_name_or_none_stay_apart():
    graph = read('*Vertices 5 3\n1 "a"\n2 "a"\n*Edges\n1 4\n2 4\n3 5\n')
    assert labels_of(graph, 0) == ["a (1)", "a (2)", "3"]
    assert labels_of(graph, 1) == [4, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("% bip unweighted\n% 3 2 2\n1 1\n", "cut short"),
        ("4 2 3\n0 2\n", "cut short"),
        (SAMPLES["pajek"][0] * 2, "2 two-mode networks"),
    ],
)
def test_doubts_are_reported(text, message):
    with pytest.warns(UserWarning, match=message):
        read(text, "adjacency" if text[0] == "4" else None)


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        (None, "% sym unweighted\n1 2\n", "not bipartite.*--format edgelist"),
        (None, "% bip unweighted\n1 2\n1 x\n", "line 3 should hold two node numbers"),
        (None, "% bip unweighted\n% 1000000000000 5 5\n1 2\n", "over the limit"),
        (None, BANNER + "1000000000000 5 1\n1 1 1\n", "over the limit"),
        (None, BANNER + "5 5 1000000000000\n1 1 1\n", "over the limit"),
        (None, "%%MatrixMarket matrix array real general\n1000000 1000000\n1\n", "over the limit"),
        (None, BANNER + "2 2 2\n1 1 1\n", "cut short"),
        (None, BANNER + "2 2 1\n0 1 1\n", "row 0"),
        (None, BANNER + "2 2 1\n1 1\n", "line 3 should hold"),
        ("mtx", "1 2\n", "--format edgelist"),
        (None, "*Vertices 1000000000000 5\n*Edges\n", "over the limit"),
        (None, "*Vertices 3\n*Edges\n1 2\n2 3\n3 1\n", "odd cycle"),
        (None, "*Network a\n*Edges\n1 2\n", "no network"),
        (None, PAJEK, "cut short"),
        (None, PAJEK + "*Edges\n1 2\n", "edge 1 2 lies inside one side"),
        (None, PAJEK + "*Edges\n1 6\n", "node 6"),
        (None, PAJEK + "*Matrix\n1 1 1\n", "2 x 3 values"),
        ("adjacency", "1000000000000 5 5\n0 5\n", "over the limit"),
        ("adjacency", "4 2 1\n2 3\n", "inside one side"),
        ("adjacency", "4 2 1\n0 x\n", "line 2"),
        (None, gzip.compress(lines(WORDS).encode())[:-9], "damaged or cut short"),
        (None, zipped({"a.csv": "1,2", "b.csv": "1,2"}), "several files"),
        (None, b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (None, b"\xd0\xcf\x11\xe0\0", "save it as xlsx"),
        (None, "B\n\n2\n2\n\na\nb\nx\ny\nX.\n", "cut short"),
        (None, "B\n\n1\n2\n\na\nx\ny\nX?\n", "line 9 should hold 2 marks"),
        ("parquet", "a,b\n", "not valid Parquet"),
        ("xlsx", "a,b\n", "not a valid xlsx"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_refusals_name_the_cause(format, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, format)


@pytest.mark.parametrize("save", ["plain", "gzip", "zip"])
def test_size_limit_counts_uncompressed_bytes(monkeypatch, save):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="limit of 1,000 bytes"):
        read(SAVES[save]("1,2\n" * 300))


@pytest.mark.parametrize(
    "text",
    [
        BASKETS,
        BASKETS.replace(",", ";"),
        "# shop\n" + BASKETS.replace(",", "\t"),
        "".join(line + "," * (3 - line.count(",")) + "\n" for line in BASKETS.splitlines()),
        BASKETS.replace("whole rye", '"whole rye"').replace(",", " "),
    ],
)
def test_baskets_are_suggested_and_read(text):
    with pytest.raises(ValueError, match=r"format='baskets' \(--format baskets\)"):
        read(text)
    assert_graph(read(text, "baskets"), BASKET_EDGES)


def test_baskets_from_a_markdown_code_block():
    assert_graph(read(f"```csv\n{BASKETS}```\n", "baskets"), BASKET_EDGES)


def test_a_title_above_baskets_is_pointed_out():
    text = "March sales,,,\n,,,\n" + BASKETS
    with pytest.warns(UserWarning, match="'March sales'.*--skip-rows 2"):
        read(text, "baskets")
    assert_graph(read(text, "baskets", skip_rows=2), BASKET_EDGES)


def test_baskets_with_a_header():
    text = "Item 1,Item 2,Item 3,Item 4\n" + BASKETS
    with pytest.raises(ValueError, match="--format baskets"):
        read(text)
    with pytest.warns(UserWarning, match="read as a header"):
        assert_graph(read(text, "baskets"), BASKET_EDGES)
    assert_graph(read(text, "baskets", header=True), BASKET_EDGES)


def test_parquet_keeps_types_and_skips_the_index_and_ratings(tmp_path):
    edges = [(2**62 + int(top), "00" + bottom) for top, bottom in NUMBERS]
    frame = pd.DataFrame(edges, columns=["user", "item"], index=[i * i for i in range(30)])
    frame.insert(1, "rating", 4.5)
    for table in (frame, frame.set_index("user")):
        result = reading(table.to_parquet())
        assert (result.format, result.columns) == ("parquet", ("user", "item"))
        assert_graph(result.graph, edges)
    frame.to_parquet(tmp_path / "a.parquet")
    assert_graph(read_graph(tmp_path / "a.parquet", columns=("item", 0)), [e[::-1] for e in edges])


def test_xlsx_with_a_title_an_index_and_notes(tmp_path):
    rows = [[i, int(top), float(bottom), 4.5] for i, (top, bottom) in enumerate(NUMBERS)]
    data = [["Purchases"], [], [None, "user", "item", "rating"], *rows]
    workbook(notes=[["Read me"], ["Please"]], data=data).save(tmp_path / "a.xlsx")
    assert_graph(read_graph(tmp_path / "a.xlsx"), NUMBERS)


def test_xlsx_ids_are_what_the_sheet_shows():
    book = workbook(a=[["user", "item"], ["007", "NA"], [7, "NA"], [8, "NA"], [9, "#N/A"]])
    book["a"]["A4"].number_format = "000"
    with pytest.warns(UserWarning, match="skipped 1 row"):
        assert_graph(read(saved(book)), {("007", "NA"), ("7", "NA"), ("008", "NA")})
    with pytest.warns(UserWarning, match="rounded by a spreadsheet"):
        read(saved(workbook(a=[["user", "item"], [1.234567890123456e18, "x"]])))


def test_xlsx_with_two_tables_needs_a_sheet():
    data = saved(workbook(march=WORDS, april=NUMBERS))
    with pytest.raises(ValueError, match=r"'march', 'april'.*--sheet"):
        read(data)
    with pytest.raises(ValueError, match="no sheet 'may'"):
        read(data, sheet="may")
    assert_graph(read(data, sheet="april"), NUMBERS)


@pytest.mark.parametrize(("module", "extra"), [("pyarrow", "parquet"), ("openpyxl", "xlsx")])
def test_a_missing_parser_names_its_extra(monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"nx-kbiplex\[{extra}\]"):
        read(b"", extra)


def test_text_files_need_no_optional_library_and_no_compiler():
    script = """
import io, sys
from nx_kbiplex._inputs.read.formats import FORMATS
assert "numpy" not in sys.modules
from nx_kbiplex import read_graph
assert read_graph(io.BytesIO(b"1,2")).n_edges == 1
print(*{"numba", "openpyxl", "pandas", "polars", "pyarrow", "scipy"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
