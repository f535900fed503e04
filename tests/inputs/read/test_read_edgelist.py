"""Delimited files as people save them. Any warning that a test does not expect fails it."""

import pandas as pd
import pytest

from nx_kbiplex import read_graph
from tests.support.input_helpers import CODES, NUMBERS, WORDS, assert_graph, lines, read, reading

pytestmark = pytest.mark.filterwarnings("error")


def frame(edges, names=("user", "item")):
    return pd.DataFrame(edges, columns=names)


FORMS = {
    "no header": lambda e: lines(e),
    "header": lambda e: "user,item\n" + lines(e),
    "camel case header": lambda e: "reviewerID,productId\n" + lines(e),
    "numbered names": lambda e: "protein1 protein2 score\n" + lines(e, "{} {} {w}"),
    "described items": lambda e: "Member_number,Date,itemDescription\n" + lines(e, "{},1/2/15,{}"),
    "counts under a title": lambda e: "My graph\n6 7 30\n" + lines(e, "{} {}"),
    "no last line end": lambda e: lines(e).rstrip(),
    "CRLF": lambda e: lines(e).replace("\n", "\r\n"),
    "CR": lambda e: lines(e).replace("\n", "\r"),
    "DOS end mark": lambda e: lines(e) + "\x1a",
    "BOM": lambda e: lines(e).encode("utf-8-sig"),
    "UTF-16": lambda e: lines(e).encode("utf-16"),
    "UTF-16 without a mark": lambda e: lines(e).encode("utf-16-be"),
    "UTF-32": lambda e: lines(e).encode("utf-32"),
    "semicolons": lambda e: lines(e, "{};{}"),
    "semicolons and decimal commas": lambda e: lines(e, "{};{};{w},5"),
    "sep line": lambda e: "sep=!\n" + lines(e, "{}!{}"),
    "tabs": lambda e: lines(e, "{}\t{}"),
    "double tabs": lambda e: lines(e, "{}\t\t{}"),
    "bars": lambda e: lines(e, "{}|{}"),
    "double colons": lambda e: lines(e, "{}::{}::{w}::97830{i}"),
    "one space": lambda e: lines(e, "{} {}"),
    "runs of spaces": lambda e: lines(e, "{:>6}   {:<6}"),
    "tabs and spaces": lambda e: lines(e[:20], "{}\t{}") + lines(e[20:], "{} {}"),
    "padded cells": lambda e: lines(e, " {} , {} "),
    "quotes": lambda e: '"user","item"\n' + lines(e, '"{}","{}"'),
    "padded quotes": lambda e: lines(e, '"{}" , "{}" '),
    "quotes and spaces": lambda e: lines(e, '"{}" "{}"'),
    "trailing delimiter": lambda e: "user,item\n" + lines(e, "{},{},"),
    "empty first column": lambda e: ",,\n,user,item\n" + lines(e, ",{},{}"),
    "blank rows": lambda e: "\n \n" + lines(e, "{},{}\n\n,\n  "),
    "comments": lambda e: '# made, by "me\n% too\n' + lines(e, "{},{}\n# checked, twice"),
    "comments after rows": lambda e: lines(e, "{} {} # checked"),
    "comment without a space": lambda e: "#exported\n" + lines(e),
    "commented header": lambda e: "#Drug\tGene\n" + lines(e, "{}\t{}"),
    "SNAP header": lambda e: "# Nodes: 13\n# FromNodeId\tToNodeId\n" + lines(e, "{}\t{}"),
    "title": lambda e: "Purchases in 2024\n\nuser,item\n" + lines(e),
    "padded title": lambda e: "Purchases,,\n,,\nuser,item,rating\n" + lines(e, "{},{},{w}"),
    "title with a comma": lambda e: "Purchases, March 2024\nuser,item\n" + lines(e),
    "dated title": lambda e: "Report\nExported,2024-03-01\n\nuser,item\n" + lines(e),
    "title without a header": lambda e: "Purchases of last March\n" + lines(e, "{} {}"),
    "rule under the header": lambda e: "user item\n---- ----\n" + lines(e, "{} {}"),
    "Markdown": lambda e: "| user | item |\n|---|---|\n" + lines(e, "| {} | {} |"),
    "joined files": lambda e: "".join("\ufeffuser,item\n" + lines(p) for p in (e[:9], e[9:])),
    "joined commented": lambda e: "".join("#user,item\n" + lines(p) for p in (e[:9], e[9:])),
    "count of edges": lambda e: "30\n" + lines(e, "{} {}"),
    "three counts": lambda e: "6 7 30\n" + lines(e, "{} {}"),
    "three counts and weights": lambda e: "6 7 30\n" + lines(e, "{} {} {w}"),
    "counts of nodes and edges": lambda e: "13 30\n" + lines(e, "{} {}"),
    "counts above a header": lambda e: "6,7,30\nuser,item\n" + lines(e),
    "counts with spaces above commas": lambda e: "6 7 30\n" + lines(e),
    "duplicates": lambda e: lines(e) * 2,
    "weights": lambda e: lines(e, "{},{},{w}"),
    "NetworkX attributes": lambda e: lines(e, "{} {} {{'weight': {w}, 'a': 1}}"),
    "ratings": lambda e: "user,item,rating,timestamp\n" + lines(e, "{},{},{w},16000{i}"),
    "time first": lambda e: "date,user,qty,item\n" + lines(e, "2024-01-0{w},{},{w},{}"),
    "long reviews": lambda e: (
        "user,item,review\n"
        + lines(e[:1], '{},{},"' + "x" * 200_000 + '"')
        + lines(e[1:], '{},{},"good; ""very"",\n# really"')
    ),
    "id and name": lambda e: "user_id,user_name,item_id\n" + lines(e, "{0},N{0},{1}"),
    "pandas index": lambda e: frame(e).to_csv(),
    "shuffled pandas index": lambda e: frame(e).sample(frac=1, random_state=0).to_csv(),
    "pandas index saved twice": lambda e: ",Unnamed: 0,user,item\n" + lines(e, "{i},{i},{},{}"),
    "pandas default names": lambda e: pd.DataFrame(e).to_csv(),
    "pandas index without a header": lambda e: frame(e).to_csv(header=False),
    "pandas printout": lambda e: frame(e).to_string(),
    "R row names": lambda e: '"user" "item"\n' + lines(e, '"{i}" "{}" "{}"'),
    "id column": lambda e: "id,user,item\n" + lines(e, "10{i},{},{}"),
    "hash column": lambda e: "#,user,item\n" + lines(e, "{i},{},{}"),
}


@pytest.mark.parametrize("edges", [NUMBERS, WORDS, CODES], ids=["numbers", "words", "codes"])
@pytest.mark.parametrize("form", FORMS)
def test_reads_like_a_clean_file(tmp_path, form, edges):
    content = FORMS[form](edges)
    path = tmp_path / "out.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert_graph(read_graph(path), edges)


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7", "7.0"],
        ["NA", "null", "nan"],
        ["9223372036854775807", "9223372036854775806", "19223372036854775807"],
        ["{0a-1}", "{0a-2}", "{0b-1}"],
        ["#python", "#rust", "#go"],
        ["Ann Lee", "Bo Van Dyk", "Cy Young"],
        ['5" nail', "O'Hara", "a\\b"],
    ],
)
@pytest.mark.parametrize("pattern", ["{},{}", "{}\t{}", "{:<24}{}"])
@pytest.mark.parametrize("header", [[], [("user", "item")]])
def test_ids_stay_as_written(ids, pattern, header):
    edges = [(top, bottom) for top in ids for bottom in ids]
    assert_graph(read(lines(header + edges, pattern)), edges)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a,b\n", {("a", "b")}),
        ("1 2", {("1", "2")}),
        ("user,item\na,b\n", {("a", "b")}),
        ("0,1\n0,2\n1,2\n", {("0", "1"), ("0", "2"), ("1", "2")}),
        ("NA,1\n2,3\n4,3\n", {("NA", "1"), ("2", "3"), ("4", "3")}),
        ("wer,was\n1,2\n1,3\n", {("1", "2"), ("1", "3")}),
        ("0,1\na,x\nb,x\n", {("a", "x"), ("b", "x")}),
        ("Lee, A;x\nLee, A;y\n", {("Lee, A", "x"), ("Lee, A", "y")}),
        ('"a,""b""",x\n"c\nd",x\n', {('a,"b"', "x"), ("c\nd", "x")}),
        ('"a \\"b\\" c",x\nd,x\n', {('a "b" c', "x"), ("d", "x")}),
        ('"Al" Y\tx\n"Bo\tx\n', {('"Al" Y', "x"), ('"Bo', "x")}),
        ('a\t"x\nb\ty\na\ty"\n', {("a", '"x'), ("b", "y"), ("a", 'y"')}),
        ("user,item,rating\n1,5,1\n2,5,0\n3,6,1\n", {("1", "5"), ("2", "5"), ("3", "6")}),
    ],
)
def test_small_files(text, edges):
    assert_graph(read(text), edges)


def test_a_first_column_that_only_starts_like_an_index_is_kept():
    edges = [(str(user), item) for item in "78" for user in range(1200)]
    assert_graph(read(lines(edges, "{},{},{w}")), edges)


@pytest.mark.parametrize("header", ["", "user,item\n"])
def test_missing_ids_are_counted_in_one_warning(header):
    with pytest.warns(UserWarning, match="skipped 3 rows") as caught:
        assert_graph(read(header + lines(WORDS) + "Cy,\n,pie\nDi\n"), WORDS)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("content", "message", "settled"),
    [
        ("Kunde,Ware\n" + lines(WORDS), "read as a header.*--no-header", {"header": True}),
        (lines(WORDS).encode("cp1252"), "Windows-1252.*--encoding", {"encoding": "cp1252"}),
        ("user,item,shop\n" + lines(WORDS, "{},{},s{w}"), "not 'shop'", {"columns": (0, 1)}),
        (lines(WORDS, "{},{},s{w}"), "--columns.*baskets", {"columns": (0, 1)}),
        (lines(WORDS, "2024-01-0{w},{},{}"), "columns 1 and 2", {"columns": (1, 2)}),
        ("land,user,item\n" + lines(WORDS, "DE,{},{}"), "not 'land'", {"columns": (1, 2)}),
        (
            "review_id,user_id,business_id,stars\n" + lines(WORDS, "r{i},{},{},{w}"),
            "not 'review_id'",
            {"columns": ("user_id", "business_id")},
        ),
    ],
)
def test_a_guess_is_reported_with_the_option_that_settles_it(content, message, settled):
    with pytest.warns(UserWarning, match=message):
        assert_graph(read(content), WORDS)
    assert_graph(read(content, **settled), WORDS)


def test_rows_that_may_be_struck_out():
    text = lines(WORDS) + "#Ann,pie\n"
    with pytest.warns(UserWarning, match="--comment '#'"):
        assert_graph(read(text), [*WORDS, ("#Ann", "pie")])
    assert_graph(read(text, comment="#"), WORDS)
    assert_graph(read(text + "# 1,tea\n", comment=""), [*WORDS, ("#Ann", "pie"), ("# 1", "tea")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(NUMBERS, "160000000{w},{},{}"), "column 0 was read as a side"),
        (lines(NUMBERS, "{},{},7,8,9"), "--format baskets"),
        ("person,fruit\nann,fig\nann,pear\n", "was read as a header"),
        ("user,item\n1.23457E+18,a\n", "rounded by a spreadsheet"),
        ("user,item\nZo\xeb,a\nZoe\u0308,a\n", "look alike"),
        ("user,item\nA B,a\nA\xa0B,a\n", "look alike"),
        (lines((i, 1) for i in [*range(30), "NULL"]), "'NULL' was read as a node"),
        ("user,rating,date\n" + lines(WORDS, "{0},{w},2024-01-01"), "'rating' was read as a side"),
    ],
)
def test_suspicious_readings_are_reported(text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_other_code_pages_and_mixed_encodings():
    edges = [("Иван", "чай"), ("Иван", "мёд")]
    assert_graph(read(lines(edges).encode("cp1251"), encoding="cp1251"), edges)
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert_graph(read(lines(WORDS).encode() + lines(WORDS).encode("cp1252")), WORDS)


def test_a_first_row_that_is_both_an_edge_and_the_counts():
    edges = [edge for edge in NUMBERS if edge != ("6", "7")]
    text = "6 7\n" + lines(edges, "{} {}")
    with pytest.raises(ValueError, match="line of counts or an edge"):
        read(text)
    assert_graph(read(text, skip_rows=1), edges)
    assert_graph(read(text, header=False), [*edges, ("6", "7")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a x 3,5\nb x 4,5\n", "both ',' and ' '"),
        ("# nothing\n", "no edges"),
        ("user,item\n", "only a header"),
        ("user,item\na,\nb,\n", "no row has an id in both"),
        ("a\nb\nc\n", "--delimiter"),
        ("a;b,c\na;d,e\n", "both ';' and ','.*--delimiter"),
        ('user,item\na,b\n"c,d\ne,f\n', "row 3 has a quote"),
        ("user,item\n" + lines(WORDS * 50) + "Lee, Ann,tea\n", "row 1502 has 3 cells"),
        (lines(NUMBERS * 50) + "1,2,3\n", "row 1501 has 3 cells.*--format baskets"),
        ("user item rating\n1 2 5\n1 3 5\n2 5\n", "row 4 has 2 cells"),
        ("9 9 9\n" + lines(NUMBERS, "{} {}"), "line of counts or an edge"),
        ("1000000000000 5 5\n" + lines(NUMBERS, "{} {}"), "over the limit"),
        ("1000000000000\n" + lines(NUMBERS, "{} {}"), "over the limit"),
        ('[{"user": 1, "item": 2}, {"user": 1, "item": 3}]', "one JSON document"),
        ("<?xml version='1.0'?>\n<html>\n", "XML"),
        (lines(WORDS) + "a\0,b\n", "line 31 has a zero byte"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("columns", [("Ware", "Kunde"), ["ware", "KUNDE"], (2, 0), ("2", "Kunde")])
def test_columns_by_name_or_position(columns):
    result = reading("Bericht\nKunde,Anzahl,Ware\n" + lines(WORDS, "{},{w},{}"), None, columns)
    assert_graph(result.graph, [edge[::-1] for edge in WORDS])
    assert (result.format, result.columns) == ("edgelist", ("Ware", "Kunde"))


def test_columns_named_in_a_comment():
    result = reading("# wer was\n" + lines(NUMBERS, "{} {}"), None, ("wer", "was"))
    assert_graph(result.graph, NUMBERS)


def test_options_override_every_guess():
    text = "1:1\nuser:item\n" + lines(WORDS, "{}:{}")
    result = reading(text, delimiter=":", skip_rows=1, header=False)
    assert_graph(result.graph, [("user", "item"), *WORDS])
    assert result.columns == (0, 1)


def test_a_number_finds_the_id_that_spells_it():
    assert read("007,a\n7,a\n")._labels[0].find(7) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ("user", "film")}, "no column 'film'; there are: 'user', 'item'"),
        ({"columns": (0, 2)}, "positions run from 0 to 1"),
        ({"columns": (0, "user")}, "one column twice"),
        ({"columns": "ab"}, "two column names"),
        ({"columns": (-1, 0)}, "two column names"),
        ({"format": "dot"}, "one of edgelist, baskets"),
        ({"encoding": "klingon"}, "not known"),
        ({"encoding": "ascii"}, "not valid ascii"),
        ({"header": 0}, "True or False"),
        ({"skip_rows": -1}, "--skip-rows"),
        ({"delimiter": '"'}, "without quotes"),
        ({"sheet": "a"}, "does not apply to the edgelist format"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        read("user,item\n" + lines(WORDS), **options)
