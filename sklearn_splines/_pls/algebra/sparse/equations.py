"""The normal equations where only some entries of the inverse are known."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...._typing import Array
from ...reports import BasisUse
from ..normal_equations import NormalEquations, basis_use
from .bordered import BorderedCholesky, SelectedEntries
from .penalties import SparsePenalties, SparsePrior


class SparseEquations(NormalEquations):
    """Traces are taken against ``G`` where they can be, since those against ``S`` cancel."""

    penalties: SparsePenalties
    factor: BorderedCholesky

    @cached_property
    def _gram_times_root(self) -> Array:
        return self.quadratic.gram @ self.inverse.right

    def _times_root(self, matrix: Any) -> Array:
        """Multiply by the dense part of the inverse's root, which all the traces need."""
        is_gram = matrix is self.quadratic.gram
        return self._gram_times_root if is_gram else matrix @ self.inverse.right

    @cached_property
    def coefficient_edf(self) -> Array:
        return self.quadratic.gram.diagonal_with(self.inverse, self._gram_times_root)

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

    def overlapping_traces(self, prior: SparsePrior, matrix: SelectedEntries) -> Array:
        """Return ``trace(S_k @ matrix)`` for all of a part's penalties but its first."""
        penalties, k = self.penalties, self.penalties.n_dense
        others = slice(prior.pieces.start + 1, prior.pieces.stop)
        if others.start == others.stop:
            return np.zeros(0)
        low_rank = [
            np.vdot(matrix.left[k:], own @ matrix.right[k:])
            for own in penalties.matrices[others]
        ]
        traces = penalties.sparse_traces(self.weights, matrix.values)
        return traces[others] + penalties.alphas(self.weights)[others] * low_rank

    def by_penalty(self, diagonal: Array, others: Sequence[Array]) -> Array:
        """Return each ``trace(S_k @ M)``, from the diagonal of ``M @ S`` and those others."""
        k = self.penalties.n_dense
        pairs = zip(self.penalties.priors, others, strict=True)
        traces = [
            np.append(diagonal[k:][prior.rows].sum() - own.sum(), own) for prior, own in pairs
        ]
        return self.penalties.sums(np.concatenate([diagonal[:k], *traces]))

    def sandwich(self, matrix: Any) -> SelectedEntries:
        return self.factor.sandwich(matrix, self._times_root(matrix))

    def slope_through_response(self, pull: Any, sandwich: Any = None) -> Array:
        sandwich = sandwich or self.sandwich(pull)
        diagonal = pull.diagonal_with(self.inverse, self._times_root(pull))
        diagonal -= self.quadratic.gram.diagonal_with(sandwich, self._gram_times_root)
        others = [self.overlapping_traces(prior, sandwich) for prior in self.penalties.priors]
        return -self.by_penalty(diagonal, others)

    @cached_property
    def sampling_covariance(self) -> SelectedEntries:
        """``V G V``"""
        return self.sandwich(self.quadratic.gram)

    @property
    def shrunk_response(self) -> SelectedEntries:
        return self.inverse - self.sampling_covariance
