"""The progress display on a terminal and in a log. test_notebooks.py has the notebook's."""

import io
import sys

import pytest

from nx_kbiplex._search import progress as _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def play(monkeypatch):
    """Send updates to a stream, 20 to a simulated second."""

    def play(stream, updates, objective="edges"):
        now = 0.0
        monkeypatch.setattr(_progress, "monotonic", lambda: now)
        monkeypatch.setattr(sys, "stderr", stream)
        with _progress.ProgressDisplay(objective) as display:
            for tick, update in enumerate(updates):
                now = tick / 20
                display.update(*update)

    return play


def screens(text):
    """What a terminal's line holds after each rewrite."""
    line = ""
    for part in text.split("\r")[1:]:
        line = part + line[len(part) :]
        yield line.rstrip()


def test_a_terminal_has_one_line_that_is_rewritten_and_erased(play):
    stream = Terminal()
    play(stream, [("warming up", 1200, 50000)] * 3 + [("search", 1300, None)])
    assert "\n" not in stream.getvalue()
    assert list(screens(stream.getvalue())) == [
        "[0:00] warming up: best 1,200 edges, bound 50,000",
        "[0:00] search: best 1,300 edges",
        "",
        "",
    ]


def test_a_terminal_line_never_wraps_and_is_throttled(play):
    stream = Terminal()
    play(stream, [("stage" * 30, best, None) for best in range(200)])
    lines = list(screens(stream.getvalue()))
    assert max(map(len, lines)) == 79
    assert 50 < len(lines) < 105


def test_a_log_gets_few_whole_lines_and_ends_on_the_last_update(play):
    stream = io.StringIO()
    play(stream, [("reduce", 0, None)] + [("search", 28, 40)] * 20 * 3700 + [("done", 28, 28)])
    lines = stream.getvalue().split("\n")
    assert "\r" not in stream.getvalue()
    assert lines[:2] == ["[0:00] reduce", "[0:02] search: best 28 edges, bound 40"]
    assert lines[-2:] == ["[1:01:40] done: best 28 edges, bound 28", ""]
    assert len(lines) < 70


@pytest.mark.parametrize("kind", [io.StringIO, Terminal, None])
def test_a_lost_stream_does_not_end_the_search(kind, play, capsys):
    stream = kind and kind()
    if stream:
        stream.close()
    play(stream, [("search", 1, 2)])
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("objective", "unit"), [("nodes", "nodes"), ("balanced", "nodes a side")])
def test_scores_are_in_the_objectives_units(play, objective, unit):
    stream = io.StringIO()
    play(stream, [("search", 12, 20)], objective)
    assert stream.getvalue() == f"[0:00] search: best 12 {unit}, bound 20\n"
