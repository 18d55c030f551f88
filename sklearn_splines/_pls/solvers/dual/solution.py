"""The dual solver's solution and posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ...._data import in_blocks
from ...._typing import Array
from ...algebra.dense import add_multiple, square_root
from ...functions import Covariance
from ...problem import Part
from ...solution import Query, Solution, combine, evaluate_all, in_runs
from .null_space import NullSpace

# Joint draws take an eigendecomposition of this order: 200 MB for each matrix.
MAX_JOINT_DRAWS = 5000
# Noise this small stands for exact data, and still leaves a matrix that can be factorized.
_NO_NOISE = 1e-6

# Sums of values need their rows' covariances, which are found for this many rows at a time.
_JOINT_ROWS = 256


@dataclass(frozen=True)
class Prior:
    """One term's covariance, and its multiplier, which is one over alpha."""

    term: int
    covariance: Covariance
    signal: float
    penalty: int = 0


@dataclass(frozen=True)
class DualSolution(Solution):
    """Unpenalized columns, plus the priors' covariances with the sites times ``dual``.

    The n-by-n factor behind the posterior is not kept, but found again when needed.
    """

    sites: Array
    weight: Array
    free: Sequence[Part]
    free_coefficients: Array
    priors: Sequence[Prior]
    dual: Array

    def _selected(self, query: Query) -> list[Prior]:
        derivative = query.derivative
        return [
            prior
            for prior in self.priors
            if query.includes(prior.term)
            and (derivative is None or derivative.feature in prior.covariance.features)
        ]

    def covariance(self, X: Array, Y: Array, query: Query) -> Array:
        """Return the prior covariance of the query at X with the function at Y."""
        total = np.zeros((len(X), len(Y)))
        for prior in self._selected(query):
            matrix = prior.covariance.between(X, Y, query.derivative)
            add_multiple(total, prior.signal, matrix)
        return total

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        def block(X: Array) -> Array:
            mean: Array = evaluate_all(self.free, X, query) @ self.free_coefficients
            for prior in self._selected(query):
                matrix = prior.covariance.between(X, self.sites, query.derivative)
                mean += prior.signal * (matrix @ self.dual)
            return mean

        return in_blocks(block, X, len(self.sites), n_jobs)[:, None]

    def variance(self, X: Array, query: Query) -> Array:
        posterior = _Posterior(self)
        selected = self._selected(query)
        is_finite = all(
            prior.covariance.diagonal(X[:1], query.derivative) is not None for prior in selected
        )
        # A thin plate's gradient has infinite prior variance. So its variance is taken to
        # be what noise adds to that which exact data would leave. This is the posterior of
        # the spline through the sites (Green and Silverman 1994, section 3.8.4).
        noiseless = None if is_finite else _Posterior(self, noise=_NO_NOISE)

        def block(X: Array) -> Array:
            variance = posterior.added_variance(X, query)
            if noiseless is not None:
                return variance - noiseless.added_variance(X, query)
            for prior in selected:
                diagonal = prior.covariance.diagonal(X, query.derivative)
                assert diagonal is not None
                variance += prior.signal * diagonal
            return variance

        return np.maximum(in_blocks(block, X, len(self.sites)), 0)[:, None, None]

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        posterior = _Posterior(self)

        def block(X: Array, weights: Array) -> Array:
            left, right = (combine(m.T, weights) for m in posterior.added_covariance(X, query))
            prior = combine(combine(self.covariance(X, X, query), weights).T, weights)
            return np.einsum("ij,ij->i", left, right) + prior.diagonal()

        return np.maximum(in_runs(block, X, weights, _JOINT_ROWS), 0)[:, None, None]

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        if len(X) > MAX_JOINT_DRAWS:
            raise ValueError(
                f"An exact fit can be drawn at {MAX_JOINT_DRAWS} rows at most, got "
                f"{len(X)}. Pass fewer rows, or refit with an integer n_knots."
            )
        draws = square_root(self.joint_covariance(X)) @ rng.standard_normal((len(X), n_draws))
        return draws[:, None, :]

    def joint_covariance(self, X: Array) -> Array:
        left, right = _Posterior(self).added_covariance(X, Query())
        return self.covariance(X, X, Query()) + left.T @ right


class _Posterior:
    """What the data add to the prior covariance (Wahba 1990, section 5.1).

    First estimate the queried function by least squares on the unpenalized columns, then
    subtract what the residuals reveal about that estimate's error.
    """

    def __init__(self, solution: DualSolution, noise: float = 1.0) -> None:
        self.solution = solution
        sites = solution.sites
        self.root_weight = np.sqrt(solution.weight)
        columns = evaluate_all(solution.free, sites, Query())
        self.null = NullSpace(columns * self.root_weight[:, None])
        prior = solution.covariance(sites, sites, Query())
        projected, self.prior_q = self.null.project_both_sides(prior, self.root_weight)
        self.within_span = self.null.q.T @ self.prior_q + noise * np.eye(len(self.null.r))
        lift = max(float(projected.trace()) / len(sites), 0.0)
        self.factor = self.null.factorize(projected, lift, noise)

    def added_covariance(self, X: Array, query: Query) -> tuple[Array, Array]:
        """Return two matrices such that ``left.T @ right`` is the addition."""
        solution, null = self.solution, self.null
        free = evaluate_all(solution.free, X, query)
        unbiased = solve_triangular(null.r, free.T, trans="T")
        cross = (solution.covariance(X, solution.sites, query) * self.root_weight).T
        along = null.q.T @ cross
        error = null.project(cross - self.prior_q @ unbiased)
        revealed = self.factor.forward(error)
        return (
            np.vstack([unbiased, along, revealed]),
            np.vstack([self.within_span @ unbiased - along, -unbiased, -revealed]),
        )

    def added_variance(self, X: Array, query: Query) -> Array:
        return np.einsum("ij,ij->j", *self.added_covariance(X, query))
