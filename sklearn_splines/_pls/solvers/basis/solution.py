"""The basis solver's solution and posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._data import in_blocks, rows_per_block
from ...._typing import Array
from ...algebra.dense import square_root
from ...functions import Span
from ...piecewise_sum import PiecewiseSum
from ...problem import INTERCEPT, Part
from ...solution import Query, Solution, combine, evaluate_all, flat_rows, in_runs
from ...tuning import BANDED_VARIANCE_FROM, FEW_ROWS
from .block import DesignBlock
from .design import Design


@dataclass(frozen=True)
class WorkingProblem:
    """The least-squares problem that a fit ended on, which tells how other lambdas would do.

    ``kept`` gives each unknown's position among the coefficients, taken by predictor. Each
    has a penalty, or ``FREE``, and that penalty's alpha. ``estimate`` ignores any constraint.
    """

    kept: Array
    gram: Array
    penalties: Array
    alphas: Array
    estimate: Array


@dataclass(frozen=True)
class BasisSolution(Solution):
    """Coefficients of shape (columns, predictors), and their covariance by predictor."""

    parts: Sequence[Part]
    coefficients: Array
    covariance: Array
    working: WorkingProblem | None = None  # Models from format 1 have none.

    @property
    def terms(self) -> Array:
        """The term of each column."""
        return np.repeat([p.term for p in self.parts], [p.span.size for p in self.parts])

    def error_with(self, covariance: Array) -> BasisSolution:
        """Return a solution whose only error is one of these coefficients."""
        return replace(self, covariance=covariance)

    def _selected(self, query: Query) -> tuple[list[Part], Array]:
        """Return the queried parts, and their columns' positions."""
        parts = [part for part in self.parts if query.includes(part.term)]
        wanted = np.repeat(
            [query.includes(p.term) for p in self.parts], [p.span.size for p in self.parts]
        )
        return parts, np.flatnonzero(wanted)

    @cached_property
    def _spans(self) -> list[Span]:
        """Each part times its coefficients."""
        ends = np.cumsum([part.span.size for part in self.parts])
        pieces = np.split(self.coefficients, ends[:-1])
        return [part.span.combined(own) for part, own in zip(self.parts, pieces, strict=True)]

    @cached_property
    def _for_few_rows(self) -> tuple[PiecewiseSum | None, Array, list[Span]]:
        """The curves, the intercept, and the other spans."""
        curves: list[Span] = []
        others: list[Span] = []
        level = np.zeros(self.coefficients.shape[1])
        for part, span in zip(self.parts, self._spans, strict=True):
            if part.term == INTERCEPT:
                level += span.evaluate(np.zeros((1, 0)))[0]
            else:
                (curves if PiecewiseSum.takes(span) else others).append(span)
        return PiecewiseSum(curves) if curves else None, level, others

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        if 0 < len(X) <= FEW_ROWS and query.term is None and query.derivative is None:
            curves, level, others = self._for_few_rows
            if curves and (values := curves(X)) is not None:
                return sum((span.evaluate(X) for span in others), values + level)
        pairs = zip(self.parts, self._spans, strict=True)
        spans = [span for part, span in pairs if query.includes(part.term)]

        def block(X: Array) -> Array:
            total = np.zeros((len(X), self.coefficients.shape[1]))
            for span in spans:
                total += span.evaluate(X, query.derivative)
            return total

        return in_blocks(block, X, max((span.width for span in spans), default=1), n_jobs)

    def _covariance_of(self, columns: Array) -> Array:
        size, n_predictors = self.coefficients.shape
        index = (columns + size * np.arange(n_predictors)[:, None]).ravel()
        return self.covariance[np.ix_(index, index)]

    def covariance_times(self, right: Array) -> Array:
        return self.covariance @ right

    def _forms(self, design: Array, covariance: Array) -> Array:
        """Return the covariance of the predictors that each row of a design stands for."""
        (n, k), q = design.shape, self.coefficients.shape[1]
        result = np.empty((n, q, q))
        for a, rows in enumerate(covariance.reshape(q, k, q * k)):
            result[:, a] = np.einsum("ibk,ik->ib", (design @ rows).reshape(n, q, k), design)
            np.maximum(result[:, a, a], 0, out=result[:, a, a])
        return result

    def variance(self, X: Array, query: Query) -> Array:
        parts, columns = self._selected(query)
        covariance = self._covariance_of(columns)
        is_plain = self.coefficients.shape[1] == 1 and query.derivative is None
        if is_plain and len(X) > BANDED_VARIANCE_FROM and parts:
            # Most B-splines are zero in any one row, and a design skips those.
            design = Design(parts)
            matrix = design.raw_matrix(covariance)
            forms = in_blocks(
                lambda X: DesignBlock(design, X).quadratic_forms(matrix), X, design.row_size
            )
            return np.maximum(forms, 0)[:, None, None]
        return in_blocks(
            lambda X: self._forms(evaluate_all(parts, X, query), covariance),
            X,
            covariance.shape[-1],
        )

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        parts, columns = self._selected(query)
        covariance = self._covariance_of(columns)

        def block(X: Array, weights: Array) -> Array:
            return self._forms(combine(evaluate_all(parts, X, query), weights), covariance)

        return in_runs(block, X, weights, rows_per_block(covariance.shape[-1]))

    def coefficient_draws(self, n_draws: int, rng: np.random.Generator) -> Array:
        """Return draws about the mean, in the order of ``covariance``."""
        normal = rng.standard_normal((len(self.covariance), n_draws))
        return square_root(self.covariance) @ normal

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        size, n_predictors = self.coefficients.shape
        draws = self.coefficient_draws(n_draws, rng).reshape(n_predictors, size, n_draws)
        return in_blocks(
            lambda X: (evaluate_all(self.parts, X, Query()) @ draws).transpose(1, 0, 2), X, size
        )

    def joint_covariance(self, X: Array) -> Array:
        design = evaluate_all(self.parts, X, Query())
        return design @ self.covariance @ design.T

    def combined_design(self, X: Array, weights: Array, query: Query) -> Array:
        """Return how the sums of `combined_variance` follow one predictor's coefficients."""
        return combine(evaluate_all(self.parts, flat_rows(X), query), weights)

    def deviations_from(
        self, draws: Array, X: Array, weights: Array, query: Query, rng: np.random.Generator
    ) -> Array:
        """Return the errors of the sums of `combined_variance`, given the coefficients'."""
        by_predictor = draws.reshape(*self.coefficients.shape[::-1], -1)
        return (self.combined_design(X, weights, query) @ by_predictor).transpose(1, 0, 2)
