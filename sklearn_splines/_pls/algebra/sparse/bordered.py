"""Symmetric matrices whose first rows are dense and whose others are sparse."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._typing import Array
from ..factorization import DenseCholesky, Factorization
from .cholesky import sparse_cholesky
from .pattern import Pattern


@dataclass(frozen=True)
class Bordered:
    """``[[corner, side.T], [side, pattern.matrix(values)]]``"""

    corner: Array
    side: Array
    pattern: Pattern
    values: Array

    __array_ufunc__ = None

    def __len__(self) -> int:
        return len(self.corner) + len(self.side)

    def __matmul__(self, right: Array) -> Array:
        head, tail = np.split(right, [len(self.corner)])
        result = np.empty(right.shape)
        top, rest = np.split(result, [len(head)])
        top[:] = self.corner @ head + self.side.T @ tail
        np.matmul(self.side, head, out=rest)
        rest += self.pattern.matrix(self.values) @ tail
        return result

    def __mul__(self, factor: float) -> Bordered:
        return Bordered(
            self.corner * factor, self.side * factor, self.pattern, self.values * factor
        )

    def diagonal(self) -> Array:
        return np.append(self.corner.diagonal(), self.values[self.pattern.diagonal])

    def diagonal_with(self, other: SelectedEntries, product: Array) -> Array:
        """Return the diagonal of ``self @ other``, given ``self @ other.right``."""
        result = np.einsum("ij,ij->i", other.left, product)
        if other.left is not other.right:
            result = (result + np.einsum("ij,ij->i", other.right, self @ other.left)) / 2
        result[len(self.corner) :] += self.pattern.row_sums(self.values * other.values)
        return result

    def factorized(self) -> BorderedCholesky:
        return BorderedCholesky(self)


@dataclass(frozen=True)
class SelectedEntries:
    """A symmetric matrix that is known only where a `Bordered` one has entries.

    It is the symmetric part of ``left @ right.T``, plus ``values`` on the sparse pattern.
    """

    values: Array
    left: Array
    right: Array

    def __sub__(self, other: SelectedEntries) -> SelectedEntries:
        assert other.right is self.right
        return SelectedEntries(self.values - other.values, self.left - other.left, self.right)


class BorderedCholesky(Factorization):
    """Eliminates the sparse rows first, which leaves a dense matrix of the border's size."""

    def __init__(self, matrix: Bordered) -> None:
        self.matrix, self.n_dense = matrix, len(matrix.corner)
        self.sparse = sparse_cholesky(matrix.pattern, matrix.values)
        self._side = self.sparse.forward(matrix.side)
        self.explained = self._side.T @ self._side  # What the sparse rows take from the corner.
        # Where they take all of a column, rounding must not leave it less than nothing.
        rounding = np.diag(1e-14 * self.explained.diagonal())
        self.dense = DenseCholesky(matrix.corner - self.explained + rounding, overwrite=True)

    def forward(self, right: Array) -> Array:
        tail = self.sparse.forward(right[self.n_dense :])
        head = self.dense.forward(right[: self.n_dense] - self._side.T @ tail)
        return np.concatenate([head, tail])

    def backward(self, right: Array) -> Array:
        head = self.dense.backward(right[: self.n_dense])
        return np.concatenate(
            [head, self.sparse.backward(right[self.n_dense :] - self._side @ head)]
        )

    def solve(self, right: Array) -> Array:
        return self.backward(self.forward(right))

    def root_times(self, right: Array) -> Array:
        return self.forward(self.matrix @ right)

    @property
    def log_determinant(self) -> float:
        return self.sparse.log_determinant + self.dense.log_determinant

    @cached_property
    def inverse(self) -> SelectedEntries:
        head = self.dense.backward(np.eye(self.n_dense))
        root = np.concatenate([head, self.sparse.backward(self._side @ -head)])
        return SelectedEntries(self.sparse.inverse, root, root)

    def inverse_entries(self, rows: Array, columns: Array) -> Array:
        inverse, k = self.inverse, self.n_dense
        entries = np.einsum("ij,ij->i", inverse.left[rows], inverse.right[columns])
        if (inside := (rows >= k) & (columns >= k)).any():
            entries[inside] += self.matrix.pattern.matrix(inverse.values)[
                rows[inside] - k, columns[inside] - k
            ]
        return entries

    def sandwich(self, matrix: Bordered, product: Array) -> SelectedEntries:
        """Return ``inverse @ matrix @ inverse``, given ``matrix @ inverse.right``."""
        root = self.inverse.right
        left = root @ (root.T @ product)
        left[self.n_dense :] += 2 * self.sparse.solve(product[self.n_dense :])
        return SelectedEntries(self.sparse.sandwich(matrix.values), left, root)
