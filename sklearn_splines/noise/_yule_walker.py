"""An autoregression's coefficients, partial autocorrelations and autocorrelations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._typing import Array


def from_partials(partials: Array) -> tuple[float, ...]:
    """Return the coefficients. Any partials between -1 and 1 give a stationary process."""
    coefficients = np.zeros(0)
    for partial in partials:
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    return tuple(coefficients.tolist())


def best_predictors(coefficients: Sequence[float], largest: float = 1 - 1e-9) -> list[Array]:
    """Return the best predictors of an error from 0, 1, ... ``order`` earlier ones.

    This is Durbin and Levinson's recursion, run backwards. Rounding can take the
    partial autocorrelations of a search's extreme trials past one, so they are cut.
    """
    predictors = [np.array(coefficients, float)]
    while len(longer := predictors[0]):
        partial, rest = np.clip(longer[-1], -largest, largest), longer[:-1]
        longer[-1] = partial
        predictors.insert(0, (rest + partial * rest[::-1]) / ((1 - partial**2) or 1.0))
    return predictors


def autocorrelations(coefficients: Sequence[float], lags: Array) -> Array:
    """Return them at whole lags. A long gap is crossed by squaring the step's matrix."""
    predictors, first = best_predictors(coefficients), [1.0]
    for predictor in predictors[1:-1]:
        first.append(float(predictor @ first[::-1]))
    step = np.eye(len(first), k=1)
    step[-1] = predictors[-1][::-1]
    left, copy_of = np.unique(lags, return_inverse=True)
    states = np.tile(first, (len(left), 1))
    while left.any():
        states[left % 2 == 1] @= step.T
        left, step = left // 2, step @ step
    return states[copy_of.ravel(), 0].reshape(lags.shape)
