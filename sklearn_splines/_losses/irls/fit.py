"""The end of an iteration: its criteria, their gradients, and its dispersion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data import Dataset, Rows
from ..._pls import (
    BasisUse,
    Coordinates,
    Design,
    DesignBlock,
    Fit,
    Jet,
    NormalEquations,
    Penalties,
    Solution,
    Solver,
    derivatives,
    normal_equations,
)
from ..._typing import Array
from ..tuning import STILL_MOVING
from .likelihood import Likelihood
from .passes import Curvature, Passes


class LikelihoodSolver(Solver):
    """What a fit reads from the solver that made it."""

    loss: Likelihood
    data: Dataset
    design: Design
    coordinates: Coordinates
    penalties: Penalties
    passes: Passes
    information: Curvature

    def pearson(self, coefficients: Array) -> float:
        """Return the sum of the squared Pearson residuals."""
        residuals = self.loss.predictive.pearson_residuals
        return self.passes.total(coefficients, lambda y, eta: residuals(y, eta) ** 2)


class IterativeFit(Fit):
    """A converged fit. ``equations`` hold ``curvature``, normally the observed one."""

    solver: LikelihoodSolver
    # What a restricted likelihood adds to the score. See `RestrictedScale`.
    score_adjustment: Array | None = None

    def __init__(
        self,
        solver: LikelihoodSolver,
        equations: NormalEquations,
        log_alpha: Array,
        curvature: Curvature,
        converged: bool,
        step_is_tiny: bool,
    ) -> None:
        self.solver, self.equations, self.log_alpha = solver, equations, log_alpha
        self.curvature, self.converged = curvature, converged
        # The last step is unchecked and could leave the range, so it is taken only if tiny.
        self.step_is_tiny = step_is_tiny
        self.coefficients = equations.coefficients if step_is_tiny else equations.quadratic.base

    @cached_property
    def expected(self) -> NormalEquations:
        """The equations under the expected information, which define edf and intervals."""
        solver = self.solver
        if solver.loss.is_canonical:
            return self.equations
        base = self.equations.quadratic.base
        quadratic = solver.passes.quadratic(base, solver.information)
        if self.score_adjustment is not None:
            quadratic = replace(quadratic, score=quadratic.score + self.score_adjustment)
        return normal_equations(quadratic, solver.penalties, self.log_alpha)

    @property
    def rss(self) -> float:
        return (
            self.equations.rss if self.step_is_tiny else self.equations.quadratic.loss
        ) + 1e-300

    @property
    def pss(self) -> float:
        return self.rss + self.solver.penalties.value(self.equations.weights, self.coefficients)

    @property
    def edf(self) -> float:
        return self.expected.edf

    @property
    def log_det(self) -> float:
        return self.laplace[0].penalized_log_det

    def log_det_jet(self) -> Jet:
        equations, curvature = self.laplace
        jet = derivatives(equations).log_det
        moving = self.trace_slope(equations.inverse, curvature)
        return replace(jet, gradient=jet.gradient + moving)

    @property
    def laplace(self) -> tuple[NormalEquations, Curvature]:
        """The curvature of the Laplace approximation, and the equations that hold it."""
        if self.solver.loss.is_concave:
            return self.equations, self.curvature
        return self.expected, self.solver.information

    @property
    def holdout(self) -> float:
        return self.leave_one_out(with_gradient=False).value

    @property
    def jets(self) -> _Jets:
        return _Jets(self)

    def slope_through_coefficients(self, pull: Array) -> Array:
        """Return a gradient in ``log(alpha)`` from the one in the coefficients."""
        return self.equations.slope_through_coefficients(pull)

    def trace_slope(self, matrix: Array, curvature: Curvature) -> Array:
        """Return how ``trace(matrix @ gram)`` moves with ``log(alpha)`` via the weights."""
        base = self.equations.quadratic.base
        pull = self.solver.passes.trace_gradient(base, matrix, curvature)
        return self.slope_through_coefficients(pull)

    def leave_one_out(self, with_gradient: bool) -> Jet:
        equations, curvature = self.laplace
        response = equations.response
        total, on_coefficients, on_response = self.solver.passes.leave_one_out(
            self.coefficients, response, curvature, with_gradient
        )
        if on_coefficients is None or on_response is None:
            return Jet(total, np.zeros(len(self.log_alpha)))
        sandwich = equations.sandwich(on_response)
        gradient = self.slope_through_coefficients(on_coefficients)
        gradient += equations.slope_through_response(on_response, sandwich)
        return Jet(total, gradient - self.trace_slope(sandwich, curvature))

    def loss_on(self, weight: Array) -> float:
        return self.loss_jet_on(weight).value

    def loss_jet_on(self, weight: Array) -> Jet:
        there = self.solver.passes.reweighted(weight).quadratic(self.coefficients, None)
        return Jet(there.loss, self.slope_through_coefficients(-2 * there.score))

    def sums_over_rows(self, function: Callable[[Rows, Array], tuple[Any, ...]]) -> Any:
        return self.solver.passes.sums(self.coefficients, function)

    def diverges(self) -> bool:
        """Tell whether the deviance only stopped falling because the fit is running off.

        Near a finite minimum, Newton's next step is the square of the last. On the way to
        infinity the steps stay as long as ever, though they gain next to nothing.
        """
        solver = self.solver
        if not self.converged:
            return True
        quadratic = solver.passes.quadratic(self.coefficients, solver.loss.information)
        if not np.isfinite(quadratic.loss):
            return True
        step = normal_equations(quadratic, solver.penalties, self.log_alpha).step
        raw_step = solver.coordinates.to_raw(step) - solver.coordinates.to_raw(0 * step)

        def moving(block: DesignBlock, rows: Rows, eta: Array) -> tuple[Any]:
            moves = block.times(raw_step)
            is_moving = abs(moves) > STILL_MOVING * (1 + abs(eta[:, : moves.shape[1]]))
            return (np.count_nonzero(is_moving.any(axis=1) & (rows.weight > 0)),)

        return bool(solver.passes.sum(self.coefficients, moving)[0])

    def dispersion(self) -> float:
        """Return it if it is known, and otherwise Pearson's estimate."""
        loss = self.solver.loss
        if loss.known_dispersion is not None:
            return loss.known_dispersion
        squares = self.pss if self.interpolates else self.solver.pearson(self.coefficients)
        return squares / (self.residual_df or np.nan)

    def residual_share(self) -> Array:
        return 1 - self.solver.passes.leverages(self.coefficients, self.expected.inverse)

    def term_edf(self, n_terms: int) -> Array:
        return self.solver.coordinates.term_edf(self.expected, n_terms)

    def term_means(self, n_terms: int) -> Array | None:
        return self.solver.coordinates.term_means(self.coefficients, n_terms)

    def term_covariances(self, n_terms: int) -> Array | None:
        return self.solver.coordinates.term_covariances(self.coefficients, n_terms)

    def basis_use(self) -> BasisUse:
        return self.expected.basis_use()

    def solution(self) -> Solution:
        return self.solver.coordinates.solution(self.coefficients, self.expected)


class _Jets:
    """Exact gradients, with the Hessians of the working problem."""

    def __init__(self, fit: IterativeFit) -> None:
        self.fit, self.equations, self._working = fit, fit.equations, derivatives(fit.equations)

    def _adjusted(self, jet: Jet) -> Jet:
        """With an adjusted score, the deviance is not at its minimum and so has a slope."""
        if self.fit.score_adjustment is None:
            return jet
        moving = self.fit.slope_through_coefficients(2 * self.fit.score_adjustment)
        return replace(jet, gradient=jet.gradient + moving)

    @property
    def pss(self) -> Jet:
        return self._adjusted(self._working.pss)

    @property
    def rss(self) -> Jet:
        return self._adjusted(self._working.rss)

    @property
    def log_det(self) -> Jet:
        return self.fit.log_det_jet()

    @property
    def edf(self) -> Jet:
        expected = self.fit.expected
        jet = derivatives(expected).edf + (self.fit.edf - expected.edf)
        moving = self.fit.trace_slope(expected.shrunk_response, self.fit.solver.information)
        return replace(jet, gradient=jet.gradient + moving)

    @property
    def holdout(self) -> Jet:
        return self.fit.leave_one_out(with_gradient=True)
