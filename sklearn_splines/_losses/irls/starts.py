"""Where the search for lambda starts, under a likelihood."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._pls import (
    NormalEquations,
    Objective,
    SearchHints,
    derivatives,
    is_separable,
    newton,
    normal_equations,
    separable_guess,
)
from ..._typing import Array
from ..tuning import (
    GUESS_GAIN,
    GUESS_REACH,
    GUESS_ROUNDS,
    GUESS_SEARCH,
    GUESS_STABLE_GAIN,
    GUESS_STABLE_SHARE,
    MAX_STEPS,
)
from .solver import IterativeSolver


class GuidedSolver(IterativeSolver):
    """Guesses lambda by performance iteration, before the search proper.

    That chooses lambda for each working problem in turn, which takes no extra passes. It
    suits a loss whose predictors share their lambdas. With a spread among the predictors, the
    first working weights are too poor a guide.

    A large problem ends with that guess, as mgcv's ``bam`` does.
    """

    def _hints(self) -> SearchHints:
        information = float(self.penalties.shared(self.first.gram.diagonal())[:1].sum())
        return replace(
            super()._hints(),
            takes_short_cuts=is_separable(self.penalties),
            trusts_guess=self.problem.is_large and not self.problem.sparse_columns,
            effect_information=information / (self.loss.known_dispersion or 1.0),
        )

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        is_final = self.hints.trusts_guess
        if (self._is_warm and not is_final) or not self.hints.has_derivatives:
            return start
        self._is_warm = True
        if self._latest_curvature is not None and not self.loss.is_concave:
            # An earlier fit's observed curvature need not be positive at other lambdas.
            self._latest = self.passes.quadratic(self._latest.base, self.loss.information)
        lower, upper = (
            np.where(free, end, start) for end in (self.range.lower, self.range.upper)
        )

        def equations_at(log_alpha: Array) -> NormalEquations:
            return normal_equations(self._latest, self.penalties, log_alpha)

        def working(log_alpha: Array) -> Any:
            return objective(derivatives(equations_at(log_alpha)), log_alpha)

        point, is_stable, is_near = start, False, self._latest is not self.first
        for turn in range(GUESS_ROUNDS):
            if self.hints.takes_short_cuts and is_final:
                reach = GUESS_REACH if turn else np.inf
                near = np.maximum(lower, point - reach), np.minimum(upper, point + reach)
                point = separable_guess(equations_at, objective, point, *near)
            elif self.hints.takes_short_cuts and (self.hints.is_costly or not is_stable):
                point = separable_guess(equations_at, objective, point, lower, upper, 1)
            else:
                point = newton(working, point, lower, upper, *GUESS_SEARCH).log_alpha
            if is_stable:
                break
            before = self._latest.loss
            if is_final:
                self._iterate(point, MAX_STEPS, GUESS_GAIN)
            else:
                self._advance(self._equations(point), self.loss.information)
            is_stable = abs(before - self._latest.loss) < GUESS_STABLE_SHARE * before
            if self._spares_grams and not is_stable:  # A step to find out would cost more.
                is_stable = equations_at(point).gain < GUESS_STABLE_GAIN * self._latest.loss
            if is_stable and is_final and (turn or is_near):
                break
        if not self.loss.is_canonical:
            self._latest_curvature = None
        return point
