"""Tell when a prediction is only the model's guess, far from its data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._pls import Need, Query
from .._support import SEE_CHECKS
from .._typing import Array
from .fitted import FittedModel, Seen
from .intervals import along

# A prediction is far from a value once they differ by this share of the responses' range.
# So a trend can be carried on for half the length of its data without a warning.
FAR = 0.5
# The data support a prediction whose standard error is under this share of that distance.
_WELL_KNOWN = 0.2


def extrapolation_warning(
    model: FittedModel,
    X: Array,
    eta: Array,
    prediction: Array,
    response: Callable[[Array], Array],
) -> str | None:
    """Say why some predictions should not be believed, if that is so."""
    if (message := model.loss.link.impossible_means(eta)) or (seen := model.seen) is None:
        return message
    low, high = seen.response
    # The second part allows for rounding, in case the response is constant.
    reach = FAR * (high - low) + 1e-6 * (max(-low, high) or 1.0)
    excess = np.zeros(len(X))
    if not seen.has_offset and (
        prediction.min() < low - reach or prediction.max() > high + reach
    ):
        excess = np.maximum(low - prediction, prediction - high)
    elif not (seen.has_offset or Need.REWEIGHTING in model.loss.needs):
        return None
    is_beyond = _is_beyond(model, seen, X)
    if seen.columns is not None and len(
        inside := np.flatnonzero((excess > reach) & ~is_beyond)
    ):
        # A line can overshoot a bounded y in the midst of its data, where it is well known.
        slopes = model.loss.link.prediction_slopes(response, eta[inside])
        std = along(slopes, model.variance(X[inside], Query()))
        excess[inside[std < _WELL_KNOWN * reach]] = 0
    beyond, held = np.flatnonzero(is_beyond), model
    if seen.columns is not None and len(beyond):
        held = replace(model, limits=seen.columns)
        if seen.has_offset or Need.REWEIGHTING in model.loss.needs:
            moved = _moved(model, held, X[beyond], response, None if seen.has_offset else reach)
            excess[beyond] = np.maximum(excess[beyond], moved * reach)
    if not (count := np.count_nonzero(excess > reach)):
        return None
    worst = int(np.nanargmax(excess))
    effects = [model.mean(X[[worst]], Query(k))[0, 0] for k in range(len(model.terms))]
    if worst in beyond:
        effects = [
            effect - held.mean(X[[worst]], Query(k))[0, 0] for k, effect in enumerate(effects)
        ]
    return (
        f"{count} row(s) get predictions far from the training responses, which ran from "
        f"{low:.4g} to {high:.4g}. The worst is {prediction[worst]:.4g}, mostly from the term "
        f"{model.terms[int(np.abs(effects).argmax())].name}. "
        f'Try extrapolation="constant".{SEE_CHECKS}'
    )


def _is_beyond(model: FittedModel, seen: Seen, X: Array) -> Array:
    if seen.columns is None:
        return np.zeros(len(X), bool)
    rows = (model.warp(X) if model.warp else X).clip(*model.limits)
    return ((rows < seen.columns[0]) | (rows > seen.columns[1])).any(axis=1)


def _moved(
    model: FittedModel,
    held: FittedModel,
    X: Array,
    response: Callable[[Array], Array],
    reach: Array | float | None,
) -> Array:
    """Return how many reaches the predictions lie from those at the edge of the data.

    A link can hide a runaway curve among ordinary values, as a log does near zero. Without a
    ``reach``, there are offsets, and it is that of the rates at an offset of zero.
    """
    at_edge = response(held.mean(X, Query()))
    if reach is None:
        rates = response(model.mean(X if model.stand_ins is None else model.stand_ins, Query()))
        reach = FAR * np.maximum(np.ptp(rates), abs(at_edge)) + 1e-300
    return abs(response(model.mean(X, Query())) - at_edge) / reach
