"""The factorization seam: all that the solvers ask of a positive definite matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..._support import blas_threads_for
from ..._typing import Array
from .dense import cholesky, mirrored, triangular_inverse


class Factorization(ABC):
    """A symmetric matrix as ``L @ L.T``. How ``L`` is stored is up to the subclass."""

    @abstractmethod
    def solve(self, right: Array) -> Array: ...

    @abstractmethod
    def forward(self, right: Array) -> Array:
        """Return ``inv(L) @ right``."""

    @abstractmethod
    def backward(self, right: Array) -> Array:
        """Return ``inv(L.T) @ right``.

        From standard normal numbers, this draws with the inverse as the covariance.
        """

    @abstractmethod
    def root_times(self, right: Array) -> Array:
        """Return ``L.T @ right``, whose squared norm is the matrix's quadratic form."""

    @property
    @abstractmethod
    def log_determinant(self) -> float: ...

    @abstractmethod
    def inverse_entries(self, rows: Array, columns: Array) -> Array:
        """Return entries of the inverse at places where the matrix is not zero."""

    @property
    @abstractmethod
    def inverse(self) -> Any:
        """The inverse, or of a sparse matrix the entries that traces need."""


class DenseCholesky(Factorization):
    """LAPACK's factorization. With ``overwrite`` it takes the matrix's memory."""

    def __init__(self, matrix: Array, overwrite: bool = False) -> None:
        self.lower = cholesky(matrix, overwrite) if len(matrix) else matrix

    def solve(self, right: Array) -> Array:
        if not len(self.lower):
            return right
        return lapack.dpotrs(self.lower, right, lower=True)[0]

    def forward(self, right: Array) -> Array:
        return solve_triangular(self.lower, right, lower=True, check_finite=False)

    def backward(self, right: Array) -> Array:
        return solve_triangular(self.lower, right, lower=True, trans="T", check_finite=False)

    def root_times(self, right: Array) -> Array:
        return self.lower.T @ right

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.lower.diagonal()).sum())

    def inverse_entries(self, rows: Array, columns: Array) -> Array:
        return self.inverse_diagonal()[rows] if rows is columns else self.inverse[rows, columns]

    @cached_property
    def inverse(self) -> Array:
        return self.new_inverse()

    def new_inverse(self) -> Array:
        """Return an inverse that is not kept, so that the caller may overwrite it."""
        if not len(self.lower):
            return self.lower
        root = self._inverse_root
        vars(self).pop("_inverse_root", None)
        with blas_threads_for(len(root)):
            lower = lapack.dlauum(root, lower=True, overwrite_c=True)[0]
        return mirrored(lower.T)

    @cached_property
    def _inverse_root(self) -> Array:
        with blas_threads_for(len(self.lower)):
            return triangular_inverse(self.lower)

    def inverse_diagonal(self) -> Array:
        """It takes half the work of the inverse, and that half is kept for it."""
        if "inverse" in vars(self) or not len(self.lower):
            return self.inverse.diagonal()
        return np.einsum("ij,ij->j", self._inverse_root, self._inverse_root)
