"""Bounding the columns of every shape with min cuts, and fixing the lines that they decide.

For any weights p and q, one cut bounds ``p * rows + q * columns`` over all bicliques. For k > 0,
each line gains k times a price of its own, and pays that price for each miss. A biplex loses
nothing by this, so any prices give a bound. Floating point only picks weights and prices: they are
rounded to integers, and every bound is then exact.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.core_matrix import read_cells
from nx_kbiplex.solver.bounds.flow import Cut, Flags, Network
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP

_RESOLUTION = 2**16  # the least that the larger weight is scaled to, so that prices can be fine


@dataclass(frozen=True, eq=False)
class Band:
    """Some shapes, with the lines that their answers can use."""

    shapes: Words  # increasing
    most: Words  # the most columns of each
    rows: Vertices  # the chosen ones come first
    n_chosen: int
    columns: Vertices
    excess: float = np.inf  # how far the last cut was from closing the band, as a share

    def of_shapes(self, kept: Flags | slice) -> Band:
        return replace(self, shapes=self.shapes[kept], most=self.most[kept])


class CutBound:
    """Serves one side of a dense core. ``on_cut`` hears the rows and columns of each best cut."""

    def __init__(
        self,
        problem: Problem,
        reduced: ReducedGraph,
        side: int,
        signals: Words,
        to_beat: Callable[[], int],
        most_effort: int,
        on_cut: Callable[[Vertices, Vertices], None] | None = None,
    ) -> None:
        self.effort, self._most_effort = 0, most_effort
        self._problem, self._reduced, self._side, self._signals = problem, reduced, side, signals
        self._row_k, self._column_k = problem.k_by_side[side], problem.k_by_side[1 - side]
        self._to_beat, self._on_cut = to_beat, on_cut

    def narrow(self, band: Band) -> list[Band]:
        """Bands that hold every answer of this one which beats the cutoff."""
        waiting = [band]
        finished: list[Band] = []
        while waiting:
            band = waiting.pop(0)
            if self._is_spent:
                return [*finished, band, *waiting]
            cut = self._narrow_once(band)
            if cut is None:
                continue
            middle = len(cut.shapes) // 2
            if len(cut.shapes) < tuning.NARROWED * len(band.shapes) or cut.n_chosen > band.n_chosen:
                waiting.append(cut)
            elif cut.shapes[-1] > tuning.WIDE_BAND * cut.shapes[0]:
                waiting += [cut.of_shapes(slice(middle)), cut.of_shapes(slice(middle, None))]
            else:
                finished.append(cut)
        return finished

    @property
    def _is_spent(self) -> bool:
        return self.effort > self._most_effort or bool(self._signals[STOP])

    def _open_shapes(self, band: Band) -> tuple[Band, Words]:
        """The shapes that can still beat the cutoff, and the columns that each needs."""
        best, shapes = self._to_beat(), band.shapes.tolist()
        need = np.array(
            [self._problem.columns_to_beat(self._side, a, best) for a in shapes], np.int64
        )
        is_open = (
            (need <= band.most) & (band.n_chosen <= band.shapes) & (band.shapes <= len(band.rows))
        )
        return band.of_shapes(is_open), need[is_open]

    def _peel(self, band: Band) -> tuple[Band, Words, Flags | None] | None:
        """The band's core, its needs, and its misses if they are few enough to list."""
        offsets, absent = self._reduced.core.adjacency.offsets, None
        row_degree, column_degree = (offsets[v + 1] - offsets[v] for v in (band.rows, band.columns))
        while True:
            band, need = self._open_shapes(
                replace(band, most=band.most.clip(max=len(band.columns)))
            )
            if not len(need):
                return None
            rows = row_degree >= need.min() - self._row_k
            columns = column_degree >= band.shapes[0] - self._column_k
            if absent is not None:
                columns &= absent[: band.n_chosen].sum(axis=0) <= self._column_k
                if rows.all() and columns.all():
                    return (
                        band,
                        need,
                        absent if np.count_nonzero(absent) <= tuning.MOST_MISSES else None,
                    )
            if not rows[: band.n_chosen].all():
                return None
            band = replace(band, rows=band.rows[rows], columns=band.columns[columns])
            if absent is not None:
                absent = absent[rows].compress(columns, axis=1)
            elif len(band.rows) * len(band.columns) <= tuning.MOST_CELLS:
                absent = ~read_cells(self._reduced, self._side, band.rows, band.columns)
            else:
                return band, need, None
            self.effort += tuning.CUT_CALL_EFFORT + 2 * absent.size
            row_degree = len(band.columns) - absent.sum(axis=1, dtype=np.int32)
            column_degree = len(band.rows) - absent.sum(axis=0, dtype=np.int32)

    def _narrow_once(self, band: Band) -> Band | None:
        peeled = self._peel(band)
        if peeled is None:
            return None
        band, need, absent = peeled
        a, b = int(band.shapes[len(need) // 2]), int(need[len(need) // 2])
        if absent is None or not can_bite(a, b, len(band.rows), band.n_chosen, len(band.columns)):
            return replace(band, excess=np.inf)
        network, most, best = Network(absent), band.most, None
        self.effort += tuning.ARC_EFFORT * len(network.rows)
        for p, q, cut in self._cuts(network, band.n_chosen, a, b):
            most = np.minimum(most, (cut.value - p * band.shapes) // q)
            excess = cut.value / (p * a + q * b) - 1
            if best is None or excess < best[0]:
                best = excess, cut, cut.value - int((p * band.shapes + q * need).min())
        if best is None:
            return replace(band, excess=np.inf)
        excess, cut, gap = best
        if self._on_cut is not None:
            self._on_cut(band.rows[cut.rows], band.columns[cut.columns])
        fixed = fix_lines(replace(band, most=most, excess=excess), network, cut, gap)
        if fixed is None:
            return None
        band, need = self._open_shapes(fixed)
        return band if len(need) else None

    def _cuts(
        self, network: Network, n_chosen: int, a: int, b: int
    ) -> Iterator[tuple[int, int, Cut]]:
        """Cuts that try to rule out a x b, each with its weights.

        The bicliques' shapes have a concave hull. Each step takes the slope of a chord across
        ``a`` rows, and moves an end of the chord to the shape that the cut finds.
        """
        no_prices = np.zeros(network.n_rows, np.int64), np.zeros(network.n_columns, np.int64)
        left, right = (n_chosen, network.n_columns), (network.n_rows, 0)
        is_exact = not (self._row_k or self._column_k)
        for _ in range(tuning.SLOPE_STEPS):
            p, q = left[1] - right[1], max(1, right[0] - left[0])
            scale = -(-_RESOLUTION // max(p, q))
            p, q = p * scale, q * scale
            cut = self._cut(network, n_chosen, p, q, (0, 0), no_prices)
            if is_exact:
                yield p, q, cut
            shape = int(cut.rows.sum()), int(cut.columns.sum())
            if cut.value < p * a + q * b or shape in (left, right) or self._is_spent:
                break
            left, right = (shape, right) if shape[0] <= a else (left, shape)
        # Misses only add to the shapes, so prices cannot close what bicliques alone leave far open.
        if not is_exact and cut.value < (1 + tuning.CLOSE_CUT) * (p * a + q * b):
            for cut in self._priced_cuts(network, n_chosen, p, q, p * a + q * b):
                yield p, q, cut

    def _priced_cuts(
        self, network: Network, n_chosen: int, p: int, q: int, target: int
    ) -> Iterator[Cut]:
        """Raise the prices of the lines that the cut gives too many misses (subgradient steps)."""
        ks, ends = (self._row_k, self._column_k), (network.rows, network.columns)
        prices = [
            np.full(n, tuning.FIRST_PRICE * gain)
            for n, gain in ((network.n_rows, p), (network.n_columns, q))
        ]
        for step in range(tuning.PRICE_STEPS):
            rounded = prices[0].astype(np.int64), prices[1].astype(np.int64)
            cut = self._cut(network, n_chosen, p, q, ks, rounded)
            yield cut
            if cut.value < target or self._is_spent:
                return
            inside = cut.rows[network.rows] & cut.columns[network.columns]
            for price, end, chosen, k, gain in zip(
                prices, ends, (cut.rows, cut.columns), ks, (p, q), strict=True
            ):
                too_many = np.bincount(end[inside], minlength=len(price)) / max(k, 1) - chosen
                price += tuning.FIRST_STEP * tuning.STEP_DECAY**step * gain * too_many.clip(max=2)
                price.clip(0, max(p, q), out=price)

    def _cut(
        self,
        network: Network,
        n_chosen: int,
        p: int,
        q: int,
        ks: tuple[int, int],
        prices: tuple[Words, Words],
    ) -> Cut:
        """A side with k = 0 gains nothing from its prices, so they are too high ever to pay."""
        row_gain, column_gain = p + ks[0] * prices[0], q + ks[1] * prices[1]
        # No flow can use up this much, so a row with such a gain is in the cut.
        plenty = int(column_gain.sum()) + 1
        row_gain[:n_chosen] += plenty
        if all(ks):
            price = prices[0][network.rows] + prices[1][network.columns]
        else:
            price = np.full(len(network.rows), plenty, dtype=np.int64)
        cut = network.cut(row_gain, column_gain, price, self._signals)
        self.effort += tuning.CUT_CALL_EFFORT + cut.effort + tuning.PRICE_EFFORT * len(price)
        return cut._replace(value=cut.value - n_chosen * plenty)


def can_bite(a: int, b: int, n_rows: int, n_chosen: int, n_columns: int) -> bool:
    """All the rows with no columns are a selection, as is the reverse, and a cut bounds any mix.

    So it can rule out a x b only if those are shares of the two sides that add up to more than 1.
    """
    return (a - n_chosen) * n_columns + b * (n_rows - n_chosen) > (n_rows - n_chosen) * n_columns


def fix_lines(band: Band, network: Network, cut: Cut, gap: int) -> Band | None:
    """Choose or drop each line whose other fate would fall short of the cut by more than ``gap``.

    With a line in, each of its misses is paid for, or else the line at its other end is left out.
    """
    losses = np.zeros(network.n_rows, np.int64), np.zeros(network.n_columns, np.int64)
    for loss, ends, others in (
        (losses[0], network.rows, cut.spare_column_gain[network.columns]),
        (losses[1], network.columns, cut.spare_row_gain[network.rows]),
    ):
        np.add.at(loss, ends, np.minimum(others, cut.spare_price))
    is_chosen, is_dropped = cut.spare_row_gain > gap, losses[0] > gap
    is_chosen[: band.n_chosen] = True
    if gap < 0 or (is_chosen & is_dropped).any():
        return None
    rows = np.concatenate((band.rows[is_chosen], band.rows[~is_chosen & ~is_dropped]))
    columns = band.columns[losses[1] <= gap]
    return replace(band, rows=rows, n_chosen=int(is_chosen.sum()), columns=columns)
