"""Differences between rows, on the link scale."""

from __future__ import annotations

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._estimators import check_estimator
from .._model import Spread, Sums, warn_if_not_estimable
from .._pls import Query
from .._support import rules
from .._typing import TableLike


def contrast(
    estimator: BaseEstimator,
    X: TableLike,
    X_reference: TableLike,
    level: float = 0.95,
    kind: str = "confidence",
) -> Bunch:
    """Estimate how far the linear predictor of some rows lies above that of others.

    Under the logit link this is a log odds ratio, and under the log link a log rate ratio.
    Along a column, with the group as the only other change, it is a difference curve. An offset
    is left out. With two classes, the odds are those of the second in ``classes_``. In Cox's
    model, a row and its reference must share their stratum.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows.
    X_reference : array-like or data frame of shape (n_samples, n_features) or (1, n_features)
        What each is compared with. Levels that were not seen in ``fit`` cannot be told apart,
        so if both rows have one, their effects cancel whatever their labels.
    level : float, default=0.95
        The probability that the interval holds.
    kind : {"confidence", "simultaneous"}, default="confidence"
        Whether it holds each difference by itself, or all of them at once.

    Returns
    -------
    result : sklearn.utils.Bunch
        The ``estimate`` and its posterior ``std``, of shape (n_samples,), and the
        ``interval``, of shape (n_samples, 2), which also counts what ``predict_interval``
        does. A multiclass fit adds an axis for the class.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.inspection import contrast
    >>> model = SmoothingSplineRegressor().fit(*datasets.load_motorcycle(return_X_y=True))
    >>> contrast(model, [[30]], [[20]]).interval.round(-1)
    array([[120., 160.]])
    """
    check_estimator(estimator)
    rules.FRACTION.check("level", level)
    rules.one_of("confidence", "simultaneous").check("kind", kind)
    model = estimator._model
    rows = estimator._encode(X)
    reference = estimator._encode(X_reference)
    if len(reference) not in (1, len(rows)):
        raise ValueError(
            f"X_reference needs one row, or one for each of the {len(rows)} in X, but has "
            f"{len(reference)}."
        )
    sums = Sums.of_differences(rows, reference, Query())
    if (stratum := model.encoder.response_features.get("stratum")) is not None:
        own, other = np.nan_to_num(sums.X[..., stratum], nan=-1).T
        if (own != other).any():
            raise ValueError(
                f"Row {(own != other).argmax()} is in another stratum than its reference. Each "
                "has its own baseline hazard, so they have no hazard ratio. Compare their "
                "predict_survival."
            )
    estimate, interval = Spread(model, sums).on_link_scale(level, kind)
    std = model.link_std(model.sum_variance(sums))
    std[warn_if_not_estimable(model.not_estimable(sums))] = np.nan
    return Bunch(estimate=estimate, std=std, interval=interval)
