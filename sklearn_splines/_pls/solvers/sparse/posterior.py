"""The posterior of the sparse coefficients, given the dense ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...._typing import Array
from ...algebra.dense import square_root
from ...algebra.sparse.cholesky import SparseFactor, sparse_cholesky
from ...algebra.sparse.pattern import Pattern
from ...problem import INTERCEPT, Part
from ...solution import Query
from ...tuning import SOLVED_NUMBERS
from .design import evaluate_sparse, local_functions


@dataclass(frozen=True)
class SparseRows:
    """Rows of the sparse design: ``local``, plus ``shares`` of each part's column means."""

    local: csr_array
    shares: Array

    def __len__(self) -> int:
        return len(self.shares)

    def __getitem__(self, index: Any) -> SparseRows:
        return SparseRows(self.local[index], self.shares[index])

    def combined(self, weights: Array) -> SparseRows:
        """Sum each run of consecutive rows, with a row of ``weights`` for each run."""
        n, width = weights.shape
        sums = csr_array((weights.ravel(), np.arange(n * width), np.arange(n + 1) * width))
        return SparseRows(sums @ self.local, sums @ self.shares)


@dataclass(frozen=True)
class SparsePosterior:
    """Its precision is ``gram + penalty``, which is factorized again only if need be.

    Each part is less its ``means``. One that ``is_complete`` was never missing in training, and
    takes its mean where it is. The coefficients fall by ``slopes`` as the dense ones rise.
    """

    parts: Sequence[Part]
    pattern: Pattern
    coefficients: Array
    means: Array
    is_complete: Array
    slopes: Array
    gram: Array
    penalty: Array
    is_penalized: Array
    inverse: Array  # The covariance on the pattern.
    with_means: Array  # The covariance with each part's mean.

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def factor(self) -> SparseFactor:
        return sparse_cholesky(self.pattern, self.gram + self.penalty)

    @cached_property
    def part_of_column(self) -> Array:
        return np.repeat(np.arange(len(self.parts)), [part.span.size for part in self.parts])

    @cached_property
    def _means(self) -> csr_array:
        """A row for each part."""
        return csr_array((self.means, (self.part_of_column, np.arange(len(self.means)))))

    def rows(self, X: Array, query: Query) -> SparseRows:
        shares = np.zeros((len(X), len(self.parts)))
        for k, part in enumerate(self.parts if query.derivative is None else ()):
            is_filled = local_functions(part).are_absent(X) & self.is_complete[k]
            shares[:, k] = (
                1.0 * query.includes(INTERCEPT) - query.includes(part.term) * ~is_filled
            )
        return SparseRows(evaluate_sparse(self.parts, X, query), shares)

    def design(self, X: Array, query: Query) -> csr_array:
        rows, means = self.rows(X, query), self._means.copy()
        means.eliminate_zeros()
        return rows.local + csr_array(rows.shares) @ means

    def times(self, rows: SparseRows, right: Array) -> Array:
        return rows.local @ right + rows.shares @ (self._means @ right)

    def _batches(self, count: int) -> Iterator[slice]:
        step = max(int(SOLVED_NUMBERS / len(self.means)), 1)
        return (slice(start, min(start + step, count)) for start in range(0, count, step))

    def variance(self, rows: SparseRows) -> Array:
        forms = self.pattern.quadratic_forms(rows.local, self.inverse)
        # Some rows join coefficients that no training row or penalty joined.
        unknown = np.flatnonzero(np.isnan(forms))
        for batch in self._batches(len(unknown)):
            whitened = self.factor.forward(rows.local[unknown[batch]].T.toarray(order="C"))
            forms[unknown[batch]] = np.einsum("ij,ij->j", whitened, whitened)
        side = self.with_means
        return forms + np.einsum(
            "ik,ik->i", rows.local @ side + self.times(rows, side), rows.shares
        )

    def deviations(self, rows: SparseRows, n_draws: int, rng: np.random.Generator) -> Array:
        """Take one solve for each draw or one for each row, whichever is less."""
        n, factor = len(self.means), self.factor
        if n_draws < len(rows):
            normals = (
                rng.standard_normal((n, b.stop - b.start)) for b in self._batches(n_draws)
            )
            return np.hstack([self.times(rows, factor.backward(each)) for each in normals])
        return square_root(self.joint_covariance(rows)) @ rng.standard_normal(
            (len(rows), n_draws)
        )

    def joint_covariance(self, rows: SparseRows) -> Array:
        batches = (rows[batch] for batch in self._batches(len(rows)))
        columns = (each.local.T.toarray() + self._means.T @ each.shares.T for each in batches)
        return np.hstack([self.times(rows, self.factor.solve(each)) for each in columns])
