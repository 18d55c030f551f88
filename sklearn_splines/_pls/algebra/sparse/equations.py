"""The normal equations where only some entries of the inverse are known."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...._typing import Array
from ...reports import BasisUse
from ..normal_equations import NormalEquations, basis_use
from .bordered import BorderedCholesky, SelectedEntries
from .penalties import SparsePenalties


class SparseEquations(NormalEquations):
    """Traces are taken against ``G`` where they can be, since those against ``S`` cancel."""

    penalties: SparsePenalties
    factor: BorderedCholesky

    @cached_property
    def coefficient_edf(self) -> Array:
        return self.quadratic.gram.diagonal_with(self.inverse)

    def basis_use(self) -> BasisUse:
        penalties, gram, k = self.penalties, self.quadratic.gram, self.penalties.n_dense
        use = basis_use(
            penalties.dense, self.weights[:k], self.factor, self.coefficients[:k], gram.corner
        )
        has_rows = gram.diagonal()[k:] > 0
        for prior in penalties.priors:
            share = self.coefficient_edf[k:][prior.rows].sum() / max(
                has_rows[prior.rows].sum(), 1
            )
            use.share[list(prior.part.penalties)] = share
        return use

    def slope_through_coefficients(self, pull: Array) -> Array:
        return -self.respond(pull) @ self.penalties.each(self.weights, self.coefficients)

    def by_penalty(self, diagonal: Array, matrix: SelectedEntries, less: Any = None) -> Array:
        """Return each ``trace(S_k @ matrix)``, given the diagonal of ``matrix @ S``.

        Only penalties that overlap need more than that. ``less(prior)`` is taken from theirs.
        """
        penalties, k = self.penalties, self.penalties.n_dense
        alphas, traces = penalties.alphas(self.weights), np.zeros(len(penalties.owners))
        for prior in penalties.priors:
            first, *others = range(prior.pieces.start, prior.pieces.stop)
            for piece in others:
                low_rank = np.vdot(
                    matrix.left[k:], penalties.matrices[piece] @ matrix.right[k:]
                )
                traces[piece] = (
                    penalties.sparse_traces(self.weights, matrix.values)[piece]
                    + alphas[piece] * low_rank
                )
                traces[piece] -= less(prior)[piece - first] if less else 0
            traces[first] = diagonal[k:][prior.rows].sum() - traces[others].sum()
        return penalties.sums(np.append(diagonal[:k], traces))

    def sandwich(self, matrix: Any) -> SelectedEntries:
        return self.factor.sandwich(matrix)

    def slope_through_response(self, pull: Any, sandwich: Any = None) -> Array:
        sandwich = sandwich or self.sandwich(pull)
        diagonal = pull.diagonal_with(self.inverse) - self.quadratic.gram.diagonal_with(
            sandwich
        )
        return -self.by_penalty(diagonal, sandwich)

    @cached_property
    def sampling_covariance(self) -> SelectedEntries:
        """``V G V``"""
        return self.sandwich(self.quadratic.gram)

    @property
    def shrunk_response(self) -> SelectedEntries:
        return self.inverse - self.sampling_covariance
