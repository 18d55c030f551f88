"""A line in every column, all under one penalty."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._pls import Need
from .._spaces import Block, BuiltEffect, Effect, Features, Size, Survey, Table, Term


@dataclass(frozen=True, repr=False)
class Ridge(Term):
    """A line in every column, with one penalty on the sum of the squared slopes.

    A sparse ``X`` of over 1,000 columns gets it by default. It is the model's only term.

    See Also
    --------
    Linear : An unpenalized line in one column.

    Notes
    -----
    The columns must hold numbers, with none missing. Each slope is penalized in the unit of its
    column's nonzero values, so no column's unit matters, and a rare one is shrunk more. The
    slopes are the estimator's ``coef_``. The model has no standard errors, tests or plots.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Chapter 4.

    Examples
    --------
    >>> from sklearn_splines.terms import Ridge
    >>> Ridge()
    Ridge()
    """

    _is_wide = True

    def _effect(self, table: Table) -> Effect:
        if not table.encoder.is_sparse:
            raise ValueError("This estimator takes no Ridge term.")
        return RidgeEffect("ridge")


@dataclass(frozen=True)
class RidgeEffect(Effect):
    needs = Need.MATRIX_FREE
    is_centred = False  # So the intercept is that of scikit-learn's linear models.
    has_linear = has_missing_effect = is_smooth = False

    @property
    def groups(self) -> list[Features]:
        return []

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        rows: Any = survey.data.rows
        matrix, weight = rows.X.matrix, rows.weight / rows.weight.sum()
        share, mean = (matrix != 0).T @ weight, matrix.T @ weight
        # Taken about the mean, the squares do not cancel in a column that is far from zero.
        deviations = matrix.copy()
        deviations.data = (matrix.data - mean[matrix.indices]) ** 2
        variance = deviations.T @ weight + (1 - share) * (share < 1 - 1e-12) * mean**2
        varies = variance > 1e-24 * mean**2
        if not varies.any():
            raise ValueError(f"No column of X varies, over its {len(weight)} sample(s).")
        scales = np.sqrt(np.divide(share, variance, out=np.zeros(len(mean)), where=varies))
        return BuiltEffect([Block(None, "", scales=scales)])
