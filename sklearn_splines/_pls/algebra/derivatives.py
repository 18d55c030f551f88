"""The derivatives of the normal equations' quantities in ``log(alpha)``.

With ``S = R' W R`` and ``V = inv(G + S)``, all of them are sums over blocks of the one
matrix ``M = sqrt(W) R V R' sqrt(W)``.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._support import blas_threads_for
from ..._typing import Array
from ..jets import Jet
from ..tuning import ALWAYS_ACTIVE, LEAST_USE
from .diagonal_block import DiagonalBlockCholesky, DiagonalPlusLowRank
from .normal_equations import NormalEquations


class Derivatives:
    """The jets of `NormalEquations` in ``log(alpha)``, for a fixed `Quadratic`."""

    def __init__(self, equations: NormalEquations, null_log_det: float = 0.0) -> None:
        self.equations, self.penalties = equations, equations.penalties
        self.null_log_det = null_log_det
        contrasts = self.penalties.contrasts(equations.coefficients)
        self._scaled = np.sqrt(equations.weights) * contrasts

    @cached_property
    def _m(self) -> Array:
        return self.penalties.scaled(self.equations.weights, self.equations.response)

    @cached_property
    def _moves(self) -> Array:
        """Minus the derivatives of the scaled contrasts, a column for each penalty."""
        return self.penalties.row_sums(self._m, self._scaled).T

    def _against_moves(self, vector: Array) -> Array:
        """Multiply each penalty's part of a vector by each move."""
        return self.penalties.row_sums(self._moves, vector)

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

    def _log_determinant_slopes(self) -> tuple[Array, Array]:
        equations, penalties = self.equations, self.penalties
        # The determinant is that of the free problem, whatever constraints are active.
        is_free = equations.response is equations.inverse
        m = self._m if is_free else penalties.scaled(equations.weights, equations.inverse)
        return penalties.log_determinant_slopes(m)

    @property
    def log_det(self) -> Jet:
        equations, penalties = self.equations, self.penalties
        whole = Jet(equations.factor.log_determinant, *self._log_determinant_slopes())
        return (
            whole + penalties.log_determinant_jet(equations.weights) * -1 + -self.null_log_det
        )

    @property
    def edf(self) -> Jet:
        penalties, used = self.penalties, -self._m
        used.flat[:: len(used) + 1] += 1
        # Contrasts that are all but shrunk away add nothing to the term of the third order.
        count = max(np.count_nonzero(used.diagonal() > LEAST_USE), ALWAYS_ACTIVE)
        active = (-used.diagonal()).argsort()[:count]
        inner = used.take(active, axis=0).take(active, axis=1)
        with blas_threads_for(len(inner)):
            inner *= inner @ inner.T
        gradient = -penalties.sums(used.diagonal() - np.einsum("ij,ij->i", used, used))
        bend = penalties.block_sums(inner, active) - penalties.block_sums(
            np.square(used, out=used)
        )
        return Jet(self.equations.edf, gradient, 2 * bend - np.diag(gradient))


class LowRankDerivatives(Derivatives):
    """The same sums, where ``R`` is the identity and ``M`` is a diagonal plus a low rank."""

    @cached_property
    def _compact_m(self) -> DiagonalPlusLowRank:
        factor, weights = self.equations.factor, self.equations.weights
        assert isinstance(factor, DiagonalBlockCholesky)
        root = np.sqrt(weights)[:, None] * factor.compact_inverse.left
        return DiagonalPlusLowRank(weights * factor.compact_inverse.values, root, root)

    @cached_property
    def _moves(self) -> Array:
        return self._compact_m @ (self.penalties.members * self._scaled).T

    def _log_determinant_slopes(self) -> tuple[Array, Array]:
        m = self._compact_m
        gradient = self.penalties.sums(m.diagonal())
        return gradient, np.diag(gradient) - m.block_sums(m, self.penalties.members)

    @property
    def edf(self) -> Jet:
        m, members = self._compact_m, self.penalties.members
        used = DiagonalPlusLowRank(1 - m.values, -m.left, m.right)
        square = used.squared()
        gradient = -self.penalties.sums(used.diagonal() - square.diagonal())
        bend = used.block_sums(square, members) - used.block_sums(used, members)
        return Jet(self.equations.edf, gradient, 2 * bend - np.diag(gradient))
