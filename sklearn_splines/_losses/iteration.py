"""Penalized iteratively reweighted least squares, as one more solver for the search.

Each step is the kernel's `NormalEquations` on a quadratic model of the deviance. The
criteria are those of the converged fit (Green and Silverman 1994, section 5.4.3), so
their gradients also follow the weights as these move with lambda.
"""

from __future__ import annotations

import copy
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from .._data import ArrayDataset, Dataset, Rows
from .._pls import (
    DesignBlock,
    NormalEquations,
    Objective,
    Problem,
    Quadratic,
    Query,
    SearchHints,
    Solution,
    Solver,
    Spectrum,
    coordinates_for,
    derivatives,
    design_for,
    is_separable,
    newton,
    normal_equations,
    separable_guess,
    spectrum,
)
from .._typing import Array
from .dispersion import DispersionProfile
from .iterative_fit import IterativeFit, LikelihoodSolver
from .loss import Loss
from .passes import Curvature, Passes
from .restricted_scale import RestrictedScale
from .secants import secant_solve
from .tuning import (
    CHORD_COLUMNS,
    CLOSE_GAIN,
    CONVERGED_GAIN,
    COSTLY_FROM,
    GUESS_DROP,
    GUESS_EARLY,
    GUESS_ROUNDS,
    GUESS_SETTLED,
    GUESS_SETTLED_SHARE,
    INFORMATION_MARGIN,
    MARGINS,
    MAX_HALVINGS,
    MAX_STEPS,
    MOST_CHORDS,
    NEAR_GAIN_PER_ROW,
    PILOT_ROWS,
    PILOT_SHARE,
    STEPS_INSIDE,
)

# This far below a search's start in log(alpha), a typical effect is shrunk by 0.2%.
_NEARLY_FREE = 6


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
        null = self.fit(np.where(is_tested, limits.infinity, limits.start - _NEARLY_FREE))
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

    def start_near(self, solution: Solution, log_alpha: Array) -> None:
        if self._is_warm or not (self._starts_anywhere and self.hints.takes_short_cuts):
            return
        information, raw = self._typical_information, self.coordinates.to_raw(self.first.base)

        def pull(block: DesignBlock, rows: Rows) -> tuple[Array]:
            gap = solution.mean(rows.X, Query()) - block.times(raw)
            return (block.transposed_times(gap @ information * rows.weight[:, None]),)

        score = self.coordinates.from_raw(self.design.reduce(self.data, pull)[0])
        weak = self.range.clip(log_alpha - _NEARLY_FREE)
        self._move_to(
            normal_equations(
                replace(self.first, score=score), self.penalties, weak
            ).coefficients,
            log_alpha,
        )

    @property
    def _starts_anywhere(self) -> bool:
        """Whether the iteration has one minimum, and no edge that a start could be beyond."""
        is_free = self.passes.margin is None and self.penalties.constraints is None
        return is_free and self.loss.is_concave and not self._problem.sparse_columns

    def _move_to(self, coefficients: Array, log_alpha: Array) -> None:
        trial = self.passes.quadratic(coefficients, self.loss.curvature)
        weights = self.penalties.weights(self.range.clip(log_alpha))
        if self._objective(trial, weights) < self._objective(self._latest, weights):
            self._latest, self._latest_curvature = trial, self.loss.curvature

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

    def _extended(self, equations: NormalEquations) -> Array:
        """Go on with the same factor, where scores cost far less than new cross-products.

        The scores' changes correct the factor, as in the method of Broyden, Fletcher, Goldfarb
        and Shanno.
        """
        here, weights = self._latest, equations.weights
        count = min(
            (self.design.n_raw - self.design.n_banded)
            * self.loss.n_predictors
            // CHORD_COLUMNS,
            MOST_CHORDS,
        )
        if count < 2 or not self._starts_anywhere:
            return equations.step
        pull = here.score - self.penalties.times(weights, here.base)
        step = equations.step
        pairs: list[tuple[Array, Array]] = []
        noise = self.loss.known_dispersion or here.loss / self.n_rows
        for _ in range(count):
            there = self.passes.quadratic(here.base + step, None)
            if not self._objective(there, weights) < self._objective(here, weights):
                return here.base - self._latest.base if pairs else equations.step
            here, before, pull = (
                there,
                pull,
                there.score - self.penalties.times(weights, there.base),
            )
            pairs.append((step, before - pull))
            step = secant_solve(equations.factor.solve, pairs, pull)
            if step @ pull < CLOSE_GAIN / 10 * noise:
                break
        return here.base - self._latest.base

    def _advance(self, equations: NormalEquations, curvature: Curvature) -> bool:
        """Take the step, halved until the penalized deviance falls. Tell whether it did."""
        before = self._objective(self._latest, equations.weights)
        step = self._extended(equations)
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

    def _from_a_sample(self, start: Array, free: Array, objective: Objective) -> Array:
        """Take the first steps of a long table on a share of its rows.

        Alpha is a prior's precision, so it carries over as it is.
        """
        n_rows = int(self.data.n_rows * PILOT_SHARE)
        is_fresh = self._latest is self.first and self.loss.known_dispersion is not None
        if n_rows < PILOT_ROWS or not (
            is_fresh and self.data.is_in_memory and self._starts_anywhere
        ):
            return start
        rows = self.data.on_sample(lambda rows: rows, n_rows)
        if not 0.5 < len(rows.y) / n_rows < 2:  # It takes whole sites, and there are few.
            return start
        pilot, coordinates = copy.copy(self), copy.copy(self.coordinates)
        coordinates.design = copy.copy(self.design)  # A copy has a cache of its own.
        pilot.passes = Passes(ArrayDataset(rows), coordinates, self.loss)
        pilot._latest = pilot.passes.quadratic(self.first.base, self.loss.information)
        with suppress(LinAlgError):
            point = pilot._settled(start, free, objective, refines=False)
            self._move_to(pilot._latest.base, point)
            # What a sample cannot see has gone to a plateau, from which the way back is slow.
            return start if self._latest is self.first else np.minimum(point, start)
        return start

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        """Choose lambda for each working problem in turn, which takes no extra passes."""
        # With a spread among the predictors, early weights are too poor a guide.
        if self._is_warm or self.loss.predictor_names:
            return start
        self._is_warm = True
        return self._settled(self._from_a_sample(start, free, objective), free, objective)

    def _settled(
        self, start: Array, free: Array, objective: Objective, refines: bool = True
    ) -> Array:
        lower = np.where(free, self.range.lower, start)
        upper = np.where(free, self.range.upper, start)

        def equations_at(log_alpha: Array) -> NormalEquations:
            return normal_equations(self._latest, self.penalties, log_alpha)

        def working(log_alpha: Array) -> Any:
            return objective(derivatives(equations_at(log_alpha)), log_alpha)

        point, is_settled = start, False
        for _ in range(GUESS_ROUNDS):
            before, floor = self._latest.loss, np.maximum(lower, point - GUESS_DROP)
            steps, tol = GUESS_SETTLED if is_settled else GUESS_EARLY
            if self.hints.takes_short_cuts and (self.hints.is_costly or not is_settled):
                point = separable_guess(equations_at, objective, point, floor, upper, 1)
            else:
                point = newton(working, point, floor, upper, steps, tol).log_alpha
            if is_settled:
                break
            self._advance(self._equations(point), self.loss.information)
            is_settled = abs(before - self._latest.loss) < GUESS_SETTLED_SHARE * before
            if is_settled and not refines:
                break
        if not self.loss.is_canonical:
            self._latest_curvature = None
        return point


def _information_inside(loss: Loss, typical: float, y: Array, eta: Array) -> Array:
    """Return the information with the means held off the edge, where it is infinite."""
    return loss.information(y, loss.predictors_with_margin(eta, typical, INFORMATION_MARGIN))


def _saturated(data: Dataset, loss: Loss, dispersions: Array) -> Array:
    """Return minus twice the saturated log likelihood at each dispersion."""

    def sums(rows: Rows) -> tuple[float, ...]:
        y, weight = rows.y[rows.weight > 0], rows.weight[rows.weight > 0]
        return tuple(loss.saturated(y, each / weight).sum() for each in dispersions)

    return -2 * np.array(data.reduce(sums))
