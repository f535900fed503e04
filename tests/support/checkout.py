"""Copies of the source that a test may edit, and run in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INSTALLED_AS = {
    "_nx_kbiplex": "_nx_kbiplex",
    "nx_kbiplex": "nx_kbiplex",
    "solver": "nx_kbiplex/solver",
    "gpu": "nx_kbiplex/gpu",
}


def copy_source(target):
    for folder in INSTALLED_AS:
        shutil.copytree(
            ROOT / folder, target / folder, ignore=shutil.ignore_patterns("__pycache__")
        )


def run_python(arguments, cwd, checkout=ROOT, **variables):
    """What Python prints, importing the package from this checkout."""
    environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=cwd, env=environment, text=True).strip()


def output_of(code, checkout, **variables):
    return run_python(["-c", code], checkout, checkout, **variables)
