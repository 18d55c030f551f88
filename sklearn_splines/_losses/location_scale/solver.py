"""Fit a scale as restricted likelihood does (Smyth 2002, JCGS 11, 836-847).

At the joint maximum, a flexible location draws near some rows, their scale shrinks, and it
draws nearer still, without bound. Integrating the location out adds the log-determinant of
its information to the penalized deviance, and that sum is bounded.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError

from ..._pls import (
    BasisSolution,
    DenseCholesky,
    NormalEquations,
    Penalties,
    Problem,
    SearchHints,
    halve_step,
    normal_equations,
)
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.likelihood import Likelihood
from ..irls.passes import Passes
from ..irls.secants import secant_solve
from ..irls.solver import IterativeSolver
from ..tuning import CONVERGED_GAIN, LEAST_BEND, MAX_STEPS, RESTRICTED_GAIN, SECANT_PAIRS
from .standard import Standard


@dataclass(frozen=True)
class Point:
    """The criterion, and equations whose score holds the log-determinant's slope."""

    value: float
    equations: NormalEquations
    adjustment: Array  # Minus half of that slope.

    @property
    def coefficients(self) -> Array:
        return self.equations.quadratic.base

    @property
    def downhill(self) -> Array:
        """Minus half the gradient."""
        equations = self.equations
        return equations.quadratic.score - equations.penalties.times(
            equations.weights, self.coefficients
        )


@dataclass(frozen=True)
class RestrictedScale:
    passes: Passes
    penalties: Penalties
    log_alpha: Array

    def at(self, coefficients: Array, ceiling: float = np.inf) -> Point | None:
        """Return the point, unless it is invalid or its value is above ``ceiling``."""
        passes = self.passes
        penalties = self.penalties
        weights = self.penalties.weights(self.log_alpha)
        quadratic = passes.quadratic(coefficients, passes.loss.information)
        if not np.isfinite(quadratic.loss):
            return None
        own = slice(np.searchsorted(passes.coordinates.kept, passes.coordinates.design.size))
        try:
            factor = DenseCholesky(penalties.added_to(quadratic.gram, weights)[own, own])
            value = (
                quadratic.loss + penalties.value(weights, coefficients) + factor.log_determinant
            )
            if value > ceiling:
                return None
            covariance = np.zeros_like(quadratic.gram)
            covariance[own, own] = factor.inverse
            adjustment = (
                passes.trace_gradient(coefficients, covariance, passes.loss.information) / -2
            )
            adjusted = replace(quadratic, score=quadratic.score + adjustment)
            return Point(
                value, NormalEquations(adjusted, penalties, self.log_alpha), adjustment
            )
        except LinAlgError:
            return None

    def minimum(self, here: Point) -> tuple[Point, bool]:
        """Take scoring steps, corrected by a few secants, and tell if they converged."""
        secants: list[tuple[Array, Array]] = []
        for _ in range(MAX_STEPS):
            step = secant_solve(here.equations.respond, secants, here.downhill)
            if (gain := float(step @ here.downhill)) < RESTRICTED_GAIN:
                break
            if (there := halve_step(partial(self._attempt, here, step, gain))) is None:
                break
            move = there.coefficients - here.coefficients
            change = here.downhill - there.downhill
            # Where the objective is not convex, what the secants have learned no longer holds.
            expected = np.square(here.equations.factor.root_times(move)).sum()
            is_convex = move @ change > LEAST_BEND * expected
            secants = [*secants, (move, change)][-SECANT_PAIRS:] if is_convex else []
            here = there
        return here, gain < CONVERGED_GAIN

    def _attempt(self, here: Point, step: Array, gain: float, length: float) -> Point | None:
        """Accept a step that gains a hundredth of what it promises."""
        ceiling = here.value - gain * length / 100 + 1e-14 * abs(here.value)
        return self.at(here.coefficients + length * step, ceiling)


class RestrictedFit(IterativeFit):
    def solution(self) -> BasisSolution:
        solver, equations = self.solver, self.equations
        if solver.null_dim < len(self.coefficients):
            gram = solver.passes.restricted_gram(self.coefficients, self.expected.inverse)
            quadratic = replace(self.expected.quadratic, gram=gram)
            equations = normal_equations(quadratic, solver.penalties, self.log_alpha)
        return solver.coordinates.solution(self.coefficients, equations)


class RestrictedSolver(IterativeSolver):
    """With nothing penalized it is maximum likelihood, with the observed information."""

    fit_type = RestrictedFit

    def __init__(
        self, problem: Problem, loss: Likelihood, standard: Standard, has_censored_rows: bool
    ) -> None:
        self.standard, self.has_censored_rows = standard, has_censored_rows
        super().__init__(problem, loss)
        self._starts_at_null = False

    def _typical_information(self, eta: Array) -> Array:
        return np.diag(np.array(self.standard.expected)[::2] * [np.exp(-2 * eta[1]), 1])

    def _hints(self) -> SearchHints:
        if not self.has_censored_rows:
            return super()._hints()
        # A group that is censored throughout would go to infinity. So effects get a prior,
        # whose natural size is the spread of y.
        information = self.data.total_weight
        return replace(super()._hints(), effect_information=information, bounds_effects=True)

    def _minimise(self, log_alpha: Array) -> IterativeFit:
        if self.null_dim == len(self.first.base):
            return super()._minimise(log_alpha)
        problem = RestrictedScale(self.passes, self.penalties, log_alpha)
        start = problem.at(self._latest.base) or problem.at(self.first.base)
        if start is None:
            raise ValueError("The scale cannot be fitted to these rows. Use fewer terms.")
        point, converged = problem.minimum(start)
        observed = self.passes.quadratic(point.coefficients, self.loss.curvature)
        self._latest = observed
        try:
            adjusted = replace(observed, score=observed.score + point.adjustment)
            equations = normal_equations(adjusted, self.penalties, log_alpha)
        except LinAlgError:
            equations = point.equations
        fit = RestrictedFit(self, equations, log_alpha, self.loss.curvature, converged, False)
        fit.expected, fit.score_adjustment = point.equations, point.adjustment
        return fit
