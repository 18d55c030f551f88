"""Inverse prediction: from a new reading back to the x that gave it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._data import SCALES, read_numbers
from .._estimators import check_estimator, generator
from .._model import FittedModel, Spread, Sums
from .._pls import Need, Query
from .._support import rules
from .._typing import Array, Seed

# Curves are inverted by linear interpolation between this many points.
_GRID = 400
# The curves drawn, and how many of them must be monotone for the rest to be rejected.
_CURVES, _FEWEST_CURVES = 2000, 200
# This many of them are averaged over, which fixes a tail's share to half a point at worst.
_USED_CURVES = 1000


def calibrate(
    estimator: BaseEstimator,
    y_new: ArrayLike,
    *,
    level: float = 0.95,
    n_readings: float = 1,
    bounds: tuple[float, float] | None = None,
    random_state: Seed = 0,
) -> Bunch:
    """Estimate the x at which a monotone curve gave a new reading.

    Curves are drawn from the posterior, those that are not monotone are rejected, and
    the rest are inverted at the reading and its noise (Green and Silverman 1994, section
    3.9). If under a tenth are monotone, all are sorted into monotone curves instead.

    Parameters
    ----------
    estimator : estimator
        A regressor other than the LMS one, or a binary classifier, fitted to one column.
    y_new : float or array-like of shape (n_new,)
        The new readings.
    level : float, default=0.95
        The probability that an interval holds.
    n_readings : int or inf, default=1
        The number of readings that each entry of ``y_new`` is the mean of. With ``inf`` it is
        the mean itself. So is a probability with the default, which gives doses such as ED50.
    bounds : pair of float, default=None
        The range of x to search, where the fitted curve must be monotone. By default
        that of the training data. Dates are days since 1970.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the simulation.

    Returns
    -------
    result : sklearn.utils.Bunch
        The ``estimate``, of shape (n_new,), and the ``interval``, of shape (n_new, 2).
        A value beyond ``bounds`` is infinite, since the curve says nothing there.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SmoothingSplineRegressor
    >>> from sklearn_splines.inspection import calibrate
    >>> dose = np.linspace(1, 10, 100)
    >>> reading = np.log(dose) + np.random.default_rng(0).normal(0, 0.02, 100)
    >>> model = SmoothingSplineRegressor().fit(dose[:, None], reading)
    >>> calibrate(model, np.log(3)).interval.round(1)
    array([[2.9, 3.1]])
    """
    check_estimator(estimator)
    rules.FRACTION.check("level", level)
    infinity = rules.number(lambda n: n == np.inf, "inf")
    (rules.integer(1) | infinity).check("n_readings", n_readings)
    model = estimator._model
    loss, encoder = model.loss, model.encoder
    if (
        Need.COUPLED_ROWS in loss.needs
        or loss.link.mean(np.zeros((1, loss.n_predictors))).ndim > 1
        or "Quantile" in loss.predictive.facts
    ):
        raise ValueError(
            "calibrate needs a model of the mean, not of hazards, classes or a quantile."
        )
    used = list(encoder.sources(*(k for term in model.terms for k in term.features)))
    if (
        len(used) != 1
        or encoder.levels[used[0]]
        or loss.n_predictors > 1
        or encoder.offset_feature is not None
    ):
        raise ValueError("calibrate needs one curve in one numeric column.")
    bounds = _range_of_data(model) if bounds is None else bounds
    if np.shape(bounds) != (2,) or not -np.inf < bounds[0] < bounds[1] < np.inf:
        raise ValueError(f"bounds must be two finite numbers in rising order; got {bounds!r}.")
    y_new = read_numbers(np.atleast_1d(y_new), "y_new", np.size(y_new))

    low, high = loss.link.mean_range
    if (outside := (y_new < low) | (y_new > high)).any():
        raise ValueError(
            f"y_new must be from {low:g} to {high:g}, but holds {y_new[outside][0]:g}."
        )
    grid = np.linspace(bounds[0], bounds[1], _GRID)
    rows = encoder.completed(np.tile(grid[:, None], len(encoder.names)))
    eta = model.mean(rows, Query())[:, 0]
    fitted = loss.link.from_interval_scale(eta)
    sign = np.sign(fitted[-1] - fitted[0])
    if not sign or (turns := sign * np.diff(fitted) < -1e-9 * np.ptp(fitted)).any():
        where = f" near x = {grid[turns.argmax()]:g}" if sign else ""
        raise ValueError(
            f"The fitted curve is not monotone{where}, so a reading has no single x. "
            "Narrow the bounds, or refit with monotonic_cst."
        )
    estimate = np.interp(
        sign * y_new, np.maximum.accumulate(sign * fitted), grid, -np.inf, np.inf
    )
    if Spread(model, Sums.of_rows(rows, Query())).is_unbounded():
        return Bunch(estimate=estimate, interval=np.tile([-np.inf, np.inf], (len(y_new), 1)))

    wide = model.widened()
    curves = _monotone(eta, wide.deviations(rows, _CURVES, generator(random_state)))
    is_exact = n_readings == np.inf or (n_readings == 1 and high == 1)
    intervals = []
    for reading in y_new:
        if is_exact:
            below = 1.0 * (loss.link.from_interval_scale(curves) < reading)
        else:
            y, dispersion = (
                np.full(curves.size, v) for v in (reading, wide.dispersion / n_readings)
            )
            below = np.mean(
                loss.predictive.probabilities(y, curves.reshape(-1, 1), dispersion), axis=0
            )
        # The true x lies before a point as often as a reading there would lie beyond this one.
        share = below.reshape(curves.shape).mean(axis=0)
        before = np.maximum.accumulate(1 - share if sign > 0 else share)
        intervals.append(
            np.interp([(1 - level) / 2, (1 + level) / 2], before, grid, -np.inf, np.inf)
        )
    return Bunch(estimate=estimate, interval=np.array(intervals))


def _range_of_data(model: FittedModel) -> Any:
    term = model.terms[0]
    feature, ends = term.features[0], np.zeros((2, len(model.encoder.names)))
    if term.breaks is not None:
        ends[:, feature] = term.breaks[[0, -1]]
    elif model.seen and model.seen.columns is not None:
        ends[:, feature] = model.seen.columns[:, feature]
    else:
        raise ValueError("This model has not kept the range of its column. Give bounds.")
    if scale := model.encoder.scale(feature):
        return SCALES[scale].inverse(ends[:, feature])
    return (model.warp.undo(ends) if model.warp else ends)[:, feature]


def _monotone(eta: Array, deviations: Array) -> Array:
    """Return draws of the curve, as rows, that run the same way as it does."""
    sign = np.sign(eta[-1] - eta[0])
    curves = sign * (eta + deviations[:, 0].T)
    is_monotone = (np.diff(curves) > 0).all(axis=1)
    curves = curves[is_monotone] if is_monotone.sum() >= _FEWEST_CURVES else np.sort(curves)
    return sign * curves[:_USED_CURVES]
