"""Counts that vary more than Poisson's."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, gammaln, xlogy

from .._typing import Array
from .family import Family
from .loss import LOSSES

# At the top of this range the counts are Poisson for any practical purpose.
_SHAPES = 1e-4, 1e5


@LOSSES.named("negative_binomial")
@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts of variance ``mean + mean ** 2 / shape``."""

    shape: float = 1.0

    known_dispersion = 1.0
    weights_are_counts = True
    samples_means = False
    is_discrete = True

    @property
    def nuisance(self) -> list[tuple[float, float, float]]:
        low, high = np.log(_SHAPES)
        return [(0.0, low, high)]

    def with_nuisance(self, values: Array) -> NegativeBinomial:
        return replace(self, shape=float(np.exp(values[0])))

    @property
    def estimates(self) -> dict[str, float]:
        return {"shape": self.shape}

    def variance(self, mean: Array) -> Array:
        return mean + mean**2 / self.shape

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        excess = np.log1p((y - mean) / (mean + self.shape))
        return 2 * (xlogy(y, y / mean) - (y + self.shape) * excess)

    def saturated(self, y: Array, dispersion: Array) -> Array:
        k = self.shape
        ways = gammaln(y + k) - gammaln(k) - gammaln(y + 1)
        # The dispersion is one over the number of such observations.
        return (ways - k * np.log1p(y / k) + xlogy(y, y / (y + k))) / dispersion

    def cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        count = np.maximum(y / dispersion + 1, 1e-300)
        return betainc(self.shape / dispersion, count, self.shape / (self.shape + mean))

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.minimum(rng.gamma(self.shape, mean / self.shape), 1e18)) * 1.0
