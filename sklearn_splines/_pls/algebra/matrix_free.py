"""Normal equations with too many columns for any factor, solved by conjugate gradients.

The same iteration on a few random vectors gives the log-determinant, by Lanczos quadrature, and
the degrees of freedom, by Hutchinson's estimate of a trace. The vectors are always the same
ones, so both are smooth in lambda.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse import csr_array

from ..._support import check_time
from ..._typing import Array
from ..reports import Range
from ..tuning import (
    BELOW_REFERENCE,
    LOWER_TO_ZERO,
    MOST_ITERATIONS,
    PROBE_TOL,
    TRACE_NUMBERS,
    TRACE_PROBES,
)
from .penalties import Penalties


@dataclass(frozen=True)
class ImplicitGram:
    """The cross-products of a design whose first column is one, plus a diagonal ``alphas``.

    ``information`` has a matrix for each row. Systems are solved to the relative error ``tol``.
    """

    design: csr_array
    information: Array
    tol: float
    alphas: Array | float = 0.0

    def times(self, vectors: Array) -> Array:
        """Multiply vectors that are stored as (column, vector, predictor)."""
        values = self.design @ vectors.reshape(len(vectors), -1)
        values = values.reshape(-1, *vectors.shape[1:])
        values = (
            values * self.information if vectors.shape[2] == 1 else values @ self.information
        )
        products = self.design.T @ values.reshape(len(values), -1)
        return products.reshape(vectors.shape) + (self.alphas * vectors.T).T

    def __matmul__(self, vector: Array) -> Array:
        return _flat(self.times(_stacked(vector, self.design.shape[1])))

    @cached_property
    def weight(self) -> Array:
        """Each row's information, averaged over the predictors."""
        return np.einsum("iaa->i", self.information) / self.information.shape[1]

    def diagonal(self) -> Array:
        return np.tile(self.design.power(2).T @ self.weight, self.information.shape[1])

    def factorized(self) -> ConjugateGradients:
        return ConjugateGradients(self)


def _stacked(vector: Array, n_columns: int) -> Array:
    return vector.reshape(-1, n_columns).T[:, None]


def _flat(vectors: Array) -> Array:
    return vectors[:, 0].T.ravel()


def _dots(a: Array, b: Array) -> Array:
    return np.einsum("jma,jma->m", a, b)


class ConjugateGradients:
    """It stands in for a `Factorization`, as far as a fit without a posterior needs one.

    It works on centred columns, along the mean information's eigenvectors, scaled so that the
    matrix has about a unit diagonal.
    """

    def __init__(self, matrix: ImplicitGram) -> None:
        self.matrix, total = matrix, matrix.weight.sum()
        sizes, self.directions = np.linalg.eigh(matrix.information.sum(axis=0) / total)
        self.means = (matrix.design.T @ matrix.weight)[1:] / total
        squares = matrix.diagonal()[: len(self.means) + 1]
        squares[1:] -= (total * self.means**2).clip(None, squares[1:])
        diagonal = (np.outer(sizes.clip(1e-12), squares) + matrix.alphas).T
        self.scales = 1 / np.sqrt(diagonal)[:, None]

    def _to_coefficients(self, vectors: Array) -> Array:
        vectors = vectors * self.scales
        vectors[0] -= np.tensordot(self.means, vectors[1:], 1)
        return np.tensordot(vectors, self.directions.T, 1)

    def _from_scores(self, vectors: Array) -> Array:
        vectors = np.tensordot(vectors, self.directions, 1)
        vectors[1:] -= self.means[:, None, None] * vectors[0]
        return vectors * self.scales

    def _iterate(self, right: Array, tol: float) -> tuple[Array, Array, Array]:
        """Return the solutions, and each step's length and its ratio of squared residuals."""
        solution, residual, direction = np.zeros_like(right), right.copy(), right.copy()
        first = squares = _dots(right, right) + 1e-300
        lengths, ratios = [], []
        for _ in range(MOST_ITERATIONS):
            check_time()
            product = self._from_scores(self.matrix.times(self._to_coefficients(direction)))
            lengths.append(squares / (_dots(direction, product) + 1e-300))
            solution += direction * lengths[-1][:, None]
            residual -= product * lengths[-1][:, None]
            ratios.append((new := _dots(residual, residual) + 1e-300) / squares)
            direction, squares = residual + direction * ratios[-1][:, None], new
            if (squares <= tol**2 * first + 2e-300).all():
                break
        return solution, np.array(lengths), np.array(ratios)

    def solve(self, right: Array) -> Array:
        scaled = self._from_scores(_stacked(right, len(self.scales)))
        return _flat(self._to_coefficients(self._iterate(scaled, self.matrix.tol)[0]))

    def root_times(self, right: Array) -> Array:
        """Return a vector whose squared norm is the matrix's quadratic form."""
        return np.sqrt(np.maximum(right[None] @ (self.matrix @ right), 0))

    @cached_property
    def _probed(self) -> tuple[float, Array]:
        """The scaled matrix's log-determinant, and the diagonal of its inverse."""
        size, _, q = self.scales.shape
        count = int(np.clip(TRACE_NUMBERS / (self.matrix.design.nnz * q), *TRACE_PROBES))
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (size, count, q))
        solutions, lengths, ratios = self._iterate(probes, PROBE_TOL)
        total = 0.0
        for length, ratio in zip(lengths.T, ratios.T, strict=True):
            beside = (ratio / length)[:-1]
            nodes, vectors = eigh_tridiagonal(
                1 / length + np.r_[0, beside], np.sqrt(beside / length[:-1])
            )
            total += vectors[0] ** 2 @ np.log(nodes.clip(1e-300))
        return total * size * q / count, (probes * solutions).mean(axis=1, keepdims=True)

    @property
    def log_determinant(self) -> float:
        return float(self._probed[0] - 2 * np.log(self.scales).sum())

    def inverse_entries(self, rows: Array, columns: Array) -> Array:
        """Return rough ones of the diagonal, which are good only for sums."""
        assert rows is columns
        return _flat(self._probed[1] * self.scales**2)[rows]

    @property
    def inverse(self) -> float:
        """The variance of a row's fit, if all rows had the same."""
        shrunk = self.matrix.alphas * (self._probed[1] * self.scales**2).T
        return float((1 - shrunk).sum() / np.einsum("iaa->", self.matrix.information))


class ImplicitPenalties(Penalties):
    """One penalty, on all columns but the first."""

    def added_to(self, gram: ImplicitGram, weights: Array) -> ImplicitGram:  # type: ignore[override]
        return replace(gram, alphas=weights[: gram.design.shape[1]])

    def free_log_determinant(self, gram: ImplicitGram) -> float:  # type: ignore[override]
        return float(np.linalg.slogdet(gram.information.sum(axis=0))[1])

    def range(self, gram: ImplicitGram) -> Range:  # type: ignore[override]
        sizes = gram.diagonal()[self.index == 0]
        start, reference = np.log([[sizes.mean()], [sizes.sum()]])
        lower = reference - BELOW_REFERENCE
        return Range(start, start, lower, reference, lower - LOWER_TO_ZERO)
