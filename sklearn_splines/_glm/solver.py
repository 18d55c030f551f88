"""Penalized iteratively reweighted least squares, as one more solver for the search.

Each step is the kernel's `NormalEquations` on a quadratic model of the deviance. The
criteria are those of the converged fit (Green and Silverman 1994, section 5.4.3), so
their gradients also follow the weights as these move with lambda.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from .._pls.basis import BasisSolution, Coordinates, design_for
from .._pls.descent import newton
from .._pls.design import Design, DesignBlock
from .._pls.normal_equations import Derivatives, NormalEquations, Quadratic
from .._pls.problem import Problem
from .._pls.report import BasisUse, Fit, Jet, Objective, Solver
from .._pls.rows import ArrayDataset, Rows
from .._typing import Array
from .likelihood import Likelihood
from .passes import Curvature, Passes

_MAX_STEPS = 100


class LikelihoodSolver(Solver):
    """The first component must be the intercept. ``rss`` is the deviance."""

    scans_cheaply = False
    grid_step = 2.0

    def __init__(
        self, problem: Problem, likelihood: Likelihood, design: Design | None = None
    ) -> None:
        self.likelihood, self.data = likelihood, problem.data
        self.design = design = design or design_for(problem)
        design.remembers = True
        q = likelihood.n_outputs

        def moments(block: DesignBlock, rows: Rows) -> tuple[Any, ...]:
            offset = 0.0 if rows.offset is None else rows.weight @ rows.offset
            counted = np.maximum(rows.weight, 1) if likelihood.weights_are_counts else 1
            n_rows = (counted * (rows.weight > 0)).sum()
            return (
                block.gram(rows.weight),
                rows.weight @ likelihood.statistics(rows.y),
                offset,
                n_rows,
            )

        upper, statistics, offset, self.n_rows = design.reduce(self.data, moments)
        self._problem, self._has_offset = problem, offset != 0
        gram = design.finish_gram(upper)
        shift = problem.n_penalties // q if likelihood.separate_penalties else 0
        self.coordinates = Coordinates(problem, design, gram, q, shift)
        self.penalties = self.coordinates.penalties
        self.null_dim = len(self.penalties.free)
        self.passes = Passes(self.data, self.coordinates, likelihood)

        eta = likelihood.start(statistics / self.data.total_weight)
        start = np.zeros((q, design.size))
        start[:, 0] = eta - offset / self.data.total_weight
        start = start.ravel()[self.coordinates.kept]
        # With a constant eta the weights are constant too, which saves a pass.
        information = likelihood.information(np.ones(1), eta[None])[0]
        gram = self.coordinates.reduce_matrix(np.kron(information, gram))
        self.first = replace(self.passes.quadratic(start, None), gram=gram)
        if not np.isfinite(self.first.loss):
            raise ValueError(
                "No constant fit has a valid mean under this link and offset. "
                "Use the family's default link."
            )
        self._latest = self.first
        self._latest_curvature: Curvature | None = None
        if likelihood.can_separate and likelihood.is_scale_free:
            self.link_information = float(gram[0, 0])
        self.jump = 2.0 * bool(problem.constraints)
        self.initial_loss = self.first.loss
        self.range = self.penalties.range(gram)

    def null_deviance(self) -> float:
        """Return the deviance of the intercept alone, with any offset."""
        if not self._has_offset:
            return self.first.loss
        problem = replace(
            self._problem, components=self._problem.components[:1], constraints=()
        )
        return (
            LikelihoodSolver(replace(problem, n_penalties=0), self.likelihood)
            .fit(np.zeros(0))
            .rss
        )

    def _objective(self, quadratic: Quadratic, alpha: Array) -> float:
        return quadratic.loss + float(alpha @ quadratic.base**2)

    def _equations(self, log_alpha: Array) -> NormalEquations:
        """Solve the latest quadratic: Newton's step, or Fisher's if that leads nowhere."""
        try:
            return NormalEquations(self._latest, self.penalties, log_alpha)
        except LinAlgError:
            self._latest_curvature = self.likelihood.information
            self._latest = self.passes.quadratic(self._latest.base, self._latest_curvature)
            return NormalEquations(self._latest, self.penalties, log_alpha)

    def _advance(self, equations: NormalEquations, curvature: Curvature) -> bool:
        """Take the step, halved until the penalized deviance falls. Return if it did."""
        before = self._objective(self._latest, equations.alpha)
        for halvings in range(30):
            moved = self._latest.base + equations.step / 2**halvings
            trial = self.passes.quadratic(moved, None if halvings else curvature)
            if self._objective(trial, equations.alpha) <= before + 1e-12 * abs(before):
                self._latest = self.passes.quadratic(moved, curvature) if halvings else trial
                self._latest_curvature = curvature
                return True
        return False

    def fit(self, log_alpha: Array) -> LikelihoodFit:
        log_alpha = self.range.clip(log_alpha)
        alpha = self.penalties.diagonal(log_alpha)
        if self._objective(self.first, alpha) < self._objective(self._latest, alpha):
            self._latest, self._latest_curvature = self.first, None
        likelihood = self.likelihood
        for _ in range(_MAX_STEPS):
            equations = self._equations(log_alpha)
            quadratic, step = self._latest, equations.step
            gain = float(np.square(equations.factor.T @ step).sum())
            noise = 1.0 if likelihood.has_known_dispersion else quadratic.loss / self.n_rows
            rounding = 1e-24 * float(quadratic.gram.diagonal() @ quadratic.base**2)
            is_close = gain <= 1e-9 * noise + rounding
            if is_close and self._latest_curvature is not None:
                break
            # Far from the optimum the observed curvature need not be positive.
            is_near = gain < 0.5 * self.n_rows * noise
            if not self._advance(
                equations, likelihood.curvature if is_near else likelihood.information
            ):
                break
        converged = gain <= 1e-4 * noise + rounding
        curvature = self._latest_curvature or likelihood.information
        return LikelihoodFit(self, equations, log_alpha, curvature, converged)

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        """Choose lambda for each working problem in turn, which takes no extra passes."""
        if self.likelihood.separate_penalties:
            return start  # Its working problems are too poor a guide.
        lower = np.where(free, self.range.lower, start)
        upper = np.where(free, self.range.upper, start)

        def working(log_alpha: Array) -> Any:
            equations = NormalEquations(self._latest, self.penalties, log_alpha)
            return objective(Derivatives(equations), log_alpha)

        point, is_settled = start, False
        for _ in range(7):
            before, floor = self._latest.loss, np.maximum(lower, point - 6)
            steps, tol = (20, 1e-3) if is_settled else (3, 0.1)
            point = newton(working, point, floor, upper, steps, tol).log_alpha
            if is_settled:
                break
            self._advance(self._equations(point), self.likelihood.information)
            is_settled = abs(before - self._latest.loss) < 1e-2 * before
        if not self.likelihood.is_canonical:
            self._latest_curvature = None
        return point


class LikelihoodFit(Fit):
    """A converged fit. ``equations`` hold ``curvature``, normally the observed one."""

    def __init__(
        self,
        solver: LikelihoodSolver,
        equations: NormalEquations,
        log_alpha: Array,
        curvature: Curvature,
        converged: bool,
    ) -> None:
        self.solver, self.equations, self.log_alpha = solver, equations, log_alpha
        self.curvature, self.converged = curvature, converged
        self.coefficients = equations.coefficients if converged else equations.quadratic.base

    @cached_property
    def expected(self) -> NormalEquations:
        """The equations under the expected information, which define edf and intervals."""
        solver = self.solver
        if solver.likelihood.is_canonical:
            return self.equations
        base = self.equations.quadratic.base
        quadratic = solver.passes.quadratic(base, solver.likelihood.information)
        return NormalEquations(quadratic, solver.penalties, self.log_alpha)

    @property
    def rss(self) -> float:
        return self.equations.rss + 1e-300

    @property
    def pss(self) -> float:
        return self.equations.pss + 1e-300

    @property
    def edf(self) -> float:
        return self.expected.edf

    @property
    def log_det(self) -> float:
        return self.laplace[0].penalized_log_det

    @property
    def laplace(self) -> tuple[NormalEquations, Curvature]:
        """The curvature of the Laplace approximation, and the equations that hold it."""
        if self.solver.likelihood.is_concave:
            return self.equations, self.curvature
        return self.expected, self.solver.likelihood.information

    @property
    def holdout(self) -> float:
        return self.leave_one_out(with_gradient=False).value

    @property
    def jets(self) -> _Jets:
        return _Jets(self)

    def trace_slope(self, matrix: Array, curvature: Curvature) -> Array:
        """Return how ``trace(matrix @ gram)`` moves with ``log(alpha)`` via the weights."""
        base = self.equations.quadratic.base
        pull = self.solver.passes.trace_gradient(base, matrix, curvature)
        return self.equations.slope_through_coefficients(pull)

    def leave_one_out(self, with_gradient: bool) -> Jet:
        equations, curvature = self.laplace
        response = equations.response
        loss, on_coefficients, on_response = self.solver.passes.leave_one_out(
            self.coefficients, response, curvature, with_gradient
        )
        if on_coefficients is None or on_response is None:
            return Jet(loss, np.zeros(len(self.log_alpha)))
        sandwich = response @ on_response @ response
        gradient = self.equations.slope_through_coefficients(on_coefficients)
        gradient -= equations.penalties.sums(equations.alpha * sandwich.diagonal())
        return Jet(loss, gradient - self.trace_slope(sandwich, curvature))

    def loss_on(self, weight: Array) -> float:
        return self.loss_jet_on(weight).value

    def loss_jet_on(self, weight: Array) -> Jet:
        solver = self.solver
        assert isinstance(solver.data, ArrayDataset)
        passes = Passes(
            solver.data.replacing(weight=weight), solver.coordinates, solver.likelihood
        )
        there = passes.quadratic(self.coefficients, None)
        return Jet(there.loss, self.equations.slope_through_coefficients(-2 * there.score))

    def information_lost(self) -> float:
        """Return the largest factor by which a variance has grown since the start."""
        solver = self.solver
        at_start = NormalEquations(solver.first, solver.penalties, self.log_alpha)
        return float((self.equations.inverse.diagonal() / at_start.inverse.diagonal()).max())

    def dispersion(self) -> float:
        """Return one if it is known, and otherwise Pearson's estimate."""
        likelihood = self.solver.likelihood
        if likelihood.has_known_dispersion:
            return 1.0

        def pearson(y: Array, eta: Array) -> Array:
            information = np.maximum(likelihood.information(y, eta)[:, 0, 0], 1e-300)
            return likelihood.score(y, eta)[:, 0] ** 2 / information

        total = self.solver.passes.total(self.coefficients, pearson)
        return total / max(self.solver.n_rows - self.edf, 1e-8)

    def term_edf(self, n_terms: int) -> Array:
        return self.solver.coordinates.term_edf(self.expected, n_terms)

    def term_means(self, n_terms: int) -> Array | None:
        return self.solver.coordinates.term_means(self.coefficients, n_terms)

    def basis_use(self) -> BasisUse:
        return self.expected.basis_use()

    def solution(self) -> BasisSolution:
        return self.solver.coordinates.solution(self.coefficients, self.expected.inverse)


class _Jets(Derivatives):
    """Exact gradients, with the Hessians of the working problem."""

    def __init__(self, fit: LikelihoodFit) -> None:
        super().__init__(fit.equations)
        self.fit = fit

    @property
    def log_det(self) -> Jet:
        equations, curvature = self.fit.laplace
        jet = Derivatives(equations).log_det
        moving = self.fit.trace_slope(equations.inverse, curvature)
        return replace(jet, gradient=jet.gradient + moving)

    @property
    def edf(self) -> Jet:
        expected = self.fit.expected
        jet = Derivatives(expected).edf
        matrix = (expected.response * expected.alpha) @ expected.response
        moving = self.fit.trace_slope(matrix, self.fit.solver.likelihood.information)
        return replace(jet, gradient=jet.gradient + moving)

    @property
    def holdout(self) -> Jet:
        return self.fit.leave_one_out(with_gradient=True)
