"""Distributions of a standardized error z, each given by ``rho``, minus its log density."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._typing import Array

# Beyond this z the Gumbel's rho continues as a parabola. Its density is then below exp(-1e8).
_GUMBEL_REACH = 20.0


class Standard(ABC):
    """The defaults suit one that is symmetric about zero."""

    # An exact row's expected information: for the location, for both, and for the log scale.
    expected: tuple[float, float, float]

    @abstractmethod
    def rho(self, z: Array) -> Array: ...

    @abstractmethod
    def slopes(self, z: Array) -> tuple[Array, Array]:
        """Return the first two derivatives of `rho`."""

    @abstractmethod
    def log_cdf(self, z: Array) -> Array: ...

    def log_survival(self, z: Array) -> Array:
        return self.log_cdf(-z)

    @abstractmethod
    def quantile(self, probability: Array) -> Array: ...

    def log_between(self, low: Array, high: Array) -> Array:
        """Return the log probability of intervals, from whichever tail keeps its digits."""
        is_upper = low > 0
        larger, smaller = ends = np.array([high, low])
        ends[:, ~is_upper] = self.log_cdf(ends[:, ~is_upper])
        ends[:, is_upper] = self.log_survival(ends[::-1, is_upper])
        return larger + np.log(-np.expm1(np.minimum(smaller - larger, -1e-300)))

    def between_slopes(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Return the slopes of `log_between` in each end, and minus its curvatures."""
        ends = np.array([low, high])
        is_finite = np.isfinite(ends)
        ends = np.where(is_finite, ends, 0)
        slopes = np.exp(
            np.where(is_finite, -self.rho(ends) - self.log_between(low, high), -np.inf)
        )
        slopes[0] *= -1
        return slopes, slopes * (slopes + self.slopes(ends)[0])


class Normal(Standard):
    expected = 1.0, 0.0, 2.0

    def rho(self, z: Array) -> Array:
        return (z**2 + np.log(2 * np.pi)) / 2

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return z, np.ones_like(z)

    def log_cdf(self, z: Array) -> Array:
        return special.log_ndtr(z)

    def quantile(self, probability: Array) -> Array:
        return special.ndtri(probability)


class Logistic(Standard):
    expected = 1 / 3, 0.0, (np.pi**2 + 3) / 9

    def rho(self, z: Array) -> Array:
        return abs(z) + 2 * np.log1p(np.exp(-abs(z)))

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return np.tanh(z / 2), 2 * special.expit(z) * special.expit(-z)

    def log_cdf(self, z: Array) -> Array:
        return special.log_expit(z)

    def quantile(self, probability: Array) -> Array:
        return special.logit(probability)


class Gumbel(Standard):
    """That of a minimum, which is the log of a Weibull variable."""

    expected = 1.0, 1 - np.euler_gamma, (1 - np.euler_gamma) ** 2 + np.pi**2 / 6

    def _hazard(self, z: Array) -> tuple[Array, Array, Array]:
        """Return the cumulative hazard and its two derivatives, kept from overflowing."""
        rate, beyond = np.exp(np.minimum(z, _GUMBEL_REACH)), np.maximum(z - _GUMBEL_REACH, 0)
        return rate * (1 + beyond + beyond**2 / 2), rate * (1 + beyond), rate

    def rho(self, z: Array) -> Array:
        return (
            self._hazard(z)[0]
            - np.minimum(z, _GUMBEL_REACH)
            - np.log1p(np.maximum(z - _GUMBEL_REACH, 0))
        )

    def slopes(self, z: Array) -> tuple[Array, Array]:
        _, first, second = self._hazard(z)
        return first - 1, second

    def log_cdf(self, z: Array) -> Array:
        return np.where(z < -30, z, np.log(-np.expm1(-self._hazard(np.maximum(z, -30))[0])))

    def log_survival(self, z: Array) -> Array:
        return -self._hazard(z)[0]

    def quantile(self, probability: Array) -> Array:
        return np.log(-np.log1p(-np.asarray(probability)))


@dataclass(frozen=True)
class Student(Standard):
    df: float

    @property
    def expected(self) -> tuple[float, float, float]:  # type: ignore[override]
        return (self.df + 1) / (self.df + 3), 0.0, 2 * self.df / (self.df + 3)

    def rho(self, z: Array) -> Array:
        constant = special.betaln(self.df / 2, 0.5) + np.log(self.df) / 2
        return constant + (self.df + 1) / 2 * np.log1p(z**2 / self.df)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        weight = (self.df + 1) / (self.df + z**2)
        return weight * z, weight * (self.df - z**2) / (self.df + z**2)

    def log_cdf(self, z: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(special.stdtr(self.df, z))

    def quantile(self, probability: Array) -> Array:
        return special.stdtrit(self.df, probability)
