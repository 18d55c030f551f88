"""Link functions. Saved models name them by their key in ``LINKS``."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._typing import Array
from ..link import STEP

_LOG_LARGEST = 200.0  # A mean of exp(200) still has a finite cube.


class LinkFunction(ABC):
    """Takes a mean to its linear predictor."""

    # Whether a change of y's unit only shifts the predictor, or y has no unit.
    is_scale_free = True

    @abstractmethod
    def __call__(self, mean: Array) -> Array: ...

    @abstractmethod
    def mean(self, eta: Array) -> Array: ...

    @abstractmethod
    def slope(self, eta: Array) -> Array:
        """Return the derivative of the mean."""

    def limits(self, low: float, high: float) -> tuple[float, float]:
        """Return the predictors between which the mean is between the given ones."""
        with np.errstate(divide="ignore"):
            ends = np.sort(self(np.array([max(low, 0), high])))
        return float(ends[0]), float(ends[1])

    def step_size(self, eta: Array) -> Array:
        return np.full_like(eta, STEP)

    def log_probabilities(self, eta: Array) -> tuple[Array, Array]:
        """Return the logs of the mean and of one minus it."""
        mean = self.mean(eta)
        return np.log(mean), np.log1p(-mean)

    def hazards(self, eta: Array) -> tuple[Array, Array]:
        """Return the slope divided by the mean, and by one minus it."""
        mean, slope = self.mean(eta), self.slope(eta)
        return slope / mean, slope / (1 - mean)


class Log(LinkFunction):
    def __call__(self, mean: Array) -> Array:
        return np.log(mean)

    def mean(self, eta: Array) -> Array:
        return np.exp(np.clip(eta, -_LOG_LARGEST, _LOG_LARGEST))

    slope = mean


@dataclass(frozen=True)
class Power(LinkFunction):
    """``eta = mean ** exponent``."""

    exponent: float

    is_scale_free = False

    def __call__(self, mean: Array) -> Array:
        return mean**self.exponent

    def mean(self, eta: Array) -> Array:
        if self.exponent == 1:
            return eta
        # Past zero the mean would change sign or turn back, so it stays at its limit.
        return np.maximum(eta, 1e-100) ** (1 / self.exponent)

    def slope(self, eta: Array) -> Array:
        if self.exponent == 1:
            return np.ones_like(eta)
        return self.mean(eta) / (np.maximum(eta, 1e-100) * self.exponent)

    def limits(self, low: float, high: float) -> tuple[float, float]:
        return (low, high) if self.exponent == 1 else super().limits(low, high)

    def step_size(self, eta: Array) -> Array:
        return np.where(eta == 0, STEP, STEP * abs(eta))


class Logit(LinkFunction):
    def __call__(self, mean: Array) -> Array:
        return special.logit(mean)

    def mean(self, eta: Array) -> Array:
        return 1 / (1 + np.exp(np.minimum(-eta, 700)))

    def slope(self, eta: Array) -> Array:
        return self.mean(eta) * self.mean(-eta)

    def log_probabilities(self, eta: Array) -> tuple[Array, Array]:
        shared = np.log1p(np.exp(-abs(eta)))
        return np.minimum(eta, 0) - shared, np.minimum(-eta, 0) - shared

    def hazards(self, eta: Array) -> tuple[Array, Array]:
        odds_against = np.exp(np.clip(-eta, -700, 700))
        mean = 1 / (1 + odds_against)
        return odds_against * mean, mean


class Probit(LinkFunction):
    def __call__(self, mean: Array) -> Array:
        return special.ndtri(mean)

    def mean(self, eta: Array) -> Array:
        return special.ndtr(eta)

    def slope(self, eta: Array) -> Array:
        return np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi)

    def log_probabilities(self, eta: Array) -> tuple[Array, Array]:
        return special.log_ndtr(eta), special.log_ndtr(-eta)

    def hazards(self, eta: Array) -> tuple[Array, Array]:
        scale, z = np.sqrt(2 / np.pi), eta / np.sqrt(2)
        return scale / special.erfcx(-z), scale / special.erfcx(z)


class ComplementaryLogLog(LinkFunction):
    def __call__(self, mean: Array) -> Array:
        return np.log(-np.log1p(-mean))

    def mean(self, eta: Array) -> Array:
        return -np.expm1(-Log().mean(eta))

    def slope(self, eta: Array) -> Array:
        rate = Log().mean(eta)
        return rate * np.exp(-rate)

    def log_probabilities(self, eta: Array) -> tuple[Array, Array]:
        return np.log(self.mean(eta)), -Log().mean(eta)

    def hazards(self, eta: Array) -> tuple[Array, Array]:
        return self.slope(eta) / self.mean(eta), Log().mean(eta)


LINKS: dict[str, LinkFunction] = {
    "identity": Power(1),
    "log": Log(),
    "sqrt": Power(0.5),
    "inverse": Power(-1),
    "inverse_squared": Power(-2),
    "logit": Logit(),
    "probit": Probit(),
    "cloglog": ComplementaryLogLog(),
}
