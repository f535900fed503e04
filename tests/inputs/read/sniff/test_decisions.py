"""Each of the sniffer's decisions by itself, from text to a layout, with no graph built."""

import numpy as np
import pytest

from nx_kbiplex._inputs.cell_values import GAP, NONZERO, TEXT
from nx_kbiplex._inputs.read.layout import Role
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.sniff.dialect import delimited_table
from nx_kbiplex._inputs.read.sniff.header import find_header
from nx_kbiplex._inputs.read.sniff.last_rows import rows_above_footnotes
from nx_kbiplex._inputs.read.sniff.steps import sniff
from nx_kbiplex._inputs.read.text import Text
from tests.support.input_helpers import NUMBERS, WORDS, lines

NUMERIC_ROWS = "ann,1.5,2,3,\nbob,2.5,,4,7\ncy,,3,5,8\ndi,4.5,1,,9\n"


def table_of(text, **options):
    return delimited_table(Text(text.encode(), None), ReadOptions(**options))


def layout_of(text, **options):
    return sniff(table_of(text, **options), ReadOptions(**options))


@pytest.mark.parametrize(
    ("text", "delimiter", "first_row"),
    [
        ("a;b;1,5\nc;d;2,5\n", ";", ["a", "b", "1,5"]),
        ("a,b\tc\nd,e\tf\n", "\t", ["a,b", "c"]),
        ("Ann Lee   x\nBo Dyk    y\n", "  ", ["Ann Lee", "x"]),
        ("sep=!\n# note\na!b\n", "!", ["a", "b"]),
        ('"a \\"b\\" c",x\nd,x\n', ",", ['a "b" c', "x"]),
        ("#go,b\n#c,d\n", ",", ["#go", "b"]),
    ],
)
def test_dialect(text, delimiter, first_row):
    table = table_of(text)
    assert (table.delimiter, next(iter(table.sample.values()))) == (delimiter, first_row)


@pytest.mark.parametrize(
    ("shape", "text", "header_row", "start", "names"),
    [
        ("edgelist", lines(NUMBERS), None, 0, None),
        ("edgelist", "Sales\n\nwho,what\n" + lines(NUMBERS), 3, 3, "who|what"),
        ("edgelist", "# user,item\n" + lines(WORDS), None, 1, "user|item"),
        ("lists", "user,items\n1,a,b\n2,a\n3,b,c\n", 1, 1, "user|items"),
        ("matrix", NUMERIC_ROWS, None, 0, None),
        ("matrix", "Date,2024\nArt,1,2,3,Summe\n" + NUMERIC_ROWS, None, 1, None),
        ("matrix", "id,2001,2002,2003,2004\n" + NUMERIC_ROWS, 1, 1, "id|2001|2002|2003|2004"),
        ("matrix", "a,b,c,d\n" + NUMERIC_ROWS, 1, 1, "|a|b|c|d"),
        ("matrix", "site,a,b,c,d\n,kg,m,s,K\n" + NUMERIC_ROWS, 1, 2, "site|a|b|c|d"),
        (
            "matrix",
            ",old,,new,\nsite,m,w,m,w\n" + NUMERIC_ROWS,
            2,
            2,
            "site|old m|old w|new m|new w",
        ),
        ("matrix", "id,A,A,B,B\n,1,2,1,2\n" + NUMERIC_ROWS, 1, 2, "id|A 1|A 2|B 1|B 2"),
        ("matrix", "1,oops,0\n1,1,0\n0,1,1\n1,0,0\n", None, 0, None),
    ],
)
def test_header(shape, text, header_row, start, names):
    layout = find_header(table_of(text, format=shape), ReadOptions(shape), shape, None)
    assert (layout.header_row, layout.start) == (header_row, start)
    assert layout.names == (names and names.split("|"))


@pytest.mark.parametrize(
    ("text", "shape", "known_as"),
    [
        (lines(NUMBERS, "{},{},{w}"), "edgelist", None),
        (lines(sorted(NUMBERS), "{} 1{} 20{w} 97830{i}"), "edgelist", None),
        ("1 0 1\n0 1 1\n", "matrix", None),
        ("id,w1,w2,w3,w4\n" + NUMERIC_ROWS, "matrix", None),
        ("0 5 6 7\n1 5\n2 5 6\n3 6\n", "lists", None),
        ("2 a b\n1 a\n3 a b c\n", "baskets", None),
        ("1 3 5 7 9\n1 4 5 7 9\n2 3 5 8 9\n1 3 6 7 9\n", "baskets", "FIMI"),
        ("Gene,Non.unique.Gene.name,Annotation,s1\na,,b,c\n", "matrix", "Roary or Panaroo"),
        ("Gene,Annotation,s1,s2,s3\n" + NUMERIC_ROWS, "matrix", None),
        ("freq,geo\\TIME_PERIOD\t2001\t2002\nA,BE\t: \t1 p\n", "matrix", "Eurostat"),
    ],
)
def test_shape(text, shape, known_as):
    layout = layout_of(text)
    assert (layout.shape, layout.known_as) == (shape, known_as)


@pytest.mark.parametrize(
    ("text", "options", "roles"),
    [
        (",user,date,item,n\n" + lines(WORDS, "{i},{},1/2/15,{},{w}"), {}, "S T S B W"),
        ("a,b,c\n" + lines(WORDS, "{w},{},{}"), {"columns": ("c", "b", "a")}, "V B T"),
        (NUMERIC_ROWS, {"cells": "present"}, "L D D D D"),
        (NUMERIC_ROWS, {"index_col": False}, "D D D D D"),
        (NUMERIC_ROWS, {"index_col": 3, "skip_columns": ["0-1"]}, "S S D L D"),
        (",id,a,b\n0,x1,1,0\n1,x2,0,1\n", {"format": "matrix"}, "S L D D"),
        ("note,id,a,b\nwet,x1,1,0\nwet,x2,0,1\n", {"skip_columns": "note"}, "S L D D"),
        ("id,1990,1991,1992\nx,1,0,1\n", {"skip_columns": ["1990-1991"]}, "L S S D"),
    ],
)
def test_roles(text, options, roles):
    by_letter = {role.name[0]: role for role in Role}
    layout = layout_of(text, **options)
    assert (layout.roles, layout.doubts) == ([by_letter[letter] for letter in roles.split()], [])


@pytest.mark.parametrize(
    ("picture", "n_rows"),
    [("11 .1 w. .. w.", 2), ("11 .1 1. w.", 4), ("w1 w1 w.", 3), ("w. w.", 2), ("1 1 w", 3)],
)
def test_footnotes(picture, n_rows, recwarn):
    by_mark = {"1": NONZERO, ".": GAP, "w": TEXT}
    kinds = np.array([[by_mark[mark] for mark in row] for row in picture.split()], dtype=np.uint8)
    assert rows_above_footnotes([*"abcde"][: len(kinds)], kinds) == n_rows
    assert len(recwarn) == (n_rows < len(kinds))
