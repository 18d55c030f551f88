"""Predictions on the response scale, with their intervals and posterior draws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._data import read_numbers, with_offset
from .._pls import Query, combine, flat_rows
from .._support import warn
from .._typing import Array
from ..exceptions import ExtrapolationWarning
from .estimability import warn_if_not_estimable
from .extrapolation import extrapolation_warning
from .fitted import FittedModel, Sums
from .forecast import Forecast
from .intervals import Spread, along


@dataclass(frozen=True)
class Predictor:
    """Predicts one function of the linear predictors, such as a mean or a quantile.

    ``to_scale`` gives it on the loss's interval scale, where intervals are symmetric. With
    ``forecasts`` it uses the last residuals of a series, which plots and checks do not.
    """

    model: FittedModel
    to_scale: Callable[[Array], Array]
    n_jobs: int | None
    forecasts: bool = field(default=False, kw_only=True)

    def _forecast(self, X: Array) -> Forecast:
        return Forecast.of(self.model, X) if self.forecasts else Forecast.of_mean(X)

    def eta(self, X: Array, offset: Any = None) -> Array:
        eta = self.model.mean(X, Query(), self.n_jobs)
        if offset is not None:
            eta = with_offset(eta, read_numbers(offset, "offset", len(X)))
        return with_offset(eta, self.model.encoder.offset_in(X))

    def response(self, eta: Array) -> Array:
        return self.model.loss.link.from_interval_scale(self.to_scale(eta))

    def predict(self, X: Array, offset: Array | None, return_std: bool) -> Any:
        eta = self.eta(X, offset)
        prediction = self.response(eta)
        if message := extrapolation_warning(self.model, X, eta, prediction, self.response):
            warn(message, ExtrapolationWarning)
        if self.model.recent is not None:
            prediction = self.response(eta := eta + self._forecast(X).shift)
        is_open = self.not_estimable(X)
        if not return_std:
            return prediction
        slopes = self.model.loss.link.prediction_slopes(self.response, eta)
        std = along(slopes, self.model.sum_variance(self._forecast(X).sums))
        std[is_open] = np.nan
        return prediction, std

    def threshold_gradient(self, slopes: Array) -> Array | float:
        """Return the part of a sum's gradient that is in any thresholds: (coefficient, class).

        ``slopes`` are the sum's in the level of the predictor.
        """
        return 0.0

    def not_estimable(self, X: Array) -> Array | slice:
        """Return an index of such rows, and warn of them."""
        if not self.model.null_functions:
            return slice(0)
        return warn_if_not_estimable(self.model.not_estimable(Sums.of_rows(X, Query())))

    def interval(
        self,
        X: Array,
        offset: Any,
        level: float,
        kind: str,
        weight: Array | None = None,
        is_average: bool = False,
    ) -> Array:
        """Return bounds on the response scale. ``weight`` is that of a new response."""
        forecast = self._forecast(X)
        spread = Spread(self.model, forecast.sums, is_average)
        bounds = self._bounds(spread, X, offset, level, kind, weight)
        if not is_average:  # A plot's rows hold each column at a value of its own.
            bounds[self.not_estimable(X)] = np.nan
        return bounds

    def _bounds(
        self,
        spread: Spread,
        X: Array,
        offset: Any,
        level: float,
        kind: str,
        weight: Array | None,
    ) -> Array:
        model, loss, forecast = self.model, self.model.loss, self._forecast(X)
        eta = self.eta(X, offset) + forecast.shift
        if spread.is_unbounded():
            return np.tile(np.array(loss.link.mean_range, float), (len(eta), 1))
        if kind == "prediction":
            dispersion = model.inference.noise[0] * model.noise._variances(X) * forecast.left
            if weight is not None:
                dispersion *= model.weight_unit / weight
            width = spread.width(level, kind)
            return loss.predictive.interval(eta, spread.variance, dispersion, level, width)
        margin = spread.margin(loss.link.prediction_slopes(self.to_scale, eta), level, kind)
        ends = [loss.link.from_interval_scale(self.to_scale(eta) + s * margin) for s in (-1, 1)]
        return np.stack([np.minimum(*ends), np.maximum(*ends)], axis=1)

    def sample(
        self, X: Array, n_samples: int, rng: np.random.Generator, offset: Any = None
    ) -> Array:
        forecast = self._forecast(X)
        Spread(self.model, forecast.sums).is_unbounded()  # It warns, since the draws are NaN.
        draws = self.model.with_omitted().deviations(flat_rows(forecast.sums.X), n_samples, rng)
        draws = combine(draws, forecast.sums.weights)
        etas = ((self.eta(X, offset) + forecast.shift)[:, :, None] + draws).transpose(0, 2, 1)
        values = self.response(etas.reshape(len(X) * n_samples, -1))
        values = values.reshape(len(X), n_samples, *values.shape[1:])
        values[self.not_estimable(X)] = np.nan
        return values
