"""From a location and a log scale to the quantiles of the response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ..._typing import Array
from ..link import STEP, Link
from ..mixture import bisect, even_rule
from ..standard import Standard
from ..tuning import SCALE_NODES


@dataclass(frozen=True)
class Median(Link):
    """The interval scale is that of y, or with ``is_on_logs`` that of log(y)."""

    standard: Standard
    is_on_logs: bool
    # Predictions far beyond censored responses are only natural, and get no warning.
    is_unbounded: bool = True

    has_scale = True

    @property
    def readout(self) -> Array:
        return np.array([1.0, 0.0])

    @property
    def mean_range(self) -> tuple[float, float]:  # type: ignore[override]
        return 0.0 if self.is_on_logs else -np.inf, np.inf

    def transformed(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0)) if self.is_on_logs else values

    def scale(self, eta: Array) -> Array:
        return np.exp(eta[:, 1].clip(-300, 300))

    def transformed_quantiles(self, eta: Array, probabilities: Any) -> Array:
        return eta[:, :1] + self.scale(eta)[:, None] * self.standard.quantile(
            np.asarray(probabilities)
        )

    def mean(self, eta: Array) -> Array:
        return self.from_interval_scale(self.to_interval_scale(eta))

    def to_interval_scale(self, eta: Array) -> Array:
        return self.transformed_quantiles(eta, [0.5])[:, 0]

    def from_interval_scale(self, values: Array) -> Array:
        return np.exp(np.minimum(values, 700)) if self.is_on_logs else values

    def cdf(self, transformed: Array, eta: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self.standard.log_cdf((transformed - eta[:, 0]) / self.scale(eta)))

    def step_size(self, eta: Array) -> Array:
        return STEP * np.column_stack([self.scale(eta), np.ones(len(eta))])


def location_scale_quantiles(standard: Standard, tail: float, rows: Array) -> Array:
    """Return the values that leave ``tail`` below and above, for jointly normal predictors.

    Each row holds their two means, and the four entries of their covariance.
    """
    location, log_scale, own, shared, _, scale_variance = rows.T[:, :, None, None]
    across, weights = even_rule()
    nodes, scale_weights = hermegauss(SCALE_NODES)
    # The location moves partly along with the scale, and partly apart from it.
    scale_std = np.sqrt(scale_variance) + 1e-150
    along = shared / scale_std
    apart = np.sqrt(np.maximum(own - along**2, 0))
    centres = (location + along * nodes[:, None] + apart * across).reshape(len(rows), 1, -1)
    log_scales = log_scale + scale_std * nodes[:, None] + 0 * across
    scales = np.exp(log_scales.clip(-200, 200)).reshape(centres.shape)
    weights = np.outer(scale_weights / scale_weights.sum(), weights).ravel()
    target = np.array([tail, 1 - tail])
    ends = centres + scales * standard.quantile(target)[:, None]

    def reaches(y: Array) -> Array:
        return np.exp(standard.log_cdf((y[:, :, None] - centres) / scales)) @ weights >= target

    unit = np.exp(log_scale[:, 0].clip(-200, 200))
    return bisect(reaches, ends.min(axis=2), ends.max(axis=2), location[:, 0], unit)[1]
