"""Copies of the source that a test may edit, and run in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCE_FOLDERS = ("_nx_kbiplex", "nx_kbiplex", "solver", "gpu")


def copy_source(target):
    for folder in SOURCE_FOLDERS:
        shutil.copytree(
            ROOT / folder, target / folder, ignore=shutil.ignore_patterns("__pycache__")
        )


def output_of(code, checkout, **variables):
    """What Python prints for this code, importing the package from this checkout."""
    environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=checkout, env=environment, text=True).strip()
