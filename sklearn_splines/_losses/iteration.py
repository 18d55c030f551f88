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

from .._data import ArrayDataset, Rows
from .._pls import (
    BasisSolution,
    BasisUse,
    Coordinates,
    Derivatives,
    Design,
    DesignBlock,
    Fit,
    Jet,
    NormalEquations,
    Objective,
    Problem,
    Quadratic,
    SearchHints,
    Solver,
    newton,
)
from .._typing import Array
from .loss import Loss
from .passes import Curvature, Passes
from .tuning import (
    CLOSE_GAIN,
    CONVERGED_GAIN,
    GUESS_DROP,
    GUESS_EARLY,
    GUESS_ROUNDS,
    GUESS_SETTLED,
    GUESS_SETTLED_SHARE,
    MAX_HALVINGS,
    MAX_STEPS,
    NEAR_GAIN_PER_ROW,
)


class IterativeSolver(Solver):
    """The first component must be the intercept. ``rss`` is the deviance."""

    def __init__(self, problem: Problem, loss: Loss) -> None:
        self.loss, self.data = loss, problem.data
        self.design = design = Design.of(problem)
        design.remembers = True
        q = loss.n_predictors

        def moments(block: DesignBlock, rows: Rows) -> tuple[Any, ...]:
            offset = 0.0 if rows.offset is None else rows.weight @ rows.offset
            counted = np.maximum(rows.weight, 1) if loss.weights_are_counts else 1
            n_rows = (counted * (rows.weight > 0)).sum()
            return (
                block.gram(rows.weight),
                rows.weight @ loss.statistics(rows.y),
                offset,
                n_rows,
            )

        upper, statistics, offset, self.n_rows = design.reduce(self.data, moments)
        self._problem, self._has_offset = problem, offset != 0
        gram = design.finish_gram(upper)
        shift = problem.n_penalties // q if loss.predictor_names else 0
        self.coordinates = Coordinates(problem, design, gram, q, shift)
        self.penalties = self.coordinates.penalties
        self.null_dim = len(self.penalties.free)
        self.passes = Passes(self.data, self.coordinates, loss)

        eta = loss.start(statistics / self.data.total_weight)
        start = np.zeros((q, design.size))
        start[:, 0] = eta - offset / self.data.total_weight
        start = start.ravel()[self.coordinates.kept]
        # With a constant eta the weights are constant too, which saves a pass.
        information = loss.information(np.ones(1), eta[None])[0]
        gram = self.coordinates.reduce_matrix(np.kron(information, gram))
        self.first = replace(self.passes.quadratic(start, None), gram=gram)
        if not np.isfinite(self.first.loss):
            raise ValueError(
                "No constant fit has a valid mean under this link and offset. "
                "Use the family's default link."
            )
        self._latest = self.first
        self._latest_curvature: Curvature | None = None
        has_natural_scale = loss.can_separate and loss.is_scale_free
        self.hints = SearchHints(
            grid_step=2.0,
            scans_cheaply=False,
            jump=2.0 * bool(problem.constraints),
            effect_information=float(gram[0, 0]) if has_natural_scale else np.inf,
        )
        self.initial_loss = self.first.loss
        self.range = self.penalties.range(gram)

    def null_loss(self) -> float:
        """Return the deviance of the intercept alone, with any offset."""
        if not self._has_offset:
            return self.first.loss
        problem = replace(
            self._problem, components=self._problem.components[:1], constraints=()
        )
        return IterativeSolver(replace(problem, n_penalties=0), self.loss).fit(np.zeros(0)).rss

    def _objective(self, quadratic: Quadratic, weights: Array) -> float:
        return quadratic.loss + self.penalties.value(weights, quadratic.base)

    def _equations(self, log_alpha: Array) -> NormalEquations:
        """Solve the latest quadratic: Newton's step, or Fisher's if that leads nowhere."""
        try:
            return NormalEquations(self._latest, self.penalties, log_alpha)
        except LinAlgError:
            self._latest_curvature = self.loss.information
            self._latest = self.passes.quadratic(self._latest.base, self._latest_curvature)
            return NormalEquations(self._latest, self.penalties, log_alpha)

    def _advance(self, equations: NormalEquations, curvature: Curvature) -> bool:
        """Take the step, halved until the penalized deviance falls. Tell whether it did."""
        before = self._objective(self._latest, equations.weights)
        for halvings in range(MAX_HALVINGS):
            moved = self._latest.base + equations.step / 2**halvings
            trial = self.passes.quadratic(moved, None if halvings else curvature)
            if self._objective(trial, equations.weights) <= before + 1e-12 * abs(before):
                self._latest = self.passes.quadratic(moved, curvature) if halvings else trial
                self._latest_curvature = curvature
                return True
        return False

    def fit(self, log_alpha: Array) -> IterativeFit:
        log_alpha = self.range.clip(log_alpha)
        weights = self.penalties.weights(log_alpha)
        if self._objective(self.first, weights) < self._objective(self._latest, weights):
            self._latest, self._latest_curvature = self.first, None
        loss = self.loss
        for _ in range(MAX_STEPS):
            equations = self._equations(log_alpha)
            quadratic, step = self._latest, equations.step
            gain = float(np.square(equations.factor.root_times(step)).sum())
            noise = loss.known_dispersion or quadratic.loss / self.n_rows
            rounding = 1e-24 * float(quadratic.gram.diagonal() @ quadratic.base**2)
            is_close = gain <= CLOSE_GAIN * noise + rounding
            if is_close and self._latest_curvature is not None:
                break
            # Far from the optimum the observed curvature need not be positive.
            is_near = gain < NEAR_GAIN_PER_ROW * self.n_rows * noise
            if not self._advance(equations, loss.curvature if is_near else loss.information):
                break
        converged = gain <= CONVERGED_GAIN * noise + rounding
        curvature = self._latest_curvature or loss.information
        return IterativeFit(self, equations, log_alpha, curvature, converged)

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        """Choose lambda for each working problem in turn, which takes no extra passes."""
        if self.loss.predictor_names:
            # With a spread among the predictors, early weights are too poor a guide.
            return start
        lower = np.where(free, self.range.lower, start)
        upper = np.where(free, self.range.upper, start)

        def working(log_alpha: Array) -> Any:
            equations = NormalEquations(self._latest, self.penalties, log_alpha)
            return objective(Derivatives(equations), log_alpha)

        point, is_settled = start, False
        for _ in range(GUESS_ROUNDS):
            before, floor = self._latest.loss, np.maximum(lower, point - GUESS_DROP)
            steps, tol = GUESS_SETTLED if is_settled else GUESS_EARLY
            point = newton(working, point, floor, upper, steps, tol).log_alpha
            if is_settled:
                break
            self._advance(self._equations(point), self.loss.information)
            is_settled = abs(before - self._latest.loss) < GUESS_SETTLED_SHARE * before
        if not self.loss.is_canonical:
            self._latest_curvature = None
        return point


class IterativeFit(Fit):
    """A converged fit. ``equations`` hold ``curvature``, normally the observed one."""

    solver: IterativeSolver

    def __init__(
        self,
        solver: IterativeSolver,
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
        if solver.loss.is_canonical:
            return self.equations
        base = self.equations.quadratic.base
        quadratic = solver.passes.quadratic(base, solver.loss.information)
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
        if self.solver.loss.is_concave:
            return self.equations, self.curvature
        return self.expected, self.solver.loss.information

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
        total, on_coefficients, on_response = self.solver.passes.leave_one_out(
            self.coefficients, response, curvature, with_gradient
        )
        if on_coefficients is None or on_response is None:
            return Jet(total, np.zeros(len(self.log_alpha)))
        sandwich = response @ on_response @ response
        gradient = self.equations.slope_through_coefficients(on_coefficients)
        penalties = equations.penalties
        gradient -= penalties.sums(
            equations.weights * penalties.of_contrasts(sandwich).diagonal()
        )
        return Jet(total, gradient - self.trace_slope(sandwich, curvature))

    def loss_on(self, weight: Array) -> float:
        return self.loss_jet_on(weight).value

    def loss_jet_on(self, weight: Array) -> Jet:
        solver = self.solver
        assert isinstance(solver.data, ArrayDataset)
        passes = Passes(solver.data.replacing(weight=weight), solver.coordinates, solver.loss)
        there = passes.quadratic(self.coefficients, None)
        return Jet(there.loss, self.equations.slope_through_coefficients(-2 * there.score))

    def information_lost(self) -> float:
        """Return the largest factor by which a variance has grown since the start."""
        solver = self.solver
        at_start = NormalEquations(solver.first, solver.penalties, self.log_alpha)
        return float((self.equations.inverse.diagonal() / at_start.inverse.diagonal()).max())

    def dispersion(self) -> float:
        """Return it if it is known, and otherwise Pearson's estimate."""
        loss = self.solver.loss
        if loss.known_dispersion is not None:
            return loss.known_dispersion

        def pearson(y: Array, eta: Array) -> Array:
            information = np.maximum(loss.information(y, eta)[:, 0, 0], 1e-300)
            return loss.score(y, eta)[:, 0] ** 2 / information

        total = self.solver.passes.total(self.coefficients, pearson)
        return total / max(self.solver.n_rows - self.edf, 1e-8)

    def residual_share(self) -> Array:
        return 1 - self.solver.passes.leverages(self.coefficients, self.expected.inverse)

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

    def __init__(self, fit: IterativeFit) -> None:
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
        matrix = expected.response @ expected.penalties.times(
            expected.weights, expected.response
        )
        moving = self.fit.trace_slope(matrix, self.fit.solver.loss.information)
        return replace(jet, gradient=jet.gradient + moving)

    @property
    def holdout(self) -> Jet:
        return self.fit.leave_one_out(with_gradient=True)
