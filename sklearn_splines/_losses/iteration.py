"""Penalized iteratively reweighted least squares, as one more solver for the search.

Each step is the kernel's `NormalEquations` on a quadratic model of the deviance. The
criteria are those of the converged fit (Green and Silverman 1994, section 5.4.3), so
their gradients also follow the weights as these move with lambda.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from .._data import Dataset, Rows
from .._pls import (
    DesignBlock,
    NormalEquations,
    Problem,
    Quadratic,
    SearchHints,
    Solver,
    Spectrum,
    coordinates_for,
    design_for,
    is_separable,
    normal_equations,
    spectrum,
)
from .._typing import Array
from .dispersion import DispersionProfile
from .iterative_fit import IterativeFit, LikelihoodSolver
from .loss import Loss
from .passes import Curvature, Passes
from .restricted_scale import RestrictedScale
from .secants import extended_step
from .tuning import (
    CHORD_COLUMNS,
    CLOSE_GAIN,
    CONVERGED_GAIN,
    COSTLY_FROM,
    INFORMATION_MARGIN,
    MARGINS,
    MAX_HALVINGS,
    MAX_STEPS,
    MOST_CHORDS,
    NEAR_GAIN_PER_ROW,
    NEARLY_FREE,
    STEPS_INSIDE,
)


class IterativeSolver(LikelihoodSolver):
    """The first component must be the intercept. ``rss`` is the deviance."""

    def __init__(self, problem: Problem, loss: Loss) -> None:
        self.loss, self.data = loss, problem.data
        self.design = design = design_for(problem)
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
                np.count_nonzero(loss.with_margin(rows.y, 0.5, MARGINS[-1]) != rows.y),
            )

        upper, statistics, offset, self.n_rows, has_edges = design.reduce(self.data, moments)
        self._problem, self._has_offset = (
            problem,
            offset != 0 or not np.isnan(design.known).all(),
        )
        gram = design.finish_gram(upper)
        self.coordinates = coordinates_for(problem, design, gram, q)
        self.penalties = self.coordinates.penalties
        self.null_dim = len(self.penalties.free)
        self.passes = Passes(self.data, self.coordinates, loss)

        means = statistics / self.data.total_weight
        self.information = loss.information
        if has_edges:
            self.passes.margin = float(means[0]), MARGINS[-1]
            self.information = partial(_information_inside, loss, float(means[0]))
        self._meets_edge = False
        eta = loss.start(means)
        start = np.zeros((q, design.size))
        start[:, 0] = eta - offset / self.data.total_weight
        if (known := self.coordinates.known_mean) is not None:
            start[:, 0] -= known
        start = start.ravel()[self.coordinates.kept]
        # With a constant eta the weights are constant too, which saves a pass.
        information = self._typical_information = loss.typical_information(eta)
        gram = self.coordinates.constant_gram(information, gram)
        self.first = replace(self.passes.quadratic(start, None), gram=gram)
        if not np.isfinite(self.first.loss):
            raise ValueError(
                "No constant fit has a valid mean under this link and offset. "
                "Use the family's default link."
            )
        self._latest, self._is_warm = self.first, False
        self._latest_curvature: Curvature | None = None
        effect_information = np.inf
        if loss.can_separate and loss.is_scale_free:
            dispersion = loss.known_dispersion or self.pearson(start) / self.n_rows
            effect_information = float(gram.diagonal()[:1].sum()) / (dispersion or 1.0)
        if loss.can_run_off:  # The natural size is the spread of y.
            effect_information = self.data.total_weight
        hints = SearchHints(
            grid_step=2.0,
            scans_cheaply=False,
            is_costly=len(start) >= COSTLY_FROM and self.penalties.count > 1,
            has_rough_hessians=True,
            takes_short_cuts=is_separable(self.penalties) and not loss.predictor_names,
            jump=2.0 * problem.is_constrained,
            effect_information=effect_information,
            bounds_effects=loss.can_run_off,
        )
        self.hints = self.coordinates.adapted(hints)
        self.initial_loss = self.first.loss
        self.range = self.penalties.range(gram)

    def null_loss(self) -> float:
        """Return the deviance of the intercept alone, with any offset."""
        if self.loss.starts_at_null and not self._has_offset:
            return self.first.loss
        constant = replace(self._problem, components=self._problem.components[:1]).unpenalized()
        return IterativeSolver(constant, self.loss).fit(np.zeros(0)).rss

    @cached_property
    def saturated_deviance(self) -> float:
        known = self.loss.known_dispersion
        return (
            0.0
            if known is None
            else float(_saturated(self.data, self.loss, np.array([known]))[0])
        )

    @cached_property
    def _dispersion_profile(self) -> DispersionProfile | None:
        if self.loss.dispersion_method != "density":
            return None
        (count,) = self.data.reduce(lambda rows: (np.count_nonzero(rows.y * rows.weight),))
        # The profile refers to the rows alone. Referring to this solver would make a cycle.
        saturated = partial(_saturated, self.data, self.loss)
        return DispersionProfile(saturated, self.null_dim, int(count)) if count else None

    def profile(self, pss: Any) -> Any:
        profile = self._dispersion_profile
        return super().profile(pss) if profile is None else profile(pss)

    def profiled_dispersion(self, pss: float) -> float:
        profile = self._dispersion_profile
        return super().profiled_dispersion(pss) if profile is None else profile.minimum(pss)[0]

    def null_spectrum(self, tested: Array) -> Spectrum:
        """Take the working problem of that fit, which gives score tests."""
        limits, is_tested = self.range, np.isin(np.arange(self.penalties.count), tested)
        # Other penalties stay just strong enough to keep a level with no events finite.
        null = self.fit(np.where(is_tested, limits.infinity, limits.start - NEARLY_FREE))
        quadratic = self.passes.quadratic(null.coefficients, self.information)
        if (known := self.loss.known_dispersion) is None:
            quadratic = replace(quadratic, loss=self.pearson(null.coefficients))
            return spectrum(quadratic, self.penalties, tested, self.n_rows)
        found = spectrum(quadratic, self.penalties, tested, np.inf)
        return replace(found, squared_z=found.squared_z / known)

    def continue_from(self, other: Solver) -> None:
        assert isinstance(other, IterativeSolver)
        if len(other.first.base) == len(self.first.base):
            self._latest = self.passes.quadratic(other._latest.base, self.loss.curvature)
            self._latest_curvature, self._is_warm = self.loss.curvature, True

    @property
    def _starts_anywhere(self) -> bool:
        """Whether the iteration has one minimum, and no edge that a start could be beyond."""
        is_free = self.passes.margin is None and self.penalties.constraints is None
        return is_free and self.loss.is_concave and not self._problem.sparse_columns

    def _objective(self, quadratic: Quadratic, weights: Array) -> float:
        return quadratic.loss + self.penalties.value(weights, quadratic.base)

    def _equations(self, log_alpha: Array) -> NormalEquations:
        """Solve the latest quadratic: Newton's step, or Fisher's if that leads nowhere."""
        try:
            return normal_equations(self._latest, self.penalties, log_alpha)
        except LinAlgError:
            self._latest_curvature = self.loss.information
            self._latest = self.passes.quadratic(self._latest.base, self._latest_curvature)
            return normal_equations(self._latest, self.penalties, log_alpha)

    def _step(self, equations: NormalEquations) -> Array:
        n_dense = (self.design.n_raw - self.design.n_banded) * self.loss.n_predictors
        count = min(n_dense // CHORD_COLUMNS, MOST_CHORDS)
        if count < 2 or not self._starts_anywhere:
            return equations.step
        noise = self.loss.known_dispersion or self._latest.loss / self.n_rows
        return extended_step(equations, self.passes, count, CLOSE_GAIN / 10 * noise)

    def _advance(self, equations: NormalEquations, curvature: Curvature) -> bool:
        """Take the step, halved until the penalized deviance falls. Tell whether it did."""
        before = self._objective(self._latest, equations.weights)
        step = self._step(equations)
        for halvings in range(MAX_HALVINGS):
            moved = self._latest.base + step / 2**halvings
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
        if self.loss.has_scale and self.penalties.count:
            return self._fit_with_location_integrated(log_alpha)
        if self.passes.margin is None:
            return self._iterate(log_alpha, MAX_STEPS)
        if not self._meets_edge:
            fit = self._iterate(log_alpha, STEPS_INSIDE)
            if fit.is_settled:
                return fit
            self._meets_edge = True
        # The optimum is on the edge of the range, where Newton's steps are cut ever shorter.
        # So it is approached from inside, as in an interior-point method.
        typical, base = self.passes.margin[0], self.first.base
        for share in MARGINS:
            self.passes.margin = typical, share
            self._latest = self.passes.quadratic(base, self.loss.curvature)
            self._latest_curvature = self.loss.curvature
            fit = self._iterate(
                log_alpha, MAX_STEPS, CLOSE_GAIN if share == MARGINS[-1] else share * typical
            )
            base = self._latest.base
        return fit

    def _fit_with_location_integrated(self, log_alpha: Array) -> IterativeFit:
        problem = RestrictedScale(self.passes, self.penalties, log_alpha)
        start = problem.at(self._latest.base) or problem.at(self.first.base)
        if start is None:
            raise ValueError("The scale cannot be fitted to these rows. Use fewer terms.")
        point, converged = problem.minimum(start)
        observed = self.passes.quadratic(point.coefficients, self.loss.curvature)
        self._latest = observed
        try:
            tilted = replace(observed, score=observed.score + point.tilt)
            equations = normal_equations(tilted, self.penalties, log_alpha)
        except LinAlgError:
            equations = point.equations
        fit = IterativeFit(self, equations, log_alpha, self.loss.curvature, converged, False)
        fit.expected, fit.tilt = point.equations, point.tilt
        return fit

    def _iterate(
        self, log_alpha: Array, max_steps: int, close_gain: float = CLOSE_GAIN
    ) -> IterativeFit:
        loss = self.loss
        for _ in range(max_steps):
            equations = self._equations(log_alpha)
            quadratic, step = self._latest, equations.step
            gain = float(np.square(equations.factor.root_times(step)).sum())
            noise = loss.known_dispersion or quadratic.loss / self.n_rows
            rounding = 1e-24 * float(quadratic.gram.diagonal() @ quadratic.base**2)
            is_close = gain <= close_gain * noise + rounding
            if is_close and self._latest_curvature is not None:
                break
            # Far from the optimum the observed curvature need not be positive.
            is_near = gain < NEAR_GAIN_PER_ROW * self.n_rows * noise
            if not self._advance(equations, loss.curvature if is_near else loss.information):
                break
        converged = gain <= CONVERGED_GAIN * noise + rounding
        curvature = self._latest_curvature or loss.information
        return IterativeFit(self, equations, log_alpha, curvature, converged, is_close)


def _information_inside(loss: Loss, typical: float, y: Array, eta: Array) -> Array:
    """Return the information with the means held off the edge, where it is infinite."""
    return loss.information(y, loss.predictors_with_margin(eta, typical, INFORMATION_MARGIN))


def _saturated(data: Dataset, loss: Loss, dispersions: Array) -> Array:
    """Return minus twice the saturated log likelihood at each dispersion."""

    def sums(rows: Rows) -> tuple[float, ...]:
        y, weight = rows.y[rows.weight > 0], rows.weight[rows.weight > 0]
        return tuple(loss.saturated(y, each / weight).sum() for each in dispersions)

    return -2 * np.array(data.reduce(sums))
