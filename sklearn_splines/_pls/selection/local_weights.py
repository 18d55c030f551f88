"""Choose the weights of a penalty that is a sum over consecutive pieces.

The logs of the weights take a random walk. They maximise the restricted likelihood under that
prior, by Fisher's scoring. The walk's precision maximises Laplace's approximation to the
likelihood that is left, by the update of Wood and Fasiolo (2017, Biometrics 73).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from ..._typing import Array
from ..algebra.dense import cholesky
from ..algebra.factorization import DenseCholesky
from ..tuning import LOCAL_REACH, LOCAL_STEP, LOCAL_STEPS, LOCAL_TOL


@dataclass(frozen=True)
class LocalWeights:
    """``gain`` is in the restricted deviance, less the price of the walk's freedom."""

    log_weights: Array
    precision: float
    edf: Array  # What each piece spends.
    gain: float


@dataclass(frozen=True)
class _Weighted:
    """A fit whose penalty is the sum of the squares of ``root``: (piece, square, unknown)."""

    root: Array
    gram: Array
    score: Array

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        rows = self.root.reshape(-1, len(self.gram))
        penalty = rows.T @ rows
        return cholesky(penalty), cholesky(self.gram + penalty)

    @cached_property
    def _estimate(self) -> Array:
        return cho_solve((self._factors[1], True), self.score, check_finite=False)

    @cached_property
    def deviance(self) -> float:
        prior, posterior = (np.log(each.diagonal()).sum() for each in self._factors)
        return float(2 * (posterior - prior) - self.score @ self._estimate)

    def slopes(self) -> tuple[Array, Array, Array]:
        """Return the pieces' edf, and the deviance's gradient and expected Hessian."""
        n, size, _ = self.root.shape
        rows = self.root.reshape(n * size, -1).T
        prior, posterior = (
            solve_triangular(each, rows, lower=True, check_finite=False)
            for each in self._factors
        )
        learnt = prior.T @ prior - posterior.T @ posterior
        edf = learnt.diagonal().reshape(n, size).sum(axis=1).clip(0)
        hessian = (learnt**2).reshape(n, size, -1).sum(axis=1).reshape(n, n, size).sum(axis=2)
        return edf, ((self.root @ self._estimate) ** 2).sum(axis=1) - edf, hessian


def local_weights(
    root: Array, covariance: Array, estimate: Array, start: Array, precision: float
) -> LocalWeights:
    """Improve on the log weights ``start``, given the posterior under them.

    The unknowns are scaled so that their prior is standard normal, and ``root`` is as for
    `_Weighted`, with orthonormal columns. The walk's ``precision`` is a first guess.
    """
    information = DenseCholesky(covariance).inverse
    gram, score = information - np.eye(len(estimate)), information @ estimate
    steps = np.diff(np.eye(len(start)), axis=0)
    walk = steps.T @ steps

    def at(values: Array) -> _Weighted:
        return _Weighted(root * np.exp((values - start) / 2)[:, None, None], gram, score)

    values = start
    first = current = at(values)
    for step in range(LOCAL_STEPS):
        edf, gradient, hessian = current.slopes()
        # Where the fit is rougher than expected, the expected Hessian would overshoot.
        damped = hessian + np.diag(gradient.clip(0) + 1e-6)
        squares = float(values @ walk @ values)
        posterior = DenseCholesky(hessian + 2 * precision * walk + 1e-9 * np.eye(len(walk)))
        price: float = precision * squares + posterior.log_determinant
        price -= len(steps) * np.log(2 * precision) + np.log(hessian.sum() + 1e-9 * len(walk))
        found = LocalWeights(values, precision, edf, first.deviance - current.deviance - price)
        if step and squares:
            freedom = max((posterior.inverse * hessian).sum() - 1, 1e-6)
            precision = float(np.clip(freedom / squares, precision / 3, 3 * precision))
        gradient = gradient + 2 * precision * walk @ values
        move = -DenseCholesky(damped + 2 * precision * walk).solve(gradient)
        if max(-gradient @ move, abs(np.log(precision / found.precision))) < LOCAL_TOL:
            break
        move *= min(1, LOCAL_STEP / abs(move).max())
        before = current.deviance + precision * squares
        for share in 1, 0.5, 0.25, 0.1:
            trial = values + share * move
            trial = trial.clip(max=trial.min() + LOCAL_REACH)
            if (moved := at(trial)).deviance + precision * trial @ walk @ trial <= before:
                values, current = trial, moved
                break
        else:
            break
    return found
