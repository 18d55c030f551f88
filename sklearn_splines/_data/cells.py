"""One column cut into narrow cells, whose counts stand for the rows in a density estimate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._typing import Array

# This share of the cells is placed by the rows' ranks. The others are even in the arcsinh of
# the column, over this many interquartile ranges, so they also reach a far outlier.
_BY_RANK, _EVEN_WITHIN = 0.5, 2.0
# On an open side the cells go on for this share of the rows' range, on that scale.
_MARGIN = 0.2
# A stretch follows the widths of this share of the cells.
_STRETCH_REACH = 0.02


@dataclass(frozen=True)
class Cells:
    """``scale`` has the value at each edge of the scale that the spline is on.

    Beyond an open side the density falls as the cube of the distance. ``tails`` are the
    distances at which it has fallen to an eighth, and zero for a closed side.
    """

    edges: Array
    scale: Array
    tails: Array
    period: float | None

    @classmethod
    def of(
        cls, values: Array, weight: Array, bounds: Array, period: float | None, count: int
    ) -> Cells:
        """``values`` are distinct and sorted, and within one period."""
        shares = (weight.cumsum() - weight / 2) / weight.sum()
        first, centre, third = np.interp([0.25, 0.5, 0.75], shares, values)
        if period:  # The cells begin in the widest gap, so that none is cut in two.
            gaps = np.diff(values, append=values[0] + period)
            start = values[gaps.argmax()] + gaps.max() / 2 - period
            order = np.argsort(values := (values - start) % period + start)
            values, weight, bounds = values[order], weight[order], start + np.array([0, period])
            shares = (weight.cumsum() - weight / 2) / weight.sum()
        unit = 1e3 * period if period else _EVEN_WITHIN * (third - first)
        even = np.arcsinh((values - centre) / unit)
        # Where the rows end abruptly, the other side's tail would make the margin too wide.
        quartiles = np.interp([0.25, 0.75], shares, even)
        reach = np.maximum(abs(quartiles - even[[0, -1]]), np.diff(even)[[0, -1]])
        margins = np.minimum(np.ptp(even) * (_MARGIN + 1 / len(values)), reach)
        ends = even[[0, -1]] + margins * [-1, 1]
        is_open = np.isinf(bounds)
        ends = np.where(is_open, ends, np.arcsinh((bounds - centre) / unit))
        even = np.r_[ends[0], even, ends[1]]
        mixed = _BY_RANK * np.r_[0, shares, 1] + (1 - _BY_RANK) * (even - ends[0]) / np.ptp(
            ends
        )
        edges = centre + unit * np.sinh(np.interp(np.linspace(0, 1, count + 1), mixed, even))
        outer = np.where(is_open, edges[[0, -1]], bounds)
        edges = np.unique(np.r_[outer, _between_values(edges[1:-1], values).clip(*outer)])
        return cls(edges, edges, is_open * abs(outer - values[[0, -1]]), period)

    def stretched(self, power: float) -> Cells:
        """Put the spline on a scale that is longer where the rows are dense, by some power."""
        widths, mode = np.diff(self.edges), "wrap" if self.period else "nearest"
        typical = gaussian_filter1d(np.log(widths), _STRETCH_REACH * len(widths), mode=mode)
        lengths = widths * np.exp(power * (np.median(typical) - typical))
        return replace(self, scale=np.r_[0, lengths.cumsum()])

    @property
    def centres(self) -> Array:
        return (self.scale[1:] + self.scale[:-1]) / 2

    @property
    def exposures(self) -> Array:
        """The widths. Those at the ends include the mass of the tails."""
        widths = np.diff(self.edges)
        np.add.at(widths, [0, -1], self.tails / 2)
        return widths

    def wrapped(self, x: Array) -> Array:
        return (x - self.edges[0]) % self.period + self.edges[0] if self.period else x

    def index(self, x: Array) -> Array:
        return self.edges[1:-1].searchsorted(self.wrapped(x))

    def position(self, x: Array) -> Array:
        """Return it on the spline's scale. In a tail, that is the edge's."""
        return np.interp(self.wrapped(x), self.edges, self.scale)

    def log_decay(self, x: Array) -> Array:
        """Return how far the log density lies below that at `position`."""
        if self.period:
            return np.zeros(len(x))
        beyond = x - x.clip(self.edges[0], self.edges[-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.where(beyond == 0, 0, abs(beyond) / self.tails[(beyond > 0) * 1])
        return -3 * np.log1p(steps)

    def pieces(self, count: int) -> Array:
        """Return the edges of at least so many smaller pieces, an even number in each cell."""
        each = 2 * -(-count // (2 * len(self.edges) - 2))
        steps = np.arange(each * (len(self.edges) - 1) + 1) / each
        return np.interp(steps, np.arange(len(self.edges)), self.edges)

    def quadrature(self, count: int) -> tuple[Array, Array]:
        """Return Gauss's two nodes for each pair of `pieces`, between one for each tail."""
        edges = self.pieces(count)
        nodes = edges[1::2, None] + np.diff(edges)[::2, None] * np.array([-1, 1]) / np.sqrt(3)
        weights = np.r_[self.tails[0] / 2, np.diff(edges), self.tails[1] / 2]
        return np.r_[edges[0], nodes.ravel(), edges[-1]], weights

    def draw(self, count: int, nodes: Array, uniform: Array) -> Array:
        """Return a value in the piece, or the tail, of each of some nodes."""
        edges = self.pieces(count)
        inside = np.interp(nodes - 1 + uniform, np.arange(len(edges)), edges)
        sides = self.tails[1] * (nodes == len(edges)) - self.tails[0] * (nodes == 0)
        return inside + sides * ((1 - uniform) ** -0.5 - 1)


def _between_values(edges: Array, values: Array) -> Array:
    """Keep edges half a usual gap from the values, or rounded values would look like spikes."""
    room, place = np.median(np.diff(values)) / 2, values.searchsorted(edges)
    below, above = np.r_[-np.inf, values][place], np.r_[values, np.inf][place]
    is_narrow = above - below < 3 * room
    return np.where(is_narrow, (below + above) / 2, edges.clip(below + room, above - room))
