"""Set the user's labels as plain text, in fonts that have their characters."""

from __future__ import annotations

import contextlib
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

import matplotlib
from matplotlib import font_manager

from nx_kbiplex._wording import escaped, label_text, shortened


class Lettering:
    """Adds installed fonts to the usual one as needed, and escapes characters that none has."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self._families = list(matplotlib.rcParams["font.family"])
        self._undrawable = {c for label in labels for c in label_text(label) if not c.isascii()}
        for family in self._families:
            self._undrawable -= self._drawn_by(family)
        for family in _installed_families() if self._undrawable else ():
            if drawn := self._drawn_by(family):
                self._families.append(family)
                self._undrawable -= drawn
            if not self._undrawable:
                break

    @property
    def style(self) -> dict[str, Any]:
        """Text properties under which ``$`` and ``\\`` mean nothing."""
        return {"fontfamily": self._families, "parse_math": False, "usetex": False}

    def text(self, label: Hashable, width: int) -> str:
        text = "".join(escaped(c) if c in self._undrawable else c for c in label_text(label))
        return shortened(text, max(8, width * len(text) // max(width_of(text), 1)))

    def _drawn_by(self, family: str) -> set[str]:
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # a damaged or removed font
            properties = font_manager.FontProperties(family=[family])
            font = font_manager.get_font(font_manager.findfont(properties))
            return {c for c in self._undrawable if font.get_char_index(ord(c))}
        return set()


def width_of(text: str) -> int:
    """About how many Latin letters the text is wide."""
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _installed_families() -> list[str]:
    fonts = font_manager.fontManager.ttflist
    names = {
        font.name for font in fonts if font.style == "normal" and font.weight in (400, "normal")
    }
    # Last Resort has a placeholder for every character, and the cm fonts have their own encoding.
    usable = (name for name in names if not name.replace(" ", "").startswith(("LastResort", "cm")))
    return sorted(usable, key=lambda name: ("Sans" not in name, name))
