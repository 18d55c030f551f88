"""Predictions on the response scale, with their intervals and posterior draws."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._data import distinct_rows, read_numbers
from .._pls import Query
from .._typing import Array
from ..exceptions import ExtrapolationWarning
from .extrapolation import doubt_about
from .fitted import FittedModel

# A simultaneous band is set from this many draws, which fix its level to 0.35 points, at
# no more than this many rows.
_BAND_DRAWS, _BAND_ROWS = 4000, 1000


@dataclass(frozen=True)
class Predictor:
    """Predicts one function of the linear predictors, such as a mean or a quantile.

    ``to_scale`` gives it on the loss's interval scale, where intervals are symmetric.
    """

    model: FittedModel
    to_scale: Callable[[Array], Array]
    n_jobs: int | None

    def eta(self, X: Array, offset: Any = None) -> Array:
        eta = self.model.mean(X, Query(), self.n_jobs)
        if offset is not None:
            eta += read_numbers(offset, "offset", len(X))[:, None]
        if (carried := self.model.encoder.offset_in(X)) is not None:
            eta += carried[:, None]
        return eta

    def response(self, eta: Array) -> Array:
        return self.model.loss.from_interval_scale(self.to_scale(eta))

    def predict(self, X: Array, offset: Array | None, return_std: bool) -> Any:
        eta = self.eta(X, offset)
        prediction = self.response(eta)
        if message := doubt_about(self.model, X, eta, prediction, self.response):
            warnings.warn(message, ExtrapolationWarning, stacklevel=8)
        if not return_std:
            return prediction
        slopes = self.model.loss.prediction_slopes(self.response, eta)
        return prediction, self._std(X, slopes)

    def _std(self, X: Array, slopes: Array) -> Array:
        """Return the standard deviation of a function with the given slopes in eta."""
        variance = self.model.variance(X, Query())
        return np.sqrt(
            np.maximum(np.einsum("i...a,iab,i...b->i...", slopes, variance, slopes), 0)
        )

    def interval(self, X: Array, offset: Any, level: float, kind: str) -> Array:
        model, eta, width = self.model, self.eta(X, offset), self.width(level)
        if kind == "prediction":
            variance = model.variance(X, Query())
            return model.loss.prediction_interval(eta, variance, model.dispersion, level, width)
        slopes = model.loss.prediction_slopes(self.to_scale, eta)
        centre, std = self.to_scale(eta), self._std(X, slopes)
        if kind == "simultaneous":
            width = np.maximum(width, self._band_width(X, slopes, std, level))
        bounds = [model.loss.from_interval_scale(centre + s * width * std) for s in (-1, 1)]
        return np.stack([np.minimum(*bounds), np.maximum(*bounds)], axis=1)

    @property
    def _df(self) -> float:
        return min(max(self.model.dispersion_df, 1), 1e9)

    def width(self, level: float) -> Any:
        """Return Student's quantile, which allows for an estimated noise level."""
        return stdtrit(self._df, (1 + level) / 2)

    def _band_width(self, X: Array, slopes: Array, std: Array, level: float) -> Array:
        """Return how many standard deviations hold a posterior draw at all the rows."""
        rows = distinct_rows(X)[0]
        if len(rows) > _BAND_ROWS:
            # Close rows move together, so an even spread of them stands for all.
            rows = rows[np.linspace(0, len(rows) - 1, _BAND_ROWS).astype(int)]
        rng, df = np.random.default_rng(0), self._df
        draws = self.model.deviations(X[rows], _BAND_DRAWS, rng)
        draws /= np.sqrt(rng.chisquare(df, _BAND_DRAWS) / df)
        deviations = np.einsum("i...a,ias->si...", slopes[rows], draws)
        largest = (abs(deviations) / np.maximum(std[rows], 1e-300)).max(axis=1)
        return np.quantile(largest, level, axis=0)

    def sample(
        self, X: Array, n_samples: int, rng: np.random.Generator, offset: Any = None
    ) -> Array:
        draws = self.model.deviations(X, n_samples, rng)
        etas = (self.eta(X, offset)[:, :, None] + draws).transpose(0, 2, 1)
        values = self.response(etas.reshape(len(X) * n_samples, -1))
        return values.reshape(len(X), n_samples, *values.shape[1:])
