"""Predictions for ordered classes, whose uncertainty includes that of the thresholds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._losses import Ordinal
from .._pls import INTERCEPT, Query
from .._typing import Array
from .coefficients import Coefficients, intercept_sums
from .fitted import FittedModel, Sums
from .intervals import Spread
from .prediction import Predictor


def _combinations(model: FittedModel, loss: Ordinal) -> Array:
    """Return each threshold as a combination of the coefficients. They follow the intercept."""
    slots = loss.threshold_slots[:, None]
    return (
        (slots >= 0) * (np.arange(len(model.inference.basis.coefficients)) == slots + 1) * 1.0
    )


def threshold_coefficients(model: FittedModel, loss: Ordinal, names: list[str]) -> Coefficients:
    """Return the thresholds less the intercept, with errors that hold lambda as it is."""
    sums, basis, each = intercept_sums(model), model.inference.basis, _combinations(model, loss)
    estimate = loss.thresholds - model.sum_mean(sums)[0, 0]
    shared = basis.combined_design(*model.sums_inside(sums))[0] @ basis.covariance @ each.T
    own = np.einsum("kj,kj->k", each @ basis.covariance, each)
    std = np.sqrt(model.sum_variance(sums)[0, 0, 0] - 2 * shared + own)
    return Coefficients(INTERCEPT, names, estimate, std, 2 * ndtr(-abs(estimate) / std))


@dataclass(frozen=True)
class OrdinalPredictor(Predictor):
    """``ranks`` are those of the classes, in the order in which they are to be returned."""

    loss: Ordinal
    ranks: Array

    def _ordered(self, values: Array) -> Array:
        """Two classes have only the second's."""
        return values[..., self.ranks[1] if len(self.ranks) == 2 else self.ranks]

    def response(self, eta: Array) -> Array:
        return self._ordered(self.loss.link.mean(eta))

    def threshold_gradient(self, slopes: Array) -> Array | float:
        """A threshold raises the chance of lying below it as the predictor lowers that."""
        if len(self.ranks) == 2:
            return 0.0
        below = -np.cumsum(slopes[np.argsort(self.ranks)])[:-1]
        by_threshold = below[:, None] * -np.diff(np.eye(len(slopes)), axis=0)
        return _combinations(self.model, self.loss).T @ by_threshold[:, self.ranks]

    def _bounds(
        self,
        spread: Spread,
        X: Array,
        offset: Any,
        level: float,
        kind: str,
        weight: Array | None,
    ) -> Array:
        if kind == "prediction":
            return super()._bounds(spread, X, offset, level, kind, weight)
        odds, slopes = self.loss.link.log_odds(self.eta(X, offset))
        shared, own = spread.beside(
            np.pad(_combinations(self.model, self.loss), [(1, 1), (0, 0)])
        )
        low, high = slopes.transpose(2, 0, 1)
        variance = (low + high) ** 2 * spread.variance[:, 0]
        variance -= 2 * (low + high) * (low * shared[:, :-1] + high * shared[:, 1:])
        variance += low**2 * own.diagonal()[:-1] + high**2 * own.diagonal()[1:]
        variance += 2 * low * high * own.diagonal(1)
        # A band is as many standard deviations wide as that of the linear predictor.
        margin = spread.multiple(np.ones((len(X), 1)), level, kind) * np.sqrt(variance.clip(0))
        ends = np.stack([odds - margin, odds + margin], axis=1)
        return self._ordered(self.loss.link.from_interval_scale(ends))

    def sample(
        self, X: Array, n_samples: int, rng: np.random.Generator, offset: Any = None
    ) -> Array:
        model, sums = self.model, Sums.of_rows(X, Query())
        basis = model.inference.basis
        draws = basis.coefficient_draws(n_samples, rng)
        errors = basis.deviations_from(draws, *model.sums_inside(sums), rng)[:, 0]
        if model.omitted:
            inside = model.sums_inside(sums)[0][:, 0]
            errors += model.inference.omitted_error.deviations(inside, n_samples, rng)[:, 0]
        thresholds = np.sort(self.loss.thresholds + (_combinations(model, self.loss) @ draws).T)
        ends = thresholds - (self.eta(X, offset) + errors)[:, :, None]
        below = np.exp(self.loss.link.errors.log_cdf(ends))
        values = self._ordered(np.diff(below, prepend=0, append=1))
        values[self.not_estimable(X)] = np.nan
        return values
