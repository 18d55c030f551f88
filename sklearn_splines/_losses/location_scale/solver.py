"""Fit a scale as restricted likelihood does (Smyth 2002, JCGS 11, 836-847).

At the joint maximum, a flexible location draws near some rows, their scale shrinks, and it
draws nearer still, without bound. Integrating the location out prevents that. It adds the slope
of a log-determinant to the scale's score, which for exact rows is their leverage. The
location's score stays as it is.

A flat prior on an unpenalized coefficient of the location multiplies the likelihood by the
scale. The density of an exact row divides by it again, but the chance of a censored row does
not, so the scale would run off. Jeffreys's prior has no such pull, and gives maximum
likelihood. So a censored row adds only the leverage that the penalized coefficients give it.
Likewise the criterion for lambda takes Jeffreys's prior, raised to the share of the information
that is censored.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ..._data import Rows
from ..._pls import (
    MIN_RESIDUAL_SHARE,
    DenseCholesky,
    DesignBlock,
    Jet,
    NormalEquations,
    Problem,
    SearchHints,
    Solution,
    derivatives,
    halve_step,
    normal_equations,
)
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.likelihood import Likelihood
from ..irls.passes import Passes, grams_of, weighted
from ..irls.secants import secant_solve
from ..irls.solver import IterativeSolver
from ..standard import Standard
from ..tuning import (
    CONVERGED_GAIN,
    LEAST_BEND,
    MAX_STEPS,
    RESTRICTED_GAIN,
    SCALE_EFFECT_SIZES,
    SCORE_SHARE,
    SECANT_PAIRS,
)


class ScalePasses(Passes):
    """The sums that take the rows' leverages on the location."""

    def leverage_score(
        self,
        coefficients: Array,
        covariance: Array,
        unpenalized: Array | None,
        open_side: Callable[[Array], Array],
    ) -> Array:
        """Return minus half the slope of the location's log-determinant.

        Under censoring, a censored row leaves out its leverage under ``unpenalized``.
        """
        whole = self.coordinates.raw_matrices(covariance)[0]
        part = None if unpenalized is None else self.coordinates.raw_matrices(unpenalized)[0]

        def accumulate(block: DesignBlock, rows: Rows, eta: Array) -> tuple[Array]:
            information = self.loss.information(rows.y, eta)
            variance, slopes = (
                block.quadratic_forms(whole),
                np.outer(information[:, 0, 0], [0, -2]),
            )
            if part is not None:
                variance -= _censoring(information) * block.quadratic_forms(part)
                # The curvature inside a closed interval vanishes with the scale, though its
                # ends hold the location as firmly as before. So it only changes its unit.
                moves = (rows.y[:, 1] == 0) | (open_side(rows.y) != 0)
                y = rows.y[moves]
                slopes[moves] = self.loss.link.slopes(
                    lambda moved: self.loss.information(y, moved)[:, 0, 0], eta[moves]
                )
            return (block.transposed_times(weighted(rows, slopes * variance[:, None] / -2)),)

        return self.coordinates.from_raw(self.sum(coefficients, accumulate)[0])

    def restricted_gram(
        self, coefficients: Array, covariance: Array, has_censored_rows: bool
    ) -> Array:
        """Return the information, where a row informs the scale only by its residual share."""
        raw_matrix = self.coordinates.raw_matrices(covariance)[0]

        def accumulate(block: DesignBlock, rows: Rows, eta: Array) -> tuple[Array]:
            information = weighted(rows, self.loss.information(rows.y, eta))
            leverage = block.quadratic_forms(raw_matrix) * information[:, 0, 0]
            # A row of greater weight is several observations, which share its leverage.
            share = np.maximum(1 - leverage / np.maximum(rows.weight, 1), MIN_RESIDUAL_SHARE)
            if has_censored_rows:
                # A bound tells of one combination of the two predictors, which must not turn.
                information[:, 1, 1] -= (1 - share) * _on_scale_alone(information)
                score = self.loss.score(rows.y, eta)
                products = weighted(rows, score[:, :, None] * score[:, None])
                information += SCORE_SHARE * (products - information)
            else:
                information[:, 1:] *= np.sqrt(share)[:, None, None]
                information[:, :, 1:] *= np.sqrt(share)[:, None, None]
            return (grams_of(block, information),)

        return self.coordinates.finish_grams(self.sum(coefficients, accumulate)[0])


def _on_scale_alone(information: Array) -> Array:
    """Return each row's information on the log scale if its location is unknown.

    It is one for an exact value, and zero for a bound with an open side.
    """
    (location, both), (_, scale) = information.transpose(1, 2, 0)
    return np.maximum(scale - both**2 / np.maximum(location, 1e-300), 0)


def _censoring(information: Array) -> Array:
    """Return zero for an exact value, one for an open side, and a fraction for an interval."""
    return 1 - np.minimum(_on_scale_alone(information), 1)


def _inverse_on(matrix: Array, index: Array) -> tuple[Array, float]:
    """Return the inverse of a diagonal block, among zeros, and the block's log-determinant."""
    inverse, block = np.zeros_like(matrix), np.ix_(index, index)
    factor = DenseCholesky(matrix[block])
    inverse[block] = factor.inverse
    return inverse, factor.log_determinant


@dataclass(frozen=True)
class Point:
    """The penalized deviance, and equations whose score holds the adjustment."""

    value: float
    equations: NormalEquations
    adjustment: Array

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
    solver: RestrictedSolver
    log_alpha: Array

    def at(self, coefficients: Array) -> Point | None:
        """Return the point, unless it is invalid."""
        solver, penalties = self.solver, self.solver.penalties
        weights = penalties.weights(self.log_alpha)
        quadratic = solver.passes.quadratic(coefficients, solver.information)
        if not np.isfinite(quadratic.loss):
            return None
        own = np.flatnonzero(solver.coordinates.kept < solver.design.size)
        try:
            covariance = _inverse_on(penalties.added_to(quadratic.gram, weights), own)[0]
            free, unpenalized = np.intersect1d(own, penalties.free), None
            if solver.has_censored_rows:
                unpenalized = _inverse_on(quadratic.gram, free)[0]
            adjustment = solver.passes.leverage_score(
                coefficients, covariance, unpenalized, solver.open_side
            )
            if solver.has_censored_rows:
                # The location stays at its mode, which moves with the scale.
                observed = solver.passes.quadratic(coefficients, solver.loss.curvature)
                if not np.isfinite(observed.loss) or not np.isfinite(adjustment).all():
                    return None
                adjustment -= observed.gram @ (covariance @ adjustment)
                adjustment[own] = 0
            adjusted = replace(quadratic, score=quadratic.score + adjustment)
            return Point(
                quadratic.loss + penalties.value(weights, coefficients),
                NormalEquations(adjusted, penalties, self.log_alpha),
                adjustment,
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
        """Accept a step that gains a hundredth of what it promises.

        Under censoring the adjustment is the slope of no function, so it is integrated along
        the step, by the trapezoidal rule. A steeper slope at a far end is not believed.
        """
        if (there := self.at(here.coefficients + length * step)) is None:
            return None
        first, last = step @ here.adjustment, step @ there.adjustment
        fall = here.value - there.value + length * (first + min(first, last))
        return there if fall >= gain * length / 100 - 1e-14 * abs(here.value) else None


class RestrictedFit(IterativeFit):
    solver: RestrictedSolver

    @cached_property
    def _prior(self) -> tuple[Array | float, float]:
        """Of twice the log of Jeffreys's prior: the slope in the Gram matrix, and the value."""
        solver = self.solver
        if not (share := solver.censored_share):
            return 0.0, 0.0
        try:
            inverse, log_det = _inverse_on(self.expected.quadratic.gram, solver.penalties.free)
        except LinAlgError:  # The prior vanishes with the information.
            return 0.0, -np.inf
        return share * inverse, share * (log_det - solver.first_log_det)

    @property
    def log_det(self) -> float:
        return super().log_det - self._prior[1]

    def log_det_jet(self) -> Jet:
        slope, value = self._prior
        jet = derivatives(self.expected).log_det + -value
        moving = self.trace_slope(self.expected.inverse - slope, self.solver.information)
        return replace(jet, gradient=jet.gradient + moving)

    @cached_property
    def posterior(self) -> NormalEquations:
        """The equations whose inverse is the covariance that is reported."""
        solver = self.solver
        if solver.null_dim == len(self.coefficients):
            return self.equations
        gram = solver.passes.restricted_gram(
            self.coefficients, self.expected.inverse, solver.has_censored_rows
        )
        quadratic = replace(self.expected.quadratic, gram=gram)
        return normal_equations(quadratic, solver.penalties, self.log_alpha)

    def solution(self) -> Solution:
        return self.solver.coordinates.solution(self.coefficients, self.posterior)


class RestrictedSolver(IterativeSolver):
    """With nothing penalized it is maximum likelihood, with the observed information."""

    fit_type = RestrictedFit
    passes: ScalePasses
    censored_share = 0.0  # Of the information on a constant location.

    def __init__(
        self,
        problem: Problem,
        loss: Likelihood,
        standard: Standard,
        has_censored_rows: bool,
        open_side: Callable[[Array], Array],
    ) -> None:
        self.open_side = open_side
        self.standard, self.has_censored_rows = standard, has_censored_rows
        super().__init__(problem, loss)
        self._starts_at_null = False
        if has_censored_rows:  # A rough scale beside a rough location is barely identified.
            start = np.where(self._is_on_scale, self.range.reference, self.range.start)
            self.range = replace(self.range, start=start)

    @property
    def _is_on_scale(self) -> Array:
        own = [predictor.penalties for predictor in self.problem.predictors[1:]]
        return np.isin(np.arange(self.penalties.count), own)

    def _passes(self) -> ScalePasses:
        return ScalePasses(self.data, self.coordinates, self.loss)

    def _typical_information(self, eta: Array) -> Array:
        units = np.array([np.exp(-2 * eta[1]), 1])
        if not self.has_censored_rows:
            return np.diag(np.array(self.standard.expected)[::2] * units)

        def sums(rows: Rows) -> tuple[Any, ...]:
            each = self.information(rows.y, np.tile(eta, (len(rows.y), 1)))
            censored = each[:, 0, 0] * _censoring(each)
            return weighted(rows, each).sum(axis=0), weighted(rows, censored).sum()

        total, censored = self.data.reduce(sums)
        self.censored_share = float(censored / total[0, 0])
        # Bounds that all lie at the location tell nothing of the scale.
        self._constant_information = total.diagonal() / units + 1e-6
        return np.diag(self._constant_information * units) / self.data.total_weight

    @cached_property
    def first_log_det(self) -> float:
        return self.penalties.free_log_determinant(self.first.gram)

    def _hints(self) -> SearchHints:
        if not self.has_censored_rows:
            return super()._hints()
        # A group that is censored throughout would send its location to infinity, or its scale
        # to zero. So effects get a prior. The location's natural size is the spread of y.
        size = np.interp(self.censored_share, [0, 1], SCALE_EFFECT_SIZES)
        on_location, on_scale = self._constant_information * [1, size**2]
        information = np.where(self._is_on_scale, on_scale, on_location)
        return replace(super()._hints(), effect_information=information, bounds_effects=True)

    def _minimise(self, log_alpha: Array) -> IterativeFit:
        if self.null_dim == len(self.first.base):
            return super()._minimise(log_alpha)
        problem = RestrictedScale(self, log_alpha)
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
