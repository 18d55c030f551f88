"""A fitted curve as SciPy's piecewise polynomial."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import PPoly

from .._pls import Derivative, Query
from .fitted import FittedModel


def piecewise_polynomial(model: FittedModel, index: int, feature: int | str) -> PPoly:
    """Return the curve of column ``index``, which the user called ``feature``."""
    own = [
        k for k, t in enumerate(model.terms) if t.degree is not None and t.features == (index,)
    ]
    if not own:
        raise ValueError(f"Column {feature!r} has no curve of its own in this model.")
    if model.warp and index in model.warp.features:
        raise ValueError(
            f"Column {feature!r} was warped, so its curve is not a piecewise polynomial. "
            "Refit with warp=None."
        )
    return pieces_of(model, min(own, key=lambda k: model.terms[k].estimates is not None))


def pieces_of(model: FittedModel, position: int) -> PPoly:
    """Return a term that has a degree."""
    term, (index,) = model.terms[position], model.terms[position].features
    breaks = np.array([0.0, 1.0]) if term.breaks is None else np.unique(term.breaks)
    if term.period is None:  # One more piece at each end carries the extrapolation.
        reach = breaks[-2] - breaks[1] if len(breaks) > 3 else breaks[-1] - breaks[0]
        breaks = np.r_[breaks[0] - reach, breaks, breaks[-1] + reach]

    # Expand about the midpoints, where no derivative jumps, then shift to the left.
    half = np.diff(breaks) / 2
    X = np.zeros((len(half), len(model.encoder.names)))
    X[:, index] = breaks[:-1] + half
    orders = range((term.degree or 0) + 1)
    values = [
        model.on_link_scale(X, Query(position, Derivative(index, k) if k else None)).T
        for k in orders
    ]
    shift = breaks[:-1] - X[:, index]
    rising = [
        np.sum([values[j] * shift ** (j - k) / math.factorial(j - k) for j in orders[k:]], 0).T
        / math.factorial(k)
        for k in orders
    ]
    return PPoly(np.array(rising[::-1]), breaks, "periodic" if term.period else True)
