"""The Python examples in the README and the docs run, and print what their comments say."""

import re
import shutil

import pandas as pd
import pytest

from tests.support.checkout import ROOT, run_python

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PRINTED = re.compile(r"^ *print\(.*\)  # (.*)$", re.MULTILINE)


def script_of(page):
    """A page's examples build on each other."""
    return "\n".join(EXAMPLE.findall(page.read_text(encoding="utf-8")))


def case_of(page):
    return pytest.param(page, id=page.name, marks=[pytest.mark.gpu] * ("cudf" in script_of(page)))


def write_input_files(folder):
    """The files that the examples read."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    pairs = [(f"person {i}", f"thing {j}") for i in range(9) for j in range(9)]
    pd.DataFrame(pairs, columns=["user", "item"]).to_csv(folder / "reviews.csv.gz", index=False)
    pd.DataFrame(pairs, columns=["account", "item"]).to_parquet(folder / "purchases.parquet")
    scores = pd.DataFrame(pairs, columns=["model", "task"]).assign(score=1.5)
    scores.to_csv(folder / "scores.csv", index=False)
    (folder / "sites.csv").write_text("oak,elm,site,notes\n1,,north,wet\n2,3,south,dry\n")
    sales = pd.DataFrame(pairs, columns=["customer", "product"])
    sales.to_excel(folder / "sales.xlsx", sheet_name="March", index=False)


@pytest.mark.parametrize("page", [case_of(page) for page in PAGES if script_of(page)])
def test_the_examples_of_a_page(page, tmp_path):
    script = script_of(page)
    write_input_files(tmp_path)
    (tmp_path / "example.py").write_text(script, encoding="utf-8")
    lines = run_python(["example.py"], cwd=tmp_path).splitlines()
    assert [claim for claim in PRINTED.findall(script) if claim not in lines] == []


def test_the_readme_example_is_found():
    assert PRINTED.findall(script_of(ROOT / "README.md"))
