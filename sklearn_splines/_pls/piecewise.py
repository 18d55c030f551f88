"""Columns that are piecewise polynomials of one variable, few of them nonzero at once."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._support import COMPILED_FROM, plain
from .._typing import Array

# A few rows need the compiler too, if they have this many coefficients in all.
_COMPILED_NUMBERS = 500_000
# Sixteen cells for each break leave most cells empty. The grid is held to a size that
# stays in the cache, unless there are more breaks than that.
_CELLS_PER_BREAK, _CACHED_CELLS = 16, 4096
_MOST_STEPS = 8


@cache
def _loops() -> Any:
    from . import piecewise_loops  # Importing Numba is slow.

    return piecewise_loops


class Locator:
    """``searchsorted(breaks, x, "right")``, mostly by looking up a uniform grid."""

    def __init__(self, breaks: Array) -> None:
        self.breaks = breaks

    @cached_property
    def grid(self) -> tuple[Array, float, Array]:
        breaks = plain(self.breaks)
        n_cells = min(_CELLS_PER_BREAK * len(breaks), max(len(breaks), _CACHED_CELLS))
        density = float(n_cells / ((breaks[-1] - breaks[0]) or 1.0))
        before = np.zeros(n_cells + 2, np.uint32)
        _loops().count_before(breaks, density, before)
        return breaks, density, before

    @cached_property
    def is_even(self) -> bool:
        """Whether no cell has so many breaks that stepping over them would be slow."""
        return bool(np.diff(self.grid[2]).max() <= _MOST_STEPS)

    def __call__(self, x: Array) -> Array:
        if len(x) < COMPILED_FROM:
            return self.breaks.searchsorted(x, "right")
        piece = np.empty(len(x), np.uint32)
        _loops().find_pieces(plain(x), *self.grid, piece)
        return piece


def horner(coefficients: Array, piece: Array, offset: Array, order: int = 0) -> Array:
    """Evaluate a derivative of polynomials stored as (piece, rising power, ...)."""
    n_powers = coefficients.shape[1]
    if order >= n_powers:
        return np.zeros((len(piece), *coefficients.shape[2:]))
    is_large = (
        len(piece) >= COMPILED_FROM or len(piece) * coefficients[0].size > _COMPILED_NUMBERS
    )
    if is_large and not order:
        values = np.empty((len(piece), *coefficients.shape[2:]))
        table = plain(coefficients).reshape(len(coefficients), n_powers, -1)
        where = piece.astype(np.uint32, copy=False), plain(offset)
        _loops().evaluate((0,) * n_powers, table, *where, values.reshape(len(piece), -1))
        return values
    local = coefficients.reshape(len(coefficients) * n_powers, *coefficients.shape[2:]).take(
        np.add.outer(np.arange(n_powers), piece * np.intp(n_powers)), axis=0
    )
    offset = offset.reshape(-1, *[1] * (local.ndim - 2))
    value: Array = local[-1] * math.perm(n_powers - 1, order)
    for power in range(n_powers - 2, order - 1, -1):
        value *= offset
        value += local[power] * math.perm(power, order) if order else local[power]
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
        x = X[:, self.feature]
        if self.period is not None:
            x = self.breaks[0] + (x - self.breaks[0]) % self.period
        if len(x) >= COMPILED_FROM and self._locator.is_even:
            found = np.empty(len(x), np.uint32), np.empty(len(x))
            scales = plain(self.origin), plain(self.unit)
            _loops().locate(np.array(x, float), *self._locator.grid, *scales, *found)
            return found
        if any_absent := (absent := np.isnan(x)).any():
            x = np.where(absent, self.breaks[0], x)
        piece = self._locator(x)
        if any_absent:
            piece[absent] = len(self.table) - 1
        return piece, (x - self.origin.take(piece)) / self.unit.take(piece)

    def moments(self, X: Array, weight: Array, n_powers: int) -> Array:
        """Sum the weighted powers of the rows' positions within each piece."""
        (piece, offset), moments = self.locate(X), np.zeros((len(self.table), n_powers))
        if len(X) >= COMPILED_FROM:
            _loops().add_moments(
                piece.astype(np.uint32, copy=False), offset, plain(weight), moments
            )
            return moments
        for power in range(n_powers):
            moments[:, power] = np.bincount(piece, weight, len(moments))
            weight = weight * offset
        return moments

    def polynomials(self, coefficients: Array) -> Array:
        """Return the table of the columns times a matrix."""
        return self.table @ coefficients[self.start[:, None] + np.arange(self.table.shape[2])]

    def apply(self, X: Array, coefficients: Array, order: int = 0) -> Array:
        """Return a derivative of the columns, times a matrix."""
        piece, offset = self.locate(X)
        value = horner(self.polynomials(coefficients), piece, offset, order)
        if order:
            value /= self.unit.take(piece)[:, None] ** order
        return value
