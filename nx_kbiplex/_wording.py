"""How labels and counts are put into words, on every surface that shows them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import lru_cache
from numbers import Real
from typing import Any

SIDE_NAMES = ("top", "bottom")
LINE_NAMES = ("row", "column")

_UNPRINTABLE_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # invisible, but part of Persian and Indic spelling, and of emoji


def escaped(character: str) -> str:
    """A character as Python's string literals write it."""
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    """The text with escapes for whatever could move a cursor, or hide or reorder other text."""
    if text.isprintable():
        return text
    return "".join(
        escaped(c)
        if unicodedata.category(c) in _UNPRINTABLE_CATEGORIES and c not in _JOINERS
        else c
        for c in text
    )


def shortened(text: str, width: int) -> str:
    """Cut the middle out of a long text: ids tend to differ at one end or the other."""
    if len(text) <= width:
        return text
    tail = (width - 3) // 2
    return f"{text[: width - 3 - tail]}...{text[-tail:]}"


def label_text(label: Hashable, width: int = 60) -> str:
    """A label as one short line of text."""
    return shortened(printable(str(label)), width)


@lru_cache(maxsize=2**14, typed=True)  # a long list sorts the same labels again and again
def natural_key(label: Hashable) -> tuple[Any, ...]:
    """A sort key for labels of any types, by which E2 comes before E10."""
    if isinstance(label, Real) and label == label:
        return 0, label
    text = str(label)
    parts: list[Any] = re.split(r"([0-9]{1,40})", text.casefold())
    parts[1::2] = map(int, parts[1::2])
    return 1, parts, text, type(label).__name__


def in_order(labels: Iterable[Hashable]) -> list[Hashable]:
    return sorted(labels, key=natural_key)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_units(score: int, objective: str) -> str:
    """A score, with what the objective counts."""
    text = counted(score, "edge" if objective == "edges" else "node")
    return f"{text} a side" if objective == "balanced" else text
