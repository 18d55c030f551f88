"""Residuals that have one distribution under every model."""

from __future__ import annotations

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .. import _estimators
from .._typing import Array, Seed, TableLike


def quantile_residuals(
    estimator: BaseEstimator,
    X: TableLike,
    y: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    random_state: Seed = 0,
) -> Array:
    """Return residuals that are standard normal if the model is right.

    Each is the normal quantile of its response's place in the fitted distribution. Where a
    response has a probability of its own, as a count or a label does, the place is drawn at
    random within that (Dunn and Smyth 1996). A quasi-family takes its plain family's
    distribution, scaled by the dispersion. Correlated errors give their innovations.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package.
    X : array-like or data frame of shape (n_samples, n_features)
        Training rows, or new ones.
    y : array-like of shape (n_samples,)
        Their targets.
    sample_weight : array-like of shape (n_samples,), default=None
        Their weights, in the unit of those in ``fit``.
    offset : array-like of shape (n_samples,), default=None
        A GLM regressor's offset.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    residuals : ndarray of shape (n_samples,)
        NaN where the weight is zero.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_splines import PenalizedGLMClassifier
    >>> from sklearn_splines.inspection import quantile_residuals
    >>> X, y = load_iris(return_X_y=True)
    >>> float(quantile_residuals(PenalizedGLMClassifier().fit(X, y), X, y).std().round())
    1.0
    """
    _estimators.check_estimator(estimator)
    rng = _estimators.generator(random_state)
    return _estimators.quantile_residuals(estimator, X, y, sample_weight, offset, rng)
