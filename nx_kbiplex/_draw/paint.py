"""Paint an excerpt of the matrix on Matplotlib axes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import offset_copy

from nx_kbiplex._draw.excerpt import Excerpt, Lines
from nx_kbiplex._draw.lettering import Lettering
from nx_kbiplex._result import Biplex, proof_of, size_of

INSIDE, OUTSIDE, MISSING, CROSS, EMPTY = "#1f5f9e", "#a9b4bf", "#ffe3d1", "#d9480f", "#f7f8f9"
NEIGHBOUR_TEXT = "#717c87"
MIN_FONT, MAX_FONT = 6.0, 9.0  # points
LINE_SPACING = 1.25
PARTIAL_SHADE = 0.4


class Scale(NamedTuple):
    """The room to expect. Layout engines move the axes afterwards, so it is an estimate."""

    cell_points: float
    label_letters: int
    panel_points: float  # the width that the title and the legend may take


def paint_matrix(ax: Axes, biplex: Biplex, excerpt: Excerpt, scale: Scale) -> None:
    rows, columns, density = excerpt
    is_inside = np.zeros(density.shape, dtype=np.bool_)
    is_inside[np.ix_(rows.members, columns.members)] = True
    is_missing = is_inside & (density == 0)

    # A fold with a few gaps must not look like one with none.
    is_partial = (density > 0) & (density < 1)
    share = np.where(is_partial, PARTIAL_SHADE, density)[..., np.newaxis]
    colours = share * to_rgb(OUTSIDE) + (1 - share) * to_rgb(EMPTY)
    colours[is_inside] = to_rgb(INSIDE)
    colours[is_missing] = to_rgb(MISSING if scale.cell_points >= MIN_FONT else CROSS)
    ax.imshow(colours, interpolation="nearest", origin="upper", aspect="equal")
    ax.grid(False)
    ax.set_frame_on(False)
    if scale.cell_points >= MIN_FONT:
        _rule_cells(ax, *density.shape)
    _cross_out(ax, np.argwhere(is_missing).tolist(), min(1.6, scale.cell_points / 9))
    for y, x in np.argwhere(is_partial).tolist():
        stripes = Rectangle((x - 0.5, y - 0.5), 1, 1, hatch="////", fill=False, gid="partial")
        stripes.set(edgecolor=NEIGHBOUR_TEXT, linewidth=0)
        ax.add_patch(stripes)
    corner = (columns.members.start - 0.5, rows.members.start - 0.5)
    frame = Rectangle(corner, len(columns.members), len(rows.members), fill=False, clip_on=False)
    frame.set(edgecolor="black", linewidth=1.4, zorder=4)
    ax.add_patch(frame)

    ax.xaxis.tick_top()
    _label_lines(ax.yaxis, rows, scale, rotation=0)
    _label_lines(ax.xaxis, columns, scale, rotation=90)
    _set_title(ax, biplex, scale)
    _add_legend(ax, scale, bool(is_partial.any()))


def paint_empty(ax: Axes, biplex: Biplex) -> None:
    ax.set_axis_off()
    text = f"{size_of(biplex)}\n({proof_of(biplex)})"
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)


def _rule_cells(ax: Axes, n_rows: int, n_columns: int) -> None:
    ax.hlines(np.arange(1, n_rows) - 0.5, -0.5, n_columns - 0.5, color="white", linewidth=0.8)
    ax.vlines(np.arange(1, n_columns) - 0.5, -0.5, n_rows - 0.5, color="white", linewidth=0.8)


def _cross_out(ax: Axes, cells: list[list[int]], linewidth: float) -> None:
    """Crosses in data coordinates fit their cells at any figure size."""
    arm = 0.27
    strokes = [
        [(x - arm, y - slope), (x + arm, y + slope)] for y, x in cells for slope in (arm, -arm)
    ]
    crosses = LineCollection(strokes, colors=CROSS, linewidths=linewidth, zorder=3, gid="missing")
    ax.add_collection(crosses, autolim=False)


def line_labels(lines: Lines, width: int) -> tuple[list[str], Lettering]:
    lettering = Lettering(line[0] for line in lines.nodes)
    texts = [
        lettering.text(line[0], width) if len(line) == 1 else f"+ {len(line):,} more"
        for line in lines.nodes
    ]
    return texts, lettering


def _label_lines(axis: Axis, lines: Lines, scale: Scale, rotation: int) -> None:
    texts, lettering = line_labels(lines, scale.label_letters)
    size = min(max(scale.cell_points / LINE_SPACING, MIN_FONT), MAX_FONT)
    # Where labels would overlap, skip some, counting from the fold so that it keeps its own.
    step = math.ceil(size * LINE_SPACING / scale.cell_points - 0.01)
    shown = range(lines.members[-1] % step, len(texts), step)
    axis.set_ticks(list(shown), [texts[i] for i in shown], rotation=rotation, **lettering.style)
    axis.set_ticks([], minor=True)
    axis.set_tick_params(length=0 if step == 1 else 2, labelsize=size)
    for i, label in zip(shown, axis.get_ticklabels(), strict=True):
        if i not in lines.members:
            label.set_color(NEIGHBOUR_TEXT)
        elif len(lines.nodes[i]) > 1:
            label.set_fontweight("bold")
            label.set_fontfamily("sans-serif")


def _set_title(ax: Axes, biplex: Biplex, scale: Scale) -> None:
    def fitting_size(title: str) -> float:
        return scale.panel_points / (0.55 * max(map(len, title.splitlines())))

    title = f"{size_of(biplex)} ({proof_of(biplex)})"
    if fitting_size(title) < MAX_FONT:
        title = f"{size_of(biplex)}\n({proof_of(biplex)})"
    ax.set_title(title, fontsize=min(max(fitting_size(title), MIN_FONT), MAX_FONT + 1))


def _add_legend(ax: Axes, scale: Scale, has_partial_cells: bool) -> None:
    handles = [
        Patch(color=INSIDE, label="biplex edge"),
        Line2D([], [], color=CROSS, marker="x", markeredgewidth=1.6, ls="", label="missing edge"),
        Patch(color=OUTSIDE, label="neighbour's edge"),
    ]
    if has_partial_cells:
        stripes = Patch(fill=False, hatch="////", edgecolor=NEIGHBOUR_TEXT, linewidth=0)
        stripes.set_label("some gaps")
        handles.append(stripes)
    figure = ax.figure.figure
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, figure, y=-2, units="points"),
        ncols=(2 if has_partial_cells else 3) if scale.panel_points > 250 else 1,
        fontsize=8,
        frameon=False,
        handlelength=1,
        handletextpad=0.5,
        columnspacing=1.2,
    )
