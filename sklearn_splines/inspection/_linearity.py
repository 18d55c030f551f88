"""Tests of whether the unpenalized part of a model is enough."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._estimators import generator, smooth_spectrum
from .._support import rules
from .._typing import Array, Seed, TableLike


def linearity_test(
    estimator: BaseEstimator,
    X: TableLike,
    y: ArrayLike,
    *,
    test: str = "gml",
    n_simulations: int = 1999,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    random_state: Seed = 0,
) -> Bunch:
    """Test whether all smooth terms could be polynomials: lines or planes, for order 2.

    These are the tests of Wahba (1990), section 6.3. Their null distributions are
    simulated under Gaussian noise. A GLM is tested on the working problem of its fit without
    the smooth parts, which holds for large samples. Several smooth parts are tested together,
    each scaled alike. Factors stay in the null model.

    Parameters
    ----------
    estimator : estimator
        An estimator of this package, fitted or not. It supplies the terms.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows.
    y : array-like of shape (n_samples,)
        The targets.
    test : {"gml", "gcv", "lmp"}, default="gml"
        The log of the criterion at infinity over its minimum, or the locally most
        powerful statistic, which is best against slight, simple curvature.
    n_simulations : int, default=1999
        The size of the simulated null distribution.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights.
    offset : array-like of shape (n_samples,), default=None
        A GLM regressor's offset.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the simulation.

    Returns
    -------
    result : sklearn.utils.Bunch
        The ``statistic``, which is large against the null model, its ``pvalue``, and the
        ``null_distribution``.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.inspection import linearity_test
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> linearity_test(SmoothingSplineRegressor(), X, y).pvalue
    0.0005
    """
    rules.one_of("gml", "gcv", "lmp").check("test", test)
    rules.integer(1).check("n_simulations", n_simulations)
    spectrum = smooth_spectrum(estimator, X, y, sample_weight, offset)
    values, other_df = spectrum.eigenvalues, spectrum.other_df
    if not len(values) or len(values) + other_df < 2:
        raise ValueError(
            "There is nothing to test: the model has no smooth part, or too few distinct rows."
        )
    rng = generator(random_state)
    simulated = rng.standard_normal((n_simulations, len(values))) ** 2
    squared_z = np.vstack([spectrum.squared_z, simulated])
    if other_df == np.inf:
        statistics = _statistics_for_known_noise(test, values, squared_z)
    else:
        other_ss = np.append(spectrum.other_ss, 2 * rng.gamma(other_df / 2, size=n_simulations))
        statistics = _statistics(test, values, squared_z, other_ss, other_df)
    pvalue = np.mean(statistics >= statistics[0])
    return Bunch(
        statistic=float(statistics[0]), pvalue=float(pvalue), null_distribution=statistics[1:]
    )


def _shrinkage(values: Array) -> Array:
    """Return the share of each z that stays in the residuals, as lambda falls."""
    signal = np.append(0, np.geomspace(1e-3 / values.max(), 1e3 / values.min(), 400))
    return 1 / (1 + np.outer(values, signal))


def _statistics_for_known_noise(test: str, values: Array, squared_z: Array) -> Array:
    if test == "lmp":
        return squared_z @ values
    shrink = _shrinkage(values)
    if test == "gcv":  # With the noise known, this is UBRE.
        criterion = squared_z @ shrink**2 - 2 * shrink.sum(0)
    else:
        criterion = squared_z @ shrink - np.log(shrink).sum(0)
    return criterion[:, 0] - criterion.min(axis=1)


def _statistics(
    test: str, values: Array, squared_z: Array, other_ss: Array, other_df: float
) -> Array:
    total = squared_z.sum(axis=1) + other_ss
    if test == "lmp":
        return squared_z @ values / total
    n = len(values) + other_df
    shrink = _shrinkage(values)
    if test == "gcv":
        criterion = (squared_z @ shrink**2 + other_ss[:, None]) / (
            shrink.sum(0) + other_df
        ) ** 2
    else:
        criterion = (squared_z @ shrink + other_ss[:, None]) / np.exp(np.log(shrink).sum(0) / n)
    return np.log(criterion[:, 0] / criterion.min(axis=1))
