"""The iteration for one exact curve, in which each step is the O(n) filter.

It takes a canonical link and a known dispersion, where Newton's step is weighted least squares.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data import ArrayDataset, Rows
from ..._pls import (
    MIN_RESIDUAL_SHARE,
    Fit,
    LinearFit,
    Problem,
    Query,
    SearchHints,
    Solution,
    Solver,
    StateSpaceSolver,
    halve_step,
)
from ..._typing import Array
from ..tuning import CLOSE_GAIN, CONVERGED_GAIN, LEAST_INFORMATION, MAX_STEPS
from .likelihood import Likelihood
from .passes import weighted


@dataclass(frozen=True)
class _Curve:
    """Values at the rows, and the penalty's matrix times them. Both are linear in the curve."""

    values: Array
    pull: Array

    @property
    def penalty(self) -> float:
        return max(float((self.values - self.values.mean()) @ self.pull), 0.0)

    def towards(self, other: _Curve, share: float) -> _Curve:
        pairs = (self.values, other.values), (self.pull, other.pull)
        return _Curve(*(a + share * (b - a) for a, b in pairs))


class CurveIteration(Solver):
    """``constant`` is the solver of the intercept alone, whose fit starts the iteration."""

    def __init__(self, problem: Problem, loss: Likelihood, constant: Solver) -> None:
        self.problem = problem
        self.loss = loss
        self.data = problem.data
        self.rows = problem.data.rows
        self.constant, self.n_rows = constant.fit(np.zeros(0)), constant.n_rows
        level = self.constant.solution().mean(self.rows.X[:1], Query())[0, 0]
        self._first = _Curve(np.full(len(self.rows.y), level), np.zeros(len(self.rows.y)))
        self._latest, self._latest_log_alpha = self._first, 0.0
        working = self._working(self._first)
        self.null_dim, self.range = working.null_dim, working.range
        self.hints = SearchHints(grid_step=2.0, scans_cheaply=False, has_derivatives=False)
        # This measures the unpenalized columns as a basis does, in which they are standardized.
        plain = StateSpaceSolver(problem).null_log_det
        self.log_det_shift = self.null_dim * np.log(self.data.total_weight) - plain

    @property
    def saturated_deviance(self) -> float:
        return self.constant.solver.saturated_deviance

    def null_loss(self) -> float:
        return self.constant.rss

    def eta(self, curve: _Curve) -> Array:
        return (curve.values + (0 if self.rows.offset is None else self.rows.offset))[:, None]

    def deviance(self, curve: _Curve, weight: Array | None = None) -> float:
        rows = self.rows if weight is None else replace(self.rows, weight=weight)
        with np.errstate(all="ignore"):
            return float(weighted(rows, self.loss.deviance(rows.y, self.eta(curve))).sum())

    def _working(self, curve: _Curve) -> StateSpaceSolver:
        rows, eta = self.rows, self.eta(curve)
        information = self.loss.information(rows.y, eta)[:, 0, 0]
        information = np.maximum(information, LEAST_INFORMATION * information.mean())
        response = curve.values + self.loss.score(rows.y, eta)[:, 0] / information
        data = ArrayDataset(Rows(rows.X, response, rows.weight * information), self.data.n_jobs)
        return StateSpaceSolver(replace(self.problem, data=data))

    def fit(self, log_alpha: Array) -> CurveFit:
        log_alpha = self.range.clip(log_alpha)
        with np.errstate(over="ignore", invalid="ignore"):
            here = replace(
                self._latest,
                pull=self._latest.pull * np.exp(log_alpha[0] - self._latest_log_alpha),
            )
            if not self.deviance(here) + here.penalty < self.deviance(self._first):
                here = self._first
        for _ in range(MAX_STEPS):
            working = self._working(here)
            fit, rows = working.fit(log_alpha), working.data.rows
            residual = fit.residuals(rows.y[:, None])[:, 0]
            there = _Curve(rows.y - residual, rows.weight * residual)
            step = there.values - here.values
            gain = float(step @ (rows.weight * step + there.pull - here.pull))
            if gain <= CLOSE_GAIN**2 * self.n_rows:
                here = there
                break
            if (better := self._step(here, there)) is None:
                break
            here = better
        self._latest, self._latest_log_alpha = here, float(log_alpha[0])
        return CurveFit(self, here, fit, gain <= CONVERGED_GAIN)

    def _step(self, here: _Curve, there: _Curve) -> _Curve | None:
        allowed = (self.deviance(here) + here.penalty) * (1 + 1e-10)

        def attempt(length: float) -> _Curve | None:
            trial = here.towards(there, length)
            return trial if self.deviance(trial) + trial.penalty <= allowed else None

        return halve_step(attempt)


class CurveFit(Fit):
    """A converged curve, and the fit of its working problem."""

    solver: CurveIteration

    def __init__(
        self, solver: CurveIteration, curve: _Curve, working: LinearFit, converged: bool
    ) -> None:
        self.solver = solver
        self.curve = curve
        self.working = working
        self.converged = converged

    @cached_property
    def rss(self) -> float:
        return self.solver.deviance(self.curve) + 1e-300

    @property
    def pss(self) -> float:
        return self.rss + self.curve.penalty

    @property
    def edf(self) -> float:
        return self.working.edf

    @property
    def log_det(self) -> float:
        return (
            self.working.log_det + self.working.solver.null_log_det + self.solver.log_det_shift
        )

    @property
    def holdout(self) -> float:
        """Return the deviance of each row after one Newton step of the fit without it."""
        solver, rows, working = self.solver, self.solver.rows, self.working.solver.data.rows
        leverage = 1 - self.residual_share()
        if solver.loss.response.weights_are_counts:
            leverage = leverage / np.maximum(rows.weight, 1)
        shift = (working.y - self.curve.values) * leverage / (1 + MIN_RESIDUAL_SHARE - leverage)
        return solver.deviance(replace(self.curve, values=self.curve.values - shift))

    def loss_on(self, weight: Array) -> float:
        return self.solver.deviance(self.curve, weight)

    def sums_over_rows(self, function: Callable[[Rows, Array], tuple[Any, ...]]) -> Any:
        return function(self.solver.rows, self.solver.eta(self.curve))

    def dispersion(self) -> float:
        return self.solver.loss.known_dispersion or np.nan

    def residual_share(self) -> Array:
        return self.working.residual_share()

    def term_edf(self, n_terms: int) -> Array:
        return self.working.term_edf(n_terms)

    def solution(self) -> Solution:
        return self.working.solution()
