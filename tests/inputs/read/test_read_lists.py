"""A node and its neighbours on each line, and baskets that start with their own count."""

import pandas as pd
import pytest

from tests.support.input_helpers import CODES, NUMBERS, WORDS, assert_graph, read, reading
from tests.support.sample_files import BASKETS, saved, workbook

pytestmark = pytest.mark.filterwarnings("error")


def rows_of(edges):
    lists = {}
    for top, bottom in sorted(edges, key=lambda edge: edge[0]):
        lists.setdefault(top, []).append(bottom)
    return [[top, *bottoms] for top, bottoms in lists.items()]


def joined(write):
    return lambda rows: "".join(write(row[0], row[1:]) + "\n" for row in rows)


PLAIN = {
    "spaces": joined(lambda key, items: " ".join([key, *items]) + " "),
    "commas": joined(lambda key, items: ",".join([key, *items])),
    "padded": joined(lambda key, items: ";".join([key, *items] + [""] * (7 - len(items)))),
    "colon": joined(lambda key, items: f"{key}: {', '.join(items)}"),
    "space, then commas": joined(lambda key, items: f"{key} {','.join(items)}"),
    "counted": joined(lambda key, items: f"{key} {len(items)} {' '.join(items)}"),
    "xlsx": lambda rows: saved(workbook(a=rows)),
}
IN_ONE_CELL = {
    "tab, then spaces": joined(lambda key, items: f"{key}\t{' '.join(items)}"),
    "quoted": joined(lambda key, items: f'{key},"{",".join(items)}"'),
    "pandas": lambda rows: pd.Series({row[0]: row[1:] for row in rows}).to_csv(header=False),
}


@pytest.mark.parametrize("edges", [NUMBERS, WORDS, CODES], ids=["numbers", "words", "codes"])
@pytest.mark.parametrize("form", PLAIN)
def test_lists_are_recognised_by_their_keys(form, edges):
    content = PLAIN[form](rows_of(edges))
    for format in (None, "lists"):
        result = reading(content, format)
        assert result.format == "lists"
        assert_graph(result.graph, edges)


@pytest.mark.parametrize("form", IN_ONE_CELL)
@pytest.mark.parametrize(
    "edges", [CODES, [*NUMBERS, ("7", "1"), ("7", "5")]], ids=["codes", "numbers"]
)
def test_lists_in_one_cell_are_pointed_out(form, edges):
    text = IN_ONE_CELL[form](rows_of(edges))
    with pytest.warns(UserWarning, match="--format lists"):
        read(text, header=False)
    assert_graph(read(text, "lists"), edges)


@pytest.mark.parametrize("heading", ["user,items\n", "Likes\n\nuser,item1,item2,item3\n"])
def test_a_header_is_left_out(heading):
    with pytest.warns(UserWarning, match="read as a header"):
        assert_graph(read(heading + PLAIN["commas"](rows_of(CODES))), CODES)


def test_a_row_of_totals_is_left_out():
    with pytest.warns(UserWarning, match="'Total', as totals"):
        assert_graph(read(PLAIN["commas"](rows_of(CODES)) + "Total,30\n"), CODES)


def test_a_node_without_neighbours_is_kept():
    graph = read("0 7 8\n1\n2 8\n3 7 8 9\n")
    assert (graph.n_top, graph.n_bottom, graph.n_edges) == (4, 3, 6)


@pytest.mark.parametrize("format", [None, "baskets"])
@pytest.mark.parametrize("pattern", ["{n} {items}", "{i} {i} {n} {items}"], ids=["count", "Quest"])
def test_a_count_is_not_an_item(format, pattern):
    text = "".join(
        pattern.format(i=row[0], n=len(row) - 1, items=" ".join(row[1:])) + "\n"
        for row in rows_of(NUMBERS)
    )
    assert_graph(
        read(text, format), {(int(u) if "{i}" not in pattern else u, v) for u, v in NUMBERS}
    )


def test_a_wrong_count_is_refused():
    with pytest.raises(ValueError, match="count is wrong"):
        read("2 a b\n3 a b c\n1 a\n" * 9 + "3 a b")


def test_advice_leaves_out_a_reading_that_the_rows_rule_out():
    with pytest.raises(ValueError, match="--format baskets") as baskets:
        read(BASKETS)
    with pytest.raises(ValueError, match="--format lists") as lists:
        read("0 5 6\n1 5 6 7\n2 5 7\n3 6 7\n")
    assert "lists" not in str(baskets.value)
    assert "baskets" not in str(lists.value)


def test_short_lists_of_one_length_and_items_with_values_are_pointed_out():
    with pytest.warns(UserWarning, match="--format lists"):
        read(
            "".join(f"{i} {i % 20} {(i + 1) % 20} {(i + 3) % 20}\n" for i in range(40)),
            ids="separate",
        )
    with pytest.warns(UserWarning, match="'1:1' were read as ids"):
        read("0 1:1 3:2\n1 3:1\n2 1:1 2:1 3:1\n")
