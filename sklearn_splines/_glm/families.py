"""Distributions with one linear predictor.

A new family is a subclass with a variance, a unit deviance and a range, listed in
``FAMILIES``.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import digamma, xlogy

from .._state import saved_as
from .._typing import Array
from .likelihood import Likelihood
from .links import LINKS, Link, Power


@dataclass(frozen=True)
class Family(Likelihood):
    """An exponential-dispersion family, with the name of a link."""

    link_name: str

    # The first is the default.
    links: ClassVar[tuple[str, ...]] = ("log", "identity", "sqrt", "inverse")
    canonical_link: ClassVar[str | None] = None
    concave_links: ClassVar[tuple[str, ...]] = ("log",)  # Besides the canonical one.
    allowed: ClassVar[str] = "y >= 0"
    has_known_dispersion = False
    weights_are_counts = False
    samples_means = True

    @abstractmethod
    def variance(self, mean: Array) -> Array: ...

    @abstractmethod
    def unit_deviance(self, y: Array, mean: Array) -> Array: ...

    def allows(self, y: Array) -> Array:
        return y >= 0

    def allows_mean(self, mean: Array) -> Array:
        return mean > 0

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        raise ValueError(
            "A quasi-likelihood has no distribution to draw new responses from. Use "
            'kind="confidence", or a family with a distribution.'
        )

    @property
    def link(self) -> Link:
        return LINKS[self.link_name]

    @property
    def is_canonical(self) -> bool:  # type: ignore[override]
        return self.link_name == self.canonical_link

    @property
    def is_concave(self) -> bool:  # type: ignore[override]
        return self.is_canonical or self.link_name in self.concave_links

    @property
    def is_scale_free(self) -> bool:  # type: ignore[override]
        return self.has_known_dispersion and not isinstance(self.link, Power)

    def mean(self, eta: Array) -> Array:
        return self.link.mean(eta[:, 0])

    def deviance(self, y: Array, eta: Array) -> Array:
        mean = self.mean(eta)
        is_valid = self.link.is_valid(eta[:, 0]) & self.allows_mean(mean)
        return np.where(is_valid, self.unit_deviance(y, mean), np.inf)

    def score(self, y: Array, eta: Array) -> Array:
        mean = self.mean(eta)
        return ((y - mean) / self.variance(mean))[:, None] * self.link.slope(eta)

    def information(self, y: Array, eta: Array) -> Array:
        information = self.link.slope(eta[:, 0]) ** 2 / self.variance(self.mean(eta))
        return information[:, None, None]

    def start(self, means: Array) -> Array:
        needs_positive = self.link_name != "identity" or not self.allows_mean(means)[0]
        return self.link(np.where(needs_positive & (means <= 0), 1e-10, means))

    def step_size(self, eta: Array) -> Array:
        return self.link.step_size(eta)

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return self.draw(self.mean(eta), dispersion, rng)


@saved_as("gaussian")
class Gaussian(Family):
    links = ("identity", "log", "sqrt", "inverse")
    canonical_link = "identity"
    concave_links = ()
    can_separate = False

    def variance(self, mean: Array) -> Array:
        return np.ones_like(mean)

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return (y - mean) ** 2

    def allows(self, y: Array) -> Array:
        return np.isfinite(y)

    def allows_mean(self, mean: Array) -> Array:
        return np.isfinite(mean)

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.normal(mean, np.sqrt(dispersion))


@saved_as("quasipoisson")
class QuasiPoisson(Family):
    canonical_link = "log"

    def variance(self, mean: Array) -> Array:
        return mean

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (xlogy(y, y / mean) - y + mean)


@saved_as("poisson")
class Poisson(QuasiPoisson):
    has_known_dispersion = True
    weights_are_counts = True

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.clip(mean / dispersion, 0, 1e18)) * dispersion


@saved_as("quasibinomial")
class QuasiBinomial(Family):
    """Works from the link's own tails, since one minus a mean near one is all rounding."""

    links = ("logit", "probit", "cloglog", "log", "identity")
    canonical_link = "logit"
    concave_links = ("probit", "cloglog")
    allowed = "proportions with 0 <= y <= 1, and the trials as sample_weight"

    def variance(self, mean: Array) -> Array:
        return mean * (1 - mean)

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (xlogy(y, y / mean) + xlogy(1 - y, (1 - y) / (1 - mean)))

    def allows(self, y: Array) -> Array:
        return (y >= 0) & (y <= 1)

    def deviance(self, y: Array, eta: Array) -> Array:
        success, failure = self.link.log_probabilities(eta[:, 0])
        deviance: Array = -2 * (y * success + (1 - y) * failure)
        inner = np.flatnonzero((y > 0) & (y < 1))
        deviance[inner] += 2 * (xlogy(y[inner], y[inner]) + xlogy(1 - y[inner], 1 - y[inner]))
        return deviance

    def score(self, y: Array, eta: Array) -> Array:
        up, down = self.link.hazards(eta[:, 0])
        return (y * up - (1 - y) * down)[:, None]

    def information(self, y: Array, eta: Array) -> Array:
        up, down = self.link.hazards(eta[:, 0])
        return (up * down)[:, None, None]

    def start(self, means: Array) -> Array:
        return self.link(np.clip(means, 1e-10, 1 - 1e-10))


@saved_as("binomial")
class Binomial(QuasiBinomial):
    has_known_dispersion = True

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        trials = np.maximum(np.round(1 / dispersion), 1).astype(np.int64)
        return rng.binomial(trials, np.clip(mean, 0, 1)) / trials


@saved_as("bernoulli family")
class Bernoulli(Binomial):
    """Labels of 0 and 1. Unlike a proportion, a row of weight k is k observations."""

    weights_are_counts = True
    samples_means = False

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return (rng.random(len(eta)) < self.mean(eta)) * 1.0


@saved_as("gamma")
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

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.gamma(1 / dispersion, mean * dispersion)


@saved_as("inverse gaussian")
class InverseGaussian(Gamma):
    links = (*Family.links, "inverse_squared")
    canonical_link = "inverse_squared"
    concave_links = ()

    def variance(self, mean: Array) -> Array:
        return mean**3

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return (y / mean - 1) ** 2 / y

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.wald(mean, 1 / dispersion)


@saved_as("tweedie")
@dataclass(frozen=True)
class Tweedie(Family):
    """A Poisson number of gamma amounts, for ``1 < power < 2``."""

    power: float = 1.5

    def variance(self, mean: Array) -> Array:
        return mean**self.power

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        a, b = 1 - self.power, 2 - self.power
        return 2 * (y**b / (a * b) - y * mean**a / a + mean**b / b)

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        a, b = self.power - 1, 2 - self.power
        count = rng.poisson(np.minimum(mean**b / (dispersion * b), 1e18))
        return rng.gamma(count * b / a, dispersion * a * mean**a)


@saved_as("negative binomial")
@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts of variance ``mean + mean ** 2 / shape``."""

    shape: float = 1.0

    has_known_dispersion = True
    weights_are_counts = True
    samples_means = False

    def variance(self, mean: Array) -> Array:
        return mean + mean**2 / self.shape

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        excess = np.log1p((y - mean) / (mean + self.shape))
        return 2 * (xlogy(y, y / mean) - (y + self.shape) * excess)

    def shape_score(self, y: Array, mean: Array) -> Array:
        """Return the log-likelihood's derivative in the shape."""
        k = self.shape
        return digamma(y + k) - digamma(k) - np.log1p(mean / k) + (mean - y) / (k + mean)

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.minimum(rng.gamma(self.shape, mean / self.shape), 1e18)) * 1.0


FAMILIES: dict[str, type[Family]] = {
    "gaussian": Gaussian,
    "poisson": Poisson,
    "binomial": Binomial,
    "gamma": Gamma,
    "inverse_gaussian": InverseGaussian,
    "negative_binomial": NegativeBinomial,
    "tweedie": Tweedie,
    "quasipoisson": QuasiPoisson,
    "quasibinomial": QuasiBinomial,
}
