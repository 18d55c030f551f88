"""Columns that are piecewise polynomials of one variable, few of them nonzero at once."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data import in_blocks
from .._typing import Array

# On fewer rows a binary search is done before the grid is built.
_GRID_FROM = 1000
# Sixteen cells for each break leave most cells empty. The grid is held to a size that
# stays in the cache, unless there are more breaks than that.
_CELLS_PER_BREAK, _CACHED_CELLS = 16, 4096
# A cell seldom has more breaks than this. The rows that do get a binary search.
_MOST_STEPS = 5


class Locator:
    """``searchsorted(breaks, x, "right")``, mostly by looking up a uniform grid."""

    def __init__(self, breaks: Array) -> None:
        self.breaks = breaks
        self.n_cells = min(_CELLS_PER_BREAK * len(breaks), max(len(breaks), _CACHED_CELLS))
        self.density = self.n_cells / ((breaks[-1] - breaks[0]) or 1.0)

    def _cells(self, x: Array) -> Array:
        position = x - self.breaks[0]
        position *= self.density
        return position.clip(0, self.n_cells, out=position).astype(np.int32)

    @cached_property
    def _breaks_before(self) -> Array:
        counts = np.bincount(
            in_blocks(self._cells, self.breaks) + 1, minlength=self.n_cells + 2
        )
        return counts.cumsum(out=counts)

    def __call__(self, x: Array) -> Array:
        if len(x) < _GRID_FROM:
            return self.breaks.searchsorted(x, "right")
        index = self._breaks_before.take(self._cells(x))
        # That counted the breaks in earlier cells. Now step over those in the row's own.
        behind = np.flatnonzero(x >= self.breaks.take(index, mode="clip"))
        for _ in range(_MOST_STEPS):
            if not len(behind):
                break
            ahead = index[behind] = np.minimum(index.take(behind) + 1, len(self.breaks))
            passed = x.take(behind) >= self.breaks.take(ahead, mode="clip")
            behind = behind[passed & (ahead < len(self.breaks))]
        index[behind] = self.breaks.searchsorted(x[behind], "right")
        return index


def horner(coefficients: Array, piece: Array, offset: Array, order: int = 0) -> Array:
    """Evaluate a derivative of polynomials stored as (piece, rising power, ...)."""
    n_powers = coefficients.shape[1]
    if order >= n_powers:
        return np.zeros((len(piece), *coefficients.shape[2:]))
    local = coefficients.take(piece, axis=0)
    offset = offset.reshape(-1, *[1] * (local.ndim - 2))
    value: Array = local[:, -1] * math.perm(n_powers - 1, order)
    for power in range(n_powers - 2, order - 1, -1):
        value *= offset
        value += local[:, power] * math.perm(power, order) if order else local[:, power]
    return value


@dataclass(frozen=True)
class Piecewise:
    """B-splines, or the indicators of a factor's levels.

    Piece ``i`` lies just below ``breaks[i]``; a last, zero piece stands for NaN. There,
    column ``start[i] + k`` is the polynomial ``table[i, :, k]`` in ``(x - origin[i]) /
    unit[i]``. With a ``period``, x is first wrapped to begin at ``breaks[0]``.
    """

    feature: int
    breaks: Array
    origin: Array
    unit: Array
    start: Array
    table: Array
    n_columns: int
    period: float | None = None

    @property
    def features(self) -> tuple[int, ...]:
        return (self.feature,)

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.breaks)

    def locate(self, X: Array) -> tuple[Array, Array]:
        """Return each row's piece, and its position in that piece's unit."""
        x = np.ascontiguousarray(X[:, self.feature])
        absent = np.isnan(x)
        any_absent = absent.any()
        if any_absent:
            x = np.where(absent, self.breaks[0], x)
        if self.period is not None:
            x = self.breaks[0] + (x - self.breaks[0]) % self.period
        piece = self._locator(x)
        if any_absent:
            piece[absent] = len(self.table) - 1
        offset = x - self.origin.take(piece)
        offset /= self.unit.take(piece)
        return piece, offset

    def apply(self, X: Array, coefficients: Array, order: int = 0) -> Array:
        """Return a derivative of the columns, times a matrix."""
        window = self.start[:, None] + np.arange(self.table.shape[2])
        piece, offset = self.locate(X)
        value = horner(self.table @ coefficients[window], piece, offset, order)
        if order:
            value /= self.unit.take(piece)[:, None] ** order
        return value
