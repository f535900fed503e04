"""Compiled code on disk: where it is kept, and which files are safe to load.

Numba's own cache ignores a folder that it cannot write to, trusts one that anyone can write to, and
notices edits only to an entry's own file.
"""

from __future__ import annotations

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from nx_kbiplex import solver

_SOURCE = Path(solver.__file__).parent
_FOLDER = "nx_kbiplex"  # of our own, since others may be able to write to its parent
_CHECKSUM_BYTES = 32
_IS_WINDOWS = os.name == "nt"


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(_SOURCE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


_DIGEST = _source_digest()  # at import, so that it describes the code that is running


def key_for(name: str, *details: object) -> str:
    """A file name that changes with these details, and with any edit under `solver`."""
    return f"{name}-{hashlib.sha256(repr((_DIGEST, details)).encode()).hexdigest()[:24]}.nbc"


def holds(key: str) -> bool:
    return any(os.path.isfile(folder / key) for folder in _readable_folders())


def read(key: str) -> bytes | None:
    """None unless an undamaged file exists that no other user could have written."""
    for folder in _readable_folders():
        with suppress(OSError), open(folder / key, "rb") as file:
            if _IS_WINDOWS or _is_protected(os.fstat(file.fileno())):
                checksum, code = file.read(_CHECKSUM_BYTES), file.read()
                if checksum == _checksum(key, code):
                    return code
    return None


def write(key: str, code: bytes) -> bool:
    """False if it could not be kept. A reader sees the whole file or none of it."""
    folder = writable_folder()
    if folder is None:
        return False
    try:
        handle, temporary = tempfile.mkstemp(dir=folder)
        try:
            with open(handle, "wb") as file:
                file.write(_checksum(key, code) + code)
            os.chmod(temporary, 0o644)  # an image is often built by one user and run by another
            os.replace(temporary, folder / key)
        finally:
            Path(temporary).unlink(missing_ok=True)
    except OSError:
        return False
    return True


def writable_folder() -> Path | None:
    """Where new code goes. This creates the folder."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _is_trusted(folder) and _can_write(folder):
                return folder
    return None


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _readable_folders() -> Iterator[Path]:
    """The one that is written to, and those that cannot be, such as an image's."""
    written = writable_folder()
    for folder in _folders():
        if folder == written or (_is_trusted(folder) and not _can_write(folder)):
            yield folder


def _folders() -> list[Path]:
    parents = [numba.config.CACHE_DIR, _SOURCE / "__pycache__", _user_folder()]
    return [Path(parent, _FOLDER).absolute() for parent in parents if parent]


def _user_folder() -> str | None:
    if _IS_WINDOWS:
        folder = os.environ.get("LOCALAPPDATA", "")
    elif sys.platform == "darwin":
        folder = os.path.expanduser("~/Library/Caches")
    else:
        folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return folder if os.path.isabs(folder) else None  # a container's user may have no home


def _can_write(folder: Path) -> bool:
    """`os.access` ignores Windows's access lists, and `tempfile` retries for hours under them."""
    probe = folder / os.urandom(8).hex()
    try:
        probe.touch(0o600, exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def _is_trusted(folder: Path) -> bool:
    try:
        if _IS_WINDOWS:  # modes say nothing there, but a profile is private
            homes = _SOURCE, Path(os.environ.get("USERPROFILE") or _SOURCE)
            return any(folder.resolve().is_relative_to(home.resolve()) for home in homes)
        return _is_protected(folder.stat())
    except OSError:
        return False


def _is_protected(status: os.stat_result) -> bool:
    """Whether only this user can change it, or someone who could change the package anyway."""
    is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return not is_shared and status.st_uid in (os.geteuid(), 0, _package_owner())


@cache
def _package_owner() -> int:
    return Path(__file__).stat().st_uid
