"""The state-space solver: one exact curve plus unpenalized columns, in O(n)."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...._data import BLOCK_ROWS, sorting_order
from ...._typing import Array
from ...algebra.dense import independent_columns
from ...algebra.factorization import DenseCholesky
from ...interface import LinearFit, LinearSolver, SearchHints
from ...problem import INTERCEPT, Columns, Curve, Need, Problem, keep_columns
from ...reports import MIN_RESIDUAL_SHARE, Range, Report, neighbours, rounding_floor
from ...solution import Query, evaluate_all
from ...tuning import (
    FILTER_REACH,
    FILTER_TO_ZERO,
    LONGEST_GRID_STEP,
    ONE_PASS_FROM,
    ONE_PASS_STEPS,
    PILOT_BIN,
    PILOT_BINS_PER_DF,
    PILOT_FROM,
    PILOT_NOISE_SHARE,
    START_BELOW_REFERENCE,
)
from ..choice import register
from .layout import NO_DATA
from .smoother import Smoothed
from .solution import CurveSolution, smoother_for

# Below these values of log(alpha), the filter's products of variances would overflow.
_LOWEST, _LOWEST_ZERO = -290, -300


@register(cost=0)
class StateSpaceSolver(LinearSolver):
    """Solves for the columns' coefficients directly (Green and Silverman 1994, 4.3.5)."""

    component_types = (Columns, Curve)
    within_ss = 0.0  # What binning took out of a pilot's rows.

    @classmethod
    def takes(cls, component_types: Collection[type], needs: Need) -> bool:
        return Curve in component_types and super().takes(component_types, needs)

    def __init__(self, problem: Problem) -> None:
        self.data = problem.data
        (self.curve,) = (c for c in problem.components if isinstance(c, Curve))
        rows = problem.data.rows
        self.n_rows, self.total_weight = problem.data.n_rows, problem.data.total_weight
        x = self.curve.position(rows.X[:, self.curve.feature])
        if self.curve.origin is not None:  # Rows a whole period apart are to tie exactly.
            x = np.round(x * 2.0**40) / 2.0**40
        self.sorting, x = sorting_order(x)
        weight = rows.weight
        self.weight = weight if weight.min() == weight.max() else weight[self.sorting]
        noise = np.maximum(self.weight, 1 / NO_DATA)
        np.reciprocal(noise, out=noise)
        self.smoother = smoother_for(self.curve)(
            x, noise, self.curve.order, problem.data.n_jobs
        )
        self.level, self.y = self.centred(rows.y)
        self.floor = rounding_floor(rows.y, self.total_weight)

        self.parts = [part for part in problem.columns if part.term != INTERCEPT]
        self.columns = np.empty((len(x), 0))
        if self.parts:
            columns = evaluate_all(self.parts, rows.X, Query())[self.sorting]
            beyond_polynomials = self.smoother.cross_products(columns, np.zeros(1))[0]
            keep = independent_columns(beyond_polynomials[0], self.weight @ columns**2)
            self.parts, self.columns = keep_columns(self.parts, keep), columns[:, keep]
        self.null_dim = self.smoother.null_dim + self.columns.shape[1]
        self.range = curve_range(x, self.weight, self.total_weight, self.curve.order)
        span = float(self.range.reference[0] - self.range.lower[0])
        step = 1.0 if len(x) < ONE_PASS_FROM else min(span / ONE_PASS_STEPS, LONGEST_GRID_STEP)
        self.hints = SearchHints(grid_step=step, has_derivatives=False)

    def mean_of(self, values: Array) -> Array:
        return np.einsum("i,i...", self.weight, values) / self.total_weight

    def centred(self, response: Array) -> tuple[float, Array]:
        """Return the weighted mean, and what is left, in the order of x."""
        y = response.take(self.sorting)
        level = float(self.mean_of(y))
        y -= level
        return level, y

    def sums(self, signal: Array) -> tuple[Array, Array]:
        """Return ``pss``, and ``log_det`` up to a constant, for each signal variance."""
        data = np.column_stack([self.columns, self.y]) if self.parts else self.y[:, None]
        cross, log_det = self.smoother.cross_products(data, signal)
        pss = cross[:, -1, -1]
        if self.parts:
            for k, matrix in enumerate(cross):
                factor = DenseCholesky(matrix[:-1, :-1])
                pss[k] -= matrix[-1, :-1] @ factor.solve(matrix[-1, :-1])
                log_det[k] += factor.log_determinant
        return np.maximum(pss, 1e-300), log_det

    @cached_property
    def null_log_det(self) -> float:
        return float(self.sums(np.zeros(1))[1][0])

    def null_loss(self) -> float:
        return float(np.einsum("i,i,i", self.weight, self.y, self.y))

    def pilot(self) -> StateSpaceSolver | None:
        n = len(self.y) // PILOT_BIN * PILOT_BIN
        if n < PILOT_FROM or self.parts or self.n_rows < len(self.y):
            return None
        weight, y = self.weight[:n].reshape(-1, PILOT_BIN), self.y[:n].reshape(-1, PILOT_BIN)
        pilot = copy.copy(self)
        pilot.weight = np.einsum("ij->i", weight)
        pilot.y = np.einsum("ij,ij->i", weight, y) / pilot.weight
        x = (
            np.einsum("ij,ij->i", weight, self.smoother.x[:n].reshape(-1, PILOT_BIN))
            / pilot.weight
        )
        pilot.smoother = replace(
            self.smoother, x=np.maximum.accumulate(x), noise=1 / pilot.weight
        )
        pilot.within_ss = max(self.null_loss() - pilot.weight @ pilot.y**2, 0)
        return pilot

    def trusts_pilot(self, report: Report) -> bool:
        # If the pilot took fine detail for noise, neighbouring rows differ by less than
        # its residual variance would have them.
        left, right = slice(0, -1, PILOT_BIN), slice(1, None, PILOT_BIN)
        spread = self.smoother.noise[left] + self.smoother.noise[right]
        noise = np.mean((self.y[left] - self.y[right]) ** 2 / spread)
        n = self.n_rows
        return bool(
            report.edf[0] < n / (PILOT_BINS_PER_DF * PILOT_BIN)
            and noise > PILOT_NOISE_SHARE * report.rss[0] / n
        )

    def fit(self, log_alpha: Array) -> StateSpaceFit:
        return StateSpaceFit(self, float(np.exp(-self.range.clip(log_alpha)[0])))

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        if holdout:
            return super().scan(log_alphas, holdout)
        pss, log_det = self.sums(np.exp(-neighbours(log_alphas[:, 0])))
        return Report.from_slopes(pss, log_det, self.null_dim, self.floor + self.within_ss)


class StateSpaceFit(LinearFit):
    """The state-space solver's fit. Its private arrays are in the order of x."""

    solver: StateSpaceSolver

    def __init__(self, solver: StateSpaceSolver, signal: float) -> None:
        self.solver, self.signal = solver, signal

    @cached_property
    def _column_residuals(self) -> Array:
        residuals = np.empty_like(self.solver.columns)
        for k, column in enumerate(self.solver.columns.T):
            residuals[:, k] = self.solver.smoother.smooth(column, self.signal).residual
        return residuals

    @cached_property
    def _column_factor(self) -> DenseCholesky:
        solver = self.solver
        if not solver.parts:
            return DenseCholesky(np.empty((0, 0)))
        cross, _ = solver.smoother.cross_products(solver.columns, np.array([self.signal]))
        return DenseCholesky(cross[0])

    def _solve(self, y: Array) -> tuple[Array, Smoothed]:
        """Return the columns' coefficients for a centred y, and the smooth of the rest."""
        solver = self.solver
        coefficients = np.zeros(0)
        if solver.parts:
            right = (solver.weight * y) @ self._column_residuals
            coefficients = self._column_factor.solve(right)
            y = y - (solver.columns - solver.mean_of(solver.columns)) @ coefficients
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
        leverage = (residuals @ self._column_factor.inverse * residuals).sum(1)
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
        return len(self._share) - float(self._share.sum())

    @property
    def log_det(self) -> float:
        columns = self._column_factor.log_determinant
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
        columns = [self.solver.centred(response)[1] for response in responses.T]
        return self._unsorted(np.array([self._solve(y)[1].residual for y in columns]).T)

    def own_residuals(self) -> Array:
        return self._unsorted(self._solved[1].residual)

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
        return self._solution(self.solver.level, self.solver.y, *self._solved)

    def solution_for(self, response: Array) -> CurveSolution:
        level, y = self.solver.centred(response)
        return self._solution(level, y, *self._solve(y))

    def _solution(
        self, level: float, y: Array, coefficients: Array, fit: Smoothed
    ) -> CurveSolution:
        solver = self.solver
        if solver.parts:
            level -= float(solver.mean_of(solver.columns) @ coefficients)
        return CurveSolution(
            curve=solver.curve,
            knots=solver.smoother.x,
            noise=solver.smoother.noise,
            signal=self.signal,
            pieces=fit.pieces,
            intercept=level,
            parts=solver.parts,
            columns=solver.columns,
            coefficients=coefficients,
            covariance=self._column_factor.inverse,
            y=y,
        )


def curve_range(x: Array, weight: Array, total_weight: float, order: int) -> Range:
    power = 2 * order - 1
    # The gaps are taken in blocks, since fresh memory as long as x is slow to touch.
    blocks = (x[k : k + BLOCK_ROWS + 1] for k in range(0, len(x) - 1, BLOCK_ROWS))
    gaps = [found for b in blocks if (found := _smallest_and_typical(b[1:] - b[:-1]))]
    smallest_gap = min(smallest for smallest, _ in gaps)
    typical_gap = sorted(typical for _, typical in gaps)[len(gaps) // 2]
    smallest_weight, typical_weight = _smallest_and_typical(weight)
    span = math.log(x[-1] - x[0])
    reference = math.log(total_weight / math.pi ** (power + 1)) + power * span
    typical = math.log(typical_weight) + power * math.log(typical_gap)
    lower = max(typical - (power + 1) * math.log(math.pi) - FILTER_REACH, _LOWEST)
    smallest = math.log(smallest_weight) + power * math.log(smallest_gap)
    zero = max(min(smallest, lower) - FILTER_TO_ZERO, _LOWEST_ZERO)
    return Range(
        *np.array(
            [[reference - START_BELOW_REFERENCE], [typical], [lower], [reference], [zero]]
        )
    )


def _smallest_and_typical(values: Array) -> tuple[float, ...]:
    """Return the least positive value, and the median of a thousand or two; nothing if none."""
    if not (smallest := float(values.min())) > 0:
        positive = values[values > 0]
        return _smallest_and_typical(positive) if len(positive) else ()
    sample = np.sort(values[:: len(values) // 2001 * 2 + 1])
    return smallest, float(sample[len(sample) // 2])
