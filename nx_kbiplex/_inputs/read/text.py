"""Decoding: any text file becomes UTF-8 with plain line ends, for every parser."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TextIO

from nx_kbiplex._input_errors import InputError, excerpt, option, warn
from nx_kbiplex._inputs.read.source import MAX_BYTES, Part, check_size, opened

_LONGEST_ROW = 2**24
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# From the surrogates that stand for undecodable bytes to those bytes' meaning on Windows.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class Text:
    """A decoded file, which can be passed over many times."""

    def __init__(self, data: bytes, encoding: str | None) -> None:
        data = _as_utf8(data, encoding)
        # Joined files have a mark in the middle, and DOS tools leave an end-of-file character.
        data = (data if data.isascii() else data.replace(codecs.BOM_UTF8, b"")).rstrip(b"\x1a\0")
        if (zero := data.find(0)) >= 0:
            line = data.count(b"\n", 0, zero) + 1
            raise InputError(
                f"line {line} has a zero byte, so the file is damaged or is not text; if its "
                f"encoding is unusual, pass {option('encoding')}"
            )
        if not data or data.isspace():
            raise InputError("the file is empty")
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self.data = _without_fences(data)

    def lines(self, skip: int = 0) -> Iterator[str]:
        return islice(io.TextIOWrapper(io.BytesIO(self.data), "utf-8", newline="\n"), skip, None)

    def last_line(self) -> str:
        """The last one that is not blank."""
        end = len(self.data)
        while self.data[end - 1 : end].isspace():
            end -= 1
        return self.data[self.data.rfind(b"\n", 0, end) + 1 : end].decode()

    def offset_of(self, line: int) -> int:
        """Where a line, counted from 0, starts in the data."""
        return sum(map(len, islice(io.BytesIO(self.data), line)))

    def has_line_starting(self, markers: tuple[str, ...], after: int) -> bool:
        """Whether any line but the first ``after`` starts with one of the markers."""
        start = self.offset_of(after)
        encoded = (marker.encode(errors="replace") for marker in markers)
        found = [marker for marker in encoded if self.data.find(marker[0], start) >= 0]
        pattern = rb"(?m)^[ \t]*(?:%s)" % b"|".join(map(re.escape, found))
        return bool(found and re.compile(pattern).search(self.data, start))

    def content(self, skip: int = 0) -> Iterator[tuple[int, str]]:
        """The number and stripped text of each line that is not blank or a comment."""
        for number, line in enumerate(map(str.strip, self.lines(skip)), skip + 1):
            if line and line[0] not in "%#":
                yield number, line


def stretches(part: Part, encoding: str | None, length: int) -> Iterator[tuple[int, Text]]:
    """A file in stretches of about this length, each with the number of lines before it."""
    with opened(part) as (stream, start, _):
        encoding, n_lines = encoding or _wide_encoding(start), 0
        # Latin-1 leaves the bytes as they are, for `Text` to judge.
        source, target = (encoding, "utf-8") if encoding else ("latin-1", "latin-1")
        with _decoding(source), io.TextIOWrapper(stream, source, newline="") as file:
            while data := _whole_rows(file, length).encode(target):
                if data.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\n\x1a"):
                    yield n_lines, Text(data, None)
                n_lines += data.count(b"\n") or data.count(b"\r")


def _whole_rows(file: TextIO, length: int) -> str:
    lines = [file.read(length)]
    n_quotes, n_more = lines[0].count('"'), 0
    while line := file.readline(MAX_BYTES + 1):
        lines.append(line)
        check_size(len(line))
        n_quotes, n_more = n_quotes + line.count('"'), n_more + len(line)
        if n_quotes % 2 == 0 or n_more > _LONGEST_ROW:  # the latter is a stray one, as in 5" nail
            break
    return "".join(lines)


def _without_fences(data: bytes) -> bytes:
    """Blank the lines around text that was copied from a Markdown code block."""
    opening = re.match(rb"```[\w-]*[ \t]*\n", data)
    rest, closing, tail = data.rpartition(b"\n```") if opening else (b"", b"", b"")
    if opening and closing and not tail.strip():
        return rest[opening.end() - 1 :] + b"\n"
    return data


def _as_utf8(data: bytes, encoding: str | None) -> bytes:
    encoding = encoding or _wide_encoding(data) or _declared_encoding(data)
    if encoding is None:
        try:
            data.isascii() or data.decode()
        except UnicodeDecodeError:
            return data if 0 in data.rstrip(b"\x1a\0") else _from_code_page(data)
        return data
    with _decoding(encoding):
        return data.decode(encoding).encode()


@contextmanager
def _decoding(encoding: str) -> Iterator[None]:
    try:
        yield
    except LookupError as error:
        raise InputError(f"{option('encoding')}: {excerpt(encoding)} is not known") from error
    except InputError:
        raise
    except ValueError as error:
        fix = f"pass the right {option('encoding')}"
        raise InputError(f"the file is not valid {encoding} ({error}); {fix}") from error


def _declared_encoding(data: bytes) -> str | None:
    """The code page that XML declares. Editors leave "UTF-8" standing, so that says nothing."""
    declared = re.match(rb"""(?i)<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data)
    return declared[1].decode() if declared else None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes of its digits, delimiters and line ends.
    start = data[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(start) // 20):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(data: bytes) -> bytes:
    """Read what is not UTF-8 as Windows-1252, so that a name saved both ways stays one node."""
    text = data.decode(errors="surrogateescape")
    first = re.search("[\udc80-\udcff]", text)
    at = first.start() if first else 0
    text = re.sub("[\udc80-\udcff]+", lambda run: run[0].translate(_WINDOWS_1252), text)
    example = text[max(text.rfind("\n", 0, at) + 1, at - 20) : at + 20].splitlines()[0]
    warn(
        f"the file is not UTF-8, so it was read as Windows-1252, as in {excerpt(example)}; "
        f"if that looks wrong, pass {option('encoding')}"
    )
    return text.encode()
