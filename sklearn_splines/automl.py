"""Estimators set up for accuracy on a table that nobody has looked at."""

from __future__ import annotations

from typing import Any

from scipy.stats import uniform
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from ._estimators import PenalizedGLMClassifier, SmoothingSplineRegressor, SplineEstimator

__all__ = ["make_classifier", "make_regressor", "search_space"]

_PRESET: dict[str, Any] = {
    "lambda_selection": "gml",
    "shrinkage": "pooled",
    "extrapolation": "constant",
    "warp": "auto",
}


def make_regressor(
    interactions: str | None = "auto", *, max_time: float | None = None
) -> SmoothingSplineRegressor:
    """Return a regressor tuned for held-out accuracy.

    It chooses lambda by GML, shrinks and pools its terms, evens out skewed columns, adds
    the interactions that help, and is constant beyond the data. It needs no
    preprocessing.

    Parameters
    ----------
    interactions : {"auto", "all"} or None, default="auto"
        ``"auto"`` adds pairs of columns. ``"all"`` also adds one smooth of all columns, which
        is more accurate where many interact, and slower.
    max_time : float, default=None
        Seconds. The fit returns the best complete model that it has by then.

    Returns
    -------
    estimator : SmoothingSplineRegressor
        Not yet fitted. Change it with ``set_params``.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from sklearn_splines.automl import make_regressor
    >>> X, y = make_friedman1(500, n_features=5, noise=1, random_state=0)
    >>> make_regressor().fit(X, y).term_names_
    ['x0', 'x1', 'x2', 'x3', 'x4', 'x0 x x1']
    """
    return SmoothingSplineRegressor(
        **_PRESET, interactions=interactions, max_time=max_time, tol=1e-3
    )


def make_classifier(
    interactions: str | None = "auto", *, max_time: float | None = None
) -> PenalizedGLMClassifier:
    """Return a classifier tuned for held-out log loss, in the manner of `make_regressor`.

    Parameters
    ----------
    interactions : {"auto", "all"} or None, default="auto"
        As for `make_regressor`.
    max_time : float, default=None
        As for `make_regressor`.

    Returns
    -------
    estimator : PenalizedGLMClassifier
        Not yet fitted. Change it with ``set_params``.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_splines.automl import make_classifier
    >>> X, y = load_iris(return_X_y=True)
    >>> make_classifier().fit(X, y).score(X, y) > 0.95
    True
    """
    return PenalizedGLMClassifier(
        **_PRESET, interactions=interactions, max_time=max_time, tol=1e-2
    )


def search_space(estimator: BaseEstimator) -> dict[str, object]:
    """Return the parameters worth searching, for ``RandomizedSearchCV``.

    Lambda is not among them, since each fit chooses its own.

    Parameters
    ----------
    estimator : estimator or Pipeline
        One of this package's estimators, or a pipeline that ends in one.

    Returns
    -------
    distributions : dict
        Lists and SciPy distributions by parameter name. Choices that would conflict
        with the estimator's other settings are left out.

    Examples
    --------
    >>> from sklearn_splines.automl import make_regressor, search_space
    >>> search_space(make_regressor())["interactions"]
    [None, 'auto', 'all']
    """
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        return {f"{step}__{name}": values for name, values in search_space(last).items()}
    if not isinstance(estimator, SplineEstimator):
        raise ValueError(
            f"estimator must be from sklearn_splines, or a Pipeline that ends in one; got "
            f"{estimator!r}."
        )
    parameters = estimator.get_params()
    space: dict[str, Any] = {
        "lambda_selection": ["gml", "gcv"],
        "df_cost": uniform(1, 1),
        "shrinkage": ["auto", True, "pooled"],
        "extrapolation": ["natural", "constant"],
        "interactions": [None, "auto", "all"],
        "warp": [None, "auto"],
        "scale": ["std", "auto"],
    }
    if parameters.get("terms") is not None:
        del space["warp"], space["extrapolation"]
    if parameters.get("method") == "speckman" or hasattr(parameters["lam"], "__len__"):
        del space["shrinkage"], space["interactions"]
    return {name: values for name, values in space.items() if name in parameters}
