"""Positive amounts whose standard deviation is proportional to their mean."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainc, gammaln

from .._typing import Array
from .family import Family
from .loss import LOSSES

# From this shape on, Stirling's series is exact to 3e-12, and the exact formula cancels.
_STIRLING_FROM = 1e3


@LOSSES.named("gamma")
class Gamma(Family):
    canonical_link = "inverse"
    range_text = "y > 0"
    wider_family = 'family="tweedie" if y can be zero'
    can_separate = False
    dispersion_method = "density"

    def variance(self, mean: Array) -> Array:
        return mean**2

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        # Near the mean, the log of the ratio would lose the digits of a small spread.
        excess = (y - mean) / mean
        log_ratio = np.where(
            excess > -0.5, np.log1p(np.maximum(excess, -0.5)), np.log(y / mean)
        )
        return 2 * (excess - log_ratio)

    def allows(self, y: Array) -> Array:
        return y > 0

    def saturated(self, y: Array, dispersion: Array) -> Array:
        shape = 1 / dispersion
        exact = shape * (np.log(shape) - 1) - gammaln(shape)
        stirling = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
        return np.where(shape < _STIRLING_FROM, exact, stirling) - np.log(y)

    def cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return gammainc(1 / dispersion, y / (mean * dispersion))

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.gamma(1 / dispersion, mean * dispersion)
