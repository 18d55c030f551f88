"""Penalties that are sparse matrices, beside the diagonal ones of the dense columns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...._typing import Array
from ...problem import FREE, SparseColumns
from ...reports import Range
from ...tuning import BELOW_LEVELS, BELOW_SMALLEST, LOWER_TO_ZERO, SPARSE_RIDGE
from ..factorization import Factorization
from ..penalties import Penalties
from .bordered import Bordered
from .cholesky import SparseFactor, sparse_cholesky
from .pattern import Pattern


class SparsePrior:
    """The penalty matrices of one sparse part, which has the rows ``rows`` of a pattern.

    ``pieces`` are their positions among the matrices of all the parts.
    """

    def __init__(
        self, part: SparseColumns, pattern: Pattern, start: int, first_piece: int
    ) -> None:
        self.part, self.rows = part, slice(start, start + part.span.size)
        self.pieces = slice(first_piece, first_piece + len(part.matrices))
        self._whole = pattern
        for matrix in part.matrices:  # Their copies share the values, so none may sort later.
            matrix.sum_duplicates()

    def placed(self, matrix: csr_array) -> csr_array:
        """Return one of its matrices with the rows and columns of the whole pattern."""
        n, start = len(self._whole), self.rows.start
        starts = np.pad(matrix.indptr, (start, n - self.rows.stop), mode="edge")
        return csr_array((matrix.data, matrix.indices + start, starts), shape=(n, n))

    @cached_property
    def pattern(self) -> Pattern:
        """Its own. A part that is alone shares the whole one's order of elimination."""
        if self.part.span.size == len(self._whole):
            return self._whole
        return Pattern.of(sum(map(abs, self.part.matrices)))

    @cached_property
    def values(self) -> Array:
        return np.array([self.pattern.values_of(matrix) for matrix in self.part.matrices])

    def factor(self, alphas: Array) -> SparseFactor:
        return sparse_cholesky(self.pattern, alphas @ self.values)

    @cached_property
    def _unit_log_determinant(self) -> float:
        return self.factor(np.ones(1)).log_determinant

    def log_determinant(self, alphas: Array) -> float:
        if len(alphas) > 1:
            return self.factor(alphas).log_determinant
        return self._unit_log_determinant + self.part.span.size * float(np.log(alphas[0]))


class SparsePenalties(Penalties):
    """``weights`` are those of the dense coefficients, and then one for each sparse matrix."""

    def __init__(
        self, dense: Penalties, parts: Sequence[SparseColumns], gram: Bordered
    ) -> None:
        self.dense, self.n_dense, self.pattern = dense, len(dense.index), gram.pattern
        self.priors: list[SparsePrior] = []
        self._ridge = np.zeros(len(gram.side))
        information, start = gram.diagonal()[self.n_dense :], 0
        owners: list[int] = []
        for part in parts:
            prior = SparsePrior(part, gram.pattern, start, len(owners))
            start = prior.rows.stop
            if part.penalties == (FREE,):
                self._ridge[prior.rows] = SPARSE_RIDGE * information[prior.rows].mean()
            else:
                self.priors.append(prior)
                owners += part.penalties
        self.owners = np.array(owners, int)
        super().__init__(np.append(dense.index, self.owners), dense.count)
        self.free = np.append(dense.free, self.n_dense + np.flatnonzero(self._ridge))
        self.matrices = [p.placed(matrix) for p in self.priors for matrix in p.part.matrices]

    @cached_property
    def owners_of_coefficients(self) -> Array | None:
        owners = np.full(len(self.pattern), FREE)
        for prior in self.priors:
            (matrix, *others), size = prior.part.matrices, prior.part.span.size
            if others or matrix.nnz > size or (matrix.diagonal() != 1).any():
                return None
            owners[prior.rows] = prior.part.penalties[0]
        return np.append(self.dense.index, owners) if self.dense.are_plain else None

    def contrast_variances(self, factor: Factorization) -> Array:
        inverse = factor.inverse
        variances = np.einsum("ij,ij->i", inverse.left, inverse.right)
        variances[self.n_dense :] += inverse.values[self.pattern.diagonal]
        return variances

    def alphas(self, weights: Array) -> Array:
        return weights[self.n_dense :]

    def value(self, weights: Array, coefficients: Array) -> float:
        return float(coefficients @ self.times(weights, coefficients))

    def times(self, weights: Array, right: Array) -> Array:
        head, tail = np.split(right, [self.n_dense])
        pairs = zip(self.alphas(weights), self.matrices, strict=True)
        total = sum(
            (alpha * (matrix @ tail) for alpha, matrix in pairs), (self._ridge * tail.T).T
        )
        return np.concatenate([self.dense.times(weights[: self.n_dense], head), total])

    def each(self, weights: Array, vector: Array) -> Array:
        """Return each penalty's matrix times a vector, side by side."""
        k = self.n_dense
        products = np.zeros((len(vector), self.count + 1))
        products[np.arange(k), self.dense.index] = weights[:k] * vector[:k]
        for owner, alpha, matrix in zip(
            self.owners, self.alphas(weights), self.matrices, strict=True
        ):
            products[k:, owner] += alpha * (matrix @ vector[k:])
        return products[:, :-1]

    @cached_property
    def _values(self) -> list[tuple[slice, Array]]:
        """Each matrix's values on the run of the pattern that its rows take."""
        found = []
        for prior in self.priors:
            run = slice(*self.pattern.starts[[prior.rows.start, prior.rows.stop]])
            found += [
                (run, self.pattern.values_of(m)[run].copy())
                for m in self.matrices[prior.pieces]
            ]
        return found

    def sparse_values(self, weights: Array) -> Array:
        """Return the sparse part of ``S``."""
        values = np.zeros(len(self.pattern.columns))
        values[self.pattern.diagonal] = self._ridge
        for alpha, (run, own) in zip(self.alphas(weights), self._values, strict=True):
            values[run] += alpha * own
        return values

    def sparse_traces(self, weights: Array, values: Array) -> Array:
        """Return the trace of each weighted matrix times another on the pattern."""
        return self.alphas(weights) * [own @ values[run] for run, own in self._values]

    def added_to(self, gram: Any, weights: Array) -> Any:
        corner = self.dense.added_to(gram.corner, weights[: self.n_dense])
        return Bordered(
            corner, gram.side, self.pattern, gram.values + self.sparse_values(weights)
        )

    def log_determinant(self, weights: Array) -> float:
        alphas = self.alphas(weights)
        dense = self.dense.log_determinant(weights[: self.n_dense])
        return dense + sum(prior.log_determinant(alphas[prior.pieces]) for prior in self.priors)

    def free_log_determinant(self, gram: Any) -> float:
        if not (is_free := self._ridge > 0).any():
            return self.dense.free_log_determinant(gram.corner)
        block = gram.pattern.matrix(gram.values + self.sparse_values(0.0 * self.index))
        block, free = block[is_free][:, is_free], self.dense.free
        own = (
            gram.corner[np.ix_(free, free)],
            gram.side[is_free][:, free],
            Pattern.of(block, False),
        )
        return Bordered(*own, block.data).factorized().log_determinant

    def range(self, gram: Any) -> Range:
        limits, information = self.dense.range(gram.corner), gram.diagonal()[self.n_dense :]
        totals = gram.pattern.matrix(abs(gram.values))
        for prior in self.priors:
            part, own = prior.part, information[prior.rows]
            weight = totals[prior.rows][:, prior.rows].sum() + 1e-300
            for penalty, matrix, reach in zip(
                part.penalties, part.matrices, part.reaches, strict=True
            ):
                if penalty in self.dense.index:
                    continue
                # At this alpha a typical coefficient has as much from its prior as from its
                # rows.
                ratios = own / matrix.diagonal()
                even = np.log(np.median(ratios[own > 0]) if own.any() else 1.0)
                reference = max(np.log(weight * reach), even)
                limits.reference[penalty], limits.rough[penalty] = reference, even
                limits.start[penalty] = even
                are_levels = matrix.nnz == len(own)
                limits.lower[penalty] = even - (BELOW_LEVELS if are_levels else BELOW_SMALLEST)
                limits.zero[penalty] = min(even - LOWER_TO_ZERO, limits.lower[penalty])
        return limits
