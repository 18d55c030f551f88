"""Positive amounts whose standard deviation is proportional to their mean."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from .._typing import Array
from .family import Family
from .loss import LOSSES


@LOSSES.named("gamma")
class Gamma(Family):
    canonical_link = "inverse"
    allowed = "y > 0"
    can_separate = False

    def variance(self, mean: Array) -> Array:
        return mean**2

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (y / mean - 1 - np.log(y / mean))

    def allows(self, y: Array) -> Array:
        return y > 0

    def saturated(self, y: Array, dispersion: Array) -> Array:
        shape = 1 / dispersion
        return shape * (np.log(shape) - 1) - gammaln(shape) - np.log(y)

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.gamma(1 / dispersion, mean * dispersion)
