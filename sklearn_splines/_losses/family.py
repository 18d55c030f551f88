"""Exponential-dispersion families: distributions with one linear predictor and a link."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr

from .._data import Rows
from .._pls import Fit
from .._support import rules
from .._typing import Array
from .curve_iteration import CurveFit
from .iterative_fit import IterativeFit
from .likelihood import Likelihood
from .links import LINKS, Link
from .loss import LOSSES, STEP, Loss
from .mixture import mixture_quantiles
from .tuning import OVERDISPERSION, OVERDISPERSION_Z

_NO_DISTRIBUTION = (
    'A quasi-likelihood has no distribution to draw new responses from. Use kind="confidence", '
    "or a family with a distribution."
)


@dataclass(frozen=True)
class Family(Likelihood):
    """A family needs only a variance, a unit deviance and the range of y.

    Registered in `LOSSES`, its name is a value of the GLM regressor's ``family``. With
    `saturated`, `cdf` and `draw` it is a distribution, and without them a quasi-likelihood.
    """

    link_name: str

    # The first link is the default.
    links: ClassVar[tuple[str, ...]] = ("log", "identity", "sqrt", "inverse")
    canonical_link: ClassVar[str | None] = None
    concave_links: ClassVar[tuple[str, ...]] = ("log",)  # Besides the canonical one.
    range_text: ClassVar[str] = "y >= 0"
    wider_family: ClassVar[str] = 'family="gaussian"'  # One that takes more values of y.
    # Whether y is a count times the dispersion, as the mean of several counts is.
    is_discrete: ClassVar[bool] = False
    is_for_regression: ClassVar[bool] = True
    can_separate = True
    dispersion_method = "moments"
    mean_range: ClassVar[tuple[float, float]] = 0.0, np.inf

    @classmethod
    def from_parameters(cls, link: str, power: float | str | None) -> Family:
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

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        raise ValueError(_NO_DISTRIBUTION)

    def cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        """Return the chance of at most y. For counts, it rises between whole ones too.

        By default the signed root of the deviance is taken to be normal.
        """
        deviance = np.maximum(self.unit_deviance(y, mean), 0)
        return ndtr(np.sign(y - mean) * np.sqrt(deviance / dispersion))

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
        return self.link.is_scale_free

    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        y, weight = super().read(y, weight)
        if (outside := ~self.allows(y) & (weight > 0)).any():
            raise ValueError(
                f"{self._parameter} needs {self.range_text}, but y holds {y[outside][0]:g} "
                f"in row {outside.argmax()}. Drop such rows, or use {self.wider_family}."
            )
        return y, weight

    def mean(self, eta: Array) -> Array:
        return self.link.mean(eta[:, 0])

    @cached_property
    def _limits(self) -> tuple[float, float]:
        """The predictors between which the mean is possible."""
        return self.link.limits(*self.mean_range)

    @cached_property
    def _can_leave_range(self) -> bool:
        return bool(np.isfinite(self._limits).any())

    def _is_valid(self, eta: Array) -> Array:
        return (self._limits[0] < eta[:, 0]) & (eta[:, 0] < self._limits[1])

    def from_interval_scale(self, values: Array) -> Array:
        means = super().from_interval_scale(values)
        return means.clip(*self.mean_range) if self._can_leave_range else means

    def impossible_means(self, eta: Array) -> str | None:
        if not self._can_leave_range or (is_valid := self._is_valid(eta)).all():
            return None
        return (
            f"Under link={self.link_name!r}, {np.sum(~is_valid)} row(s) have no mean that "
            f"{self._parameter} allows, and get the limit of its range instead. "
            f'link={self.links[0]!r} has no such rows; extrapolation="constant" has few.'
        )

    def with_margin(self, y: Array, typical: float, share: float) -> Array:
        if not (self._can_leave_range and self.can_separate):
            return y
        # A response on an edge that the link can cross pulls its mean right up to that edge.
        # Moved a little inside, it holds the mean off, as a logarithmic barrier would.
        low, high = self.mean_range
        with np.errstate(divide="ignore"):
            is_reached = np.isfinite(self.link(np.array([max(low, 0), high]))) & np.isfinite(
                [low, high]
            )
        margin = share * min(typical - low, high - typical)
        return y.clip(*np.where(is_reached, [low + margin, high - margin], [-np.inf, np.inf]))

    def predictors_with_margin(self, eta: Array, typical: float, share: float) -> Array:
        return self.link(self.with_margin(self.mean(eta), typical, share))[:, None]

    def deviance(self, y: Array, eta: Array) -> Array:
        deviance = self._deviance(y, eta)
        return (
            np.where(self._is_valid(eta), deviance, np.inf)
            if self._can_leave_range
            else deviance
        )

    def _deviance(self, y: Array, eta: Array) -> Array:
        return self.unit_deviance(y, self.mean(eta))

    def log_likelihood(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return self.saturated(y, dispersion) - self.deviance(y, eta) / (2 * dispersion)

    def score(self, y: Array, eta: Array) -> Array:
        mean = self.mean(eta)
        return ((y - mean) / self.variance(mean))[:, None] * self.link.slope(eta)

    def information(self, y: Array, eta: Array) -> Array:
        information = self.link.slope(eta[:, 0]) ** 2 / self.variance(self.mean(eta))
        return information[:, None, None]

    def start(self, means: Array) -> Array:
        needs_positive = self.link_name != "identity" or means[0] <= self.mean_range[0]
        return self.link(np.where(needs_positive & (means <= 0), 1e-10, means))

    def step_size(self, eta: Array) -> Array:
        steps = self.link.step_size(eta)
        if not self._can_leave_range:
            return steps
        room = np.minimum(abs(eta - self._limits[0]), abs(self._limits[1] - eta))
        return np.minimum(steps, STEP * room + 1e-300)

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return self.draw(self.valid_mean(eta[:, 0]), dispersion, rng)

    def prediction_interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        if self.known_dispersion is None and self.dispersion_method == "moments":
            raise ValueError(_NO_DISTRIBUTION)
        # Student's quantile allows for the estimated dispersion, as a normal one further out.
        return mixture_quantiles(self, eta[:, 0], variance[:, 0, 0], dispersion, ndtr(-width))

    def valid_mean(self, eta: Array) -> Array:
        return self.link.mean(eta).clip(self.mean_range[0] + 1e-100, self.mean_range[1])

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        mean = self.valid_mean(eta[:, 0])
        at_most = self.cdf(y, mean, dispersion)
        below = self.cdf(y - dispersion, mean, dispersion) if self.is_discrete else at_most
        return np.where(y > self.mean_range[0], below, 0), at_most

    def copies_and_precision(self, y: Array, weight: Array) -> tuple[Array, Array]:
        # A y that is not whole is a rate, and its weight an exposure.
        if (y == np.round(y)).all():
            return super().copies_and_precision(y, weight)
        return np.ones(len(y)), weight

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": LOSSES.name_of(self), "Link": self.link_name}

    def concerns(self, fit: Fit) -> list[str]:
        if self.more_dispersed is None:
            return []
        assert isinstance(fit, IterativeFit | CurveFit)

        def sums(rows: Rows, eta: Array) -> tuple[float, float]:
            copies = self.observations_per_row(rows.y, rows.weight)
            each = rows.weight / copies
            # Where few events are expected, a squared residual varies far more than usual.
            # So each is weighted by the inverse of its variance.
            precision = copies / (2 + 1 / (each * self.variance(self.mean(eta)) + 1e-300))
            return precision @ (
                each * self.pearson_residuals(rows.y, eta) ** 2
            ), precision.sum()

        squares, precision = fit.sums_over_rows(sums)
        residual_share = max(1 - fit.edf / fit.solver.n_rows, 1e-8)
        dispersion = squares / (precision * residual_share + 1e-300)
        # The cube root of a mean square is nearly normal.
        z = 3 * (np.cbrt(dispersion) - 1) * np.sqrt(precision * residual_share)
        if dispersion < OVERDISPERSION or z < OVERDISPERSION_Z:
            return []
        return [
            f"The responses are overdispersed: they vary at least {dispersion:.2g} times as "
            f"much as {self._parameter} allows, so the fit is too rough and its intervals are "
            f"too narrow. Use {self.more_dispersed}."
        ]

    def log_variance_slope(self, eta: Array) -> Array:
        mean = self.mean(eta)
        up, here, down = (self.variance(mean * (1 + k * STEP)) for k in (1, 0, -1))
        return (up - down) / np.maximum(2 * STEP * mean * here, 1e-300)

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        mean = self.mean(eta)
        return (y - mean) / np.sqrt(np.maximum(self.variance(mean), 1e-300))


def _families() -> dict[str, type[Family]]:
    return {
        name: cls
        for name, cls in sorted(LOSSES.items())
        if issubclass(cls, Family) and cls.is_for_regression
    }


def family_named(name: Any, link: Any, power: float | str | None) -> Loss:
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
