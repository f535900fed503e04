"""Which files a source stands for: a folder's, a pattern's, a list's or an archive's.

A folder or an archive may hold notes too, and the marks that engines leave beside their parts.
"""

from __future__ import annotations

import glob
import os
import re
import tarfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import PurePath
from typing import Any, BinaryIO, NamedTuple
from urllib.parse import unquote

from nx_kbiplex._input_errors import InputError, excerpt, listing, warn
from nx_kbiplex._inputs.read import source
from nx_kbiplex._inputs.read.source import Part

OnePath = str | os.PathLike[str]
Source = OnePath | BinaryIO | Iterable[OnePath]

_MARKS = re.compile(
    r"_(success|(common_)?metadata|(started|committed)_.*)|__macosx|\._.*|\.ds_store|thumbs\.db"
    r"|.*(\.crc|_\$folder\$)"
)
_NOTES = re.compile(
    r"(readme|licen[cs]e|metadata_).*|(citation|changelog|codebook|notes?|.*metadata)(\.\w+)?"
    r"|.*\.(md|rst|pdf|html?|docx?|bib|names|png|jpe?g)"
)
_TABLE_LOGS = re.compile(r"_delta_log|\.hoodie|.*\.metadata\.json")  # Delta, Hudi and Iceberg
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"


class Parts(NamedTuple):
    files: list[Part]
    were_named: bool = False  # by the user, who thereby says that they belong together

    @property
    def have_like_names(self) -> bool:
        """As an engine numbers its parts, or as ``split`` does."""
        names = [part.name for part in self.files]
        stems = {re.sub(r"[0-9a-f-]{8,}|[0-9]+", "", name) for name in names}
        is_split = len({(name[0], len(name)) for name in names}) == 1
        return len(stems) == 1 or is_split


def find_parts(given: Source, stack: ExitStack) -> Parts:
    """``stack`` keeps archives open."""
    if hasattr(given, "read"):
        parts = Parts([source.in_memory(given, str(getattr(given, "name", "")))])
    elif isinstance(given, str | os.PathLike):
        parts = _on_disk([given])
    elif isinstance(given, list | tuple | set | Iterator) and (paths := list(given)):
        parts = _on_disk(paths)
    else:
        raise _not_a_source(given)
    for _ in range(source.MAX_LAYERS):
        members = _members(parts.files[0], stack) if len(parts.files) == 1 else None
        if members is None:
            return _with_like_keys(parts)
        parts = Parts(_data_files(members, "", "the archive"))
    raise InputError("the file is compressed many times over; unpack it first")


def _with_like_keys(parts: Parts) -> Parts:
    first, *others = parts.files
    for part in others:
        if [key for key, _ in part.keys] != [key for key, _ in first.keys]:
            raise InputError(f"part {part.path!r} has other partition keys than {first.path!r}")
    return parts


def _not_a_source(given: object) -> TypeError:
    return TypeError(
        f"read_graph takes a path, a list of paths or an open file, not {excerpt(given)}; "
        "use from_edgelist for a frame"
    )


def _on_disk(paths: list[Any]) -> Parts:
    files: list[Part] = []
    were_named = len(paths) > 1
    for given in paths:
        if not isinstance(given, str | os.PathLike):
            raise _not_a_source(given)
        path = os.path.expanduser(given)
        if os.path.isdir(path):
            files += _data_files(_below(path), path, "the folder")
        elif not os.path.lexists(path) and glob.escape(path) != path:
            matches = [part for match in glob.glob(path, recursive=True) for part in _below(match)]
            root = os.path.dirname(re.split(r"[*?[]", path)[0])
            # A pattern with ** finds a file both by itself and in its folder.
            files += _data_files(
                [*{part.path: part for part in matches}.values()], root, "the pattern"
            )
            were_named = True
        else:
            files += _below(path)
    if len(paths) > 1:
        root = os.path.commonpath([os.path.dirname(os.path.abspath(part.path)) for part in files])
        files = [part._replace(keys=part.keys or _keys(_steps(part, root))) for part in files]
    return Parts(files, were_named)


def _below(path: str) -> list[Part]:
    """The file, or every file in the folder. An unreadable folder is an error."""
    if os.path.isdir(path):
        return [part for name in os.listdir(path) for part in _below(os.path.join(path, name))]
    if os.path.isfile(path):
        return [Part(path, partial(open, path, "rb"), os.path.getsize(path), is_on_disk=True)]
    with open(path, "rb") as pipe:
        return [source.in_memory(pipe, path)]


def _members(part: Part, stack: ExitStack) -> list[Part] | None:
    """The files of an archive, or None for anything else."""
    with ExitStack() as inner:
        stream, start, _ = inner.enter_context(source.opened(part))
        if source.is_zip(start):
            zipped = zipfile.ZipFile(stream)
            names = [name for name in zipped.namelist() if not name.endswith("/")]
            sizes = [zipped.getinfo(name).file_size for name in names]
            if source.is_workbook(names) or (names and all(n.endswith(".npy") for n in names)):
                source.check_size(sum(sizes))
                return None  # a format of its own
            if "mimetype" in names and "content.xml" in names:
                raise InputError("the file is an OpenDocument file; save it as xlsx or CSV")
            found = [Part(n, partial(zipped.open, n), s) for n, s in zip(names, sizes, strict=True)]
        elif start[257:263] == b"ustar\0" or start[257:265] == b"ustar  \0":
            tar = inner.enter_context(tarfile.open(fileobj=stream, mode="r:"))
            found = [Part(m.name, partial(tar.extractfile, m), m.size) for m in tar if m.isfile()]
        else:
            return None
        stack.callback(inner.pop_all().close)
        return found


def _steps(part: Part, root: str) -> list[str]:
    """The folders below ``root``, and then the file's name."""
    return list(PurePath(os.path.relpath(part.path, root) if root else part.path).parts)


def _keys(steps: list[str]) -> tuple[tuple[str, str | None], ...]:
    pairs = (step.split("=", 1) for step in steps[:-1] if "=" in step)
    return tuple((unquote(key), None if v == _NO_KEY else unquote(v)) for key, v in pairs)


def _data_files(parts: list[Part], root: str, holder: str) -> list[Part]:
    kept, left_out = list[Part](), list[Part]()
    for part in sorted(parts, key=lambda part: part.path):
        steps = _steps(part, root)
        lowered = [step.lower() for step in steps if "=" not in step and step not in (".", "..")]
        if any(map(_TABLE_LOGS.fullmatch, lowered)):
            raise InputError(
                f"{holder} holds a table whose log ({part.path!r}) says which files count; open it "
                "with Spark, DuckDB or Polars, and use from_edgelist"
            )
        if not any(map(_MARKS.fullmatch, lowered)):
            is_hidden = any(step.startswith((".", "_")) for step in lowered)
            is_data = not (is_hidden or _NOTES.fullmatch(part.name))
            (kept if is_data else left_out).append(part._replace(keys=_keys(steps)))
    if any(part.name.startswith("meta.") for part in kept):  # a KONECT download
        kept = [part for part in kept if part.name.startswith("out.")] or kept
    if not kept and len(left_out) == 1 and not left_out[0].name.startswith((".", "read", "licen")):
        return left_out
    if not kept:
        raise InputError(f"{holder} holds no data file")
    suffixes = {PurePath(part.name).suffix for part in kept}
    alike = [part for part in left_out if PurePath(part.name).suffix in suffixes]
    if paths := [p.path for p in alike if kept[1:] or not _NOTES.fullmatch(p.name)]:
        warn(f"left out {listing(paths)}, by name; if those are parts too, pass a list of all")
    return kept
