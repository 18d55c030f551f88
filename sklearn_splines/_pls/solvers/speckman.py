"""Speckman's partial spline (Green and Silverman 1994, section 4.9), over any solver.

With ``S`` the smoother of all other components, the linear coefficients come from
regressing ``(I - S) y`` on ``(I - S) X``.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import Array
from ..algebra.dense import independent_columns, square_root
from ..algebra.factorization import DenseCholesky
from ..interface import LinearFit, LinearSolver, SearchHints
from ..problem import Columns, Curve, Need, Part, Problem, Process, keep_columns
from ..reports import MIN_RESIDUAL_SHARE, BasisUse, rounding_floor
from ..solution import Query, Solution, combine, evaluate_all, flat_rows
from .choice import register, solver_for


@register(cost=3)
class SpeckmanSolver(LinearSolver):
    """The method has no likelihood, so ``pss`` and ``log_det`` are the penalized fit's."""

    component_types = (Columns, Process, Curve)
    supports = Need.PARTIALLING
    hints = SearchHints(grid_step=2.0, has_derivatives=False)

    @classmethod
    def takes(cls, component_types: Collection[type], needs: Need) -> bool:
        return Need.PARTIALLING in needs and super().takes(component_types, needs)

    def __init__(self, problem: Problem) -> None:
        lines, problem = problem.partialled_terms or (), replace(problem, partialled_terms=None)
        parts, rest = [], []
        for part in problem.components:
            if isinstance(part, Columns) and part.term in lines and part.is_free[0]:
                parts.append(part)
            else:
                rest.append(part)
        self.penalized = solver_for(problem)
        self.smoother = solver_for(replace(problem, components=rest))
        self.n_rows, self.null_dim = self.penalized.n_rows, self.penalized.null_dim
        self.data, self.range = problem.data, self.penalized.range
        self.rows = rows = problem.data.rows
        self.floor = rounding_floor(rows.y, problem.data.total_weight)

        columns = evaluate_all(parts, rows.X, Query())
        keep = np.zeros(0, bool)
        if parts:
            left = self.smoother.fit(self.range.infinity).residuals(columns)
            keep = independent_columns(left.T * rows.weight @ left, rows.weight @ columns**2)
        self.parts, self.columns = keep_columns(parts, keep), columns[:, keep]

    @property
    def null_log_det(self) -> float:
        return self.penalized.null_log_det

    def fit(self, log_alpha: Array) -> SpeckmanFit:
        return SpeckmanFit(self, log_alpha)


class SpeckmanFit(LinearFit):
    """With ``R = (I - S) X``, the influence matrix is ``S + R inv(R'W R) R'W (I - S)``."""

    solver: SpeckmanSolver

    def __init__(self, solver: SpeckmanSolver, log_alpha: Array) -> None:
        self.solver, self.weight = solver, solver.rows.weight
        self.smooth = solver.smoother.fit(log_alpha)
        self.penalized = solver.penalized.fit(log_alpha)
        # These are the linear columns after one and after two applications of I - S.
        self.once = self.twice = solver.columns
        if solver.parts:
            self.once = self.smooth.residuals(solver.columns)
            self.twice = self.smooth.residuals(self.once)
        self.inverse = DenseCholesky(self.once.T * self.weight @ self.once).inverse

    def _coefficients(self, responses: Array) -> Array:
        return self.inverse @ (self.twice.T * self.weight @ responses)

    def residuals(self, responses: Array) -> Array:
        return self.smooth.residuals(responses) - self.once @ self._coefficients(responses)

    def residual_share(self) -> Array:
        linear = (self.once @ self.inverse * self.twice).sum(axis=1)
        return self.smooth.residual_share() - self.weight * linear

    @cached_property
    def _residual(self) -> Array:
        return self.residuals(self.solver.rows.y[:, None])[:, 0]

    def loss_on(self, weight: Array) -> float:
        return float(weight @ self._residual**2) + self.solver.floor

    @property
    def rss(self) -> float:
        return self.loss_on(self.weight)

    @property
    def holdout(self) -> float:
        return self.loss_on(
            self.weight / np.maximum(self.residual_share(), MIN_RESIDUAL_SHARE) ** 2
        )

    @property
    def edf(self) -> float:
        return float((1 - self.residual_share()).sum())

    @property
    def pss(self) -> float:
        return self.penalized.pss

    @property
    def log_det(self) -> float:
        return self.penalized.log_det

    def basis_use(self) -> BasisUse | None:
        return self.penalized.basis_use()

    def term_edf(self, n_terms: int) -> Array:
        edf = self.smooth.term_edf(n_terms)
        terms = [part.term for part in self.solver.parts for _ in range(part.span.size)]
        np.add.at(edf, np.array(terms, int), self._coefficients(self.once).diagonal())
        return edf

    def solution(self) -> SpeckmanSolution:
        return replace(
            self.solution_for(self.solver.rows.y), penalized=self.penalized.solution()
        )

    def solution_for(self, response: Array) -> SpeckmanSolution:
        columns, coefficients = self.solver.columns, self._coefficients(response)
        return SpeckmanSolution(
            self.smooth.solution_for(response - columns @ coefficients),
            [self.smooth.solution_for(column) for column in columns.T],
            self.solver.parts,
            coefficients,
            self.inverse @ (self.twice.T * self.weight @ self.twice) @ self.inverse,
        )


@dataclass(frozen=True)
class SpeckmanSolution(Solution):
    """A smooth of the partial residuals, plus coefficients with a sampling covariance."""

    smooth: Solution
    smoothed_columns: Sequence[Solution]
    parts: Sequence[Part]
    coefficients: Array
    covariance: Array
    penalized: Solution | None = None  # The method has no likelihood, so tests use this one's.

    def breaks(self, term: int) -> Array | None:
        return self.smooth.breaks(term)

    def _loadings(self, X: Array, query: Query) -> Array:
        loadings = evaluate_all(self.parts, X, query)
        for k, smoothed in enumerate(self.smoothed_columns):
            loadings[:, k] -= smoothed.mean(X, query)[:, 0]
        return loadings

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        linear = evaluate_all(self.parts, X, query) @ self.coefficients
        return self.smooth.mean(X, query, n_jobs) + linear[:, None]

    def variance(self, X: Array, query: Query) -> Array:
        loadings = self._loadings(X, query)
        linear = (loadings @ self.covariance * loadings).sum(axis=1)
        return self.smooth.variance(X, query) + linear[:, None, None]

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        loadings = combine(self._loadings(flat_rows(X), query), weights)
        linear = (loadings @ self.covariance * loadings).sum(axis=1)
        return self.smooth.combined_variance(X, weights, query) + linear[:, None, None]

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        normal = rng.standard_normal((len(self.covariance), n_draws))
        linear = self._loadings(X, Query()) @ square_root(self.covariance) @ normal
        return self.smooth.deviations(X, n_draws, rng) + linear[:, None, :]
