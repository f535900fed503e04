"""The build that a client and its workers must share."""

from __future__ import annotations

import hashlib
from pathlib import Path

from _nx_kbiplex import __version__
from nx_kbiplex import solver


def _digest(*folders: Path) -> str:
    """The same on every platform: it ignores line ends, path separators and where folders lie."""
    digest = hashlib.sha256()
    for folder in folders:
        files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.py")}
        for name in sorted(files):
            digest.update(f"{name}\0{files[name].read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()[:12]


# Tasks mean what the solver's code says they mean, and messages what this package's says.
BUILD = f"{__version__} (build {_digest(Path(solver.__file__).parent, Path(__file__).parent)})"
