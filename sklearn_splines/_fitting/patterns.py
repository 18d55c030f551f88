"""Residuals under any loss, and whether a pattern is left in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .._data import Rows, sorting_order
from .._losses import Loss
from .._pls import Query, Solution
from .._typing import Array
from .tuning import FEWEST_PATTERN_ROWS, MOST_PATTERN_COLUMNS, PATTERN_Z


def scores(solution: Solution, loss: Loss, rows: Rows) -> Array:
    """Return the rows' residuals, as scores of the linear predictors."""
    eta = solution.mean(rows.X, Query())
    if rows.offset is not None:
        eta += rows.offset[:, None]
    with np.errstate(all="ignore"):
        return np.nan_to_num(loss.score(rows.y, eta))


@dataclass(frozen=True)
class PatternCheck:
    """Tells for each group of columns whether neighbours in it have like residuals."""

    solution: Solution
    loss: Loss
    groups: Sequence[tuple[int, ...]]

    def __call__(self, rows: Rows) -> list[bool]:
        residuals = scores(self.solution, self.loss, rows) * np.sqrt(rows.weight)[:, None]
        residuals /= np.sqrt(np.square(residuals).mean(axis=0)) + 1e-300
        return [self._is_patterned(rows.X[:, group], residuals) for group in self.groups]

    @staticmethod
    def _is_patterned(points: Array, residuals: Array) -> bool:
        present = ~np.isnan(points).any(axis=1)
        if points.shape[1] > MOST_PATTERN_COLUMNS or present.sum() < FEWEST_PATTERN_ROWS:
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
        # Tied rows are left out, because their order in the table may depend on y.
        differ = (points.take(first, 0) != points.take(second, 0)).any(axis=1)
        first, second = first[differ], second[differ]
        products = np.einsum("ij,ij->i", residuals.take(first, 0), residuals.take(second, 0))
        return bool(products.sum() > PATTERN_Z * np.linalg.norm(products))
