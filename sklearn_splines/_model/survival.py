"""Survival curves, with their limits."""

from __future__ import annotations

import numpy as np

from .._losses import Cox, LocationScale
from .._pls import Query
from .._typing import Array
from .fitted import Sums
from .intervals import Spread
from .prediction import Predictor


def survival_curves(
    predictor: Predictor, loss: Cox, X: Array, times: Array, level: float | None
) -> tuple[Array, ...]:
    """Return the curves, and with a level their limits, which are symmetric in the log.

    The cumulative hazard's error has two independent parts: that of the events under the true
    coefficients, and that of the coefficients (Tsiatis 1981, Annals of Statistics 9, 93-108).
    """
    model, baseline = predictor.model, loss.baseline
    feature = model.encoder.response_features.get("stratum")
    strata = np.zeros(len(X)) if feature is None else np.nan_to_num(X[:, feature], nan=-1)
    relative = baseline.relative(predictor.eta(X)[:, 0], baseline.place(strata, strata))
    hazard, variance = np.zeros((2, len(X), len(times)))
    for stratum in np.unique(strata):
        rows, place = strata == stratum, baseline.place(times, np.full(len(times), stratum))
        hazard[rows] = np.outer(relative[rows], cumulative := baseline.cumulative[place])
        if level is not None:
            assert loss.extras is not None
            merged, position = np.unique(loss.extras["merged"][place], return_inverse=True)
            spread = Spread(model, Sums.of_rows(X[rows], Query()))
            shared, own = spread.beside(loss.extras["mean_rows"][merged])
            variance[rows] = (spread.variance[:, 0] - 2 * shared + own.diagonal())[:, position]
            variance[rows] += baseline.variance[place] / (cumulative**2 + 1e-300)
    is_open = predictor.not_estimable(X)
    if level is None:
        return (np.exp(-hazard),)
    margin = Spread(model, Sums.of_rows(X, Query())).width(level, "confidence") * np.sqrt(
        variance.clip(0)
    )
    margin[is_open] = np.nan
    return (
        np.exp(-hazard),
        np.exp(-hazard * (1 + margin)),
        np.exp(-hazard * (1 - margin).clip(0)),
    )


def parametric_curves(
    predictor: Predictor, loss: LocationScale, X: Array, times: Array, level: float | None
) -> tuple[Array, ...]:
    """The same from a location and a scale, with limits symmetric in standardized time."""
    eta, link = predictor.eta(X), loss.link
    scale, is_open = link.scale(eta)[:, None], predictor.not_estimable(X)
    ends = [z := (link.transformed(times) - eta[:, :1]) / scale]
    if level is not None:
        slopes = np.stack(np.broadcast_arrays(1 / scale, np.nan_to_num(z, neginf=0)), axis=-1)
        margin = Spread(predictor.model, Sums.of_rows(X, Query())).margin(
            slopes, level, "confidence"
        )
        margin[is_open] = np.nan
        ends += [z + margin, z - margin]
    return tuple(np.exp(link.standard.log_survival(each)) for each in ends)
