"""Where to measure next."""

from __future__ import annotations

import numpy as np
from sklearn.base import BaseEstimator

from .._estimators import check_estimator
from .._pls import Need
from .._support import rules
from .._typing import Array, TableLike

# All pairs of candidates are compared.
_MOST_CANDIDATES = 3000


def suggest_sites(estimator: BaseEstimator, candidates: TableLike, n_sites: int) -> Array:
    """Choose the candidates whose measurement most reduces the mean variance over all of them.

    Each pick is the best given the ones before it, for a row of mean weight and with lambda
    held (Wahba 1990, section 12.2). The variance is that of the linear predictor.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package, with one linear predictor.
    candidates : array-like or data frame of shape (n_candidates, n_features)
        At most 3,000 rows. They are also where the fit is to be precise.
    n_sites : int
        How many to choose. None is chosen twice.

    Returns
    -------
    positions : ndarray of shape (n_sites,)
        Positions among the candidates, the best first.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor
    >>> from sklearn_splines.inspection import suggest_sites
    >>> X, y = [[0], [1], [2], [8], [9], [10]], [0, 2, 1, 4, 6, 5]
    >>> model = SmoothingSplineRegressor(df=4).fit(X, y)
    >>> suggest_sites(model, [[k] for k in range(11)], 1)
    array([5])
    """
    check_estimator(estimator)
    model, rows = estimator._model, estimator._encode(candidates)
    rules.integer(1, len(rows)).check("n_sites", n_sites)
    if len(rows) > _MOST_CANDIDATES:
        raise ValueError(
            f"There are {len(rows):,} candidates, and the limit is {_MOST_CANDIDATES:,}. "
            "Thin them out."
        )
    if Need.COUPLED_ROWS in model.loss.needs:
        raise ValueError(
            "suggest_sites is not for Cox's model, where a row's worth depends on follow-up."
        )
    if model.loss.n_predictors > 1:
        raise ValueError(
            "suggest_sites is not for multiclass, zero-inflated, LMS or location-scale fits, "
            "which have several predictors."
        )
    covariance, eta = (
        model.with_omitted().joint_covariance(rows),
        estimator._predictor.eta(rows),
    )
    information = model.loss.information(
        model.loss.link.mean(eta).reshape(len(rows), -1)[:, -1], eta
    )[:, 0, 0]
    noise, chosen = model.noise._variances(rows) / information, np.zeros(0, int)
    for _ in range(n_sites):
        spread = covariance.diagonal() + noise
        gains = np.einsum("ij,ij->i", covariance, covariance) / spread
        gains[chosen] = -1
        chosen = np.append(chosen, best := gains.argmax())
        covariance = covariance - np.outer(covariance[best], covariance[best] / spread[best])
    return chosen
