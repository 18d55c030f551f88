"""The matrices behind a fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack, issparse
from scipy.sparse.linalg import LinearOperator
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._estimators import VectorSplineRegressor, check_estimator
from .._model import FittedModel, LinearForm, Sums, warn_if_not_estimable
from .._pls import Query, WideSolution
from .._typing import Array, TableLike

# A covariance of more coefficients is an operator. This many take 200 MB.
_MOST_WRITTEN = 5000


def linear_form(estimator: BaseEstimator, X: TableLike) -> Bunch:
    """Return the design matrix at some rows, the coefficients, and their covariance.

    From these follows any quantity that the estimator has no method for, with its error. They
    serve as mgcv's ``predict(type="lpmatrix")``, ``coef`` and ``vcov`` do. But the columns are
    centred and scaled, so for a slope or a level's effect in the data's units see ``summary``.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows.

    Returns
    -------
    form : sklearn.utils.Bunch
        ``design`` has a row for each of X, and is sparse for a sparse model. ``design @ coef``
        is the linear predictor, with any offset that is a column of X. ``term`` names the term
        of each column. ``covariance`` counts the uncertainty of lambda, as intervals do. Past
        5,000 coefficients it is a SciPy ``LinearOperator``, and a ridge model has None.

        With several classes ``coef`` has a column for each, and likewise for a location and a
        log scale, or for counts and their zeros. ``covariance`` is then that of
        ``coef.ravel()``.

    Notes
    -----
    An exact spline has a coefficient for every row, so it is put in a smaller basis that holds
    nearly all of it. Intervals also count what a basis leaves out, so in a gap or a forecast
    they are wider than ``covariance`` shows. See :doc:`/taking_out`.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.inspection import linear_form
    >>> model = SmoothingSplineRegressor().fit(*datasets.load_motorcycle(return_X_y=True))
    >>> form = linear_form(model, [[20], [30]])
    >>> (form.design @ form.coef).round()
    array([-111.,   27.])
    """
    if isinstance(estimator, VectorSplineRegressor):
        estimator, rows = estimator._stacked_at(X)
    else:
        check_estimator(estimator)
        if isinstance(estimator._model.solution, WideSolution):
            return _of_ridge(estimator, X)
        rows = estimator._encode(X)
    model, form = estimator._model, LinearForm(estimator._model, is_widened=True)
    warn_if_not_estimable(model.not_estimable(Sums.of_rows(rows, Query())))
    design, coef = form.design(rows, Query()), form.coefficients
    names = np.array([*(term.name for term in model.terms), "Intercept"], object)[form.terms]
    size, readout = len(coef), _readout(model)
    if (offset := model.encoder.offset_in(rows)) is not None:
        design, names = _beside(design, offset[:, None]), np.append(names, "Offset")
        coef = np.vstack([coef, np.eye(coef.shape[1])[0]])

    def times(right: Array) -> Array:
        by_class = right.reshape(len(coef), readout.shape[1], -1)
        by_predictor = np.tensordot(readout, by_class[:size], (1, 1))
        product = form.covariance_times(by_predictor.reshape(size * len(readout), -1))
        found = np.zeros(by_class.shape)
        found[:size] = np.einsum("qc,qkr->kcr", readout, product.reshape(by_predictor.shape))
        return found.reshape(right.shape)

    coef = _squeezed(coef @ readout)
    return Bunch(design=design, coef=coef, covariance=_matrix(times, coef.size), term=names)


def _readout(model: FittedModel) -> Array:
    """Return what takes the predictors to the columns of ``coef``."""
    return model.readout if model.readout.ndim == 2 else np.eye(model.loss.n_predictors)


def _squeezed(coef: Array) -> Array:
    return coef[:, 0] if coef.shape[1] == 1 else coef


def _beside(left: Any, right: Any) -> Any:
    if issparse(left) or issparse(right):
        return csr_array(hstack([csr_array(left), csr_array(right)]))
    return np.hstack([left, right])


def _matrix(times: Callable[[Array], Array], size: int) -> Any:
    if size > _MOST_WRITTEN:
        return LinearOperator((size, size), times, times, times, float, times)
    matrix = times(np.eye(size))
    return (matrix + matrix.T) / 2


def _of_ridge(estimator: Any, X: Any) -> Bunch:
    model, table = estimator._model, estimator._open(X).whole().table
    coef = np.vstack([model.solution.intercept, model.solution.slopes]) @ _readout(model)
    return Bunch(
        design=_beside(np.ones((table.shape[0], 1)), table.matrix),
        coef=_squeezed(coef),
        covariance=None,
        term=np.array(["Intercept", *[model.terms[0].name] * (len(coef) - 1)], object),
    )
