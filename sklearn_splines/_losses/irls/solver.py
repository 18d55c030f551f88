"""Penalized iteratively reweighted least squares, as one more solver for the search.

Each step is the kernel's `NormalEquations` on a quadratic model of the deviance. The
criteria are those of the converged fit (Green and Silverman 1994, section 5.4.3), so
their gradients also follow the weights as these move with lambda.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.linalg import LinAlgError

from ..._data import Dataset, Rows
from ..._pls import (
    KEPT_BLOCK_ROWS,
    ClassPenalties,
    DesignBlock,
    NormalEquations,
    Problem,
    Quadratic,
    SearchHints,
    Solver,
    Spectrum,
    coordinates_for,
    design_for,
    halve_step,
    normal_equations,
    spectrum,
)
from ..._typing import Array
from ..tuning import (
    CHORD_COLUMNS,
    CLOSE_GAIN,
    CONVERGED_GAIN,
    COSTLY_FROM,
    FIRST_CHORD_GAIN,
    INFORMATION_NUMBERS,
    LARGE_CHORDS,
    LARGE_CLOSE_GAIN,
    LAST_CHORD_GAIN,
    LONG_CHORDS,
    LONG_COEFFICIENTS,
    LONG_ROWS,
    MAX_STEPS,
    MOST_CHORDS,
    NEAR_GAIN_PER_ROW,
    NEARLY_FREE,
    ONE_STEP_GAIN,
    SAME_GRAM_MOVE,
    SAME_GRAM_STEP,
    SEPARATED_SHARE,
)
from .fit import IterativeFit, LikelihoodSolver
from .likelihood import Likelihood
from .passes import ClassPasses, Curvature, Passes, weighted
from .secants import extended_step


class IterativeSolver(LikelihoodSolver):
    """The first component must be the intercept. ``rss`` is the deviance."""

    fit_type: ClassVar[type[IterativeFit]] = IterativeFit

    def __init__(self, problem: Problem, loss: Likelihood) -> None:
        self.problem, self.loss, self.data = problem, loss, problem.data
        self.design = design = design_for(problem)
        design.remembers = True
        if problem.data.is_in_memory:
            design.block_rows = max(design.block_rows, KEPT_BLOCK_ROWS)
        per_row = loss.n_predictors ** (1 if problem.is_large else 2)
        design.block_rows = min(design.block_rows, max(int(INFORMATION_NUMBERS / per_row), 1))
        weights_are_counts = loss.response.weights_are_counts

        def moments(block: DesignBlock, rows: Rows) -> tuple[Any, ...]:
            offset = 0.0 if rows.offset is None else rows.weight @ rows.offset
            counted = np.maximum(rows.weight, 1) if weights_are_counts else 1
            n_rows = (counted * (rows.weight > 0)).sum()
            return (
                block.gram(rows.weight),
                rows.weight @ loss.statistics(rows.y),
                offset,
                n_rows,
            )

        upper, statistics, offset, self.n_rows = design.reduce(self.data, moments)
        self._plain_gram = gram = design.finish_gram(upper)
        self.coordinates = coordinates_for(problem, design, gram, loss.n_predictors)
        self.penalties = self.coordinates.penalties
        self.null_dim = len(self.penalties.free)
        self.passes, self.information = self._passes(), loss.information
        self._close_gain = LARGE_CLOSE_GAIN if problem.is_large else CLOSE_GAIN
        self._starts_at_null = offset == 0 and bool(np.isnan(design.known).all())

        eta = loss.start(statistics / self.data.total_weight)
        start = np.zeros((loss.n_predictors, design.size))
        start[:, 0], start[0, 1 : 1 + problem.n_nuisance] = np.split(eta, [len(start)])
        start[0, 0] -= offset / self.data.total_weight
        if (known := self.coordinates.known_mean) is not None:
            start[:, 0] -= known
        self.first = self._first_quadratic(start.ravel()[self.coordinates.kept], eta)
        if not np.isfinite(self.first.loss):
            raise ValueError(
                "No constant fit has a valid mean under this link and offset. "
                "Use the family's default link."
            )
        self._latest, self._is_warm = self.first, False
        self._latest_curvature: Curvature | None = None
        self.hints = self.coordinates.adapted(self._hints())
        self.initial_loss = self.first.loss
        self.range = self.penalties.range(self.first.gram)

    def _passes(self) -> Passes:
        kind = ClassPasses if isinstance(self.penalties, ClassPenalties) else Passes
        return kind(self.data, self.coordinates, self.loss)

    def _first_quadratic(self, start: Array, eta: Array) -> Quadratic:
        """With a constant ``eta`` the weights are constant too, which saves a pass."""
        gram = self.coordinates.constant_gram(self._typical_information(eta), self._plain_gram)
        return replace(self.passes.quadratic(start, None), gram=gram)

    def _typical_information(self, eta: Array) -> Array:
        """Return the information of an ordinary row at a constant ``eta``."""
        return self.loss.information(np.ones(1), eta[None])[0]

    def _hints(self) -> SearchHints:
        return SearchHints(
            grid_step=2.0,
            scans_cheaply=False,
            is_costly=len(self.first.base) >= COSTLY_FROM and self.penalties.count > 1,
            jump=2.0 * self.problem.is_constrained,
        )

    def null_loss(self) -> float:
        """Return the deviance of the intercept alone, with any offset."""
        if self._starts_at_null:
            return self.first.loss
        constant = replace(self.problem, components=self.problem.components[:1]).unpenalized()
        return self.loss.solver(constant).fit(np.zeros(0)).rss

    @cached_property
    def saturated_deviance(self) -> float:
        known = self.loss.known_dispersion
        return float(saturated_deviances(self.data, self.loss, [known])[0]) if known else 0.0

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

    def start_near(self, predictors: Callable[[Rows], Array]) -> None:
        # With a canonical link and no other unknowns, the start cannot change the minimum.
        is_plain = self.loss.is_canonical and type(self.passes) is Passes
        is_plain &= not (self.problem.sparse_columns or self.problem.is_constrained)
        if self.hints.trusts_guess or (is_plain and self._latest is self.first):
            self._start_at(predictors)

    def _start_at(self, predictors: Callable[[Rows], Array]) -> None:
        def products(block: DesignBlock, rows: Rows) -> tuple[Array]:
            return (block.transposed_times(weighted(rows, predictors(rows))),)

        # A weak penalty picks the smoothest of the coefficients that give those predictors.
        right = self.coordinates.from_raw(self.design.reduce(self.data, products)[0])
        gram = self.coordinates.constant_gram(np.eye(self.loss.n_predictors), self._plain_gram)
        fitting = Quadratic(gram, right, 0.0, 0 * right)
        weak = self.penalties.range(gram).rough - NEARLY_FREE
        near = normal_equations(fitting, self.penalties, weak).step
        if (there := self.passes.quadratic(near, self.information)).loss < self.first.loss:
            self._latest, self._latest_curvature = there, self.information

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

    @property
    def _allows_chords(self) -> bool:
        is_free = self.passes.move_y is None and self.penalties.constraints is None
        return is_free and self.loss.is_concave and not self.problem.sparse_columns

    @property
    def _spares_grams(self) -> bool:
        """Whether the Gram matrices of many rows take most of an exact fit's time."""
        is_long = self.data.n_rows >= LONG_ROWS and len(self.first.base) >= LONG_COEFFICIENTS
        is_exact = self.loss.is_canonical and not self.problem.is_large
        return is_long and is_exact and self._allows_chords and not self.problem.wide_columns

    def _step(self, equations: NormalEquations, least_gain: float) -> Array:
        """Where cross-products cost many times what scores do, take several steps on one."""
        n_dense = self.design.n_full * self.loss.n_predictors
        count = min(n_dense // CHORD_COLUMNS, MOST_CHORDS)
        if self.problem.is_large and (count > 1 or self.loss.n_predictors > 1):
            count = LARGE_CHORDS
        noise = self.loss.known_dispersion or self._latest.loss / self.n_rows
        if self._spares_grams and equations.gain > ONE_STEP_GAIN * noise:
            count = max(count, LONG_CHORDS)
            least_gain = FIRST_CHORD_GAIN if self._latest is self.first else LAST_CHORD_GAIN
        if count < 2 or not self._allows_chords:
            return equations.step
        return extended_step(equations, self.passes, count, least_gain * noise)

    def _advance(
        self, equations: NormalEquations, curvature: Curvature, close_gain: float = CLOSE_GAIN
    ) -> bool:
        """Take the step, halved until the penalized deviance falls. Tell whether it did."""
        before = self._objective(self._latest, equations.weights)
        base, step = self._latest.base, self._step(equations, close_gain / 10)
        if self._ends_with(equations, step, close_gain):
            return True

        def attempt(length: float) -> Quadratic | None:
            # A shortened step often fails too, so its Gram matrix waits until it has passed.
            trial = self.passes.quadratic(
                base + length * step, curvature if length == 1 else None
            )
            if not self._objective(trial, equations.weights) <= before + 1e-12 * abs(before):
                return None
            return trial if length == 1 else self.passes.quadratic(trial.base, curvature)

        if (accepted := halve_step(attempt)) is not None:
            self._latest, self._latest_curvature = accepted, curvature
        return accepted is not None

    def _ends_with(self, equations: NormalEquations, step: Array, close_gain: float) -> bool:
        """Take a step that reaches the mode, and is too short to call for a new Gram matrix."""
        here, weights = self._latest, equations.weights
        if not (self.hints.trusts_guess or self._spares_grams):
            return False
        if self._latest_curvature is None or self.loss.known_dispersion != 1:
            return False
        # The intercept's entry is the information in all rows.
        longest = (
            SAME_GRAM_STEP if self.hints.trusts_guess else SAME_GRAM_MOVE**2 * here.gram[0, 0]
        )
        # A Gram matrix for each class is approximate anyway, and costly.
        is_steady = here.loss > SEPARATED_SHARE * self.first.loss or isinstance(
            self.passes, ClassPasses
        )
        if not is_steady or step @ (here.gram @ step) > longest:
            return False
        there = self.passes.quadratic(here.base + step, None)
        pull = there.score - self.penalties.times(weights, there.base)
        if is_close := bool(
            there.loss < np.inf and pull @ equations.factor.solve(pull) <= close_gain
        ):
            self._latest = replace(there, gram=here.gram)
        return is_close

    def fit(self, log_alpha: Array) -> IterativeFit:
        log_alpha = self.range.clip(log_alpha)
        weights = self.penalties.weights(log_alpha)
        if self._objective(self.first, weights) < self._objective(self._latest, weights):
            self._latest, self._latest_curvature = self.first, None
        return self._minimise(log_alpha)

    def _minimise(self, log_alpha: Array) -> IterativeFit:
        return self._iterate(log_alpha, MAX_STEPS, self._close_gain)

    def _iterate(
        self, log_alpha: Array, max_steps: int, close_gain: float = CLOSE_GAIN
    ) -> IterativeFit:
        loss = self.loss
        for _ in range(max_steps):
            equations = self._equations(log_alpha)
            quadratic, gain = self._latest, equations.gain
            noise = loss.known_dispersion or quadratic.loss / self.n_rows
            rounding = 1e-24 * float(quadratic.gram.diagonal() @ quadratic.base**2)
            is_close = gain <= close_gain * noise + rounding
            if is_close and self._latest_curvature is not None:
                break
            # Far from the optimum the observed curvature need not be positive.
            is_near = gain < NEAR_GAIN_PER_ROW * self.n_rows * noise
            curvature: Curvature = loss.curvature if is_near else loss.information
            if not self._advance(equations, curvature, close_gain):
                break
        converged = gain <= max(CONVERGED_GAIN, self._close_gain) * noise + rounding
        curvature = self._latest_curvature or loss.information
        return self.fit_type(self, equations, log_alpha, curvature, converged, is_close)


def saturated_deviances(data: Dataset, loss: Likelihood, dispersions: Iterable[float]) -> Array:
    """Return minus twice the saturated log likelihood at each dispersion."""

    def sums(rows: Rows) -> tuple[float, ...]:
        y, weight = rows.y[rows.weight > 0], rows.weight[rows.weight > 0]
        return tuple(loss.predictive.saturated(y, each / weight).sum() for each in dispersions)

    return -2 * np.array(data.reduce(sums))
