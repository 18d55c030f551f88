"""Counts that vary more than Poisson's."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, gammaln, xlogy

from .._pls import Fit
from .._typing import Array
from .family import Family
from .iteration import IterativeFit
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

    @property
    def nuisance(self) -> Array:
        return np.log([self.shape])

    @property
    def estimates(self) -> dict[str, float]:
        return {"shape": self.shape}

    def with_nuisance_from(self, fit: Fit) -> NegativeBinomial:
        """Take the shape that maximises the likelihood at the fit's means."""
        assert isinstance(fit, IterativeFit)

        def score(log_shape: float) -> float:
            trial = replace(self, shape=float(np.exp(log_shape)))
            return fit.solver.passes.total(
                fit.coefficients, lambda y, eta: trial._shape_score(y, trial.mean(eta))
            )

        low, high = np.log(_SHAPES)
        if score(high) >= 0:
            best = high
        elif score(low) <= 0:
            best = low
        else:
            best = brentq(score, low, high, xtol=1e-10)
        return replace(self, shape=float(np.exp(best)))

    def variance(self, mean: Array) -> Array:
        return mean + mean**2 / self.shape

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        excess = np.log1p((y - mean) / (mean + self.shape))
        return 2 * (xlogy(y, y / mean) - (y + self.shape) * excess)

    def _shape_score(self, y: Array, mean: Array) -> Array:
        """Return the log-likelihood's derivative in the shape."""
        k = self.shape
        return digamma(y + k) - digamma(k) - np.log1p(mean / k) + (mean - y) / (k + mean)

    def saturated(self, y: Array, dispersion: Array) -> Array:
        k = self.shape
        ways = gammaln(y + k) - gammaln(k) - gammaln(y + 1)
        # The dispersion is one over the number of such observations.
        return (ways - k * np.log1p(y / k) + xlogy(y, y / (y + k))) / dispersion

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.minimum(rng.gamma(self.shape, mean / self.shape), 1e18)) * 1.0
