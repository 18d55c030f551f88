"""A Gram matrix for each class, for predictors that are contrasts of the classes' logits.

The exact cross-products of q predictors are q (q + 1) / 2 Gram matrices, and their factor costs
the cube of q. Without the terms between classes, each class has equations of the usual size,
which are tied only by the logits' sum of zero. So the cost grows in proportion to the classes.
One Gram matrix for all would be cheaper, but it hardly converges where classes separate.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import Array
from .factorization import DenseCholesky
from .penalties import Penalties


@dataclass(frozen=True)
class ClassGrams:
    """``contrasts`` has a row for each predictor. ``alphas`` are on each class's diagonal."""

    contrasts: Array
    grams: Array
    alphas: Array | float = 0.0

    def __matmul__(self, vector: Array) -> Array:
        logits = self.contrasts.T @ vector.reshape(len(self.contrasts), -1)
        return (self.contrasts @ (_each(self.grams, logits) + self.alphas * logits)).ravel()

    def diagonal(self) -> Array:
        """Return it averaged over the predictors, so that the classes' order cannot matter."""
        mean = np.einsum("kjj->kj", self.grams).mean(axis=0) + self.alphas
        return np.tile(mean, len(self.contrasts))

    def factorized(self) -> ClassFactors:
        return ClassFactors(self)


def _each(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


class ClassFactors:
    """It stands in for a `Factorization`, but has only averages of the inverse's diagonal.

    The classes are independent, with the covariances ``free``, until their sum is held at zero.
    """

    def __init__(self, matrix: ClassGrams) -> None:
        self.matrix, self.free = matrix, np.empty_like(matrix.grams)
        self.log_determinant = 0.0
        for gram, inverse in zip(matrix.grams, self.free, strict=True):
            inverse[:] = gram
            inverse.flat[:: len(gram) + 1] += matrix.alphas
            factor = DenseCholesky(inverse, overwrite=True)
            self.log_determinant += factor.log_determinant
            inverse[:] = factor.new_inverse()
        self.of_sum = DenseCholesky(self.free.sum(axis=0))
        self.log_determinant += self.of_sum.log_determinant
        self.log_determinant -= self.free.shape[1] * np.log(len(self.free))

    def held(self, logits: Array) -> Array:
        """Return the contrasts of coefficients by class, once their sum is held at zero."""
        logits = logits - self.free @ self.of_sum.solve(logits.sum(axis=0))
        return np.tensordot(self.matrix.contrasts, logits, 1)

    def solve(self, right: Array) -> Array:
        contrasts = self.matrix.contrasts
        return self.held(
            _each(self.free, contrasts.T @ right.reshape(len(contrasts), -1))
        ).ravel()

    def root_times(self, right: Array) -> Array:
        """Return a vector whose squared norm is the matrix's quadratic form."""
        return np.sqrt(np.maximum(right[None] @ (self.matrix @ right), 0))

    @cached_property
    def sides(self) -> Array:
        """Holding the sum takes ``sides[k].T @ sides[l]`` off two classes' covariance."""
        return self.of_sum.forward(np.eye(self.free.shape[1])) @ self.free

    def inverse_entries(self, rows: Array, columns: Array) -> Array:
        """Return the diagonal's, averaged as in `ClassGrams.diagonal`."""
        assert rows is columns
        whole = np.einsum("kjj->j", self.free)
        left = np.maximum(
            whole - np.einsum("kij,kij->j", self.sides, self.sides), 1e-14 * whole
        )
        return left[rows % len(left)] / len(self.matrix.contrasts)

    @property
    def inverse(self) -> ClassFactors:
        return self

    def between(self, first: int, second: int) -> Array:
        """Return the covariance of two predictors' coefficients."""
        a, b = self.matrix.contrasts[[first, second]]
        left, right = np.tensordot([a, b], self.sides, 1)
        return np.tensordot(a * b, self.free, 1) - left.T @ right


class ClassPenalties(Penalties):
    @property
    def owners_of_coefficients(self) -> Array:
        return self.index

    def added_to(self, gram: ClassGrams, weights: Array) -> ClassGrams:  # type: ignore[override]
        return replace(gram, alphas=weights[: gram.grams.shape[1]])

    def _rounding(self, gram: ClassGrams) -> Array:  # type: ignore[override]
        single = Penalties(self.index[: gram.grams.shape[1]], self.count)
        return single._rounding(gram.grams.sum(axis=0))
