"""Counts whose variance is their mean, or a multiple of it."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from .._typing import Array
from .family import Family
from .loss import LOSSES


@LOSSES.named("quasipoisson")
class QuasiPoisson(Family):
    canonical_link = "log"
    is_discrete = True

    def variance(self, mean: Array) -> Array:
        return mean

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (xlogy(y, y / mean) - y + mean)

    def cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return gammaincc(np.maximum(y / dispersion + 1, 1e-300), mean / dispersion)


@LOSSES.named("poisson")
class Poisson(QuasiPoisson):
    known_dispersion = 1.0
    weights_are_counts = True
    more_dispersed: ClassVar[str | None] = 'family="negative_binomial" or "quasipoisson"'

    def saturated(self, y: Array, dispersion: Array) -> Array:
        count = y / dispersion
        return xlogy(count, count) - count - gammaln(count + 1)

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.clip(mean / dispersion, 0, 1e18)) * dispersion
