"""The solution of a design with sparse columns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...._data import in_blocks, rows_per_block
from ...._typing import Array
from ...solution import Query, flat_rows
from ..basis.solution import BasisSolution
from .posterior import SparsePosterior, SparseRows


@dataclass(frozen=True)
class SparseSolution(BasisSolution):
    """The inherited fields are the dense columns', with the sparse ones integrated out.

    So all inference about dense terms is that of a `BasisSolution`.
    """

    sparse: SparsePosterior = field(kw_only=True)
    # Whether the sparse coefficients have an error besides what the dense ones pass on.
    has_own_error: bool = field(default=True, kw_only=True)

    def error_with(self, covariance: Array) -> SparseSolution:
        return replace(self, covariance=covariance, has_own_error=False)

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        sparse = self.sparse
        own = in_blocks(
            lambda X: sparse.times(sparse.rows(X, query), sparse.coefficients), X, n_jobs=n_jobs
        )
        return super().mean(X, query, n_jobs) + own[:, None]

    def _sums(self, X: Array, weights: Array, query: Query) -> tuple[Array, SparseRows]:
        """Return how some sums follow the dense coefficients, and their sparse rows."""
        rows = self.sparse.rows(flat_rows(X), query).combined(weights)
        dense = super().combined_design(X, weights, query)
        return dense - self.sparse.times(rows, self.sparse.slopes), rows

    def combined_design(self, X: Array, weights: Array, query: Query) -> Array:
        return self._sums(X, weights, query)[0]

    def variance(self, X: Array, query: Query) -> Array:
        return self.combined_variance(X[:, None], np.ones((len(X), 1)), query)

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        variance = np.empty(len(X))
        step = max(rows_per_block(len(self.covariance)) // X.shape[1], 1)
        for block in (slice(start, start + step) for start in range(0, len(X), step)):
            dense, rows = self._sums(X[block], weights[block], query)
            variance[block] = np.einsum("ij,ij->i", dense @ self.covariance, dense)
            if self.has_own_error:
                variance[block] += self.sparse.variance(rows)
        return variance.clip(0)[:, None, None]

    def joint_covariance(self, X: Array) -> Array:
        dense, rows = self._sums(X[:, None], np.ones((len(X), 1)), Query())
        return dense @ self.covariance @ dense.T + self.sparse.joint_covariance(rows)

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        draws = self.coefficient_draws(n_draws, rng)
        return self.deviations_from(draws, X[:, None], np.ones((len(X), 1)), Query(), rng)

    def deviations_from(
        self, draws: Array, X: Array, weights: Array, query: Query, rng: np.random.Generator
    ) -> Array:
        dense, rows = self._sums(X, weights, query)
        errors = dense @ draws
        if self.has_own_error:
            errors += self.sparse.deviations(rows, draws.shape[1], rng)
        return errors[:, None]
