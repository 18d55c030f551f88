"""A fitted model as a design matrix, its coefficients and their covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array, hstack

from .._inference import in_basis
from .._pls import BasisSolution, Query, SparseSolution, SpeckmanSolution, evaluate_all
from .._typing import Array
from .fitted import FittedModel, Sums


@dataclass(frozen=True)
class LinearForm:
    """With ``is_widened``, its covariance counts the uncertainty of lambda, as intervals do.

    That covariance is of the coefficients taken by predictor. It is only ever multiplied, since
    a sparse model's, or that of many classes, can be too large to be written out.
    """

    model: FittedModel
    is_widened: bool

    @cached_property
    def _basis(self) -> BasisSolution:
        inference = self.model.inference
        if self.model.diagnostics.n_given is None and inference.basis is not inference.solution:
            raise ValueError(
                "An exact fit from the first release has no matrices. Fit it again."
            )
        if isinstance(inference.solution, SpeckmanSolution):
            return _speckman_basis(inference.solution, inference.n_knots)
        basis = inference.widened_basis.solution if self.is_widened else inference.basis
        assert isinstance(basis, BasisSolution)
        return basis

    @property
    def terms(self) -> Array:
        """The term of each column."""
        if not isinstance(basis := self._basis, SparseSolution):
            return basis.terms
        own = np.array([part.term for part in basis.sparse.parts])
        return np.r_[basis.terms, own[basis.sparse.part_of_column]]

    @property
    def coefficients(self) -> Array:
        """They have a column for each predictor."""
        if not isinstance(basis := self._basis, SparseSolution):
            return basis.coefficients
        return np.vstack([basis.coefficients, basis.sparse.coefficients[:, None]])

    def design(self, X: Array, query: Query) -> Any:
        inside, factor, query = self.model.sums_inside(Sums.of_rows(X, query))
        dense = evaluate_all(self._basis.parts, inside[:, 0], query) * factor
        if not isinstance(self._basis, SparseSolution):
            return dense
        own = self._basis.sparse.design(inside[:, 0], query) * factor
        return csr_array(hstack([csr_array(dense), own]))

    def covariance_times(self, right: Array) -> Array:
        basis, model = self._basis, self.model
        dispersion = model.inference.noise[0] if self.is_widened else model.dispersion
        dispersion = dispersion if model.dispersion_df > 0 else np.nan
        if not isinstance(basis, SparseSolution):
            return dispersion * basis.covariance_times(right)
        (dense, own), sparse = np.split(right, [len(basis.covariance)]), basis.sparse
        shared = basis.covariance @ (dense - sparse.slopes.T @ own)
        own = sparse.factor.solve(np.array(own, order="C")) - sparse.slopes @ shared
        return dispersion * np.vstack([shared, own])


def _speckman_basis(solution: SpeckmanSolution, n_knots: int) -> BasisSolution:
    """The smooth falls by that of each column as the column's coefficient rises."""
    smooth, *columns = (
        in_basis(each, n_knots)[0] for each in (solution.smooth, *solution.smoothed_columns)
    )
    slopes = np.hstack([smooth.coefficients[:, :0], *(each.coefficients for each in columns)])
    loadings = np.vstack([-slopes, np.eye(len(columns))])
    covariance = block_diag(smooth.covariance, 0 * solution.covariance)
    return replace(
        smooth,
        parts=[*smooth.parts, *solution.parts],
        coefficients=np.vstack([smooth.coefficients, solution.coefficients[:, None]]),
        covariance=covariance + loadings @ solution.covariance @ loadings.T,
    )
