"""The exact periodic smoothing spline in O(n), for x strictly between zero and one.

A periodic function is a *bridge*, whose state is zero at both ends, plus a *seam*: a polynomial
with the same state at both. The two are orthogonal in the penalty. The filter takes the bridge,
and the seam's few coefficients are solved for directly.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from math import factorial

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import bernoulli, comb

from ...._typing import Array
from ...algebra.factorization import DenseCholesky
from .layout import diagonal_slots, totals, unit_noise
from .smoother import Smoothed, Smoother

# This signal stands for none, which would leave the bridge with no variance to divide by.
_LEAST_SIGNAL = 1e-70


@cache
def _seams(order: int) -> tuple[list[Polynomial], Array]:
    """Return the constant and the Bernoulli polynomials that qualify, and their penalty."""
    seams = [
        Polynomial((bernoulli(k) * comb(k, np.arange(k + 1)))[::-1])
        for k in (0, *range(order + 1, 2 * order))
    ]
    bends = [seam.deriv(order) for seam in seams]
    return seams, np.array([[(a * b).integ()(1.0) for a in bends] for b in bends])


@dataclass(frozen=True)
class _Bridge(Smoother):
    @property
    def ends(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _prior(self, signal: Array) -> Array:
        return 1e-90 * signal

    def _at_end(self, work: Array, signal: Array) -> tuple[Array, float]:
        """Observe that the state is zero there, and divide by the prior chance of that."""
        diagonal = diagonal_slots(self.order)
        variances = work[0, diagonal, 0]
        misses = np.hstack(list(work[:, diagonal + np.arange(self.order, 0, -1)]))
        log_det = (
            np.log(variances / signal[0]).sum() - np.linalg.slogdet(unit_noise(self.order))[1]
        )
        return misses.T / variances @ misses, float(totals(work)[1][0, 0] + log_det)


@dataclass(frozen=True)
class PeriodicSmoother(Smoother):
    @property
    def null_dim(self) -> int:
        return 1

    @property
    def ends(self) -> tuple[float, float]:
        return 0.0, 1.0

    @cached_property
    def _bridge(self) -> _Bridge:
        return _Bridge(self.x, self.noise, self.order)

    def _seam_taylor(self, power: int) -> Array:
        seams = _seams(self.order)[0]
        return np.column_stack([each.deriv(power)(self.x) for each in seams]) / factorial(power)

    def _solved(
        self, columns: Array, signal: Array
    ) -> list[tuple[DenseCholesky, Array, Array, float]]:
        """For each signal: the seam's information and coefficients, and `cross_products`."""
        m, signal, found = self.order, np.maximum(signal, _LEAST_SIGNAL), []
        sums = self._bridge.cross_products(np.hstack([self._seam_taylor(0), columns]), signal)
        for cross, log_det, value in zip(*sums, signal, strict=True):
            factor = DenseCholesky(cross[:m, :m] + _seams(m)[1] / value)
            seam = factor.solve(cross[:m, m:])
            log_det += factor.log_determinant + (m - 1) * np.log(value)
            found.append((factor, seam, cross[m:, m:] - cross[m:, :m] @ seam, log_det))
        return found

    def cross_products(self, columns: Array, signal: Array) -> tuple[Array, Array]:
        _, _, cross, log_det = zip(*self._solved(columns, signal), strict=True)
        return np.array(cross), np.array(log_det)

    def _seam_errors(
        self, signal: float, derivative: int = 0, factor: DenseCholesky | None = None
    ) -> tuple[Array, Array]:
        """Return how independent errors of the seam move a derivative, and the residuals."""
        factor = factor or self._solved(np.zeros((len(self.x), 1)), np.array([signal]))[0][0]
        fits = [self._bridge.smooth(column, signal) for column in self._seam_taylor(0).T]
        left = self._seam_taylor(derivative).T - [fit.pieces[:, derivative] for fit in fits]
        residuals = np.array([fit.residual for fit in fits])
        return factor.forward(left).T * factorial(derivative), factor.forward(residuals).T

    def smooth(self, y: Array, signal: float, derivative: int = 0) -> Smoothed:
        signal = max(signal, _LEAST_SIGNAL)
        ((factor, seam, cross, log_det),) = self._solved(y[:, None], np.array([signal]))
        pieces = np.hstack([self._seam_taylor(k) @ seam for k in range(2 * self.order)])
        fit = self._bridge.smooth(y - pieces[:, 0], signal, derivative)
        errors, residuals = self._seam_errors(signal, derivative, factor)
        share = fit.residual_share - np.square(residuals).sum(axis=1) / self.noise
        share = np.maximum(share, 1e-16 * fit.residual_share + 1e-300)
        variance = fit.variance + np.square(errors).sum(axis=1)
        pss = max(cross[0, 0], 0)
        return Smoothed(fit.pieces + pieces, fit.residual, share, variance, pss, log_det)

    def deviations(
        self, rows: Array, signal: float, n_draws: int, rng: np.random.Generator
    ) -> Array:
        seam = self._seam_errors(signal)[0][rows] @ rng.standard_normal((self.order, n_draws))
        return seam + self._bridge.deviations(rows, signal, n_draws, rng)

    def combined_variance(self, rows: Array, weights: Array, signal: float) -> Array:
        seam = np.einsum("ik,ikj->ij", weights, self._seam_errors(signal)[0][rows])
        return np.square(seam).sum(axis=1) + self._bridge.combined_variance(
            rows, weights, signal
        )
