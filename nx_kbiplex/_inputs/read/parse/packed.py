"""Fast ways through large, regular text: whole blocks at a time, with no Python object for a cell.

A cell of up to eight bytes is handled as one 64-bit word. Each reader returns None as soon as a
row needs more care.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._inputs.cell_values import GAP, NONZERO, CellRule, Kinds
from nx_kbiplex._inputs.cells import Row
from nx_kbiplex._inputs.coded import number_by_first_appearance
from nx_kbiplex._inputs.read.layout import Layout, Role
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex.solver.adjacency import Ids

_WORD = 8
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], dtype="<u8")
_BLOCK_BYTES = 2**19
# Between spaces, a tab or any other blank is a delimiter too, and "#" and "{" have their rules.
_PLAIN_BETWEEN_SPACES = bytes(range(32, 127)).translate(None, b"#{") + b"\n"

# A cell's signature has a bit for each digit from 1 to 9 in it, though 1 and 2 share theirs with
# 8 and 9. Another bit is for whatever is not a digit, a point, a minus or a delimiter.
_OTHER = 1
_DIGIT_BITS = {ord(str(digit)): 2 << digit % 7 for digit in range(1, 10)}


def regular_columns(
    text: Text, layout: Layout, start: int, width: int, kinds: bytearray
) -> Iterator[tuple[bytes, list[tuple[Ids, Ids]]] | None]:
    """Each block, and the starts and lengths of both sides' ids. Any values add to ``kinds``."""
    separator, (top, bottom, *third) = str(layout.delimiter).encode(), layout.edge_columns
    for block in _blocks(text, start):
        if (cells := _cut_cells(block, separator, width)) is None:
            yield None
            return
        columns = [(cells[0][i::width], cells[1][i::width]) for i in (top, bottom, *third)]
        if Role.VALUE in layout.roles:  # a cell's signature runs up to the next cell judged
            kinds += _kinds(block, separator, *cells, layout.rule)[third[0] :: width].tobytes()
        elif third:
            kinds += _kinds(block, separator, *columns[2], CellRule("present")).tobytes()
        yield block, columns[:2]


def read_short_ids(text: Text, layout: Layout) -> tuple[list[tuple[Ids, Row]], bytearray] | None:
    """The codes and ids of both sides, and the kinds of any values."""
    words, kinds = [], bytearray()
    for found in regular_columns(text, layout, layout.start, layout.width, kinds):
        if found is None or any(lengths.max() > _WORD for _, lengths in found[1]):
            return None
        words.append([_pack_cells(found[0], *column) for column in found[1]])
    sides = [_number(np.concatenate(side)) for side in zip(*words, strict=True)]
    is_bare = all(all(ids) and list(map(str.strip, ids)) == ids for _, ids in sides)
    return (sides, kinds) if is_bare else None


def are_bare(block: bytes, columns: list[tuple[Ids, Ids]]) -> bool:
    """Whether no id is empty or may have a space at either end."""
    characters = np.frombuffer(block, np.uint8)
    ends = (characters[at] for starts, n in columns for at in (starts, starts + n - 1))
    return all(n.all() for _, n in columns) and all(32 < c.min() <= c.max() < 128 for c in ends)


def read_regular_rows(text: Text, layout: Layout) -> tuple[Row, Kinds] | None:
    """A matrix's labels, if they come first, and the kinds of all its other cells."""
    first, separator = layout.roles.count(Role.LABEL), str(layout.delimiter).encode()
    label = re.compile(rb'(?:"([^"\\]*)"|([^"%s]*))%s' % (2 * (re.escape(separator),)))
    padding = b" " * (separator != b" ")
    header = separator.join(map(str.encode, (layout.names or [])[first:])).replace(padding, b"")
    labels: Row = []
    kinds: list[Kinds] = []
    for block in _blocks(text, layout.start) if layout.width - first > 1 else ():
        lines = [line for line in io.BytesIO(block) if line != b"\n"]
        if header and any(line.replace(padding, b"").endswith(header, 0, -1) for line in lines):
            return None  # the header may come again
        if first:
            found = list(filter(None, map(label.match, lines)))
            is_spaced = separator == b" " and any(len(m[0].split()) != 1 for m in found if not m[1])
            if len(found) < len(lines) or is_spaced:
                return None
            labels += [(match[1] or match[2] or b"").decode().strip() for match in found]
            lines = [match.string[match.end() :] for match in found]
        block = b"".join(lines)
        if (cells := _cut_cells(block, separator, layout.width - first)) is None:
            return None
        kinds.append(_kinds(block, separator, *cells, layout.rule))
    return (labels, np.concatenate(kinds).reshape(-1, layout.width - first)) if kinds else None


def _blocks(text: Text, start: int) -> Iterator[bytes]:
    """Whole lines from line ``start`` on, without the empty ones at the end."""
    data, begin, stop = text.data, text.offset_of(start), len(text.data)
    while stop > begin and data[stop - 1] == ord("\n"):
        stop -= 1
    while begin < stop:
        end = data.find(b"\n", begin + _BLOCK_BYTES, stop)
        end = stop if end < 0 else end
        yield data[begin:end] + b"\n"
        begin = end + 1


def _cut_cells(block: bytes, separator: bytes, width: int) -> tuple[Ids, Ids] | None:
    """The start and length of every cell, or None unless each line has ``width`` plain ones."""
    is_odd = separator == b" " and block.translate(None, _PLAIN_BETWEEN_SPACES)
    if is_odd or b'"' in block or not block:
        return None
    characters = np.frombuffer(block, dtype=np.uint8)
    is_line_end = characters == ord("\n")
    ends = np.flatnonzero((characters == ord(separator)) | is_line_end)
    last_ends = ends[width - 1 :: width]
    if len(ends) != width * np.count_nonzero(is_line_end) or not is_line_end[last_ends].all():
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    lengths = ends - starts
    return None if separator == b" " and not lengths.all() else (starts, lengths)


def _pack_cells(block: bytes, starts: Ids, lengths: Ids) -> NDArray[np.uint64]:
    """Cells of up to eight bytes, each as one word."""
    word_at = np.ndarray(len(block), dtype="<u8", buffer=block + bytes(_WORD), strides=(1,))
    words: NDArray[np.uint64] = word_at[starts] & _MASKS[lengths]
    return words


def _number(words: NDArray[np.uint64]) -> tuple[Ids, Row]:
    """Number the words in order of first appearance."""
    distinct, ranks = np.unique(words, return_inverse=True)
    codes, first_rows = number_by_first_appearance(ranks, len(distinct))
    ids = words[first_rows].astype("<u8").view("S8").tolist()
    return codes, b"\n".join(ids).decode().split("\n")


def _kinds(block: bytes, separator: bytes, starts: Ids, lengths: Ids, rule: CellRule) -> Kinds:
    by_byte = [rule.kind_of_text(chr(byte)) for byte in range(128)] + [GAP] * 128
    by_byte[ord(separator)] = GAP  # what an empty cell starts with
    kinds = np.array(by_byte, dtype=np.uint8).take(np.frombuffer(block, np.uint8).take(starts))
    is_open = lengths > 1
    if lengths.max() > (1 if rule.takes_present else 3):  # too many distinct cells to judge each
        is_edge = _are_plainly_edges(block, separator, starts, lengths, rule) & is_open
        kinds = np.where(is_edge, np.uint8(NONZERO), kinds)
        is_open &= ~is_edge
    rest = np.flatnonzero(is_open)
    short, long = rest[lengths[rest] <= _WORD], rest[lengths[rest] > _WORD]
    distinct, ranks = _ranked(_pack_cells(block, starts[short], lengths[short]))
    judged = [rule.kind_of_text(cell.decode()) for cell in distinct.view("S8").tolist()]
    kinds[short] = np.array(judged, dtype=np.uint8)[ranks]
    spans = zip(starts[long].tolist(), lengths[long].tolist(), strict=True)
    kinds[long] = [rule.kind_of_text(block[at : at + n].decode()) for at, n in spans]
    return kinds


def _ranked(words: NDArray[np.uint64]) -> tuple[NDArray[np.uint64], NDArray[np.intp]]:
    """The distinct words, and each word's place among them."""
    if not len(words) or words.max() >= 2**16:
        distinct = np.unique(words)
        return distinct, distinct.searchsorted(words)
    # Cells of two bytes, such as genotypes, need no search.
    is_used = np.bincount(words.view("<i8")) > 0
    return np.flatnonzero(is_used).astype("<u8"), (np.cumsum(is_used) - 1).take(words.view("<i8"))


def _are_plainly_edges(
    block: bytes, separator: bytes, starts: Ids, lengths: Ids, rule: CellRule
) -> NDArray[np.bool_]:
    """Cells like -4.25, unless their digits are those of a number that marks a gap."""
    characters = np.frombuffer(block, np.uint8)
    if rule.takes_present and not (rule.markers or rule.ignored):  # no usual gap ends in a digit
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
