"""The solution of a large problem, which works out its posterior only when that is needed.

It keeps one triangular root of a Gram matrix, where a `BasisSolution` has two full matrices
for all predictors together.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._support import one_blas_thread
from ...._typing import Array
from ...algebra.dense import cholesky, rounded, square_root
from ...algebra.factorization import DenseCholesky
from ...algebra.kronecker import Kronecker, KroneckerInverse
from ...problem import Part
from ...solution import Query, Solution
from ...tuning import MOST_EXPANDED, ROUNDED_FROM
from .solution import BasisSolution, WorkingProblem


def gram_root(gram: Array) -> Array:
    """Return a lower triangle that gives it back. A large one is rounded, to save space."""
    root = cholesky(gram + np.diag(1e-14 * gram.diagonal() + 1e-300), overwrite=True)
    return rounded(root) if len(root) >= ROUNDED_FROM else root


@dataclass(frozen=True)
class CompactSolution(Solution):
    """Its Gram matrix is ``kron(information, root @ root.T)``.

    ``kept``, ``penalties`` and ``alphas`` are as in `WorkingProblem`, but for one predictor.
    """

    parts: Sequence[Part]
    coefficients: Array
    information: Array
    root: Array
    kept: Array
    penalties: Array
    alphas: Array
    estimate: Array

    @property
    def has_working_problem(self) -> bool:
        return len(self.information) == 1 or len(self.estimate) <= MOST_EXPANDED

    @cached_property
    def expanded(self) -> BasisSolution:
        """The same with its covariance, and if it is small enough with its working problem."""
        (size, q), kept = self.coefficients.shape, self.kept
        with one_blas_thread():
            gram = self.root @ self.root.T
            if not self.has_working_problem:
                inverse = Kronecker(self.information, gram, self.alphas).factorized().inverse
                blocks = np.zeros((q, size, size))
                blocks[:, kept[:, None], kept] = inverse.blocks
                by_direction = KroneckerInverse(inverse.directions, blocks)
                return _ByDirection(self.parts, self.coefficients, by_direction)  # type: ignore[arg-type]
            kept = (kept + size * np.arange(q)[:, None]).ravel()
            each = np.tile(self.penalties, q), np.tile(self.alphas, q)
            working = WorkingProblem(
                kept, np.kron(self.information, gram), *each, self.estimate
            )
            covariance = np.zeros((q * size, q * size))
            covariance[np.ix_(kept, kept)] = DenseCholesky(
                working.gram + np.diag(working.alphas), overwrite=True
            ).inverse
        return BasisSolution(self.parts, self.coefficients, covariance, working)

    @cached_property
    def _for_means(self) -> BasisSolution:
        return BasisSolution(self.parts, self.coefficients, np.empty((0, 0)))

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        return self._for_means.mean(X, query, n_jobs)

    def variance(self, X: Array, query: Query) -> Array:
        return self.expanded.variance(X, query)

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        return self.expanded.combined_variance(X, weights, query)

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        return self.expanded.deviations(X, n_draws, rng)

    def joint_covariance(self, X: Array) -> Array:
        return self.expanded.joint_covariance(X)


class _ByDirection(BasisSolution):
    """A solution whose covariance is too large to be written out."""

    covariance: KroneckerInverse  # type: ignore[assignment]

    def _covariance_of(self, columns: Array) -> Array:
        return self.covariance.blocks[:, columns[:, None], columns]

    def _forms(self, design: Array, covariance: Array) -> Array:
        forms = np.array([np.einsum("ij,ij->i", design @ each, design) for each in covariance])
        directions = self.covariance.directions
        return (directions * forms.T.clip(0)[:, None]) @ directions.T

    def coefficient_draws(self, n_draws: int, rng: np.random.Generator) -> Array:
        draws = np.array(
            [
                square_root(block) @ rng.standard_normal((len(block), n_draws))
                for block in self.covariance.blocks
            ]
        )
        return np.tensordot(self.covariance.directions, draws, 1).reshape(-1, n_draws)
