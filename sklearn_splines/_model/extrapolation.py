"""Tell when a prediction is only the model's guess, far from its data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._pls import Query
from .._typing import Array
from .fitted import FittedModel, Seen

# A prediction is far from a value once they differ by this share of the responses' range.
# So a trend can be carried on for half the length of its data without a warning.
FAR = 0.5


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
    beyond = _rows_beyond(model, seen, X)
    if seen.columns is not None and len(beyond):
        # A link can hide a runaway curve among ordinary values, as a log does near zero.
        held, rows = replace(model, limits=seen.columns), X[beyond]
        change = held.mean(rows, Query()) - model.mean(rows, Query())
        moved = abs(prediction[beyond] - response(eta[beyond] + change))
        excess[beyond] = np.maximum(excess[beyond], moved)
    if not (count := np.count_nonzero(excess > reach)):
        return None
    worst = int(np.nanargmax(excess))
    effects = [model.mean(X[[worst]], Query(k))[0, 0] for k in range(len(model.terms))]
    if worst in beyond:
        effects = [
            effect - held.mean(X[[worst]], Query(k))[0, 0] for k, effect in enumerate(effects)
        ]
    return (
        f"{count} row(s) get predictions far from anything that the data support. The training "
        f"responses ran from {low:.4g} to {high:.4g}, and the worst prediction is "
        f"{prediction[worst]:.4g}, mostly from the term "
        f"{model.terms[int(np.abs(effects).argmax())].name}, where that row lies beyond the "
        'data or in a gap. extrapolation="constant" holds curves at their last values, and '
        'warp="auto" closes the gaps of a skewed column. If the term is an interaction, few '
        "rows may have that combination, and it is safer left out."
    )


def _rows_beyond(model: FittedModel, seen: Seen, X: Array) -> Array:
    if seen.columns is None:
        return np.zeros(0, int)
    rows = (model.warp(X) if model.warp else X).clip(*model.limits)
    return np.flatnonzero(((rows < seen.columns[0]) | (rows > seen.columns[1])).any(axis=1))
