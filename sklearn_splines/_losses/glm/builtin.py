"""The built-in families, but for Tweedie's.

Their densities and distribution functions also describe the mean of k observations, whose
dispersion is one k-th. For counts, the distribution function rises between whole ones too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammainc, gammaincc, gammaln, log_ndtr, ndtr, xlogy

from ..._typing import Array
from ..loss import Hyperparameter
from ..predictive import require_one_observation
from .family import FAMILIES, Family

# From this shape on, Stirling's series is exact to 3e-12, and the exact formula cancels.
_STIRLING_FROM = 1e3
# The range of the negative binomial's shape. At the top the counts are as good as Poisson.
SHAPES = 1e-4, 1e5


@FAMILIES.named("gaussian")
class Gaussian(Family):
    mean_range = -np.inf, np.inf
    _likelihood = "normal"
    _is_discrete = False

    def variance(self, mean: Array) -> Array:
        return np.ones_like(mean)

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return (y - mean) ** 2

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        return np.zeros_like(y) - np.log(2 * np.pi * dispersion) / 2

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return ndtr((y - mean) / np.sqrt(dispersion))

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.normal(mean, np.sqrt(dispersion))


@FAMILIES.named("quasipoisson")
class QuasiPoisson(Family):
    _is_discrete = True

    def variance(self, mean: Array) -> Array:
        return mean

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (xlogy(y, y / mean) - y + mean)

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return gammaincc(np.maximum(y / dispersion + 1, 1e-300), mean / dispersion)


@FAMILIES.named("poisson")
class Poisson(QuasiPoisson):
    dispersion = 1.0
    _likelihood = "exact"

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        count = y / dispersion
        return xlogy(count, count) - count - gammaln(count + 1)

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.clip(mean / dispersion, 0, 1e18)) * dispersion


@FAMILIES.named("quasibinomial")
class QuasiBinomial(Family):
    mean_range = 0.0, 1.0
    _concave_links = "probit", "cloglog"
    _is_discrete = True

    def variance(self, mean: Array) -> Array:
        return mean * (1 - mean)

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (xlogy(y, y / mean) + xlogy(1 - y, (1 - y) / (1 - mean)))

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        misses = np.maximum((1 - y) / dispersion, 1e-300)
        hits = np.maximum(y / dispersion + 1, 1e-300)
        return np.where(y < 1 - 1e-12, betainc(misses, hits, 1 - mean), 1.0)


@FAMILIES.named("binomial")
class Binomial(QuasiBinomial):
    dispersion = 1.0
    _likelihood = "exact"

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        trials = 1 / dispersion
        hits, misses = trials * y, trials * (1 - y)
        ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(misses + 1)
        return ways + xlogy(hits, y) + xlogy(misses, 1 - y)

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        trials = np.maximum(np.round(1 / dispersion), 1).astype(np.int64)
        return rng.binomial(trials, np.clip(mean, 0, 1)) / trials


@FAMILIES.named("bernoulli")
class Bernoulli(Binomial):
    """Labels of 0 and 1. Unlike with a proportion, a row of weight k is k observations."""

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        return np.zeros(len(y))

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return (rng.random(len(mean)) < mean) * 1.0


@FAMILIES.named("negative_binomial")
@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts of variance ``mean + mean ** 2 / shape``."""

    shape: float = 1.0

    dispersion = 1.0
    _concave_links = ("log",)
    _likelihood = "exact"
    _is_discrete = True

    @property
    def _hyperparameters(self) -> tuple[Hyperparameter, ...]:  # type: ignore[override]
        return (Hyperparameter("shape", self.shape, 0.0, *np.log(SHAPES)),)

    def _with_hyperparameters(self, values: Array) -> Family:
        return NegativeBinomial(float(np.exp(values[0])))

    def variance(self, mean: Array) -> Array:
        return mean + mean**2 / self.shape

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        excess = np.log1p((y - mean) / (mean + self.shape))
        return 2 * (xlogy(y, y / mean) - (y + self.shape) * excess)

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        k = self.shape
        ways = gammaln(y + k) - gammaln(k) - gammaln(y + 1)
        # The dispersion is one over the number of such observations.
        return (ways - k * np.log1p(y / k) + xlogy(y, y / (y + k))) / dispersion

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        count = np.maximum(y / dispersion + 1, 1e-300)
        return betainc(self.shape / dispersion, count, self.shape / (self.shape + mean))

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.minimum(rng.gamma(self.shape, mean / self.shape), 1e18)) * 1.0


@FAMILIES.named("gamma")
class Gamma(Family):
    _concave_links = ("log",)
    _likelihood = "exact"
    _is_discrete = False

    def variance(self, mean: Array) -> Array:
        return mean**2

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        # Near the mean, the log of the ratio would lose the digits of a small spread.
        excess = (y - mean) / mean
        log_ratio = np.where(
            excess > -0.5, np.log1p(np.maximum(excess, -0.5)), np.log(y / mean)
        )
        return 2 * (excess - log_ratio)

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        shape = 1 / dispersion
        exact = shape * (np.log(shape) - 1) - gammaln(shape)
        stirling = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
        return np.where(shape < _STIRLING_FROM, exact, stirling) - np.log(y)

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return gammainc(1 / dispersion, y / (mean * dispersion))

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.gamma(1 / dispersion, mean * dispersion)


@FAMILIES.named("inverse_gaussian")
class InverseGaussian(Family):
    links = "log", "identity", "sqrt", "inverse", "inverse_squared"
    _likelihood = "normal"
    _is_discrete = False

    def variance(self, mean: Array) -> Array:
        return mean**3

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return (y / mean - 1) ** 2 / y

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        return -(np.log(2 * np.pi * dispersion) + 3 * np.log(y)) / 2

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        root = 1 / np.sqrt(dispersion * y + 1e-300)
        mirrored = 2 / (dispersion * mean) + log_ndtr(-root * (y / mean + 1))
        return ndtr(root * (y / mean - 1)) + np.exp(np.minimum(mirrored, 0))

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.wald(mean, 1 / dispersion)


@FAMILIES.named("beta")
@dataclass(frozen=True)
class Beta(Family):
    """It gives the predictions. Unlike a GLM's, its score is not linear in y."""

    shape: float = 1.0

    mean_range = 0.0, 1.0
    links = "logit", "probit", "cloglog"
    dispersion = 1.0
    _likelihood = "exact"
    _is_discrete = False

    def variance(self, mean: Array) -> Array:
        return mean * (1 - mean) / (1 + self.shape)

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (
            beta_log_density(y, y, 1 - y, self.shape)
            - beta_log_density(y, mean, 1 - mean, self.shape)
        )

    def _shapes(self, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        require_one_observation(dispersion)
        return self.shape * mean.clip(1e-100), self.shape * (1 - mean).clip(1e-100)

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return betainc(*self._shapes(mean, dispersion), np.clip(y, 0, 1))

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.beta(*self._shapes(mean, dispersion)).clip(1e-100, 1 - 1e-16)


def beta_log_density(y: Array, mean: Array, rest: Array, shape: Array | float) -> Array:
    """Return that of the logit of y. ``rest`` is one minus the mean."""
    a, b = shape * mean, shape * rest
    return gammaln(shape) - gammaln(a) - gammaln(b) + a * np.log(y) + b * np.log1p(-y)
