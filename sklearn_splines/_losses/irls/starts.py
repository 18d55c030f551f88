"""Where the iteration starts, and the search for lambda with it."""

from __future__ import annotations

import copy
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ..._data import ArrayDataset, Rows
from ..._pls import (
    DesignBlock,
    NormalEquations,
    Objective,
    Query,
    SearchHints,
    Solution,
    derivatives,
    is_separable,
    newton,
    normal_equations,
    separable_guess,
)
from ..._typing import Array
from ..tuning import (
    GUESS_DROP,
    GUESS_EARLY,
    GUESS_ROUNDS,
    GUESS_STABLE,
    GUESS_STABLE_SHARE,
    NEARLY_FREE,
    PILOT_ROWS,
    PILOT_SHARE,
)
from .passes import Passes
from .solver import IterativeSolver


class GuidedSolver(IterativeSolver):
    """The iteration, with cheap ways to come near the chosen fit before the search begins.

    They suit a loss whose predictors share their lambdas. With a spread among the predictors,
    the first working weights are too poor a guide.
    """

    def _hints(self) -> SearchHints:
        information = float(self.first.gram.diagonal()[:1].sum())
        return replace(
            super()._hints(),
            takes_short_cuts=is_separable(self.penalties),
            effect_information=information / (self.loss.known_dispersion or 1.0),
        )

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        """Choose lambda for each working problem in turn, which takes no extra passes."""
        if self._is_warm:
            return start
        self._is_warm = True
        return self._performance_iteration(
            self._from_a_sample(start, free, objective), free, objective
        )

    def _performance_iteration(
        self, start: Array, free: Array, objective: Objective, refines: bool = True
    ) -> Array:
        """Alternate between a step of IRLS and a search on its working problem (Gu 1992)."""
        lower = np.where(free, self.range.lower, start)
        upper = np.where(free, self.range.upper, start)

        def equations_at(log_alpha: Array) -> NormalEquations:
            return normal_equations(self._latest, self.penalties, log_alpha)

        def working(log_alpha: Array) -> Any:
            return objective(derivatives(equations_at(log_alpha)), log_alpha)

        point, is_stable = start, False
        for _ in range(GUESS_ROUNDS):
            before, floor = self._latest.loss, np.maximum(lower, point - GUESS_DROP)
            steps, tol = GUESS_STABLE if is_stable else GUESS_EARLY
            if self.hints.takes_short_cuts and (self.hints.is_costly or not is_stable):
                point = separable_guess(equations_at, objective, point, floor, upper, 1)
            else:
                point = newton(working, point, floor, upper, steps, tol).log_alpha
            if is_stable:
                break
            self._advance(self._equations(point), self.loss.information)
            is_stable = abs(before - self._latest.loss) < GUESS_STABLE_SHARE * before
            if is_stable and not refines:
                break
        if not self.loss.is_canonical:
            self._latest_curvature = None
        return point

    def _from_a_sample(self, start: Array, free: Array, objective: Objective) -> Array:
        """Take the first steps of a long table on a share of its rows.

        Alpha is a prior's precision, so it carries over as it is.
        """
        n_rows = int(self.data.n_rows * PILOT_SHARE)
        is_fresh = self._latest is self.first and self.loss.known_dispersion is not None
        if n_rows < PILOT_ROWS or not (is_fresh and self.data.is_in_memory and self._is_convex):
            return start
        rows = self.data.on_sample(lambda rows: rows, n_rows)
        if not 0.5 < len(rows.y) / n_rows < 2:  # It takes whole sites, and there are few.
            return start
        pilot, coordinates = copy.copy(self), copy.copy(self.coordinates)
        coordinates.design = copy.copy(self.design)  # A copy has a cache of its own.
        pilot.passes = Passes(ArrayDataset(rows), coordinates, self.loss)
        pilot._latest = pilot.passes.quadratic(self.first.base, self.loss.information)
        with suppress(LinAlgError):
            point = pilot._performance_iteration(start, free, objective, refines=False)
            self._move_to(pilot._latest.base, point)
            # What a sample cannot see has gone to a plateau, from which the way back is slow.
            return start if self._latest is self.first else np.minimum(point, start)
        return start

    def start_near(self, solution: Solution, log_alpha: Array) -> None:
        if self._is_warm or not (self._is_convex and self.hints.takes_short_cuts):
            return
        information, raw = self._first_information, self.coordinates.to_raw(self.first.base)

        def pull(block: DesignBlock, rows: Rows) -> tuple[Array]:
            gap = solution.mean(rows.X, Query()) - block.times(raw)
            return (block.transposed_times(gap @ information * rows.weight[:, None]),)

        score = self.coordinates.from_raw(self.design.reduce(self.data, pull)[0])
        weak = self.range.clip(log_alpha - NEARLY_FREE)
        projection = normal_equations(replace(self.first, score=score), self.penalties, weak)
        self._move_to(projection.coefficients, log_alpha)

    def _move_to(self, coefficients: Array, log_alpha: Array) -> None:
        trial = self.passes.quadratic(coefficients, self.loss.curvature)
        weights = self.penalties.weights(self.range.clip(log_alpha))
        if self._objective(trial, weights) < self._objective(self._latest, weights):
            self._latest, self._latest_curvature = trial, self.loss.curvature
