"""Residuals under any loss, and whether a pattern is left in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .._glm.likelihood import Likelihood
from .._pls.problem import Query, Solution
from .._pls.rows import Rows, sorting_order
from .._typing import Array


def scores(solution: Solution, likelihood: Likelihood | None, rows: Rows) -> Array:
    """Return the rows' residuals, as scores of the linear predictors."""
    eta = solution.mean(rows.X, Query())
    if rows.offset is not None:
        eta += rows.offset[:, None]
    with np.errstate(all="ignore"):
        return np.nan_to_num(
            likelihood.score(rows.y, eta) if likelihood else rows.y[:, None] - eta
        )


@dataclass(frozen=True)
class PatternCheck:
    """Tells for each group of columns whether neighbours in it have like residuals."""

    solution: Solution
    likelihood: Likelihood | None
    groups: Sequence[tuple[int, ...]]

    def __call__(self, rows: Rows) -> list[bool]:
        residuals = scores(self.solution, self.likelihood, rows) * np.sqrt(rows.weight)[:, None]
        residuals /= np.sqrt(np.square(residuals).mean(axis=0)) + 1e-300
        return [self._is_patterned(rows.X[:, group], residuals) for group in self.groups]

    @staticmethod
    def _is_patterned(points: Array, residuals: Array) -> bool:
        present = ~np.isnan(points).any(axis=1)
        if points.shape[1] > 3 or present.sum() < 30:
            return False
        if not present.all():
            points, residuals = points[present], residuals[present]
        if points.shape[1] == 1:
            order = sorting_order(points[:, 0])[0]
            first, second = order[:-1], order[1:]
        else:
            points = points / (points.std(axis=0) + 1e-300)
            nearest = KDTree(points).query(points, k=2)[1]
            first, second = np.unique(np.sort(nearest, axis=1), axis=0).T
        # Tied rows are neighbours only by their order, which may follow y.
        differ = (points.take(first, 0) != points.take(second, 0)).any(axis=1)
        first, second = first[differ], second[differ]
        products = np.einsum("ij,ij->i", residuals.take(first, 0), residuals.take(second, 0))
        return bool(products.sum() > 4.5 * np.linalg.norm(products))
