"""Marginal means, their differences, and average slopes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._data import ONLY_PREDICTIONS, read_weights
from .._estimators import check_estimator
from .._model import Average, Spread, Sums, warn_if_not_estimable
from .._pls import Query
from .._support import one_blas_thread, rules
from .._typing import Array, Feature, TableLike

_DERIVATIVE = rules.NONE | rules.Rule(
    lambda v: rules.PAIR.accepts(v) and rules.is_integer(v[1]) and v[1] == 1, "(feature, 1)"
)


def average_prediction(
    estimator: BaseEstimator,
    X: TableLike,
    X_reference: TableLike | None = None,
    *,
    derivative: tuple[Feature, int] | None = None,
    sample_weight: ArrayLike | None = None,
    level: float = 0.95,
) -> Bunch:
    """Estimate the mean prediction over some rows, on the scale of y.

    With one column set to the same value throughout, that is a marginal mean. With a reference
    it is the difference of two, such as a risk difference. For a classifier the predictions are
    probabilities. The errors come from the delta method, and take the rows of X as fixed.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows. A missing value or a new level has the average effect. Unlike
        ``predict_interval``, this adds nothing for how far such a level may be from that.
    X_reference : array-like or data frame, default=None
        Rows whose mean is subtracted.
    derivative : (feature, 1), default=None
        Averages the prediction's slope in that column, which is an average marginal effect.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights in the mean. They serve the reference too, unless that is one row.
    level : float, default=0.95
        The probability that the interval holds.

    Returns
    -------
    result : sklearn.utils.Bunch
        The ``estimate``, its ``std`` with lambda and the basis held fixed, and an ``interval``
        of shape (2,), which counts the uncertainty of those too. With two classes they are the
        second's, and with more each gains a last axis for the class.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import PenalizedGLMClassifier
    >>> from sklearn_splines.inspection import average_prediction
    >>> rng = np.random.default_rng(0)
    >>> X = np.c_[rng.normal(size=2000), rng.integers(0, 2, 2000)]
    >>> model = PenalizedGLMClassifier().fit(X, rng.logistic(X.sum(axis=1)) > 0)
    >>> treated, untreated = (np.c_[X[:, 0], np.full(2000, k)] for k in (1, 0))
    >>> average_prediction(model, treated, untreated).interval.round(2)
    array([0.15, 0.23])
    """
    check_estimator(estimator)
    rules.FRACTION.check("level", level)
    _DERIVATIVE.check("derivative", derivative)
    if (model := estimator._model).encoder.is_sparse:
        raise ValueError(ONLY_PREDICTIONS)
    if model.was_given_offset:
        raise ValueError(
            "This model was fitted with an offset, which X lacks. Make that a column of X, and "
            "name it in offset_feature."
        )
    slope = derivative and estimator._derivative(*derivative, needs_std=True)
    tables = [_weighted(estimator, X, sample_weight, 1)]
    if X_reference is not None:
        tables.append(_weighted(estimator, X_reference, sample_weight, -1))
    with one_blas_thread():
        estimate, held, wide = Average(
            estimator._predictor, tables, slope
        ).estimate_and_variances()

    sums = Sums.of_rows(np.vstack([rows for rows, _ in tables]), Query(None, slope))
    spread = Spread(model, sums)
    margin = spread.multiple(estimate, level, "confidence") * np.sqrt(wide)
    margin = np.full(len(estimate), np.inf) if spread.is_unbounded() else margin
    found = np.array([estimate, np.sqrt(held), estimate - margin, estimate + margin])
    if X_reference is None and derivative is None:
        found[2:] = found[2:].clip(*model.loss.link.prediction_range)
    if warn_if_not_estimable(model.not_estimable(sums)).any():
        found[1:] = np.nan
    found = found[:, 0] if len(estimate) == 1 else found
    return Bunch(estimate=found[0], std=found[1], interval=found[2:])


def _weighted(estimator: Any, X: Any, sample_weight: Any, sign: int) -> tuple[Array, Array]:
    """Return the rows that count, and weights that sum to the sign."""
    rows = estimator._encode(X)
    weight = read_weights(None if sign < 0 and len(rows) == 1 else sample_weight, len(rows))
    if not weight.any():
        raise ValueError("sample_weight must have a weight above zero.")
    return rows[weight > 0], sign * weight[weight > 0] / weight.sum()
