"""Numbers that describe a fit on its training data."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch, check_array

from .._data import Classes, open_input, read_numbers
from .._estimators import check_estimator, refitted_profile, row_fit
from .._pls import Need
from .._support import rules
from .._typing import TableLike


def criterion_curve(
    estimator: BaseEstimator,
    X: TableLike,
    y: ArrayLike,
    *,
    penalty: int | str = 0,
    lams: ArrayLike | None = None,
    **fit_params: ArrayLike | None,
) -> Bunch:
    """Trace the estimator's criterion over one lambda, with the others held as fitted.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package.
    X : array-like or data frame of shape (n_samples, n_features)
        The training rows.
    y : array-like of shape (n_samples,)
        Their targets.
    penalty : int or str, default=0
        Which lambda to vary: a position in ``penalty_names_``, or a name from there.
    lams : array-like, default=None
        The values to try. By default 60, from rough to all but unpenalized.
    **fit_params : dict
        Whatever else ``fit`` was given, such as ``sample_weight``.

    Returns
    -------
    curve : sklearn.utils.Bunch
        The arrays ``lam``, ``criterion`` and ``edf``, and the ``penalty_name``.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.inspection import criterion_curve
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = SmoothingSplineRegressor().fit(X, y)
    >>> criterion_curve(model, X, y, lams=[0.01, 0.14, 1]).criterion.round()
    array([618., 565., 669.])
    """
    check_estimator(estimator)
    names = estimator.penalty_names_
    if not names:
        raise ValueError("This model has no penalty, so there is no lambda to vary.")
    (rules.one_of(*names) | rules.integer(0, len(names) - 1)).check("penalty", penalty)
    (rules.NONE | rules.sequence_of(rules.LAMBDA, "numbers from 0 to inf")).check("lams", lams)
    index = names.index(penalty) if isinstance(penalty, str) else penalty
    given = None if lams is None else np.array(lams, float)
    lam, criterion, edf = refitted_profile(estimator, X, y, index, given, fit_params)
    return Bunch(lam=lam, criterion=criterion, edf=edf, penalty_name=names[index])


def influence(
    estimator: BaseEstimator, X: TableLike, y: ArrayLike, **fit_params: ArrayLike | None
) -> Bunch:
    """Measure how much each training row pulls on the fit.

    For a GLM the measures are those of the last weighted least-squares step. Under
    autocorrelation, leverages and scaled residuals are those of the innovations.

    Parameters
    ----------
    estimator : estimator
        A fitted least-squares estimator, GLM regressor or binary classifier.
    X : array-like or data frame of shape (n_samples, n_features)
        The training rows.
    y : array-like of shape (n_samples,)
        Their targets.
    **fit_params : dict
        Whatever else ``fit`` was given, such as ``sample_weight``.

    Returns
    -------
    measures : sklearn.utils.Bunch
        One number for each row in ``fitted``; ``residual``; ``leverage``, the diagonal
        of the influence matrix; ``loo_residual``, the error when the row is left out;
        ``studentized_residual``, the residual over its standard error; and
        ``cooks_distance``.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.inspection import influence
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = SmoothingSplineRegressor().fit(X, y)
    >>> influence(model, X, y).leverage[[0, 66]].round(3)
    array([0.294, 0.08 ])
    """
    rows = row_fit(estimator, X, y, fit_params)
    share = np.maximum(1 - rows.leverage, 1e-12)
    studentized = rows.pearson / np.sqrt(estimator._model.dispersion * share)
    return Bunch(
        fitted=rows.fitted,
        residual=rows.residual,
        leverage=rows.leverage,
        loo_residual=rows.residual / share,
        studentized_residual=studentized,
        cooks_distance=studentized**2 * rows.leverage / (share * estimator.edf_),
    )


def anova_diagnostics(
    estimator: BaseEstimator,
    X: TableLike,
    y: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
) -> Bunch:
    """Judge each term by its angles with the response and the residual.

    These are the diagnostics of Gu and Wahba (1990), section 5. A real term has a large
    cosine with the response, a small one with the residual, and a collinearity index
    near one. All vectors are first centred. Under a likelihood, the response and the weights
    are the working ones of the last iteration (Gu 1992), so the index measures concurvity.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator with one linear predictor.
    X : array-like or data frame of shape (n_samples, n_features)
        The training rows.
    y : array-like of shape (n_samples,)
        Their targets.
    sample_weight : array-like of shape (n_samples,), default=None
        Their weights.
    offset : array-like of shape (n_samples,), default=None
        Their offset, if the fit was given one.

    Returns
    -------
    diagnostics : sklearn.utils.Bunch
        For each of ``term_names``: ``cos_response``, ``cos_residual``, ``norm`` and
        ``collinearity``, Stewart's index, whose square the paper prints. Also
        ``response_norm``, ``residual_norm``, ``cos_response_residual`` and ``r2``, the
        squared norm of the fit over that of the response.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from sklearn_splines import SplineANOVARegressor
    >>> from sklearn_splines.inspection import anova_diagnostics
    >>> X, y = make_friedman1(500, n_features=6, noise=1, random_state=0)
    >>> model = SplineANOVARegressor().fit(X, y)
    >>> int(anova_diagnostics(model, X, y).norm.argmin())  # The column of pure noise.
    5
    """
    check_estimator(estimator)
    if (loss := estimator._model.loss).n_predictors > 1:
        raise ValueError(
            "anova_diagnostics is for one linear predictor, and this model has several."
        )
    terms, rows = estimator.predict_terms(X), estimator._observed(X, y, sample_weight, offset)
    weight, known = rows.weight, 0 if rows.offset is None else rows.offset
    if (class_weight := getattr(estimator, "class_weight", None)) is not None:
        weight = Classes.learn(open_input(X, y, sample_weight), class_weight).read(y, weight)[1]
    if Need.REWEIGHTING in loss.needs:
        eta = estimator._predictor.eta(rows.X, offset)
        information = loss.information(rows.y, eta)[:, 0, 0] + 1e-300
        y = eta[:, 0] - known + loss.score(rows.y, eta)[:, 0] / information
        weight = weight * information
    else:
        y = rows.y - known
    vectors = np.column_stack([terms, y - terms.sum(axis=1), y])
    vectors -= np.average(vectors, axis=0, weights=weight)
    vectors *= np.sqrt(weight / weight[weight > 0].mean())[:, None]
    norms = np.linalg.norm(vectors, axis=0)
    directions = vectors / np.where(norms > 0, norms, 1)
    cosines = directions.T @ directions
    explained = np.linalg.norm(vectors[:, -1] - vectors[:, -2]) / (norms[-1] or 1)
    return Bunch(
        term_names=estimator.term_names_,
        cos_response=cosines[-1, :-2],
        cos_residual=cosines[-2, :-2],
        norm=norms[:-2],
        collinearity=np.array(
            [_collinearity(cosines[:-2, :-2], k) for k in range(len(norms) - 2)]
        ),
        response_norm=norms[-1],
        residual_norm=norms[-2],
        cos_response_residual=cosines[-1, -2],
        r2=explained**2,
    )


def _collinearity(cosines: Any, term: int) -> float:
    """Return one over the sine of a term's angle with the span of the others."""
    others = np.arange(len(cosines)) != term
    along = cosines[others, term]
    explained = along @ np.linalg.pinv(cosines[np.ix_(others, others)], hermitian=True) @ along
    return float(max(1 - explained, 1e-16) ** -0.5)


def difference_variance(X: TableLike, y: ArrayLike, *, method: str = "gsj") -> float:
    """Estimate the noise variance from neighbouring rows, without fitting a curve.

    See Green and Silverman (1994), section 3.4.1. The result can serve as an
    estimator's ``noise_variance``.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, 1)
        One numeric column, in any order. Tied rows are taken in the order given.
    y : array-like of shape (n_samples,)
        The targets.
    method : {"gsj", "rice"}, default="gsj"
        Rice's first differences (their eq. 3.17), or each row's distance from the line
        through its neighbours (Gasser, Sroka and Jennen-Steinmetz; their eq. 3.18).

    Returns
    -------
    variance : float
        The estimate.

    Examples
    --------
    >>> from sklearn_splines.inspection import difference_variance
    >>> difference_variance([0, 1, 2, 3], [0, 2, 4, 6], method="rice")
    2.0
    >>> difference_variance([0, 1, 2, 3], [0, 2, 4, 6])
    0.0
    """
    rules.one_of("gsj", "rice").check("method", method)
    fewest = 3 if method == "gsj" else 2
    x = check_array(X, dtype=float, ensure_2d=False, ensure_min_samples=fewest, input_name="X")
    if x.size != len(x):
        raise ValueError(f"X must have one column, got {x.shape[1]}.")
    order = np.argsort(x.ravel(), kind="stable")
    x, y = x.ravel()[order], read_numbers(y, "y", len(x)).astype(float)[order]
    if method == "rice":
        return float(np.mean(np.diff(y) ** 2) / 2)
    span = x[2:] - x[:-2]
    left = np.divide(x[2:] - x[1:-1], span, out=np.full(len(span), 0.5), where=span > 0)
    misses = y[1:-1] - left * y[:-2] - (1 - left) * y[2:]
    return float(np.mean(misses**2 / (1 + left**2 + (1 - left) ** 2)))
