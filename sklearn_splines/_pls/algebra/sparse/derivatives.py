"""The derivatives of the sparse equations' quantities in ``log(alpha)``.

The Hessians of traces would need the whole inverse, so between two sparse penalties they are
estimated from seeded random vectors (Wahba 1990, section 11.2). Gradients are exact, but for
the one between two large penalties that overlap.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...._typing import Array
from ...jets import Jet
from ...tuning import DIAGONAL_PROBE_NUMBERS, EXACT_OVERLAP_WORK, PROBE_NUMBERS, PROBES
from .equations import SparseEquations
from .penalties import SparsePrior


class SparseDerivatives:
    """The jets of `SparseEquations`, for a fixed `Quadratic`."""

    def __init__(self, equations: SparseEquations, null_log_det: float = 0.0) -> None:
        self.equations = equations
        self.penalties = equations.penalties
        self.factor = equations.factor
        self.null_log_det, self.n_dense = null_log_det, equations.penalties.n_dense
        self.alphas = self.penalties.alphas(equations.weights)
        self._pulls = self.penalties.each(equations.weights, equations.coefficients)

    @cached_property
    def _moves(self) -> Array:
        """Minus the derivatives of the coefficients, a column for each penalty."""
        return self.factor.solve(self._pulls)

    @property
    def pss(self) -> Jet:
        gradient = self.equations.coefficients @ self._pulls
        return Jet(
            self.equations.pss, gradient, np.diag(gradient) - 2 * self._pulls.T @ self._moves
        )

    @property
    def rss(self) -> Jet:
        equations, moves = self.equations, self._moves
        gradient = 2 * self._pulls.sum(axis=1) @ moves
        mixed = self.penalties.each(equations.weights, moves.sum(axis=1)).T @ moves
        hessian = 2 * (moves.T @ (equations.quadratic.gram @ moves) - mixed - mixed.T)
        return Jet(equations.rss, gradient, hessian + np.diag(gradient))

    @cached_property
    def _probes(self) -> Array:
        """Columns whose outer products sum to about the identity."""
        n = len(self.equations.coefficients)
        is_diagonal = all(
            matrix.nnz <= p.part.span.size
            for p in self.penalties.priors
            for matrix in p.part.matrices
        )
        count = int(
            np.clip((DIAGONAL_PROBE_NUMBERS if is_diagonal else PROBE_NUMBERS) / n, *PROBES)
        )
        if n <= count:
            return np.eye(n)
        return (2.0 * np.random.default_rng(0).integers(0, 2, (n, count)) - 1) / np.sqrt(count)

    @cached_property
    def _whitened(self) -> list[Array]:
        """``inv(L) @ S_k @ inv(L.T)`` times the probes, for each sparse matrix."""
        draws, k = self.factor.backward(self._probes), self.n_dense
        return [
            self.factor.forward(np.vstack([0 * draws[:k], alpha * (matrix @ draws[k:])]))
            for alpha, matrix in zip(self.alphas, self.penalties.matrices, strict=True)
        ]

    @cached_property
    def _dense_columns(self) -> Array:
        """The columns of ``V`` for penalized dense coefficients, times their weights' roots."""
        root, weights = self.equations.inverse.right, self.equations.weights[: self.n_dense]
        return root @ (root[: self.n_dense].T * np.sqrt(weights))[:, weights > 0]

    def _pair_sums(self, other_columns: Array, between_sparse: Array) -> Array:
        """Return each ``trace(S_j V S_k B)``, given `_dense_columns` for ``B``."""
        penalties, k, columns = self.penalties, self.n_dense, self._dense_columns
        weights = self.equations.weights
        own, count = np.flatnonzero(weights[:k]), len(weights)
        pairs = np.zeros((count, count))
        pairs[:k, own] = weights[:k, None] * columns[:k] * other_columns[:k]
        for piece, matrix in enumerate(penalties.matrices, start=k):
            forms = np.einsum("ij,ij->j", columns[k:], matrix @ other_columns[k:])
            pairs[piece, own] = pairs[own, piece] = weights[piece] * forms
        pairs[k:, k:] = between_sparse
        sums = penalties.block_sums(pairs)
        return (sums + sums.T) / 2

    def _of_overlapping(self, prior: SparsePrior) -> tuple[float, Array, Array]:
        """Return the log-determinant of a part's penalties, some slopes, and its Hessian.

        The slopes are those of the whole ``log_det``, in all of the penalties but the first.
        """
        alphas = self.alphas[prior.pieces]
        factor, probes = prior.factor(alphas), self._probes[self.n_dense :][prior.rows]
        # These are the probes of ``G + S`` too, so most of the two estimates' errors cancel.
        draws = factor.backward(probes)
        pairs = zip(alphas, prior.part.matrices, strict=True)
        whitened = [factor.forward(alpha * (matrix @ draws)) for alpha, matrix in pairs]
        if prior.pattern.elimination.work < EXACT_OVERLAP_WORK:
            whole = self.equations.overlapping_traces(prior, self.equations.inverse)
            own = alphas * (prior.values @ factor.inverse)
        else:
            whole = _products([self._probes], self._whitened[prior.pieces])[0, 1:]
            own = _products([probes], whitened)[0]
        return factor.log_determinant, whole - own[1:], _log_determinant_bend(probes, whitened)

    @property
    def log_det(self) -> Jet:
        equations, penalties, k = self.equations, self.penalties, self.n_dense
        between = _log_determinant_bend(self._probes, self._whitened)
        value = self.factor.log_determinant - self.null_log_det
        value -= penalties.dense.log_determinant(equations.weights[:k])
        slopes = [np.zeros(0)] * len(penalties.priors)
        for j, prior in enumerate(penalties.priors):
            if len(prior.part.matrices) == 1:
                value -= prior.log_determinant(self.alphas[prior.pieces])
            else:
                own, slopes[j], bend = self._of_overlapping(prior)
                value -= own
                between[prior.pieces, prior.pieces] -= bend
        edf = equations.coefficient_edf
        gradient = equations.by_penalty(-edf, slopes)
        hessian = -self._pair_sums(self._dense_columns, -between)
        return Jet(value, gradient, hessian + np.diag(penalties.dense.sums(1 - edf[:k])))

    @property
    def edf(self) -> Jet:
        equations, gram = self.equations, self.equations.quadratic.gram
        gradient = equations.slope_through_response(gram, equations.sampling_covariance)
        moved = list(map(self.factor.backward, self._whitened))
        between = _products(moved, [gram @ each for each in moved])
        columns = self.factor.solve(gram @ self._dense_columns)
        return Jet(
            equations.edf, gradient, np.diag(gradient) + 2 * self._pair_sums(columns, between)
        )


def _products(left: list[Array], right: list[Array]) -> Array:
    return np.array([[np.vdot(a, b) for b in right] for a in left]).reshape(
        len(left), len(right)
    )


def _log_determinant_bend(probes: Array, whitened: list[Array]) -> Array:
    return np.diag(_products([probes], whitened)[0]) - _products(whitened, whitened)
