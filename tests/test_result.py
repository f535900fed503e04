"""`Biplex`: immutability, pickling, and its two reprs."""

import copy
import dataclasses
import json
import operator
import pickle
from html.parser import HTMLParser

import pytest

from nx_kbiplex import Biplex, SearchInterrupted
from nx_kbiplex._wording import in_order, label_text


def make(top=(), bottom=(), missing=(), bound=None, stats=None):
    n_edges = len(top) * len(bottom) - len(missing)
    sets = frozenset(top), frozenset(bottom), n_edges, frozenset(missing)
    return Biplex(*sets, bound is None, bound or n_edges, stats or {})


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append((self.tags[-1], data))


@pytest.mark.parametrize(
    "clone", [lambda b: b, copy.deepcopy, lambda b: pickle.loads(pickle.dumps(b))]
)
def test_stats_are_a_read_only_copy_that_survives_pickling(clone):
    given = {"device": "cpu", "stage_seconds": {"search": 1.0}}
    biplex = clone(make("ab", "xy", stats=given))
    given["stage_seconds"]["search"] = 2.0
    assert biplex == make("ab", "xy")
    assert hash(biplex) == hash(make("ab", "xy"))
    for stats in (biplex.stats, biplex.stats["stage_seconds"]):
        for change in (
            lambda s: operator.setitem(s, "new", 1),
            lambda s: operator.delitem(s, next(iter(s))),
            lambda s: operator.ior(s, {"new": 1}),
            lambda s: s.update(new=1),
            lambda s: s.setdefault("new"),
            lambda s: s.pop("new", None),
            lambda s: s.popitem(),
            lambda s: s.clear(),
        ):
            with pytest.raises(TypeError, match="read-only"):
                change(stats)
    expected = {"device": "cpu", "stage_seconds": {"search": 1.0}}
    assert json.loads(json.dumps(biplex.stats)) == expected
    assert dataclasses.asdict(biplex)["stats"] == expected


def test_an_interruption_pickles_with_its_best():
    best = make("ab", "xy", bound=9)
    assert pickle.loads(pickle.dumps(SearchInterrupted(best))).best == best


@pytest.mark.parametrize(
    ("biplex", "text", "heading"),
    [
        (
            make("abc", range(7369), [("a", 1)]),
            "Biplex(3x7369, n_edges=22106, optimal=True)",
            "3 x 7,369 nodes, 22,106 edges, 1 missing (proved optimal)",
        ),
        (
            make("a", "x", bound=9),
            "Biplex(1x1, n_edges=1, optimal=False, upper_bound=9)",
            "1 x 1 nodes, 1 edge, 0 missing (not proved optimal; upper bound 9 edges)",
        ),
        (
            make(),
            "Biplex(none qualifies, n_edges=0, optimal=True)",
            "No biplex qualifies (proved by a complete search)",
        ),
        (
            make(bound=89),
            "Biplex(nothing found so far, n_edges=0, optimal=False, upper_bound=89)",
            "Nothing found so far (a biplex of up to 89 edges may still exist)",
        ),
    ],
)
def test_reprs_are_short_and_say_what_is_proved(biplex, text, heading):
    assert repr(biplex) == text
    html = biplex._repr_html_()
    assert "".join(text for _, text in Page(html).texts).startswith(heading)
    assert len(html) < 2000


def test_html_keeps_labels_as_text():
    labels = ["<script>alert(1)</script>", "$5 or $6", "a&amp;b", '"><img src=x>', "東京"]
    page = Page(make(labels, [1], [(labels[0], 1)])._repr_html_())
    assert set(page.tags) == {"div", "p", "strong", "table", "tr", "th", "td", "code"}
    assert {("code", label) for label in labels} <= set(page.texts)


def test_labels_of_mixed_types_have_one_natural_order():
    ordered = [-1, 2, 2.5, 10, ("a", 1), "9" * 5000, "E2", "e3", "E10", None]
    assert in_order(reversed(ordered)) == [*ordered[:4], ordered[5], ordered[4], *ordered[6:]]


@pytest.mark.parametrize(
    ("label", "text"),
    [
        ("a\nb\x1b[2J\x9b", r"a\nb\x1b[2J\x9b"),
        ("\u202egnp.exe\udc80", r"\u202egnp.exe\udc80"),
        ("می\u200cروم\u00a0é", "می\u200cروم\u00a0é"),
        ("a" * 500 + "z", "a" * 29 + "..." + "a" * 27 + "z"),
    ],
)
def test_a_label_becomes_one_short_harmless_line(label, text):
    assert label_text(label) == text


def test_the_score_is_the_edges_unless_it_is_given():
    assert make("ab", "xyz").score == 6
    by_nodes = dataclasses.replace(
        make("ab", "xyz", bound=9, stats={"objective": "nodes"}), score=5
    )
    assert pickle.loads(pickle.dumps(by_nodes)).score == 5
    assert repr(by_nodes) == "Biplex(2x3, n_edges=6, score=5, optimal=False, upper_bound=9)"
    assert "(5 nodes, not proved optimal; upper bound 9 nodes)" in by_nodes._repr_html_()
