"""Inverse prediction: from a new reading back to the x that gave it."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._data import read_numbers
from .._estimators import check_estimator, generator
from .._pls import Query
from .._support import rules
from .._typing import Array

# Curves are inverted by linear interpolation between this many points.
_GRID = 400
# The curves drawn, and how many of them must be monotone for the rest to be rejected.
_CURVES, _FEWEST_CURVES = 2000, 200
# Even from the fewest curves, this puts 50 draws in each tail of a 95% interval.
_READINGS_PER_CURVE = 10


def calibrate(
    estimator: Any,
    y_new: Any,
    *,
    level: float = 0.95,
    n_readings: int = 1,
    bounds: tuple[float, float] | None = None,
    random_state: Any = 0,
) -> Bunch:
    """Estimate the x at which a monotone curve gave a new reading.

    Curves are drawn from the posterior, those that are not monotone are rejected, and
    the rest are inverted at the reading plus noise (Green and Silverman 1994, section
    3.9). If under a tenth are monotone, all are sorted into monotone curves instead.

    Parameters
    ----------
    estimator : estimator
        A least-squares estimator fitted to one column.
    y_new : float or array-like of shape (n_new,)
        The new readings.
    level : float, default=0.95
        The probability that an interval holds.
    n_readings : int, default=1
        The number of readings that each entry of ``y_new`` is the mean of.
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
    rules.integer(1).check("n_readings", n_readings)
    model = estimator._model
    breaks = model.terms[0].breaks
    refusal = "calibrate needs a least-squares curve in one numeric column."
    model.loss.require_additive_noise(refusal)
    if estimator.n_features_in_ != 1 or breaks is None:
        raise ValueError(refusal)
    if bounds is None:
        bounds = model.warp.undo(breaks[[0, -1], None])[:, 0] if model.warp else breaks[[0, -1]]
    if np.shape(bounds) != (2,) or not -np.inf < bounds[0] < bounds[1] < np.inf:
        raise ValueError(f"bounds must be two finite numbers in rising order; got {bounds!r}.")
    y_new = read_numbers(np.atleast_1d(y_new), "y_new", np.size(y_new))

    grid = np.linspace(bounds[0], bounds[1], _GRID)
    fitted = model.mean(grid[:, None], Query())[:, 0]
    sign = np.sign(fitted[-1] - fitted[0])
    if not sign or (turns := sign * np.diff(fitted) < -1e-9 * np.ptp(fitted)).any():
        where = f" near x = {grid[turns.argmax()]:g}" if sign else ""
        raise ValueError(
            f"The fitted curve is not monotone{where}, so a reading has no single x. "
            "Narrow the bounds, or refit with monotonic_cst."
        )
    rng = generator(random_state)
    curves = sign * (fitted + model.deviations(grid[:, None], _CURVES, rng)[:, 0].T)
    monotone = (np.diff(curves) > 0).all(axis=1)
    curves = curves[monotone] if monotone.sum() >= _FEWEST_CURVES else np.sort(curves)

    def invert(curve: Array, readings: Array) -> Array:
        return np.interp(readings, curve, grid, left=-np.inf, right=np.inf)

    noise = np.sqrt(model.dispersion / n_readings)
    errors = rng.normal(0, noise, (len(curves), _READINGS_PER_CURVE, 1))
    draws = np.vstack(
        [invert(c, sign * y_new + e) for c, e in zip(curves, errors, strict=True)]
    )
    tails = [(1 - level) / 2, (1 + level) / 2]
    return Bunch(
        estimate=invert(np.maximum.accumulate(sign * fitted), sign * y_new),
        interval=np.quantile(draws, tails, axis=0, method="inverted_cdf").T,
    )
