"""Fit a figure to a picture, or a picture to the caller's axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from nx_kbiplex._draw.excerpt import Excerpt, make_excerpt
from nx_kbiplex._draw.lettering import width_of
from nx_kbiplex._draw.paint import (
    LINE_SPACING,
    MAX_FONT,
    MIN_FONT,
    Scale,
    line_labels,
    paint_empty,
    paint_matrix,
)
from nx_kbiplex._result import Biplex

# Lengths are in points.
INCH = 72
ROOM = (48, 48)  # rows and columns
MAX_CELL, MAX_MATRIX = 20.0, 12.0 * INCH
COMFORTABLE_MATRIX = 8.0 * INCH
LABEL_LETTERS = 28
LETTER = 0.65  # of the font size
MIN_WIDTH = 4.2 * INCH
TITLE_AND_LEGEND = 1.1 * INCH


class _Panel(NamedTuple):
    """One biplex at its natural size."""

    biplex: Biplex
    excerpt: Excerpt | None = None
    cell: float = 0
    width: float = MIN_WIDTH
    height: float = TITLE_AND_LEGEND

    def paint(self, ax: Axes) -> Axes:
        if self.excerpt is None:
            paint_empty(ax, self.biplex)
        else:
            paint_matrix(ax, self.biplex, self.excerpt, Scale(self.cell, LABEL_LETTERS, MIN_WIDTH))
        return ax


def draw_in_new_figure(G: object, biplex: Biplex) -> Axes:
    from matplotlib import pyplot

    panel = _natural_panel(G, biplex)
    figure = pyplot.figure(figsize=(panel.width / INCH, panel.height / INCH), layout=_layout())
    return panel.paint(figure.add_subplot())


def draw_stacked(G: object, biplexes: Sequence[Biplex]) -> Figure:
    """One panel below another, in a figure that needs no display."""
    panels = [_natural_panel(G, biplex) for biplex in biplexes]
    heights = [panel.height for panel in panels]
    size = (max(panel.width for panel in panels) / INCH, sum(heights) / INCH)
    figure = Figure(figsize=size, layout=_layout())
    grid = figure.add_gridspec(len(panels), 1, height_ratios=heights)
    for i, panel in enumerate(panels):
        ax = panel.paint(figure.add_subfigure(grid[i]).add_subplot())
        if len(panels) > 1:
            ax.title.set_text(f"#{i + 1}: {ax.get_title()}")
    return figure


def draw_in_axes(G: object, biplex: Biplex, ax: Axes) -> Axes:
    if not biplex:
        return _Panel(biplex).paint(ax)
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    width, height = (float(pixels) * INCH / ax.figure.dpi for pixels in box.size)
    letters = min(max(int(width / 14), 12), LABEL_LETTERS)
    labels = letters * LETTER * MIN_FONT / 2  # part of them fits in the margins
    matrix = (max(height - labels - TITLE_AND_LEGEND / 2, INCH / 2), max(width - labels, INCH / 2))
    rows, columns = (int(length / (MIN_FONT * LINE_SPACING)) for length in matrix)
    excerpt = make_excerpt(G, biplex, (min(rows, ROOM[0]), min(columns, ROOM[1])))
    cell = min(length / n for length, n in zip(matrix, excerpt.density.shape, strict=True))
    paint_matrix(ax, biplex, excerpt, Scale(cell, letters, width))
    return ax


def _layout() -> ConstrainedLayoutEngine:
    return ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1, compress=True)


def _natural_panel(G: object, biplex: Biplex) -> _Panel:
    if not biplex:
        return _Panel(biplex)
    excerpt = make_excerpt(G, biplex, ROOM)
    n_rows, n_columns = excerpt.density.shape
    longest = max(n_rows, n_columns)
    legible = max(COMFORTABLE_MATRIX / longest, 1.5 * MIN_FONT)
    cell = min(legible, MAX_CELL, MAX_MATRIX / longest)
    row_labels, column_labels = (
        max(map(width_of, line_labels(lines, LABEL_LETTERS)[0])) * LETTER * MAX_FONT
        for lines in (excerpt.rows, excerpt.columns)
    )
    # The title and the legend are centred on the matrix, and may overhang it on both sides.
    overhang = max(MIN_WIDTH - n_columns * cell, 0) / 2
    width = n_columns * cell + max(row_labels, overhang) + overhang + INCH / 3
    return _Panel(biplex, excerpt, cell, width, n_rows * cell + column_labels + TITLE_AND_LEGEND)
