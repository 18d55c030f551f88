"""The solution of a large problem, which works out its posterior only when that is needed.

It keeps a triangular root of each class's Gram matrix, where a `BasisSolution` has two full
matrices for all predictors together.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...._data import in_blocks
from ...._support import one_blas_thread
from ...._typing import Array
from ...algebra.by_class import ClassFactors, ClassGrams
from ...algebra.dense import cholesky, rounded, square_root
from ...algebra.factorization import DenseCholesky
from ...functions import Span
from ...problem import Part
from ...solution import Query, Solution
from ...tuning import MOST_EXPANDED, ROOT_BITS, ROUNDED_FROM, TRANSFORM_BITS
from .solution import BasisSolution, WorkingProblem


def gram_roots(grams: Array) -> Array:
    """Return lower triangles that give them back. Large ones are rounded, to save space."""
    roots = np.array([cholesky(g + np.diag(1e-14 * g.diagonal() + 1e-300)) for g in grams])
    if roots.size < ROUNDED_FROM:
        return roots
    # Most entries are tiny beside their row's length, and so need few digits of their own.
    exponent = np.frexp(np.linalg.norm(roots, axis=2, keepdims=True))[1] - ROOT_BITS
    return np.ldexp(np.round(np.ldexp(roots, -exponent)), exponent) + 0.0


def compact_part(part: Part) -> Part:
    """Round a large transform, by far less than any prediction shows."""
    span = part.span
    if span.transform.size < ROUNDED_FROM:
        return part
    return Part(part.term, Span(span.functions, rounded(span.transform, TRANSFORM_BITS)))


@dataclass(frozen=True)
class CompactSolution(Solution):
    """Its Gram matrix is as in `ClassGrams`. A single predictor counts as one class, and the
    exact information of several has a matrix for each pair.

    ``kept``, ``penalties`` and ``alphas`` are as in `WorkingProblem`, but for one predictor.
    """

    parts: Sequence[Part]
    coefficients: Array
    contrasts: Array
    roots: Array
    kept: Array
    penalties: Array
    alphas: Array
    estimate: Array

    @property
    def is_by_class(self) -> bool:
        """Whether it omits the terms between classes. Then the contrasts are orthonormal."""
        return len(self.contrasts) > 1 and bool(
            np.isclose(self.contrasts[0] @ self.contrasts[0], 1)
        )

    @property
    def has_working_problem(self) -> bool:
        return len(self.contrasts) == 1 or len(self.estimate) <= MOST_EXPANDED

    @cached_property
    def expanded(self) -> BasisSolution:
        """The same with its covariance, and if it is small enough with its working problem."""
        (size, q), kept = self.coefficients.shape, self.kept
        with one_blas_thread():
            grams = self.roots @ self.roots.transpose(0, 2, 1)
            if not self.has_working_problem:
                factors = ClassGrams(self.contrasts, grams, self.alphas).factorized()
                return _ByClass(self.parts, self.coefficients, factors, kept=kept)  # type: ignore[arg-type]
            kept = (kept + size * np.arange(q)[:, None]).ravel()
            gram = np.tensordot(self.contrasts[:, None] * self.contrasts, grams, 1)
            gram = gram.transpose(0, 2, 1, 3).reshape(len(kept), -1)
            each = np.tile(self.penalties, q), np.tile(self.alphas, q)
            working = WorkingProblem(kept, gram, *each, self.estimate)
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


@dataclass(frozen=True)
class _ByClass(BasisSolution):
    """A solution whose covariance is too large to be written out."""

    covariance: ClassFactors  # type: ignore[assignment]
    kept: Array = field(kw_only=True)

    def _covariance_of(self, columns: Array) -> Array:
        """Return each class's free covariance, above its side."""
        factors, is_kept = self.covariance, np.isin(columns, self.kept)
        index = np.searchsorted(self.kept, columns) * is_kept
        free = factors.free[:, index[:, None], index] * is_kept[:, None]
        return np.concatenate([free, factors.sides[:, :, index]], axis=1) * is_kept

    def _forms(self, design: Array, covariance: Array) -> Array:
        contrasts, size = self.covariance.matrix.contrasts, design.shape[1]

        def block(design: Array) -> Array:
            products = np.tensordot(design, covariance, (1, 2))
            free = np.einsum("ikj,ij->ik", products[..., :size], design)
            sides = contrasts @ products[..., size:]
            return (contrasts * free[:, None]) @ contrasts.T - sides @ sides.transpose(0, 2, 1)

        return in_blocks(block, design, covariance[..., 0].size)

    def covariance_times(self, right: Array) -> Array:
        by_predictor = right.reshape(*self.coefficients.shape[::-1], -1)
        found = np.zeros(by_predictor.shape)
        for a, b in np.ndindex(len(found), len(found)):
            found[a, self.kept] += self.covariance.between(a, b) @ by_predictor[b, self.kept]
        return found.reshape(right.shape)

    def coefficient_draws(self, n_draws: int, rng: np.random.Generator) -> Array:
        free, (size, q) = self.covariance.free, self.coefficients.shape
        draws = np.zeros((q, size, n_draws))
        normal = rng.standard_normal((*free.shape[:2], n_draws))
        draws[:, self.kept] = self.covariance.held(square_root(free) @ normal)
        return draws.reshape(-1, n_draws)
