"""The penalties on the coefficients, as sums of squares.

Together they are the matrix ``S = R' diag(weights) R``. Each row of ``R`` is a *contrast*
of the coefficients that belongs to one penalty, and its weight is that penalty's alpha.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._typing import Array
from ..jets import Jet
from ..problem import FREE
from ..reports import Range
from ..tuning import (
    BELOW_LEVELS,
    BELOW_REFERENCE,
    BELOW_SMALLEST,
    CONSTRAINED_REACH,
    LOWER_TO_ZERO,
)
from .constraints import Constraints
from .dense import dependent_columns
from .factorization import Factorization
from .factorize import factorize


class Penalties:
    """Penalties whose contrasts are the coefficients themselves, so ``R`` is the identity.

    ``index`` gives each contrast's penalty, or ``FREE``. It has ``n_copies`` equal parts.
    """

    def __init__(
        self,
        index: Array,
        count: int,
        constraints: Constraints | None = None,
        n_copies: int = 1,
    ) -> None:
        self.n_copies = n_copies
        self.index, self.count, self.constraints = index, count, constraints
        self.free = np.flatnonzero(index == FREE)  # The unpenalized coefficients.

    @property
    def have_contrasts(self) -> bool:
        """Whether anything is penalized. A term that others span keeps only its lambda."""
        return bool((self.index != FREE).any())

    @property
    def are_plain(self) -> bool:
        """Whether each coefficient is shrunk by itself, under no constraint."""
        return type(self) is Penalties and self.constraints is None

    @property
    def owners_of_coefficients(self) -> Array | None:
        """Each coefficient's penalty, if each is shrunk by itself, as in ridge regression."""
        return self.index if self.are_plain else None

    def weights(self, log_alpha: Array) -> Array:
        return np.append(np.exp(log_alpha), 0.0)[self.index]

    def contrasts(self, coefficients: Array) -> Array:
        """Return ``R @ coefficients``."""
        return coefficients

    def of_contrasts(self, matrix: Array) -> Array:
        """Return ``R @ matrix @ R.T``, for a symmetric matrix."""
        return self.contrasts(self.contrasts(matrix).T).T

    def value(self, weights: Array, coefficients: Array) -> float:
        return float(weights @ self.contrasts(coefficients) ** 2)

    def times(self, weights: Array, right: Array) -> Array:
        """Return ``S @ right``."""
        return (weights * right.T).T

    def added_to(self, gram: Array, weights: Array) -> Array:
        """Return the new matrix ``gram + S``."""
        matrix = gram.copy()
        matrix.flat[:: len(matrix) + 1] += weights
        return matrix

    def diagonal_form(self, gram: Array, weights: Array) -> tuple[Array, Array, Array]:
        """Return a Gram matrix, and each coefficient's penalty and alpha, for ``gram + S``."""
        return gram, self.index, weights

    def shrinkage(self, weights: Array, factor: Factorization) -> Array:
        """Return the diagonal of ``inv(gram + S) @ S``."""
        return weights * self.contrast_variances(factor)

    def contrast_variances(self, factor: Factorization) -> Array:
        every = np.arange(len(self.index))
        return factor.inverse_entries(every, every)

    def log_determinant(self, weights: Array) -> float:
        """Return the log-determinant of ``S`` on the penalized coefficients."""
        return float(np.log(weights[self.index != FREE]).sum())

    def free_log_determinant(self, gram: Array) -> float:
        """Return that of the unpenalized columns' cross-products."""
        return factorize(gram[np.ix_(self.free, self.free)]).log_determinant

    def log_determinant_jet(self, weights: Array) -> Jet:
        ranks = self.sums(np.ones(len(self.index)))
        return Jet(self.log_determinant(weights), ranks, np.zeros((self.count, self.count)))

    def information(self, gram: Array) -> Array:
        """Return about the alpha at which each contrast is shrunk by half.

        The bases are made so that ``gram`` is nearly diagonal.
        """
        return gram.diagonal()

    def _spectrum(self, gram: Array, penalty: int) -> Array:
        return self.shared(gram.diagonal())[self.index == penalty]

    def shared(self, values: Array) -> Array:
        """Average over the classes' contrasts, so that their order cannot matter."""
        return np.tile(values.reshape(self.n_copies, -1).mean(axis=0), self.n_copies)

    def _rounding(self, gram: Array) -> Array:
        """Return the alphas that outweigh rounding along columns that others explain."""
        rounding = np.full(self.count + 1, 1e-300)
        dependent = dependent_columns(gram)
        np.maximum.at(rounding, self.index[dependent], 1e-11 * gram.diagonal()[dependent])
        return rounding[:-1]

    def range(self, gram: Array) -> Range:
        landmarks = np.zeros((4, self.count))
        for penalty in range(self.count):
            sizes = np.sort(self._spectrum(gram, penalty))[::-1]
            if sizes.sum() > 0:
                sizes = np.maximum(sizes, 1e-30 * sizes[0])
                # The search starts with about three functions in use, and its rough
                # start has three quarters of them.
                start = sizes[min(2, (len(sizes) - 1) // 2)]
                landmarks[:, penalty] = np.log(
                    [start, sizes[3 * len(sizes) // 4], sizes[-1], sizes.sum()]
                )
        start, rough, smallest, reference = landmarks
        lower = np.minimum(smallest - BELOW_SMALLEST, reference - BELOW_REFERENCE)
        # Only levels reach this bound, since a curve's information falls steeply to ``rough``.
        lower = np.minimum(lower, start - BELOW_LEVELS + (start - rough))
        if self.constraints is not None:
            lower = np.maximum(lower, start - CONSTRAINED_REACH)
        floor = np.log(self._rounding(gram))
        zero = np.maximum(lower - LOWER_TO_ZERO, floor)
        return Range(start, rough, np.maximum(lower, floor), reference, zero)

    @cached_property
    def members(self) -> Array:
        """A row for each penalty, with a one at each of its contrasts."""
        return 1.0 * (self.index == np.arange(self.count)[:, None])

    def sums(self, values: Array) -> Array:
        """Sum a vector over each penalty's contrasts."""
        return np.bincount(self.index + 1, values, self.count + 1)[1:]

    def row_sums(self, matrix: Array, factors: Array) -> Array:
        """Sum a matrix's rows, times some factors, over each penalty's contrasts."""
        return (self.members * factors) @ matrix

    def block_sums(self, matrix: Array, contrasts: Array | None = None) -> Array:
        """Sum a symmetric matrix, which may be for only some contrasts, both ways."""
        members = self.members if contrasts is None else self.members[:, contrasts]
        return members @ (members @ matrix).T

    def scaled(self, weights: Array, matrix: Array) -> Array:
        """Return ``sqrt(W) R matrix R' sqrt(W)``, with the weights on the diagonal of W."""
        root = np.sqrt(weights)
        scaled: Array = self.of_contrasts(matrix) * root
        scaled *= root[:, None]
        return scaled

    def log_determinant_slopes(self, scaled_inverse: Array) -> tuple[Array, Array]:
        """Return the gradient and Hessian of ``log det(G + S)``, for any fixed G."""
        gradient = self.sums(scaled_inverse.diagonal())
        return gradient, np.diag(gradient) - self.block_sums(scaled_inverse**2)


class MatrixPenalties(Penalties):
    """Penalties with any sparse ``R``. Several may act on the same coefficients."""

    def __init__(
        self, root: csr_array, index: Array, count: int, constraints: Constraints | None = None
    ) -> None:
        super().__init__(index, count, constraints)
        self.root = root
        self._is_penalized = abs(root[index != FREE]).sum(axis=0) > 0
        self.free = np.flatnonzero(~self._is_penalized)

    def contrasts(self, coefficients: Array) -> Array:
        return self.root @ coefficients

    def _matrix(self, weights: Array) -> Any:
        return self.root.T @ (self.root * weights[:, None])

    def times(self, weights: Array, right: Array) -> Array:
        return self.root.T @ super().times(weights, self.root @ right)

    def added_to(self, gram: Array, weights: Array) -> Array:
        return gram + self._matrix(weights)

    def diagonal_form(self, gram: Array, weights: Array) -> tuple[Array, Array, Array]:
        """These penalties count as data, so inference holds their lambdas as they are."""
        return self.added_to(gram, weights), np.full(len(gram), FREE), np.zeros(len(gram))

    def shrinkage(self, weights: Array, factor: Factorization) -> Array:
        matrix = self._matrix(weights).tocoo()
        products = matrix.data * factor.inverse_entries(matrix.row, matrix.col)
        return np.bincount(matrix.row, products, matrix.shape[0])

    def contrast_variances(self, factor: Factorization) -> Array:
        pairs = (abs(self.root).T @ abs(self.root)).tocoo()
        pairs.data = factor.inverse_entries(pairs.row, pairs.col)
        return (self.root @ pairs * self.root).sum(axis=1)

    def _own_factor(self, weights: Array) -> Factorization:
        """Factorize ``S``, with ones in place of the unpenalized coefficients' zeros."""
        return factorize(self.added_to(np.diag(1.0 - self._is_penalized), weights))

    def log_determinant(self, weights: Array) -> float:
        return self._own_factor(weights).log_determinant

    def log_determinant_jet(self, weights: Array) -> Jet:
        factor = self._own_factor(weights)
        slopes = self.log_determinant_slopes(self.scaled(weights, factor.inverse))
        return Jet(factor.log_determinant, *slopes)

    def information(self, gram: Array) -> Array:
        return 1 / np.maximum(self.root**2 @ (1 / (gram.diagonal() + 1e-300)), 1e-300)

    def _spectrum(self, gram: Array, penalty: int) -> Array:
        root = self.root[self.index == penalty]
        touched = np.unique(root.indices)
        values, vectors = np.linalg.eigh((root.T @ root)[touched][:, touched].toarray())
        keep = values > 1e-14 * values.max(initial=0)
        whitening = vectors[:, keep] / np.sqrt(values[keep])
        return np.linalg.eigvalsh(whitening.T @ gram[np.ix_(touched, touched)] @ whitening)

    def _rounding(self, gram: Array) -> Array:
        rounding = np.full(self.count + 1, 1e-300)
        touched = abs(self.root) @ dependent_columns(gram) > 0
        np.maximum.at(rounding, self.index[touched], 1e-11 * self.information(gram)[touched])
        return rounding[:-1]
