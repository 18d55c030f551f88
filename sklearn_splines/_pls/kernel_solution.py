"""The kernel solver's solution and posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from .._state import saved_as
from .._typing import Array
from . import linalg
from .problem import Columns, Kernel, Query, evaluate_all
from .rows import in_blocks

MAX_JOINT_DRAWS = 5000


class NullSpace:
    """The span of the weighted unpenalized columns, ``q @ r``."""

    def __init__(self, columns: Array) -> None:
        self.q: Array
        self.q, self.r = qr(columns, mode="economic")

    def project(self, values: Array) -> Array:
        """Return what is orthogonal to the span."""
        return values - self.q @ (self.q.T @ values)

    def project_both_sides(self, matrix: Array, root_weight: Array) -> Array:
        """Return a new matrix: the given one, weighted and then projected."""
        weighted: Array = matrix * root_weight
        weighted *= root_weight[:, None]
        side = weighted @ self.q
        side -= self.q @ (self.q.T @ side) / 2
        left, right = np.hstack([self.q, side]), np.hstack([side, self.q])
        return linalg.add_product(weighted, -left, right)

    def lifted(self, matrix: Array, amount: float) -> Array:
        """Add ``amount`` to the span's eigenvalues, in place."""
        return linalg.add_product(matrix, amount * self.q, self.q)

    def factorize(self, projected: Array, lift: float, noise: float = 1.0) -> Array:
        """Return the Cholesky factor of a projected kernel plus noise, in place of it.

        The lift keeps rounding errors along the span from looking negative.
        """
        projected = self.lifted(projected, lift)
        projected[np.diag_indices_from(projected)] += noise
        return linalg.cholesky(projected, overwrite=True)


@saved_as("kernel solution")
@dataclass(frozen=True)
class KernelSolution:
    """Unpenalized columns plus kernels at the sites.

    The n-by-n factor behind the posterior is not kept, but found again when needed.
    """

    sites: Array
    weight: Array
    free: list[Columns]
    free_coefficients: Array
    kernels: list[Kernel]
    signal: Array  # One over alpha, for each kernel.
    dual: Array

    def _selected(self, query: Query) -> list[tuple[Kernel, float]]:
        derivative = query.derivative
        return [
            (kernel, signal)
            for kernel, signal in zip(self.kernels, self.signal, strict=True)
            if query.includes(kernel.term)
            and (derivative is None or derivative.feature in kernel.covariance.features)
        ]

    def covariance(self, X: Array, Y: Array, query: Query) -> Array:
        """Return the prior covariance of the query at X with the function at Y."""
        total = np.zeros((len(X), len(Y)))
        for kernel, signal in self._selected(query):
            matrix = kernel.covariance.between(X, Y, query.derivative)
            linalg.add_multiple(total, signal, matrix)
        return total

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        def block(X: Array) -> Array:
            mean: Array = evaluate_all(self.free, X, query) @ self.free_coefficients
            for kernel, signal in self._selected(query):
                matrix = kernel.covariance.between(X, self.sites, query.derivative)
                mean += signal * (matrix @ self.dual)
            return mean

        return in_blocks(block, X, len(self.sites), n_jobs)[:, None]

    def variance(self, X: Array, query: Query) -> Array:
        posterior = _Posterior(self)
        selected = self._selected(query)
        is_finite = all(
            kernel.covariance.diagonal(X[:1], query.derivative) is not None
            for kernel, _ in selected
        )
        # A thin plate's gradient has infinite prior variance. There the posterior is
        # that of the spline through the sites (Green and Silverman 1994, 3.8.4): what
        # noise adds to the variance that exact data would leave.
        noiseless = None if is_finite else _Posterior(self, noise=1e-6)

        def block(X: Array) -> Array:
            variance = posterior.added_variance(X, query)
            if noiseless is not None:
                return variance - noiseless.added_variance(X, query)
            for kernel, signal in selected:
                diagonal = kernel.covariance.diagonal(X, query.derivative)
                assert diagonal is not None
                variance += signal * diagonal
            return variance

        return np.maximum(in_blocks(block, X, len(self.sites)), 0)[:, None, None]

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        if len(X) > MAX_JOINT_DRAWS:
            raise ValueError(
                f"An exact fit can be drawn at {MAX_JOINT_DRAWS} rows at most, got "
                f"{len(X)}. Pass fewer rows, or refit with an integer n_knots."
            )
        left, right = _Posterior(self).added_covariance(X, Query())
        covariance = self.covariance(X, X, Query()) + left.T @ right
        draws = linalg.root(covariance) @ rng.standard_normal((len(X), n_draws))
        return draws[:, None, :]


class _Posterior:
    """What the data add to the prior covariance (Wahba 1990, section 5.1).

    First estimate the queried function by least squares on the unpenalized columns, then
    subtract what the residuals reveal about that estimate's error.
    """

    def __init__(self, solution: KernelSolution, noise: float = 1.0) -> None:
        self.solution = solution
        sites = solution.sites
        self.root_weight = np.sqrt(solution.weight)
        columns = evaluate_all(solution.free, sites, Query())
        self.null = NullSpace(columns * self.root_weight[:, None])
        prior = solution.covariance(sites, sites, Query())
        weighted_q = self.null.q * self.root_weight[:, None]
        self.prior_q = self.root_weight[:, None] * (prior @ weighted_q)
        self.within_span = self.null.q.T @ self.prior_q + noise * np.eye(len(self.null.r))
        projected = self.null.project_both_sides(prior, self.root_weight)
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
        revealed = solve_triangular(self.factor, error, lower=True, check_finite=False)
        return (
            np.vstack([unbiased, along, revealed]),
            np.vstack([self.within_span @ unbiased - along, -unbiased, -revealed]),
        )

    def added_variance(self, X: Array, query: Query) -> Array:
        return np.einsum("ij,ij->j", *self.added_covariance(X, query))
