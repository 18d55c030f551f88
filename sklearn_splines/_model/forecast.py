"""Forecasts that use the last residuals of a series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._pls import Query
from .._typing import Array
from .fitted import FittedModel, Sums


@dataclass(frozen=True)
class Forecast:
    """A new error is expected to be a weighted sum of the last ones, which adds ``shift``.

    Those are known only as residuals from the fit. So the forecast's error is that of ``sums``,
    the mean less the same weighted sum of it, plus the share ``left`` of the noise.
    """

    sums: Sums
    shift: Array | float = 0.0
    left: Array | float = 1.0

    @classmethod
    def of_mean(cls, X: Array) -> Forecast:
        return cls(Sums.of_rows(X, Query()))

    @classmethod
    def of(cls, model: FittedModel, X: Array) -> Forecast:
        if (recent := model.recent) is None:
            return cls.of_mean(X)
        rows, weights, left = model.noise._carried(recent.X, X)
        if not weights.any():
            return cls.of_mean(X)
        spread = np.sqrt(model.noise._variances(recent.X) / recent.weight)
        weights = weights * np.sqrt(model.noise._variances(X))[:, None] / spread[rows]
        earlier = np.where(weights[:, :, None] == 0, X[:, None], recent.X[rows])
        sums = Sums(np.hstack([X[:, None], earlier]), np.c_[np.ones(len(X)), -weights], Query())
        return cls(sums, (weights * recent.y[rows]).sum(axis=1, keepdims=True), left)
