"""One file's bytes, out of any compression: all at once, or a stretch of lines at a time."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePath
from typing import Any, NamedTuple

from nx_kbiplex._input_errors import InputError

MAX_BYTES = 4 * 2**30  # of what is read at once
MAX_LAYERS = 4
_BLOCK = 2**20
_START_BYTES = 512  # enough to tell any compression or archive
# Past this share of the limit, a compressed file is measured before it is kept.
_SHARE_KEPT_UNMEASURED = 1 / 16

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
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


class Part(NamedTuple):
    """A file, on disk or in an archive."""

    path: str  # as the user knows it
    open: Callable[[], Any]  # a new stream, which can seek
    size: int  # as stored
    is_on_disk: bool = False  # so that its path opens it
    keys: tuple[tuple[str, str | None], ...] = ()  # of its Hive partition

    @property
    def name(self) -> str:
        """In lower case, without its folder or the suffix of its compression."""
        return re.sub(r"(\.(gz|bz2|xz))+$", "", PurePath(self.path).name.lower())


class Opened(NamedTuple):
    stream: Any
    start: bytes
    is_compressed: bool


@contextmanager
def opened(part: Part) -> Iterator[Opened]:
    with ExitStack() as stack:
        stream = stack.enter_context(part.open()) if part.is_on_disk else None
        try:
            stream = stream or stack.enter_context(part.open())
            for n_layers in range(MAX_LAYERS):
                start = stream.read(_START_BYTES)
                stream.seek(0)
                for magic, problem in _UNSUPPORTED.items():
                    if start.startswith(magic):
                        raise InputError(f"the file {problem}")
                opener = next((o for m, o in _COMPRESSIONS.items() if re.match(m, start)), None)
                if opener is None:
                    yield Opened(stream, start, n_layers > 0)
                    return
                stream = stack.enter_context(opener(stream))
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"the file is damaged or cut short: {error}") from error
        raise InputError("the file is compressed many times over; unpack it first")


def load(part: Part) -> bytes:
    """Compressed files declare no size that can be trusted, so a large one takes two passes."""
    with opened(part) as (stream, _, is_compressed):
        if not is_compressed:
            check_size(part.size)
            return bytes(stream.read())
        content, n_bytes = io.BytesIO(), 0
        while block := stream.read(_BLOCK):
            check_size(n_bytes := n_bytes + len(block))
            if n_bytes <= MAX_BYTES * _SHARE_KEPT_UNMEASURED:
                content.write(block)
        if content.tell() < n_bytes:
            stream.seek(content.tell())
            shutil.copyfileobj(stream, content, _BLOCK)
        return content.getvalue()


def in_memory(stream: Any, path: str) -> Part:
    """All of a stream that may not be able to seek."""
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block.encode(errors="surrogateescape") if isinstance(block, str) else block)
        check_size(content.tell())
    data = content.getvalue()
    return Part(path, lambda: io.BytesIO(data), len(data))


def check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise InputError(
            f"the file holds more than the limit of {MAX_BYTES:,} bytes, uncompressed; only an "
            "edge list in a Parquet or delimited file on disk may be larger"
        )


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_workbook(members: list[str]) -> bool:
    return "[Content_Types].xml" in members


@contextmanager
def naming(part: Part, is_one_of_several: bool, n_lines_before: int = 0) -> Iterator[None]:
    """Say in an error which part it is about, and from where that counts its lines."""
    try:
        yield
    except InputError as error:
        place = [f"part {part.path!r}"] * is_one_of_several
        place += [f"counting from line {n_lines_before + 1:,}"] * bool(n_lines_before)
        raise InputError(": ".join([*place, str(error)])) from error
