"""Weka's ARFF files."""

import pytest

from nx_kbiplex._inputs.read import api
from tests.support.input_helpers import CODES, assert_graph, edges_drawn, edges_of, lines, read

pytestmark = pytest.mark.filterwarnings("error")

HEAD = """% A comment
@RELATION 'shop visits'

@attribute id string
@Attribute 'whole milk' {t}
@attribute\ttea{t, 'very, much'}
% Another
@attribute "Ann\\'s jam" numeric
@data
"""
ROWS = (
    "r1,t,?,0\n% Between rows\n\n'r 2', ?, 'very, much', 2.5 % After one\nr3 t t ?\nr4,?,?,1,{5}\n"
)
PAIRS = "@relation r\n@attribute user string\n@attribute item string\n@data\n" + lines(CODES)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_names_quotes_gaps_comments_and_weights(line_end):
    graph = read((HEAD + ROWS).replace("\n", line_end), cells="present")
    rows, columns = ["r1", "r 2", "r3", "r4"], ["whole milk", "tea", "Ann's jam"]
    assert edges_of(graph) == edges_drawn("101 011 110 001", rows, columns)


@pytest.mark.parametrize("columns", [None, ("user", "item"), (0, 1)])
def test_an_edge_list(columns):
    assert_graph(read(PAIRS, columns=columns), CODES)


@pytest.mark.parametrize("name", ["pairs.arff", "pairs.txt"])
@pytest.mark.parametrize("format", [None, "edgelist"])
def test_a_large_file_keeps_its_names(monkeypatch, tmp_path, name, format):
    monkeypatch.setattr(api, "STREAMED_FROM_BYTES", 1)
    (path := tmp_path / name).write_text("% A long comment\n" * 5000 + PAIRS + "u9,?\n")
    with pytest.warns(UserWarning, match="skipped 1"):
        assert_graph(read(path, format=format), CODES)


def test_it_is_not_read_in_parts(tmp_path):
    for name in ("part-0", "part-1"):
        (tmp_path / name).write_text(PAIRS)
    with pytest.raises(ValueError, match="it is arff; only plain edge lists are read in parts"):
        read(tmp_path)


@pytest.mark.parametrize("options", [{"comment": "@"}, {"skip_rows": 4}])
def test_options_for_plain_text_overrule_the_declarations(options):
    assert_graph(read(PAIRS, **options), CODES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "r1,t,?\n", "line 10 should hold 4 values"),
        (HEAD + "{0 r1, 2 t}\n", "sparse rows"),
        (HEAD.replace("numeric", "relational"), "relational attributes"),
        (HEAD.replace("@data", ""), "cut short"),
        (HEAD, "no edges"),
        ("@relation r\n@attribute x numeric\n@data\n1\n2\n", "two columns"),
    ],
)
def test_what_cannot_be_read_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        read(text, cells="present")
