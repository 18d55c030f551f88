"""Smooth each row of a table along a grid, all with one lambda."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._pls import GCV, GML, CrossValidation, PooledCurves, Search, curve_blocks
from .._spaces import power_of_two
from .._typing import Array

_CRITERIA = {"gcv": GCV(), "gml": GML(), "cv": CrossValidation()}


@dataclass(frozen=True)
class RowCurves:
    """``grid`` has the columns' places, in any order."""

    grid: Array
    order: int

    @property
    def _unit(self) -> float:
        return power_of_two(float(np.ptp(self.grid)))

    @property
    def _log_unit(self) -> float:
        """The log of alpha over lambda. A row with gaps keeps the whole grid's count."""
        return (1 - 2 * self.order) * math.log(self._unit) + math.log(len(self.grid))

    def _sorted(self, Y: Array) -> tuple[Array, Array]:
        x = self.grid / self._unit
        return (x, Y) if (np.diff(x) > 0).all() else (np.sort(x), Y[:, np.argsort(x)])

    def fit(self, Y: Array, criterion: str, lam: float | None) -> tuple[float, float, float]:
        """Return lambda, a row's mean degrees of freedom, and the noise variance."""
        curves = PooledCurves(*self._sorted(Y), self.order)
        if lam is None and curves.n_rows == curves.null_dim:
            lam = math.inf
        with np.errstate(divide="ignore"):
            fixed = np.array([np.nan if lam is None else np.log(lam) + self._log_unit])
        found = Search(_CRITERIA[criterion], GML()).choose(curves, fixed, curves.range.start)
        fit, count = curves.fit(found.log_alpha), curves.null_dim / self.order
        left = curves.n_rows - fit.edf
        return (
            math.exp(found.log_alpha[0] - self._log_unit) if lam is None else lam,
            fit.edf / count,
            fit.rss / left if left > 1e-6 * count else math.nan,
        )

    def smooth(self, Y: Array, lam: float, derivative: int) -> Array:
        """Return NaN for a row that has fewer values than ``order``."""
        (x, Y), result = self._sorted(Y), np.full(Y.shape, np.nan)
        limits = PooledCurves(x, np.zeros((1, len(x))), self.order).range
        with np.errstate(divide="ignore"):
            log_alpha = limits.clip(np.log([lam]) + self._log_unit)[0]
        factor = math.factorial(derivative) / self._unit**derivative
        for rows, levels, curves in curve_blocks(x, Y, self.order):
            values = curves.smooth(np.full(len(rows), log_alpha)).pieces[:, derivative]
            result[rows] = (values * factor if derivative else values + levels).T
        ranks = np.argsort(np.argsort(self.grid))
        return result if (np.diff(ranks) > 0).all() else result[:, ranks]
