"""A fast way through the commonest large file: regular, unquoted rows of short ids.

An id of up to eight bytes is numbered as one 64-bit word, with no Python object for its row.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._inputs.coded import number_by_first_appearance
from nx_kbiplex._inputs.read.cells import Row
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex.solver.adjacency import Ids

WORD = 8
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(WORD + 1)], dtype="<u8")
_BLOCK_BYTES = 2**22


def number_short_ids(
    text: Text, delimiter: str, start: int, width: int, positions: tuple[int, int]
) -> list[tuple[Ids, Row]] | None:
    """The codes and ids of two columns from line ``start`` on, or None if rows need more care."""
    data = text.data
    if b'"' in data:
        return None
    words: list[list[NDArray[np.uint64]]] = [[], []]
    begin, stop = text.offset_of(start), len(data)
    while stop > begin and data[stop - 1] == ord("\n"):
        stop -= 1
    while begin < stop:
        end = data.find(b"\n", begin + _BLOCK_BYTES, stop)
        end = stop if end < 0 else end
        block = _pack(data[begin:end] + b"\n", delimiter, width, positions)
        if block is None:
            return None
        for column, packed in zip(words, block, strict=True):
            column.append(packed)
        begin = end + 1
    columns = [_number(np.concatenate(column)) for column in words]
    is_bare = all(all(ids) and list(map(str.strip, ids)) == ids for _, ids in columns)
    return columns if is_bare else None


def _pack(
    block: bytes, delimiter: str, width: int, positions: tuple[int, int]
) -> list[NDArray[np.uint64]] | None:
    # Runs of spaces are one delimiter, and have more rules; plain numbers meet none of them.
    if delimiter == " " and (b"  " in block or block.translate(None, b"0123456789.- \n")):
        return None
    cells = cut_cells(block, delimiter.encode(), width)
    if cells is None or any(cells[1][position::width].max() > WORD for position in positions):
        return None
    return [pack_cells(block, cells[0][i::width], cells[1][i::width]) for i in positions]


def cut_cells(
    block: bytes, separator: bytes, width: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
    """The start and length of every cell, or None unless each line has ``width`` of them."""
    characters = np.frombuffer(block, dtype=np.uint8)
    ends = np.flatnonzero((characters == ord(separator)) | (characters == ord("\n")))
    line_ends = characters[ends[width - 1 :: width]]
    if len(ends) != width * block.count(b"\n") or (line_ends != ord("\n")).any():
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    lengths = ends - starts
    return None if separator == b" " and not lengths.all() else (starts, lengths)


def pack_cells(block: bytes, starts: Ids, lengths: Ids) -> NDArray[np.uint64]:
    """Cells of up to eight bytes, each as one word."""
    word_at = np.ndarray(len(block), dtype="<u8", buffer=block + bytes(WORD), strides=(1,))
    words: NDArray[np.uint64] = word_at[starts] & _MASKS[lengths]
    return words


def _number(words: NDArray[np.uint64]) -> tuple[Ids, Row]:
    """Number the words in order of first appearance."""
    distinct, ranks = np.unique(words, return_inverse=True)
    codes, first_rows = number_by_first_appearance(ranks, len(distinct))
    ids = words[first_rows].astype("<u8").view("S8").tolist()
    return codes, b"\n".join(ids).decode().split("\n")
