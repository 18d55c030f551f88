"""One Gram matrix for many predictors that share their columns and their penalties.

The exact cross-products of q predictors are q (q + 1) / 2 Gram matrices, and their factor costs
the cube of q. If each row's information is a multiple of one matrix, they are that matrix's
Kronecker product with a single Gram matrix. Along its eigenvectors the equations fall apart
into q of the usual size, so the cost grows in proportion to q.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import Array
from .factorization import DenseCholesky
from .penalties import Penalties


@dataclass(frozen=True)
class Kronecker:
    """``kron(information, gram)``, plus ``alphas`` on the diagonal of each predictor's block."""

    information: Array
    gram: Array
    alphas: Array | float = 0.0

    def __matmul__(self, vector: Array) -> Array:
        rows = vector.reshape(len(self.information), -1)
        return (self.information @ rows @ self.gram + self.alphas * rows).ravel()

    def diagonal(self) -> Array:
        """Return it averaged over the predictors, so that their order cannot matter."""
        mean = self.information.diagonal().mean() * self.gram.diagonal() + self.alphas
        return np.tile(mean, len(self.information))

    def factorized(self) -> KroneckerFactor:
        return KroneckerFactor(self)


class KroneckerFactor:
    """A factor for each of the ``directions``, which are the information's eigenvectors.

    It stands in for a `Factorization`, but has only averages of the inverse's diagonal.
    """

    def __init__(self, matrix: Kronecker) -> None:
        sizes, self.directions = np.linalg.eigh(matrix.information)
        self.factors = []
        for size in sizes.clip(1e-12 * sizes[-1]):
            block = size * matrix.gram
            block.flat[:: len(block) + 1] += matrix.alphas
            self.factors.append(DenseCholesky(block, overwrite=True))

    def _each(self, method: Callable[[DenseCholesky, Array], Array], right: Array) -> Array:
        parts = np.split(right, len(self.factors))
        return np.concatenate(list(map(method, self.factors, parts)))

    def _turned(self, rotation: Array, right: Array) -> Array:
        return (rotation @ right.reshape(len(rotation), -1)).reshape(right.shape)

    def solve(self, right: Array) -> Array:
        return self.backward(self.forward(right))

    def forward(self, right: Array) -> Array:
        return self._each(DenseCholesky.forward, self._turned(self.directions.T, right))

    def backward(self, right: Array) -> Array:
        return self._turned(self.directions, self._each(DenseCholesky.backward, right))

    def root_times(self, right: Array) -> Array:
        return self._each(DenseCholesky.root_times, self._turned(self.directions.T, right))

    @property
    def log_determinant(self) -> float:
        return sum(factor.log_determinant for factor in self.factors)

    def inverse_entries(self, rows: Array, columns: Array) -> Array:
        """Return the diagonal's, averaged as in `Kronecker.diagonal`."""
        assert rows is columns
        mean = np.mean([factor.inverse_diagonal() for factor in self.factors], axis=0)
        return mean[rows % len(mean)]

    @cached_property
    def inverse(self) -> KroneckerInverse:
        blocks = np.array([factor.new_inverse() for factor in self.factors])
        return KroneckerInverse(self.directions, blocks)


@dataclass(frozen=True)
class KroneckerInverse:
    """A covariance under which the ``directions`` are independent, with a block for each."""

    directions: Array
    blocks: Array

    def between(self, first: int, second: int) -> Array:
        """Return the covariance of two predictors' coefficients."""
        return np.tensordot(self.directions[first] * self.directions[second], self.blocks, 1)


class KroneckerPenalties(Penalties):
    def added_to(self, gram: Kronecker, weights: Array) -> Kronecker:  # type: ignore[override]
        return replace(gram, alphas=weights[: len(gram.gram)])

    def _rounding(self, gram: Kronecker) -> Array:  # type: ignore[override]
        single = Penalties(self.index[: len(gram.gram)], self.count)
        return single._rounding(gram.information.trace() * gram.gram)
