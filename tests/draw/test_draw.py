"""`draw_biplex`, judged by what the axes hold."""

import io
import itertools
import sys

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib import font_manager, pyplot
from matplotlib.colors import to_hex

from nx_kbiplex import Biplex, draw_biplex, from_biadjacency_matrix, from_networkx
from nx_kbiplex._draw import lettering, paint
from nx_kbiplex._draw.excerpt import make_excerpt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # missing glyphs, collapsed layouts

DAVIS = nx.davis_southern_women_graph()
WOMEN = ["Brenda Rogers", "Evelyn Jefferson", "Laura Mandeville", "Theresa Anderson"]
EVENTS = [f"E{i}" for i in range(1, 9)]


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def induced(G, top, bottom):
    missing = frozenset(pair for pair in itertools.product(top, bottom) if not G.has_edge(*pair))
    n_edges = len(top) * len(bottom) - len(missing)
    return Biplex(frozenset(top), frozenset(bottom), n_edges, missing, True, n_edges, {})


def planted(top, bottom):
    """A 1-biplex that misses edges at the end of each side, with one neighbour on each."""
    G = nx.Graph(itertools.product(top, bottom))
    G.remove_edges_from(zip(top[::-1], bottom[::-1], strict=False))
    G.add_edges_from([("near row", bottom[0]), (top[0], "near column")])
    return G, induced(G, top, bottom)


def labels(ax):
    return [[label.get_text() for label in axis.get_ticklabels()] for axis in (ax.yaxis, ax.xaxis)]


def crossed_cells(ax):
    (crosses,) = (item for item in ax.collections if item.get_gid() == "missing")
    return {
        tuple(stroke.mean(axis=0)[::-1].round().astype(int)) for stroke in crosses.get_segments()
    }


@pytest.mark.parametrize(
    "G",
    [
        DAVIS,
        nx.Graph(DAVIS.edges),
        nx.MultiDiGraph([edge[:: (-1) ** i] for i, edge in enumerate(DAVIS.edges)] * 2),
        nx.DiGraph(DAVIS),
        from_networkx(DAVIS),
    ],
    ids=["sides", "bare", "multi", "both ways", "compact"],
)
def test_every_cell_tells_the_truth(G):
    result = induced(DAVIS, WOMEN, EVENTS)
    ax = draw_biplex(G, result)
    rows, columns = labels(ax)
    assert rows[4:8] == WOMEN
    assert columns == [*EVENTS, "E9"]
    ties = {woman: len(set(DAVIS[woman]) & set(EVENTS)) for woman in DAVIS.graph["top"]}
    assert min(ties[woman] for woman in rows) >= max(ties[w] for w in ties if w not in rows)
    assert {(rows[i], columns[j]) for i, j in crossed_cells(ax)} == result.missing_edges
    colours = ax.images[0].get_array()
    for (i, woman), (j, event) in itertools.product(enumerate(rows), enumerate(columns)):
        inside = woman in WOMEN and event in EVENTS
        absent, present = (paint.MISSING, paint.INSIDE) if inside else (paint.EMPTY, paint.OUTSIDE)
        assert to_hex(colours[i, j]) == (present if DAVIS.has_edge(woman, event) else absent)


@pytest.mark.parametrize("shape", [(4, 8), (3, 7369), (7369, 3), (30, 40), (130, 130)])
def test_pictures_stay_readable(shape):
    top, bottom = ([f"{name} {i}" for i in range(n)] for name, n in zip("ab", shape, strict=True))
    G, result = planted(top, bottom)
    ax = draw_biplex(G, result)
    ax.figure.draw_without_rendering()
    assert len(crossed_cells(ax)) == len(result.missing_edges)
    assert max(ax.figure.get_size_inches()) < 15
    box = ax.get_tightbbox()
    assert ax.figure.bbox.contains(*box.min)
    assert ax.figure.bbox.contains(*box.max)
    for axis in (ax.xaxis, ax.yaxis):
        assert min(label.get_size() for label in axis.get_ticklabels()) >= 6
        boxes = [label.get_window_extent().padded(-0.5) for label in axis.get_ticklabels()]
        assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_a_long_side_folds_only_nodes_that_miss_nothing():
    G, result = planted(["a", "b", "c"], list(range(7369)))
    ax = draw_biplex(G, result)
    rows, columns = labels(ax)
    assert {(rows[i], int(columns[j])) for i, j in crossed_cells(ax)} == result.missing_edges
    assert columns[-2:] == [f"+ {7369 - len(columns) + 2:,} more", "near column"]


def test_a_fold_shows_the_share_of_its_edges():
    G, result = planted(["a", "b", "c"], list(range(1000)))
    G.add_edges_from(("half", node) for node in range(0, 1000, 2))
    rows, columns, density = make_excerpt(G, result, (20, 20))
    fold = columns.members[-1]
    assert density[rows.nodes.index(["half"]), fold] == pytest.approx(0.5, abs=0.01)


def test_the_sides_of_a_compact_graph_are_separate_name_spaces():
    matrix = np.ones((4, 4))
    matrix[0, 1] = matrix[3, 1:] = matrix[:2, 3] = 0
    nodes = frozenset(range(3))
    result = Biplex(nodes, nodes, 8, frozenset({(0, 1)}), True, 8, {})
    ax = draw_biplex(from_biadjacency_matrix(matrix), result)
    assert labels(ax) == [["0", "1", "2", "3"]] * 2
    assert crossed_cells(ax) == {(0, 1)}


def test_labels_stay_text(monkeypatch):
    monkeypatch.setattr(lettering, "_installed_families", list)
    shown = {
        r"$\frac{$": r"$\frac{$",
        "$5 or $6": "$5 or $6",
        "Москва": "Москва",
        "a\nb": r"a\nb",
        "東京": r"\u6771\u4eac",
        "start" + "-" * 500 + "end": "start--------...---------end",
    }
    ax = draw_biplex(*planted(list(shown), [1, (2, 3), 4.5]))
    ax.figure.savefig(io.BytesIO(), format="png")
    assert set(labels(ax)[0]) == {*shown.values(), "near row"}


def test_another_font_supplies_missing_characters():
    letter = "\N{MATHEMATICAL SCRIPT CAPITAL A}"  # in the STIX fonts that Matplotlib ships
    assert not font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_char_index(
        ord(letter)
    )
    ax = draw_biplex(*planted([letter, "b", "c"], [1, 2, 3]))
    ax.figure.savefig(io.BytesIO(), format="png")
    assert letter in labels(ax)[0]


def test_the_callers_axes_are_used():
    figure, (_, ax) = pyplot.subplots(1, 2, figsize=(6, 3))
    assert draw_biplex(*planted(["a", "b", "c"], list(range(500))), ax=ax) is ax
    assert pyplot.get_fignums() == [figure.number]
    assert len(labels(ax)[1]) < 20


@pytest.mark.parametrize(("optimal", "words"), [(True, "No biplex"), (False, "may still exist")])
def test_an_empty_result_is_a_sentence(optimal, words):
    empty = frozenset()
    ax = draw_biplex(DAVIS, Biplex(empty, empty, 0, empty, optimal, 0 if optimal else 89, {}))
    assert words in ax.texts[0].get_text()


def test_mistakes_are_named(monkeypatch):
    result = induced(DAVIS, WOMEN, EVENTS)
    for other in (nx.path_graph(3), from_networkx(nx.path_graph(3))):
        with pytest.raises(nx.NodeNotFound, match="not in G"):
            draw_biplex(other, result)
    with pytest.raises(nx.NetworkXError, match="graph that was searched"):
        draw_biplex(nx.create_empty_copy(DAVIS), result)
    with pytest.raises(TypeError, match="one at a time"):
        draw_biplex(DAVIS, [result])
    with pytest.raises(TypeError, match="NetworkX graph"):
        draw_biplex("davis.csv", result)
    assert not pyplot.get_fignums()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"nx-kbiplex\[plot\]"):
        draw_biplex(DAVIS, result)


@pytest.mark.parametrize("n_gaps", [1, 3, 70])
@pytest.mark.parametrize("flip", [False, True])
def test_a_neighbour_with_gaps_among_the_folded_nodes_shows_them(n_gaps, flip):
    long, short = range(100), ["a", "b", "c"]
    G = nx.Graph([*itertools.product(long, short), *(("near", i) for i in long[:-n_gaps])])
    ax = draw_biplex(G, induced(G, short, long) if flip else induced(G, long, short))
    colours, (rows, columns) = ax.images[0].get_array(), labels(ax)
    line = colours[rows.index("near")] if flip else colours[:, columns.index("near")]
    shades = [to_hex(colour) for colour in line]
    n_striped = sum(patch.get_gid() == "partial" for patch in ax.patches)
    assert shades.count(paint.EMPTY) == min(n_gaps, len(shades) - 1)
    assert n_striped == (n_gaps == 70) == (shades[-1] != paint.OUTSIDE)
