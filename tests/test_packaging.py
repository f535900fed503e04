"""What gets shipped, and what the package exports."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import nx_kbiplex
from tests.support.checkout import INSTALLED_AS, ROOT


def test_the_wheel_holds_exactly_the_source(tmp_path):
    for name in ("setup.cfg", "pyproject.toml", "MANIFEST.in", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "README.md").touch()
    expected = set()
    for folder, installed in INSTALLED_AS.items():
        copy = tmp_path / folder
        shutil.copytree(ROOT / folder, copy, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        (copy / "added/later").mkdir(parents=True)
        (copy / "added/__init__.py").touch()
        (copy / "added/later/__init__.py").touch()
        files = (path.relative_to(copy) for path in copy.rglob("*") if path.is_file())
        expected |= {f"{installed}/{path.as_posix()}" for path in files}

    # This builds the sdist, and the wheel from that.
    command = [sys.executable, "-m", "build", "--no-isolation"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name for name in names if ".dist-info/" not in name} == expected
    assert "nx_kbiplex/py.typed" in names
    assert any(name.endswith("/LICENSE") for name in names)
    assert wheel.name.startswith(f"nx_kbiplex-{nx_kbiplex.__version__}-")


def test_type_checkers_see_the_same_exports():
    tree = ast.parse(Path(nx_kbiplex.__file__).read_text(encoding="utf-8"))
    imported = {
        alias.name: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert nx_kbiplex._EXPORTS.items() <= imported.items()
    assert {*nx_kbiplex._EXPORTS, "__version__"} == set(nx_kbiplex.__all__)


@pytest.mark.parametrize("name", nx_kbiplex._EXPORTS)
def test_every_export_loads(name):
    assert getattr(nx_kbiplex, name).__name__ == name
    assert name in dir(nx_kbiplex)


def test_other_names_are_missing_as_usual():
    assert not hasattr(nx_kbiplex, "max_biplex")
