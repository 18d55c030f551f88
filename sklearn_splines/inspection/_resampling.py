"""Intervals from refitting to simulated data."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.utils.parallel import Parallel, delayed

from .._data import read_weights
from .._estimators import check_estimator, generator
from .._model import Forecast
from .._pls import Need, NoiseModel
from .._support import rules
from .._typing import Array, Seed, TableLike


def bootstrap_interval(
    estimator: BaseEstimator,
    X: TableLike,
    *,
    X_new: TableLike | None = None,
    level: float = 0.95,
    n_resamples: int = 200,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    **fit_params: ArrayLike | None,
) -> Array:
    """Return intervals from refits to data simulated from the fit (Wahba 1990, 5.2).

    Each refit chooses lambda again, so that uncertainty is included. The smoothing bias
    is not: expect these to be narrower than ``predict_interval`` near sharp features.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package.
    X : array-like or data frame of shape (n_samples, n_features)
        The training rows. Their targets are simulated.
    X_new : array-like or data frame, default=None
        The rows at which intervals are wanted, with no offset. By default ``X``.
    level : float, default=0.95
        The share of the refits that an interval holds.
    n_resamples : int, default=200
        The number of refits.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the simulation. The result does not depend on ``n_jobs``.
    n_jobs : int, default=None
        The number of refits to run at once, through joblib.
    verbose : int, default=0
        Above zero, progress is printed.
    **fit_params : dict
        Whatever else ``fit`` was given, such as ``sample_weight``.

    Returns
    -------
    bounds : ndarray of shape (n_rows, 2)
        As from ``predict_interval``.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.inspection import bootstrap_interval
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = SmoothingSplineRegressor().fit(X, y)
    >>> bootstrap_interval(model, X, X_new=[[20.0]], random_state=0).round(-1)
    array([[-120., -100.]])
    """
    check_estimator(estimator)
    rules.FRACTION.check("level", level)
    rules.integer(2).check("n_resamples", n_resamples)
    rows = estimator._encode(X)
    eta = estimator._predictor.eta(rows, fit_params.get("offset"))
    weight = read_weights(fit_params.get("sample_weight"), len(eta))
    if not estimator._model.loss.predictive.samples_means and not np.isin(weight, (0, 1)).all():
        raise ValueError(
            "This model's weights count observations, which one simulated row cannot stand "
            "for. Repeat the rows instead of passing sample_weight."
        )
    rng, X_new = generator(random_state), X if X_new is None else X_new
    if estimator._model.recent and np.any(
        Forecast.of(estimator._model, estimator._encode(X_new)).shift
    ):
        raise ValueError(
            "A forecast depends on the last residuals, which a bootstrap draws anew. Use "
            "predict_interval for rows after the end of a series."
        )
    noise = estimator._noise_at(X, weight > 0)
    refits = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(_refit)(
            estimator, X, _simulate(estimator, rows, eta, weight, noise, rng), X_new, fit_params
        )
        for _ in range(n_resamples)
    )
    predictions = []
    for done, prediction in enumerate(refits, start=1):
        predictions.append(prediction)
        if verbose and done % max(n_resamples // 10, 1) == 0:
            print(f"[bootstrap_interval] {done} of {n_resamples} refits", flush=True)
    bounds = np.quantile(predictions, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return np.moveaxis(bounds, 0, 1)


def _simulate(
    estimator: Any,
    X: Array,
    eta: Array,
    weight: Array,
    noise: NoiseModel,
    rng: np.random.Generator,
) -> Array:
    model, is_present = estimator._model, weight > 0
    dispersion = model.dispersion * model.weight_unit / np.where(is_present, weight, 1)
    if Need.REWEIGHTING in model.loss.needs:
        y = model.loss.predictive.sample(eta, dispersion, rng)
    else:  # Only least squares has a noise model, whose errors may be correlated.
        y = eta[:, 0].copy()
        y[is_present] += np.sqrt(dispersion[is_present]) * noise._draw(X[is_present], rng)
    return (
        estimator.classes_[np.argsort(estimator._ranks)[y.astype(int)]]
        if is_classifier(estimator)
        else y
    )


def _refit(estimator: Any, X: Any, y: Array, X_new: Any, fit_params: dict[str, Any]) -> Array:
    refit = clone(estimator).set_params(verbose=-1)
    if hasattr(estimator, "class_order_"):  # Simulated labels are not ordered categories.
        refit.set_params(class_order=estimator.class_order_)
    if not is_classifier(estimator):
        refit._fit(X, y, **fit_params, warns=False)
        return refit.predict(X_new, **{"offset": 0} if "offset" in fit_params else {})
    # A simulated sample can miss a rare class, or even hold only one.
    probabilities = np.zeros((np.shape(X_new)[0], len(estimator.classes_)))
    if len(np.unique(y)) == 1:
        probabilities[:, estimator.classes_ == y[0]] = 1
    else:
        refit._fit(X, y, **fit_params, warns=False)
        probabilities[:, np.isin(estimator.classes_, refit.classes_)] = refit.predict_proba(
            X_new
        )
    return probabilities[:, 1] if len(estimator.classes_) == 2 else probabilities
