"""The penalized normal equations, free of the number of rows.

Each penalty is the squared norm of its own coefficients, so with ``S`` diagonal and
``V = inv(G + S)``, all derivatives in ``log(alpha)`` are block sums of the one matrix
``M = sqrt(S) V sqrt(S)``.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array

from .._typing import Array
from . import linalg
from .constraints import Constraints
from .problem import FREE
from .report import BasisUse, Jet, Range
from .threads import blas_threads_for


@dataclass(frozen=True)
class Quadratic:
    """The loss near ``base``: ``loss - 2 score' step + step' gram step``."""

    gram: Array
    score: Array
    loss: float
    base: Array


@dataclass(frozen=True)
class Penalties:
    """Which penalty each coefficient has, and the constraints on them all."""

    index: Array
    count: int
    constraints: Constraints | None = None

    @cached_property
    def free(self) -> Array:
        return np.flatnonzero(self.index == FREE)

    @cached_property
    def _members(self) -> Any:
        """A row for each penalty, with a one at each of its coefficients."""
        members = 1.0 * (self.index == np.arange(self.count)[:, None])
        return members if self.count < 30 else csr_array(members)

    def sums(self, values: Array) -> Array:
        """Sum a vector over each penalty's coefficients."""
        return np.bincount(self.index + 1, values, self.count + 1)[1:]

    def row_sums(self, matrix: Array) -> Array:
        """Sum a matrix's rows over each penalty's coefficients."""
        return self._members @ matrix

    def block_sums(self, matrix: Array) -> Array:
        return self.row_sums(self.row_sums(matrix).T)

    def diagonal(self, log_alpha: Array) -> Array:
        return np.append(np.exp(log_alpha), 0.0)[self.index]

    def range(self, gram: Array) -> Range:
        """Read the range off the diagonal, which is near each block's spectrum."""
        landmarks = np.zeros((4, self.count))
        for penalty in range(self.count):
            sizes = np.sort(gram.diagonal()[self.index == penalty])[::-1]
            if sizes.sum() > 0:
                sizes = np.maximum(sizes, 1e-30 * sizes[0])
                start = sizes[min(2, (len(sizes) - 1) // 2)]
                landmarks[:, penalty] = np.log(
                    [start, sizes[3 * len(sizes) // 4], sizes[-1], sizes.sum()]
                )
        start, rough, smallest, reference = landmarks
        lower = np.minimum(smallest - 12, reference - 22)
        # Along a column that the others explain, alpha must outweigh the rounding error.
        rounding = np.full(self.count + 1, 1e-300)
        dependent = linalg.dependent_columns(gram)
        np.maximum.at(rounding, self.index[dependent], 1e-11 * gram.diagonal()[dependent])
        floor = np.log(rounding[:-1])
        if self.constraints is not None:  # Rougher fits are slow, and barely differ.
            lower = np.maximum(lower, start - 20)
        return Range(
            start, rough, np.maximum(lower, floor), reference, np.maximum(lower - 18, floor)
        )


class NormalEquations:
    """The minimum of a `Quadratic` plus the penalties, under the constraints."""

    def __init__(
        self, quadratic: Quadratic, penalties: Penalties, log_alpha: Array, floor: float = 0.0
    ) -> None:
        self.quadratic, self.penalties = quadratic, penalties
        self.alpha = penalties.diagonal(log_alpha)
        matrix = quadratic.gram.copy()
        matrix.flat[:: len(matrix) + 1] += self.alpha
        self.factor = linalg.cholesky(matrix, overwrite=True)
        self.step = linalg.solve(self.factor, quadratic.score - self.alpha * quadratic.base)
        self.active: Array | None = None
        if penalties.constraints is not None:
            push, self.active = penalties.constraints.enforce(
                self.factor, quadratic.base + self.step
            )
            self.step += push
        self.coefficients = quadratic.base + self.step
        # What is taken from cross-products cancels, down to the rounding of the loss.
        self._floor = floor + 1e-14 * abs(quadratic.loss)

    @cached_property
    def inverse(self) -> Array:
        """``V``, the posterior covariance if no constraint were there."""
        return linalg.inverse(self.factor)

    @cached_property
    def _blocked(self) -> Array | None:
        """``B`` such that the active constraints take ``B B'`` away from ``V``."""
        if self.active is None or not self.active.size:
            return None
        normals = np.linalg.qr(self.active)[0]
        return solve_triangular(self.factor, normals, lower=True, trans="T")

    @cached_property
    def response(self) -> Array:
        """How the coefficients respond to the score, with the active constraints held."""
        if self._blocked is None:
            return self.inverse
        return self.inverse - self._blocked @ self._blocked.T

    def respond(self, right: Array) -> Array:
        """Return ``response @ right`` without the inverse."""
        result = linalg.solve(self.factor, right)
        if self._blocked is not None:
            result = result - self._blocked @ (self._blocked.T @ right)
        return result

    @cached_property
    def rss(self) -> float:
        q, step = self.quadratic, self.step
        rss = q.loss - float(step @ (2 * q.score - q.gram @ step))
        return max(rss, 0) + self._floor

    @property
    def penalty(self) -> float:
        return float(self.alpha @ self.coefficients**2)

    @property
    def pss(self) -> float:
        return self.rss + self.penalty

    @cached_property
    def coefficient_edf(self) -> Array:
        """The diagonal of ``response @ gram``. Active constraints count against it."""
        edf: Array = 1 - self.alpha * self.response.diagonal()
        if self._blocked is not None:
            pulled = self.factor @ (self.factor.T @ self._blocked)
            edf -= (pulled * self._blocked).sum(axis=1)
        return edf

    @property
    def edf(self) -> float:
        return float(self.coefficient_edf.sum())

    def basis_use(self) -> BasisUse:
        variance = self.inverse.diagonal()
        used = np.maximum(1 - self.alpha * variance, 1e-12)
        squared_z = self.coefficients**2 / (variance * used)
        counts = self.penalties.sums(np.ones(len(used)))
        roughest, n_roughest = np.zeros(self.penalties.count), counts // 3 + 1
        for penalty in np.flatnonzero(counts):
            own = np.flatnonzero(self.penalties.index == penalty)
            order = np.argsort(self.quadratic.gram.diagonal()[own])
            roughest[penalty] = squared_z[own[order[: int(n_roughest[penalty])]]].mean()
        return BasisUse(self.penalties.sums(used) / np.maximum(counts, 1), roughest, n_roughest)

    @property
    def penalized_log_det(self) -> float:
        """``log det(G + S) - log det+(S)``."""
        penalized = self.alpha[self.penalties.index != FREE]
        return linalg.log_determinant(self.factor) - float(np.log(penalized).sum())

    def slope_through_coefficients(self, pull: Array) -> Array:
        """Return the gradient in ``log(alpha)`` from the one in the coefficients."""
        return -self.penalties.sums(self.respond(pull) * self.alpha * self.coefficients)


class Derivatives:
    """The jets of `NormalEquations` in ``log(alpha)``, for a fixed `Quadratic`."""

    def __init__(self, equations: NormalEquations, null_log_det: float = 0.0) -> None:
        self.equations, self.penalties = equations, equations.penalties
        self.null_log_det = null_log_det
        self._root = np.sqrt(equations.alpha)
        self._scaled = self._root * equations.coefficients

    def _scale(self, matrix: Array) -> Array:
        scaled: Array = matrix * self._root
        scaled *= self._root[:, None]
        return scaled

    @cached_property
    def _m(self) -> Array:
        return self._scale(self.equations.response)

    @cached_property
    def _moves(self) -> Array:
        """Minus the derivatives of the scaled coefficients."""
        return self.penalties.row_sums(self._scaled[:, None] * self._m).T

    def _against_moves(self, vector: Array) -> Array:
        """Multiply each penalty's part of a vector by each move."""
        return self.penalties.row_sums(vector[:, None] * self._moves)

    @property
    def pss(self) -> Jet:
        gradient = self.penalties.sums(self._scaled**2)
        hessian = np.diag(gradient) - 2 * self._against_moves(self._scaled)
        return Jet(self.equations.pss, gradient, hessian)

    @property
    def rss(self) -> Jet:
        moves = self._moves
        total = moves.sum(axis=1)
        gradient = 2 * self.penalties.sums(total * self._scaled)
        mixed = self._against_moves(total)
        hessian = 2 * (self._against_moves(self._scaled) - moves.T @ moves - mixed - mixed.T)
        return Jet(self.equations.rss, gradient, hessian + np.diag(gradient))

    @property
    def log_det(self) -> Jet:
        equations = self.equations
        m = self._m if equations.active is None else self._scale(equations.inverse)
        gradient = self.penalties.sums(m.diagonal() - 1)
        hessian = np.diag(self.penalties.sums(m.diagonal())) - self.penalties.block_sums(m * m)
        return Jet(equations.penalized_log_det - self.null_log_det, gradient, hessian)

    @property
    def edf(self) -> Jet:
        m = self._m
        with blas_threads_for(len(m)):
            remainder = m - m @ m.T
        gradient = -self.penalties.sums(remainder.diagonal())
        hessian = 2 * self.penalties.block_sums(m * remainder) + np.diag(gradient)
        return Jet(self.equations.edf, gradient, hessian)
