"""The state-space solver: one exact curve plus unpenalized columns, in O(n)."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._typing import Array
from . import linalg
from .curve_solution import CurveSolution
from .problem import INTERCEPT, Columns, Curve, Problem, Query, evaluate_all, keep_columns
from .report import MIN_RESIDUAL_SHARE, LinearFit, Range, Report, Solver, rounding_floor
from .smoother import NO_DATA, Smoothed, Smoother

# edf and rss are slopes of log_det and pss in log(alpha), taken across two lanes.
_HALF_STEP = 5e-4


class StateSpaceSolver(Solver):
    """Solves for the columns' coefficients directly (Green and Silverman 1994, 4.3.5)."""

    has_derivatives = False

    def __init__(self, problem: Problem) -> None:
        (self.curve,) = (c for c in problem.components if isinstance(c, Curve))
        rows = problem.data.rows
        self.n_rows, self.total_weight = problem.data.n_rows, problem.data.total_weight
        x = np.ascontiguousarray(rows.X[:, self.curve.feature])
        self.sorting = np.argsort(x)
        weight = rows.weight
        self.weight = weight if weight.min() == weight.max() else weight[self.sorting]
        noise = 1 / np.maximum(self.weight, 1 / NO_DATA)
        self.smoother = Smoother(
            x.take(self.sorting) / self.curve.unit, noise, self.curve.order
        )
        self.y = rows.y.take(self.sorting)
        self.floor = rounding_floor(rows.y, self.total_weight)

        self.parts = [
            part
            for part in problem.components
            if isinstance(part, Columns) and part.term != INTERCEPT
        ]
        self.columns = np.empty((len(x), 0))
        if self.parts:
            columns = evaluate_all(self.parts, rows.X, Query())[self.sorting]
            beyond_polynomials = self.smoother.cross_products(columns, np.zeros(1))[0]
            keep = linalg.independent_columns(beyond_polynomials[0], self.weight @ columns**2)
            self.parts, self.columns = keep_columns(self.parts, keep), columns[:, keep]
        self.null_dim = self.curve.order + self.columns.shape[1]
        self.range = self._find_range()
        self.grid_step = 1.0 if len(x) < 5000 else 4.0

    def _find_range(self) -> Range:
        x, power = self.smoother.x, 2 * self.curve.order - 1
        gaps = np.diff(x)
        gaps = gaps[gaps > 0]
        weight = self.weight[self.weight > 0]
        span = np.log(x[-1] - x[0])
        reference = np.log(self.total_weight / np.pi ** (power + 1)) + power * span
        typical = np.log(_rough_median(weight)) + power * np.log(_rough_median(gaps))
        lower = max(typical - (power + 1) * np.log(np.pi) - 8, -290)
        smallest = np.log(weight.min()) + power * np.log(gaps.min())
        zero = max(min(smallest, lower) - 45, -300)
        return Range(*np.array([[reference - 4], [lower], [reference], [zero]]))

    def mean_of(self, values: Array) -> Array:
        return np.einsum("i,i...", self.weight, values) / self.total_weight

    def sums(self, signal: Array) -> tuple[Array, Array]:
        """Return ``pss``, and ``log_det`` up to a constant, for each signal variance."""
        data = np.column_stack([self.columns, self.y - self.mean_of(self.y)])
        cross, log_det = self.smoother.cross_products(data, signal)
        pss = cross[:, -1, -1]
        if self.parts:
            for k, matrix in enumerate(cross):
                factor = linalg.cholesky(matrix[:-1, :-1])
                pss[k] -= matrix[-1, :-1] @ linalg.solve(factor, matrix[-1, :-1])
                log_det[k] += linalg.log_determinant(factor)
        return np.maximum(pss, 1e-300), log_det

    @cached_property
    def null_log_det(self) -> float:
        return float(self.sums(np.zeros(1))[1][0])

    def fit(self, log_alpha: Array) -> StateSpaceFit:
        return StateSpaceFit(self, float(np.exp(-self.range.clip(log_alpha)[0])))

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        if holdout:
            return super().scan(log_alphas, holdout)
        pairs = log_alphas + np.array([-_HALF_STEP, _HALF_STEP])
        pss, log_det = (a.reshape(-1, 2).T for a in self.sums(np.exp(-pairs.ravel())))
        middle = np.sqrt(pss[0]) * np.sqrt(pss[1])
        penalty_share = np.log(pss[1] / pss[0]) / (2 * _HALF_STEP)
        return Report(
            rss=middle * np.clip(1 - penalty_share, 0, 1) + self.floor,
            pss=middle + self.floor,
            edf=self.null_dim + (log_det[0] - log_det[1]) / (2 * _HALF_STEP),
            log_det=(log_det[0] + log_det[1]) / 2 - self.null_log_det,
        )


class StateSpaceFit(LinearFit):
    """The state-space solver's fit. Its private arrays are in the order of x."""

    def __init__(self, solver: StateSpaceSolver, signal: float) -> None:
        self.solver, self.signal = solver, signal

    @cached_property
    def _column_residuals(self) -> Array:
        residuals = np.empty_like(self.solver.columns)
        for k, column in enumerate(self.solver.columns.T):
            residuals[:, k] = self.solver.smoother.smooth(column, self.signal).residual
        return residuals

    @cached_property
    def _column_factor(self) -> Array:
        solver = self.solver
        if not solver.parts:
            return np.empty((0, 0))
        cross, _ = solver.smoother.cross_products(solver.columns, np.array([self.signal]))
        return linalg.cholesky(cross[0])

    def _solve(self, y: Array) -> tuple[Array, Smoothed]:
        """Return the columns' coefficients, and the smooth of the rest about its mean."""
        solver = self.solver
        y = y - solver.mean_of(y)
        coefficients = np.zeros(0)
        if solver.parts:
            right = (solver.weight * y) @ self._column_residuals
            coefficients = linalg.solve(self._column_factor, right)
            y -= (solver.columns - solver.mean_of(solver.columns)) @ coefficients
        return coefficients, solver.smoother.smooth(y, self.signal)

    @cached_property
    def _solved(self) -> tuple[Array, Smoothed]:
        return self._solve(self.solver.y)

    @cached_property
    def _share(self) -> Array:
        share = self._solved[1].residual_share
        if not self.solver.parts:
            return share
        residuals = self._column_residuals
        leverage = (residuals @ linalg.inverse(self._column_factor) * residuals).sum(1)
        return np.maximum(share - self.solver.weight * leverage, 0)

    def _sum_of_squares(self, residual: Array, weight: Array) -> float:
        return float(np.einsum("i,i,i", weight, residual, residual)) + self.solver.floor

    @cached_property
    def rss(self) -> float:
        return self._sum_of_squares(self._solved[1].residual, self.solver.weight)

    @property
    def pss(self) -> float:
        return self._solved[1].pss + self.solver.floor

    @cached_property
    def edf(self) -> float:
        return float((1 - self._share).sum())

    @property
    def log_det(self) -> float:
        columns = linalg.log_determinant(self._column_factor)
        return self._solved[1].log_det + columns - self.solver.null_log_det

    @property
    def holdout(self) -> float:
        deleted = self._solved[1].residual / np.maximum(self._share, MIN_RESIDUAL_SHARE)
        return self._sum_of_squares(deleted, self.solver.weight)

    def loss_on(self, weight: Array) -> float:
        residual = self._solved[1].residual
        return self._sum_of_squares(residual, weight[self.solver.sorting])

    def _unsorted(self, values: Array) -> Array:
        result = np.empty_like(values)
        result[self.solver.sorting] = values
        return result

    def residuals(self, responses: Array) -> Array:
        columns = responses[self.solver.sorting].T
        return self._unsorted(np.array([self._solve(y)[1].residual for y in columns]).T)

    def residual_share(self) -> Array:
        return self._unsorted(self._share)

    def term_edf(self, n_terms: int) -> Array:
        edf = np.zeros(n_terms)
        for part in self.solver.parts:
            edf[part.term] += part.span.size
        edf[self.solver.curve.term] += self.edf - 1 - edf.sum()
        return edf

    def term_means(self, n_terms: int) -> Array | None:
        return None if self.solver.parts else np.zeros((n_terms, 1))

    def solution(self) -> CurveSolution:
        return self._solution(self.solver.y, *self._solved)

    def solution_for(self, response: Array) -> CurveSolution:
        y = response[self.solver.sorting]
        return self._solution(y, *self._solve(y))

    def _solution(self, y: Array, coefficients: Array, fit: Smoothed) -> CurveSolution:
        solver = self.solver
        return CurveSolution(
            curve=solver.curve,
            knots=solver.smoother.x,
            noise=solver.smoother.noise,
            signal=self.signal,
            pieces=fit.pieces,
            intercept=float(solver.mean_of(y) - solver.mean_of(solver.columns) @ coefficients),
            parts=solver.parts,
            columns=solver.columns,
            coefficients=coefficients,
            covariance=linalg.inverse(self._column_factor),
        )


def _rough_median(values: Array) -> float:
    sample = np.sort(values[:: len(values) // 2001 * 2 + 1])
    return float(sample[len(sample) // 2])
