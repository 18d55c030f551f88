"""The state-space solver's solution and posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._data import in_blocks, sorting_order
from ...._typing import Array
from ...algebra.dense import square_root
from ...piecewise import Locator, horner
from ...problem import INTERCEPT, Curve, Part
from ...solution import Query, Solution, combine, evaluate_all, flat_rows
from .periodic import PeriodicSmoother
from .smoother import Smoother


def smoother_for(curve: Curve) -> type[Smoother]:
    return Smoother if curve.origin is None else PeriodicSmoother


@dataclass(frozen=True)
class CurveSolution(Solution):
    """A spline stored by its pieces, plus a linear part.

    No posterior covariance is kept: the smoother is run again, with the points of
    interest as rows without data.
    """

    curve: Curve
    knots: Array  # Sorted, in the curve's unit, with ties.
    noise: Array
    signal: float
    pieces: Array
    intercept: float
    parts: Sequence[Part]
    columns: Array  # The parts at the knots.
    coefficients: Array
    covariance: Array
    y: Array | None = None  # Centred, at the knots. Models from format 1 have none.

    def breaks(self, term: int) -> Array | None:
        if term != self.curve.term:
            return None
        if self.curve.origin is None:
            return self.knots * self.curve.unit
        return self.curve.origin + np.append(self.knots, self.knots[0] + 1) * self.curve.unit

    def _position(self, X: Array, query: Query) -> tuple[Array, Array, int]:
        """Return the rows that the curve contributes to, their x, and the derivative."""
        derivative = query.derivative
        x = self.curve.position(X[:, self.curve.feature])
        present = ~np.isnan(x)
        if not query.includes(self.curve.term) or (
            derivative is not None and derivative.feature != self.curve.feature
        ):
            present[:] = False
        order = derivative.order if derivative else 0
        return present, x if present.all() else x[present], order

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        locate = Locator(self.knots)
        return in_blocks(lambda X: self._mean(X, query, locate), X, len(self.parts), n_jobs)

    def _mean(self, X: Array, query: Query, locate: Locator) -> Array:
        present, x, order = self._position(X, query)
        if len(x) == len(X):
            result = self._curve_at(x, order, locate)
        else:
            result = np.zeros(len(X))
            if len(x):
                result[present] = self._curve_at(x, order, locate)
        if self.parts:
            result += evaluate_all(self.parts, X, query) @ self.coefficients
        if query.includes(INTERCEPT) and not order:
            result += self.intercept
        return result[:, None]

    def _curve_at(self, x: Array, order: int, locate: Locator) -> Array:
        if self.curve.origin is not None:  # The last piece reaches around to the first knot.
            x = x + (x < self.knots[0])
        piece = np.maximum(locate(x), 1) - 1
        offset = x - self.knots.take(piece)
        curve = horner(self.pieces, piece, offset, order)
        if np.count_nonzero(left := offset < 0):
            # Left of the data the spline is a polynomial, given by the first row's state.
            polynomial = self.pieces[:1, : self.curve.order]
            curve[left] = horner(polynomial, piece[left], offset[left], order)
        return curve / self.curve.unit**order if order else curve

    def variance(self, X: Array, query: Query) -> Array:
        present, x, order = self._position(X, query)
        variance = np.zeros(len(X))
        if len(x):
            if order >= self.curve.order:
                raise ValueError(
                    f"Under a penalty of order {self.curve.order}, the derivative of order "
                    f"{order} has no finite standard error. Refit with order={order + 1}."
                )
            smoother, rows, _ = self._smoother_including(x)
            fit = smoother.smooth(np.zeros(len(smoother.x)), self.signal, order)
            variance[present] = fit.variance[rows] / self.curve.unit ** (2 * order)
        if not order:
            # The curve's mean over the rows is independent of the centred curve.
            variance += (query.includes(INTERCEPT) - 1.0 * present) / self._total_weight
        if self.parts:
            loadings = self._loadings(X, query)
            variance += (loadings @ self.covariance * loadings).sum(axis=1)
        return np.maximum(variance, 0)[:, None, None]

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        X = flat_rows(X)
        present, x, _ = self._position(X, query)
        on_curve = weights * present.reshape(weights.shape)
        # As in `variance`, the curve's mean is taken out, and the intercept is put in.
        on_mean = (
            query.includes(INTERCEPT) * weights.sum(axis=1) ** 2 - on_curve.sum(axis=1) ** 2
        )
        variance = on_mean / self._total_weight
        if len(x):
            points, index = np.unique(x, return_inverse=True)
            smoother, rows, _ = self._smoother_including(points)
            positions = np.full(len(X), rows[0])
            positions[present] = rows[index]
            variance += smoother.combined_variance(
                positions.reshape(weights.shape), on_curve, self.signal
            )
        if self.parts:
            loadings = combine(self._loadings(X, query), weights)
            variance += (loadings @ self.covariance * loadings).sum(axis=1)
        return np.maximum(variance, 0)[:, None, None]

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        present, x, _ = self._position(X, Query())
        draws = rng.standard_normal(n_draws) / np.sqrt(self._total_weight)
        draws = np.tile(draws, (len(X), 1))
        if len(x):
            points, index = np.unique(x, return_inverse=True)
            smoother, rows, _ = self._smoother_including(points)
            draws[present] = smoother.deviations(rows, self.signal, n_draws, rng)[index]
        if self.parts:
            normal = rng.standard_normal((len(self.covariance), n_draws))
            draws += self._loadings(X, Query()) @ square_root(self.covariance) @ normal
        return draws[:, None, :]

    @property
    def _total_weight(self) -> float:
        return float((1 / self.noise).sum())

    def _smoother_including(self, x: Array) -> tuple[Smoother, Array, Array]:
        sorting, x = sorting_order(x)
        smoother = smoother_for(self.curve)(self.knots, self.noise, self.curve.order)
        smoother, added, is_data = smoother.including(x)
        rows = np.empty_like(added)
        rows[sorting] = added
        return smoother, rows, is_data

    def _loadings(self, X: Array, query: Query) -> Array:
        """Return the queried function's derivatives in the linear coefficients.

        Raising a coefficient adds its column, but the curve and the intercept then make
        up for the part of that column which they can fit.
        """
        present, x, order = self._position(X, query)
        loadings = evaluate_all(self.parts, X, query)
        means = (1 / self.noise) @ self.columns / self._total_weight
        if query.includes(INTERCEPT) and not order:
            loadings -= means
        if len(x):
            smoother, rows, is_data = self._smoother_including(x)
            padded = np.zeros(len(smoother.x))
            for k, column in enumerate((self.columns - means).T):
                padded[is_data] = column
                pieces = smoother.smooth(padded, self.signal).pieces
                smooth = horner(pieces, rows, np.zeros(len(rows)), order)
                loadings[present, k] -= smooth / self.curve.unit**order
        return loadings
