"""The span of the unpenalized columns, which the dual solver projects out."""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr

from ...._typing import Array
from ...algebra.dense import add_product
from ...algebra.factorization import DenseCholesky


class NullSpace:
    """The span of the weighted unpenalized columns, ``q @ r``."""

    def __init__(self, columns: Array) -> None:
        self.q: Array
        self.q, self.r = qr(columns, mode="economic")

    def project(self, values: Array) -> Array:
        """Return what is orthogonal to the span."""
        return values - self.q @ (self.q.T @ values)

    def project_both_sides(self, matrix: Array, root_weight: Array) -> tuple[Array, Array]:
        """Weight a matrix and project it, in its own memory.

        Returns that, and the weighted matrix times ``q``, which is all that was taken out.
        """
        matrix *= root_weight
        matrix *= root_weight[:, None]
        along = matrix @ self.q
        side = along - self.q @ (self.q.T @ along) / 2
        left, right = np.hstack([self.q, side]), np.hstack([side, self.q])
        return add_product(matrix, -left, right), along

    def lifted(self, matrix: Array, amount: float) -> Array:
        """Add ``amount`` to the span's eigenvalues, in place."""
        return add_product(matrix, amount * self.q, self.q)

    def factorize(self, projected: Array, lift: float, noise: float = 1.0) -> DenseCholesky:
        """Factorize a projected covariance plus noise, in its own memory.

        The lift keeps rounding errors along the span from looking negative.
        """
        projected = self.lifted(projected, lift)
        projected[np.diag_indices_from(projected)] += noise
        return DenseCholesky(projected, overwrite=True)
