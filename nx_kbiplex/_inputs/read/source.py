"""From a path or a stream to the bytes of one file, out of any compression or archive."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, BinaryIO, NamedTuple

from nx_kbiplex._input_errors import InputError, listing

Source = str | os.PathLike[str] | BinaryIO

MAX_BYTES = 4 * 2**30
_MAX_LAYERS = 4
_BLOCK = 2**20
# Past this share of the limit, a compressed file is measured before it is kept.
_SHARE_KEPT_UNMEASURED = 1 / 16

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard; unpack it first with unzstd",
    b"7z\xbc\xaf\x27\x1c": "is a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "is a RAR archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"FEA1\0": "is in the first version of Feather; save it again, or as Parquet",
    **{
        bytes([0x80, protocol]): "is a pickle, which could run code and is never loaded; if you "
        "trust it, load it yourself and use from_networkx, from_edgelist or from_biadjacency_matrix"
        for protocol in range(2, 6)
    },
}
_METADATA = re.compile(r"^metadata_|metadata\.\w+$")  # as beside the World Bank's tables
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,  # an encrypted zip member, or an unknown compression method
    ValueError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
)


class File(NamedTuple):
    """A file's content, and its name in lower case without the compression's suffix."""

    data: bytes
    name: str


def load(source: Source) -> File:
    file = _read_source(source)
    for _ in range(_MAX_LAYERS):
        try:
            inner = _unwrap(file)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"the compressed file is damaged or cut short: {error}") from error
        if inner is None:
            return file
        file = inner
    raise InputError("the file is compressed many times over; unpack it first")


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_workbook(members: list[str]) -> bool:
    return "[Content_Types].xml" in members


def check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise InputError(
            f"the file holds more than the limit of {MAX_BYTES:,} bytes, uncompressed; "
            "load it yourself, and use from_edgelist or from_biadjacency_matrix"
        )


def _read_source(source: Source) -> File:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as stream:
            check_size(os.fstat(stream.fileno()).st_size)
            return _read_stream(stream, os.fspath(source))
    if not hasattr(source, "read"):
        raise TypeError(
            f"read_graph takes a path or an open file, not a {type(source).__name__}; "
            "use from_edgelist for a frame"
        )
    return _read_stream(source, str(getattr(source, "name", "")))


def _read_stream(stream: Any, name: str) -> File:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block.encode(errors="surrogateescape") if isinstance(block, str) else block)
        check_size(content.tell())
    return File(content.getvalue(), os.path.basename(name).lower())


def _decompress(stream: Any) -> bytes:
    """These formats declare no size that can be trusted, so a large file takes two passes."""
    content = io.BytesIO()
    n_bytes = 0
    while block := stream.read(_BLOCK):
        n_bytes += len(block)
        check_size(n_bytes)
        if n_bytes <= MAX_BYTES * _SHARE_KEPT_UNMEASURED:
            content.write(block)
    if content.tell() < n_bytes:
        stream.seek(content.tell())
        shutil.copyfileobj(stream, content, _BLOCK)
    return content.getvalue()


def _unwrap(file: File) -> File | None:
    """What is inside one layer of compression or archive, if there is such a layer."""
    data = file.data
    for magic, problem in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise InputError(f"the file {problem}")
    for magic, opener in _COMPRESSIONS.items():
        if re.match(magic, data):
            with opener(io.BytesIO(data)) as stream:
                return File(_decompress(stream), re.sub(r"\.(gz|bz2|xz)$", "", file.name))
    if is_zip(data):
        return _from_zip(data)
    if data[257:263] == b"ustar\0" or data[257:265] == b"ustar  \0":
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            name = _only_data_file([member.name for member in archive if member.isfile()])
            check_size(archive.getmember(name).size)
            return _read_stream(archive.extractfile(name), name)
    return None


def _from_zip(data: bytes) -> File | None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if is_workbook(names) or (names and all(name.endswith(".npy") for name in names)):
            return None  # a format of its own
        if "mimetype" in names and "content.xml" in names:
            raise InputError("the file is an OpenDocument file; save it as xlsx or CSV")
        name = _only_data_file(names)
        with archive.open(name) as stream:
            return _read_stream(stream, name)


def _only_data_file(paths: list[str]) -> str:
    """The graph in an archive: its one file, notes aside, or the out.* file of a KONECT set."""
    names = {path: PurePosixPath(path).name.lower() for path in paths}
    found = [path for path in paths if not names[path].startswith((".", "readme", "licen"))]
    found = [path for path in found if not _METADATA.search(names[path])] or found
    if any(name.startswith("meta.") for name in names.values()):
        found = [path for path in found if names[path].startswith("out.")] or found
    if not found:
        raise InputError("the archive holds no data file")
    if len(found) > 1:
        raise InputError(f"the archive holds several files ({listing(found)}); unpack one of them")
    return found[0]
