"""Exponential-dispersion families: distributions with one linear predictor and a link."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from .._data import in_blocks
from .._support import rules
from .._typing import Array
from .likelihood import Likelihood
from .links import LINKS, Link
from .loss import LOSSES, Loss
from .tuning import PREDICTION_DRAWS


@dataclass(frozen=True)
class Family(Likelihood):
    """A family needs only a variance, a unit deviance and the range of y.

    Registered in `LOSSES`, its name is a value of the GLM regressor's ``family``. With
    `saturated` and `draw` it is a distribution, and without them a quasi-likelihood.
    """

    link_name: str

    # The first link is the default.
    links: ClassVar[tuple[str, ...]] = ("log", "identity", "sqrt", "inverse")
    canonical_link: ClassVar[str | None] = None
    concave_links: ClassVar[tuple[str, ...]] = ("log",)  # Besides the canonical one.
    allowed: ClassVar[str] = "y >= 0"
    is_for_regression: ClassVar[bool] = True
    can_separate = True

    @classmethod
    def from_parameters(cls, link: str, power: float | None) -> Family:
        """Make the family from the GLM regressor's parameters."""
        family = cls(link)
        if power is not None:
            raise ValueError(f'power is for family="tweedie" only, but {family._parameter}.')
        return family

    @property
    def _parameter(self) -> str:
        return f"family={LOSSES.name_of(self)!r}"

    @abstractmethod
    def variance(self, mean: Array) -> Array: ...

    @abstractmethod
    def unit_deviance(self, y: Array, mean: Array) -> Array: ...

    def allows(self, y: Array) -> Array:
        return y >= 0

    def allows_mean(self, mean: Array) -> Array:
        return mean > 0

    def saturated(self, y: Array, dispersion: Array) -> Array:
        """Return the log density of y when its mean is y itself."""
        return np.full(len(y), np.nan)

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
        return self.known_dispersion is not None and self.link.is_scale_free

    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        y, weight = super().read(y, weight)
        if (outside := ~self.allows(y) & (weight > 0)).any():
            raise ValueError(
                f"{self._parameter} needs {self.allowed}, but y holds {y[outside][0]:g}."
            )
        return y, weight

    def mean(self, eta: Array) -> Array:
        return self.link.mean(eta[:, 0])

    def deviance(self, y: Array, eta: Array) -> Array:
        mean = self.mean(eta)
        is_valid = self.link.is_valid(eta[:, 0]) & self.allows_mean(mean)
        return np.where(is_valid, self.unit_deviance(y, mean), np.inf)

    def log_likelihood(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return self.saturated(y, dispersion) - self.deviance(y, eta) / (2 * dispersion)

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

    def prediction_interval(
        self, eta: Array, variance: Array, dispersion: float, level: float, width: float
    ) -> Array:
        """Simulate, with a fixed seed, responses whose means are spread as the posterior."""
        rng, tails = np.random.default_rng(0), np.array([1 - level, 1 + level]) / 2
        normal = ndtri((np.arange(PREDICTION_DRAWS) + 0.5) / PREDICTION_DRAWS)

        def simulate(moments: Array) -> Array:
            etas = (moments[:, :1] + moments[:, 1:] * normal).reshape(-1, 1)
            draws = self.sample(etas, np.array(dispersion), rng).reshape(len(moments), -1)
            return np.quantile(draws, tails, axis=1, method="inverted_cdf").T

        return in_blocks(simulate, np.hstack([eta, np.sqrt(variance[:, 0])]), PREDICTION_DRAWS)

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        mean = self.mean(eta)
        return (y - mean) / np.sqrt(np.maximum(self.variance(mean), 1e-300))


def _families() -> dict[str, type[Family]]:
    return {
        name: cls
        for name, cls in sorted(LOSSES.items())
        if issubclass(cls, Family) and cls.is_for_regression
    }


def family_named(name: Any, link: Any, power: float | None) -> Loss:
    """Check the GLM regressor's parameters, and return the family that they describe."""
    families = _families()
    rules.one_of(*families).check("family", name)
    cls = families[name]
    rules.one_of("auto", *cls.links).check(f"With family={name!r}, link", link)
    return cls.from_parameters(cls.links[0] if link == "auto" else link, power)


def needs_positive_target(name: Any) -> bool:
    """Tell whether a family refuses a negative y. An unknown one is taken to."""
    cls = _families().get(str(name))
    return cls is None or not cls(cls.links[0]).allows(np.array([-1.0]))[0]
