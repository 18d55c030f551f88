"""Dense matrices in which a large block is diagonal, as that of a random effect is.

Eliminating that block first leaves a small dense matrix, and the inverse is then a diagonal
plus a matrix of low rank. The results are those of the dense factorization, but for rounding.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Array
from ..tuning import DIAGONAL_BLOCK_FROM, DIAGONAL_BLOCK_SHARE
from .dense import NOT_DEFINITE
from .factorization import DenseCholesky, Factorization


@dataclass(frozen=True)
class DiagonalPlusLowRank:
    """``diag(values) + left @ right.T``"""

    values: Array
    left: Array
    right: Array

    def __matmul__(self, matrix: Array) -> Array:
        return self.values[:, None] * matrix + self.left @ (self.right.T @ matrix)

    def diagonal(self) -> Array:
        return self.values + np.einsum("ij,ij->i", self.left, self.right)

    def squared(self) -> DiagonalPlusLowRank:
        left = np.hstack([self @ self.left, self.left])
        right = np.hstack([self.right, self.values[:, None] * self.right])
        return DiagonalPlusLowRank(self.values**2, left, right)

    def block_sums(self, other: DiagonalPlusLowRank, members: Array) -> Array:
        """Sum its entries times those of ``other.T``, over each pair of sets of indices.

        ``members`` has a row of zeros and ones for each set.
        """
        sets = [np.flatnonzero(row) for row in members]
        across = [(self.left[own].T @ other.right[own]).ravel() for own in sets]
        back = [(self.right[own].T @ other.left[own]).ravel() for own in sets]
        on_diagonal = self.values * other.diagonal()
        on_diagonal += (self.diagonal() - self.values) * other.values
        return np.inner(across, back) + np.diag(members @ on_diagonal)


def diagonal_block(matrix: Array) -> slice | None:
    """Find a diagonal block that is worth eliminating first."""
    fewest = max(DIAGONAL_BLOCK_FROM, DIAGONAL_BLOCK_SHARE * len(matrix))
    if len(matrix) < fewest:
        return None
    ends = np.r_[0, np.flatnonzero(matrix.diagonal(1)) + 1, len(matrix)]
    longest = np.diff(ends).argmax()
    block = slice(*ends[longest : longest + 2])
    if block.stop - block.start < fewest:
        return None
    on_diagonal = np.count_nonzero(matrix.diagonal()[block])
    return block if np.count_nonzero(matrix[block, block] != 0) == on_diagonal else None


class DiagonalBlockCholesky(Factorization):
    """Of ``matrix + diag(added)``. It is triangular once the block's rows are put first."""

    def __init__(self, matrix: Array, block: slice, added: Array | None = None) -> None:
        added = np.zeros(len(matrix)) if added is None else added
        self.block, self.rest = block, np.delete(np.arange(len(matrix)), block)
        if not ((diagonal := matrix.diagonal()[block] + added[block]) > 0).all():
            raise np.linalg.LinAlgError(NOT_DEFINITE)
        self.roots = np.sqrt(diagonal)
        self.side = matrix[block, self.rest] / self.roots[:, None]
        corner = matrix[np.ix_(self.rest, self.rest)] + np.diag(added[self.rest])
        self.dense = DenseCholesky(corner - self.side.T @ self.side, overwrite=True)

    def _joined(self, in_block: Array, in_rest: Array) -> Array:
        result = np.empty((len(in_block) + len(in_rest), *in_block.shape[1:]))
        result[self.block], result[self.rest] = in_block, in_rest
        return result

    def forward(self, right: Array) -> Array:
        first = (right[self.block].T / self.roots).T
        return self._joined(first, self.dense.forward(right[self.rest] - self.side.T @ first))

    def backward(self, right: Array) -> Array:
        last = self.dense.backward(right[self.rest])
        return self._joined(((right[self.block] - self.side @ last).T / self.roots).T, last)

    def solve(self, right: Array) -> Array:
        return self.backward(self.forward(right))

    def root_times(self, right: Array) -> Array:
        first = (right[self.block].T * self.roots).T + self.side @ right[self.rest]
        return self._joined(first, self.dense.root_times(right[self.rest]))

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.roots).sum()) + self.dense.log_determinant

    @cached_property
    def compact_inverse(self) -> DiagonalPlusLowRank:
        k = len(self.rest)
        root = self.backward(self._joined(np.zeros(self.side.shape), np.eye(k)))
        return DiagonalPlusLowRank(self._joined(self.roots**-2, np.zeros(k)), root, root)

    def inverse_entries(self, rows: Array, columns: Array) -> Array:
        if rows is columns:
            return self.compact_inverse.diagonal()[rows]
        return self.inverse[rows, columns]

    @cached_property
    def inverse(self) -> Array:
        compact = self.compact_inverse
        inverse: Array = compact.left @ compact.right.T
        inverse.flat[:: len(inverse) + 1] += compact.values
        return inverse
