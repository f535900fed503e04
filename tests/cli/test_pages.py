"""``--all`` formats arrays, and must write what the same biplexes would give one by one."""

import signal
from argparse import Namespace

import numpy as np
import pytest

from nx_kbiplex import find_k_biplexes
from nx_kbiplex._cli import listing, outcome, summary, tables
from nx_kbiplex._cli.console import holding_interrupt
from nx_kbiplex._graph import graph_from_ids
from nx_kbiplex._labels import HostLabels
from nx_kbiplex.solver import tuning

TOP = ["E10", "e2", 7, "=1+1", 'say "a, b"', "東京", 2.5]
BOTTOM = ["e2", 7, " x", *(f"item {i}" for i in range(70))]


@pytest.mark.parametrize(("k", "density"), [(0, 0.7), (1, 0.982), (2, 0.976)])
def test_a_page_equals_its_biplexes(monkeypatch, k, density):
    monkeypatch.setattr(tuning, "PART_COST", 1000)
    edges = np.nonzero(np.random.default_rng(0).random((len(TOP), len(BOTTOM))) < density)
    graph, flags = (
        graph_from_ids(*edges, HostLabels(TOP), HostLabels(BOTTOM)),
        Namespace(k=k, count=9),
    )
    arguments = {"k": k, "theta": (3 * k + 1, 2 * k + 1), "max_size": None, "method": "auto"}
    arguments |= {"device": "cpu", "n_jobs": 1, "time_limit": None, "progress": False}
    pages = list(listing._pages(graph, arguments))
    found = list(find_k_biplexes(graph, **arguments))
    assert len(pages) > 1 and any(biplex.missing_edges for biplex in found) == (k > 0)
    table = "".join(tables.delimited_page(page, "\t") for page in pages)
    assert table == tables.as_delimited(tables.node_rows(found)[1:], "\t")
    entries = (outcome._encode(outcome._fields(biplex)) for biplex in found)
    assert "".join(map(outcome.json_entries, pages)) == "\n" + ",\n".join(entries)
    paragraphs = (summary._describe_biplex(flags, *each) + "\n" for each in enumerate(found, 1))
    assert "".join(summary.describe_page(flags, page) for page in pages) == "".join(paragraphs)


@pytest.mark.parametrize("n_signals", [1, 2])
def test_only_a_second_ctrl_c_cuts_a_page_short(n_signals):
    previous, written = signal.signal(signal.SIGINT, signal.default_int_handler), []
    try:
        with pytest.raises(KeyboardInterrupt), holding_interrupt():
            for _ in range(n_signals):
                signal.raise_signal(signal.SIGINT)
            written.append("page")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(written) == (n_signals == 1)
