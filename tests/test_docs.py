"""The examples in the README and the manual run, and print what they are shown to print."""

import re
import shlex
import shutil

import pandas as pd
import pytest

from nx_kbiplex._cli import main
from nx_kbiplex._cli.flags import make_parser
from tests.support.checkout import ROOT, run_python

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^```console\n\$ kbiplex (.*?)\n(.*?)^```", re.MULTILINE | re.DOTALL)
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
    pd.DataFrame(pairs, columns=["account", "item"]).to_parquet(folder / "purchases.parquet")


@pytest.mark.parametrize("page", [case_of(page) for page in PAGES if script_of(page)])
def test_the_examples_of_a_page(page, tmp_path):
    script = script_of(page)
    write_input_files(tmp_path)
    (tmp_path / "example.py").write_text(script, encoding="utf-8")
    lines = run_python(["example.py"], cwd=tmp_path).splitlines()
    assert [claim for claim in PRINTED.findall(script) if claim not in lines] == []


def test_the_readme_example_is_found():
    assert PRINTED.findall(script_of(ROOT / "README.md"))


COMMANDS = [each for page in PAGES for each in COMMAND.findall(page.read_text(encoding="utf-8"))]


@pytest.mark.parametrize(("words", "shown"), COMMANDS, ids=[words for words, _ in COMMANDS])
def test_a_command_prints_what_is_shown(words, shown, tmp_path, monkeypatch, capsys):
    write_input_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    assert main(shlex.split(words)) == 0
    printed = capsys.readouterr().out
    assert [part for part in shown.split("...\n") if part not in printed] == []


def test_the_manual_names_only_flags_that_exist():
    flags = set(re.findall(r"--[a-z-]+", make_parser().format_help()))
    guides = [ROOT / "docs" / f"{name}.md" for name in ("command", "files", "rings", "listing")]
    text = "".join(page.read_text(encoding="utf-8") for page in guides)
    assert len(COMMANDS) > 4 and set(re.findall(r"--[a-z][a-z-]+", text)) <= flags
