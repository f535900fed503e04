"""Every notebook runs from top to bottom, and shows what its text says."""

import os
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))

# Each runs as one more cell, after the notebook's own.
CLAIMS = {
    "quickstart": """
assert (result.n_edges, result.optimal) == (28, True)
assert not so_far.optimal and so_far.n_edges < so_far.upper_bound
""",
    "complete_table": """
assert result.optimal and complete.notna().all(axis=None) and (complete == 0).any(axis=None)
assert complete.size > 2 * max(survey.dropna().size, survey.dropna(axis=1).size)
assert "income" not in complete and "income" in with_income and len(with_income) < len(complete)
assert nearly.size > complete.size and nearly.isna().sum().max() <= 2
""",
    "fraud_rings": """
planted = [{*members, *targets} for members, targets in rings]
assert biclique and biclique.nodes < planted[0] == biplex.nodes
assert [ring.nodes for ring in found[:3]] == planted
assert len(found) == 4 and found[3].nodes.isdisjoint(set().union(*planted))
assert len(variants[2].nodes & biplex.nodes) > len(variants[2].nodes) / 2
assert by_theta[3]["outsiders"] > 100 and by_theta[17]["reviews"] == 0
assert by_k[1]["reviews"] < by_k[2]["reviews"] == by_k[4]["reviews"]
""",
}


def execute(cells, monkeypatch):
    """The outputs of all the cells, run on this checkout's code."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.environ.get("PYTHONPATH") and os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.v4.new_notebook(cells=cells)
    resources = {"metadata": {"path": ROOT / "notebooks"}}
    NotebookClient(notebook, timeout=600, kernel_name="python3", resources=resources).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_each_claim_has_its_notebook():
    assert set(CLAIMS) <= {path.stem for path in NOTEBOOKS}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, monkeypatch):
    cells = nbformat.read(path, as_version=4).cells
    outputs = execute([*cells, nbformat.v4.new_code_cell(CLAIMS.get(path.stem, ""))], monkeypatch)
    assert outputs
    if path.stem in CLAIMS:
        kinds = {kind for output in outputs for kind in output.get("data", ())}
        assert {"image/png", "text/html"} <= kinds


def test_progress_is_one_output_that_is_replaced(monkeypatch):
    cell = nbformat.v4.new_code_cell(
        "import networkx as nx\n"
        "_ = nx.bipartite.max_k_biplex(nx.davis_southern_women_graph(), 1, 3, progress=True)"
    )
    (output,) = execute([cell], monkeypatch)
    assert output.data["text/plain"].endswith("best 28 edges, bound 28")
