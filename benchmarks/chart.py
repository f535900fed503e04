"""The benchmark's times as a dot chart."""

from __future__ import annotations

from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.cases import Case
from benchmarks.solvers import SHORTEST, Timing


def draw_chart(results: dict[Case, dict[str, Timing]], names: list[str], path: Path) -> None:
    figure = Figure(figsize=(8, 1.6 + 0.24 * len(results)), layout="constrained")
    axes = figure.subplots()
    for index, (name, marker) in enumerate(zip(names, cycle("osD^v"))):
        # Time-outs all lie at the cap, so each solver gets its own lane.
        lane, colour = 0.18 * (index - (len(names) - 1) / 2), f"C{index}"
        runs = [(y + lane, row[name]) for y, row in enumerate(results.values()) if name in row]
        for proved, shape, label in ((True, marker, name), (False, "$→$", None)):
            points = [(max(run.seconds, SHORTEST), y) for y, run in runs if run.proved == proved]
            xs, ys = [x for x, _ in points], [y for _, y in points]
            axes.scatter(xs, ys, 24 if proved else 130, colour, marker=shape, label=label)
    published = [(case.paper_seconds, y) for y, case in enumerate(results) if case.paper_seconds]
    if published:
        label = "paper (other hardware)"
        axes.scatter(*zip(*published, strict=True), c="0.4", marker="x", label=label)
    axes.set_yticks(range(len(results)), [f"{c.graph} k={c.k} θ={c.theta_text}" for c in results])
    axes.set(xscale="log", xlabel="seconds to prove the optimum (→ not finished at the cap)")
    axes.set_ylim(len(results), -1)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(names) + 1, frameon=False)
    figure.savefig(path, dpi=100)
