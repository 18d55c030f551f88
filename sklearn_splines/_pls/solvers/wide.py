"""The design, unknowns and solution of a wide sparse matrix, which is only ever multiplied."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from scipy.sparse import csr_array, hstack

from ..._data import ONLY_PREDICTIONS, Dataset, Rows
from ..._typing import Array
from ..algebra.matrix_free import ImplicitGram, ImplicitPenalties
from ..algebra.normal_equations import NormalEquations
from ..interface import SearchHints
from ..problem import FREE, INTERCEPT, Problem, TooLarge
from ..solution import Query, Solution
from ..tuning import MAX_INFORMATION_NUMBERS, NEWTON_STEP_TOL, WIDE_TOL
from .basis.coordinates import Coordinates, predictor_pairs


@dataclass(frozen=True)
class WideSolution(Solution):
    """An intercept and slopes for each predictor, and each column's variance in the fit."""

    intercept: Array
    slopes: Array
    column_variances: Array

    def mean(self, X: Any, query: Query, n_jobs: int | None = 1) -> Array:
        if query.derivative is not None:
            self._refuse()
        mean = np.tile(self.intercept * query.includes(INTERCEPT), (len(X), 1))
        if query.includes(0):
            mean += (X if isinstance(X, np.ndarray) else X.matrix) @ self.slopes
        return mean

    def _refuse(self, *_: Any) -> NoReturn:
        raise ValueError(ONLY_PREDICTIONS)

    variance = combined_variance = deviations = _refuse  # type: ignore[assignment]


class WideDesign:
    """The intercept and the scaled columns that vary. All its rows are one block."""

    remembers = True

    def __init__(self, problem: Problem) -> None:
        assert problem.wide_columns is not None
        X: Any = problem.data.rows.X
        self.scales = problem.wide_columns.scales
        scaled = csr_array(X.matrix * self.scales)
        # The traces' random probes go by position, so the columns are sorted by their content.
        content = abs(scaled).T @ (problem.data.rows.weight * abs(scaled).sum(axis=1))
        order = np.argsort(-content, kind="stable")
        self.used = order[self.scales[order] > 0]
        columns = scaled[:, self.used]
        self.matrix = csr_array(hstack([np.ones((len(X), 1)), columns]))
        self.block_rows, self.size = self.matrix.shape
        self.n_raw, self.n_full = self.size, 0
        self.terms = np.r_[INTERCEPT, np.zeros(len(self.used), int)]
        self.known = np.full(self.size, np.nan)

    def reduce(self, data: Dataset, function: Callable[[Any, Rows], Any]) -> Any:
        return function(self, data.rows)

    def times(self, raw: Array) -> Array:
        return self.matrix @ raw

    def transposed_times(self, right: Array) -> Array:
        return self.matrix.T @ right

    def gram(self, weight: Array) -> Array:
        """The rows' weights stand for the Gram matrix that they would give."""
        return weight

    def quadratic_forms(self, variance: float) -> Array:
        return np.full(self.matrix.shape[0], variance)

    def _unchanged(self, values: Any) -> Any:
        return values

    to_raw = from_raw = finish_gram = raw_matrix = _unchanged


class WideCoordinates(Coordinates):
    design: WideDesign  # type: ignore[assignment]

    def __init__(self, design: WideDesign, weight: Array, n_predictors: int) -> None:
        if len(weight) * n_predictors**2 > MAX_INFORMATION_NUMBERS:
            raise TooLarge(
                f"A Ridge term cannot take {len(weight):,} rows with {n_predictors + 1} "
                "classes. Use fewer of either, or scikit-learn's OneVsRestClassifier."
            )
        self.design, self.n_predictors = design, n_predictors
        self.size = design.size * n_predictors
        self.kept, self.terms = np.arange(self.size), np.tile(design.terms, n_predictors)
        self.penalties = ImplicitPenalties(np.where(self.terms == INTERCEPT, FREE, 0), 1)
        self._shares = weight / weight.sum()
        self.means: Array = design.matrix.T @ self._shares

    def adapted(self, hints: SearchHints) -> SearchHints:
        return replace(hints, scans_cheaply=False, is_costly=True, has_derivatives=False)

    def reduce_matrix(self, matrix: Array) -> Any:
        return ImplicitGram(self.design.matrix, matrix[:, None, None], WIDE_TOL)

    def constant_gram(self, information: Array, gram: Array) -> ImplicitGram:
        return ImplicitGram(
            self.design.matrix, gram[:, None, None] * information, NEWTON_STEP_TOL
        )

    def finish_grams(self, grams: Array) -> ImplicitGram:
        information = np.empty((grams.shape[1], self.n_predictors, self.n_predictors))
        for (a, b), weight in zip(predictor_pairs(self.n_predictors), grams, strict=True):
            information[:, a, b] = information[:, b, a] = weight
        return ImplicitGram(self.design.matrix, information, NEWTON_STEP_TOL)

    def raw_matrices(self, matrix: float) -> list[float]:
        return [matrix * (a == b) for a, b in predictor_pairs(self.n_predictors)]

    def solution(self, coefficients: Array, equations: NormalEquations) -> WideSolution:
        design, scaled = self.design, self.expand(coefficients)
        slopes, variances = np.zeros((len(design.scales), self.n_predictors)), 0 * design.scales
        slopes[design.used] = scaled[1:] * design.scales[design.used, None]
        spread = (design.matrix.power(2).T @ self._shares - self.means**2).clip(0)
        variances[design.used] = (spread * np.square(scaled).sum(axis=1))[1:]
        return WideSolution(scaled[0], slopes, variances)
