"""A fast way through a large matrix: regular rows, with quotes around the labels at most.

Cells are sorted into kinds in whole blocks, with no Python object for each.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._inputs.cell_values import GAP, NONZERO, CellRule, Kinds
from nx_kbiplex._inputs.read.cells import Row
from nx_kbiplex._inputs.read.parse.packed import WORD, cut_cells, pack_cells
from nx_kbiplex._inputs.read.sniff.grid import Grid
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex.solver.adjacency import Ids

_BLOCK_BYTES = 2**19

# A cell's signature has a bit for each digit from 1 to 9 in it, though 1 and 2 share theirs with
# 8 and 9. Another bit is for whatever is not a digit, a point, a minus or a delimiter.
_OTHER = 1
_DIGIT_BITS = {ord(str(digit)): 2 << digit % 7 for digit in range(1, 10)}


def read_regular_rows(
    text: Text, delimiter: str, grid: Grid, rule: CellRule
) -> tuple[Row, Kinds] | None:
    """The labels and the kinds of the cells, or None if some row needs more care."""
    if grid.first_column != (grid.label_column is not None) or delimiter in "0123456789.-":
        return None
    width, separator = grid.width - grid.first_column, delimiter.encode()
    label = re.compile(rb'(?:"([^"\\]*)"|([^"%s]*))%s' % (2 * (re.escape(separator),)))
    header = separator.join(name.encode() for name in (grid.names or [])[grid.first_column :])
    labels: Row = []
    blocks: list[Kinds] = []
    for lines in _blocks_of_lines(text, grid.start):
        if header and any(line.endswith(header) for line in lines):
            return None  # the header may come again
        if grid.label_column is not None:
            found = list(filter(None, map(label.match, lines)))
            if len(found) < len(lines):
                return None
            labels += [(match[1] or match[2] or b"").decode().strip() for match in found]
            lines = [match.string[match.end() :] for match in found]
            if delimiter == " " and any(len(m[0].split()) != 1 for m in found if not m[1]):
                return None
        kinds = _kinds(b"\n".join(lines) + b"\n", separator, width, rule)
        if kinds is None:
            return None
        blocks.append(kinds)
    if not blocks or width < 2:
        return None
    return labels, np.concatenate(blocks).reshape(-1, width)


def _blocks_of_lines(text: Text, start: int) -> Iterator[list[bytes]]:
    stream = io.BytesIO(text.data)
    stream.seek(text.offset_of(start))
    while lines := stream.readlines(_BLOCK_BYTES):
        if lines := [line.rstrip(b"\n") for line in lines if line != b"\n"]:
            yield lines


def _kinds(block: bytes, separator: bytes, width: int, rule: CellRule) -> Kinds | None:
    # Runs of spaces are one delimiter, and have more rules.
    if b'"' in block or (separator == b" " and re.search(rb"[^ -~\n]|[#{]", block)):
        return None
    cells = cut_cells(block, separator, width)
    if cells is None:
        return None
    starts, lengths = cells
    by_byte = [rule.kind_of_text(chr(byte)) for byte in range(128)] + [GAP] * 128
    by_byte[ord(separator)] = GAP  # what an empty cell starts with
    kinds = np.array(by_byte, dtype=np.uint8).take(np.frombuffer(block, np.uint8).take(starts))
    is_open = lengths > 1
    if lengths.max() > 3:  # there may be too many distinct cells to judge each
        is_edge = _are_plainly_edges(block, separator, starts, lengths, rule) & is_open
        kinds = np.where(is_edge, np.uint8(NONZERO), kinds)
        is_open &= ~is_edge
    rest = np.flatnonzero(is_open)
    short, long = rest[lengths[rest] <= WORD], rest[lengths[rest] > WORD]
    words = pack_cells(block, starts[short], lengths[short])
    distinct = np.unique(words)
    judged = [rule.kind_of_text(cell.decode()) for cell in distinct.view("S8").tolist()]
    kinds[short] = np.array(judged, dtype=np.uint8)[distinct.searchsorted(words)]
    spans = zip(starts[long].tolist(), lengths[long].tolist(), strict=True)
    kinds[long] = [rule.kind_of_text(block[at : at + n].decode()) for at, n in spans]
    return kinds


def _are_plainly_edges(
    block: bytes, separator: bytes, starts: Ids, lengths: Ids, rule: CellRule
) -> NDArray[np.bool_]:
    """Cells like -4.25, unless their digits are those of a number that marks a gap."""
    characters = np.frombuffer(block, np.uint8)
    if rule.takes_present and not rule.markers:  # none of the usual gaps ends in a digit
        last = characters.take(starts + lengths - 1)
        return (last >= ord("0")) & (last <= ord("9"))
    plain = b"0.-\n" + separator
    bits = bytes(_DIGIT_BITS.get(byte, 0 if byte in plain else _OTHER) for byte in range(256))
    # A minus anywhere but first, as in a date, makes text.
    is_stray = characters == ord("-")
    is_stray[starts] = False
    marks = np.frombuffer(block.translate(bits), np.uint8) | is_stray
    signatures = np.bitwise_or.reduceat(marks, starts)
    is_edge: NDArray[np.bool_] = (signatures & _OTHER == 0) & (signatures != 0)
    for marker in rule.markers | rule.missing_numbers:
        digits = str(marker).lower().partition("e")[0].encode(errors="replace")
        is_edge &= signatures != sum({_DIGIT_BITS.get(byte, 0) for byte in digits})
    return is_edge
