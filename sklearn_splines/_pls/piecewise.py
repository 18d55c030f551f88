"""Columns that are piecewise polynomials of one variable, few of them nonzero at once."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._state import saved_as
from .._typing import Array

_MAX_STEPS = 4


class Locator:
    """``searchsorted(breaks, x, "right")``, without its mispredicted branches."""

    def __init__(self, breaks: Array) -> None:
        self.breaks = breaks

    @cached_property
    def _grid(self) -> tuple[float, Array, int]:
        n_cells = 16 * len(self.breaks)
        density = n_cells / ((self.breaks[-1] - self.breaks[0]) or 1.0)
        cells = self._cells(self.breaks, density, n_cells)
        counts = np.bincount(cells, minlength=n_cells + 1)
        return density, np.cumsum(counts) - counts, int(counts.max())

    def _cells(self, x: Array, density: float, n_cells: int) -> Array:
        position = x - self.breaks[0]
        position *= density
        return np.clip(position, 0, n_cells, out=position).astype(np.intp)

    def __call__(self, x: Array) -> Array:
        if len(x) < 1000:
            return np.searchsorted(self.breaks, x, "right")
        if len(self.breaks) > 5000:
            order = np.argsort(x)  # Sorted queries walk through memory in order.
            index = np.empty(len(x), np.intp)
            index[order] = np.searchsorted(self.breaks, x[order], "right")
            return index
        density, breaks_before, n_steps = self._grid
        if n_steps > _MAX_STEPS:
            return np.searchsorted(self.breaks, x, "right")
        index = breaks_before.take(self._cells(x, density, len(breaks_before) - 1))
        next_break = np.append(self.breaks, np.inf)
        for _ in range(n_steps):
            index += x >= next_break.take(index)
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


@saved_as("piecewise")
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
