"""Set up .venv in the checkout, then run the demo or the tests, or build the manual.

python3 scripts/run.py demo
python3 scripts/run.py docs
python3 scripts/run.py test [pytest arguments]
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
OLDEST_PYTHON = (3, 11)
# The tests of one file share their fixtures, such as a Dask cluster, so they stay together.
IN_PARALLEL = ["--numprocesses=logical", "--maxprocesses=4", "--dist=loadfile"]

# For each task: what to install, and the command.
TASKS = {
    "demo": (".", ["kbiplex", "examples/davis.csv", "-k", "1", "--theta", "3"]),
    "docs": (".[docs]", ["sphinx-build", "-W", "-q", "-E", "-c", "docs", ".", "build/site"]),
    "test": (".[dev]", ["python", "-m", "pytest", *IN_PARALLEL]),
}


def set_up(requirement: str) -> None:
    """Install the project, unless that has been done since its metadata last changed."""
    state = f"{ROOT} {requirement} ".encode() + (ROOT / "setup.cfg").read_bytes()
    stamp = VENV / f"installed-{hashlib.sha256(state).hexdigest()[:16]}"
    if stamp.exists():
        return
    print(f"Installing {requirement} into {VENV}", file=sys.stderr, flush=True)
    if not any(BIN.glob("pip*")):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip = [str(BIN / "python"), "-m", "pip", "--disable-pip-version-check", "--quiet"]
    if subprocess.call([*pip, "install", "--editable", requirement], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in TASKS:
        print(__doc__, file=sys.stderr)
        return 2
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"nx-kbiplex needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    requirement, (program, *command) = TASKS[arguments[0]]
    set_up(requirement)
    print("$", program, *command, *arguments[1:], file=sys.stderr, flush=True)
    return subprocess.call([str(BIN / program), *command, *arguments[1:]], cwd=ROOT)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
