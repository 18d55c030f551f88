"""The basis solver's solution and posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._data import in_blocks
from ...._typing import Array
from ...algebra.dense import square_root
from ...problem import Part
from ...solution import Query, Solution, evaluate_all
from ...tuning import BANDED_VARIANCE_FROM
from .design import Design, DesignBlock


@dataclass(frozen=True)
class BasisSolution(Solution):
    """Coefficients of shape (columns, predictors), and their covariance by predictor."""

    parts: Sequence[Part]
    coefficients: Array
    covariance: Array

    def _selected(self, query: Query) -> tuple[list[Part], Array]:
        """Return the queried parts, and their columns' positions."""
        terms = np.repeat([p.term for p in self.parts], [p.span.size for p in self.parts])
        wanted = np.full(len(terms), True) if query.term is None else terms == query.term
        return [p for p in self.parts if query.includes(p.term)], np.flatnonzero(wanted)

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        parts, columns = self._selected(query)
        ends = np.cumsum([part.span.size for part in parts])
        pieces = np.split(self.coefficients[columns], ends[:-1].astype(int))
        spans = [p.span.combined(c) for p, c in zip(parts, pieces, strict=False)]

        def block(X: Array) -> Array:
            total = np.zeros((len(X), self.coefficients.shape[1]))
            for span in spans:
                total += span.evaluate(X, query.derivative)
            return total

        return in_blocks(block, X, max((span.width for span in spans), default=1), n_jobs)

    def variance(self, X: Array, query: Query) -> Array:
        parts, columns = self._selected(query)
        size, n_predictors = self.coefficients.shape
        index = (columns + size * np.arange(n_predictors)[:, None]).ravel()
        k = len(columns)
        if (
            n_predictors == 1
            and query.derivative is None
            and len(X) > BANDED_VARIANCE_FROM
            and k
        ):
            # Most B-splines are zero in any one row, and a design skips those.
            design = Design(parts)
            matrix = design.raw_matrix(self.covariance[np.ix_(index, index)])
            forms = in_blocks(
                lambda X: DesignBlock(design, X).quadratic_forms(matrix), X, design.row_size
            )
            return np.maximum(forms, 0)[:, None, None]
        covariance = self.covariance[np.ix_(index, index)].reshape(
            n_predictors, k, n_predictors * k
        )

        def block(X: Array) -> Array:
            design = evaluate_all(parts, X, query)
            result = np.empty((len(X), n_predictors, n_predictors))
            for a in range(n_predictors):
                side = (design @ covariance[a]).reshape(len(X), n_predictors, k)
                result[:, a] = np.einsum("ibk,ik->ib", side, design)
                np.maximum(result[:, a, a], 0, out=result[:, a, a])
            return result

        return in_blocks(block, X, len(index))

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        size, n_predictors = self.coefficients.shape
        normal = rng.standard_normal((len(self.covariance), n_draws))
        draws = (square_root(self.covariance) @ normal).reshape(n_predictors, size, n_draws)
        return in_blocks(
            lambda X: (evaluate_all(self.parts, X, Query()) @ draws).transpose(1, 0, 2),
            X,
            size,
        )
