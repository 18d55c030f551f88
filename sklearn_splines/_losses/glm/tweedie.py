"""Amounts that are often exactly zero, such as insurance claims."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, gammainc, gammaln, logit, logsumexp, softmax

from ..._typing import Array
from ..loss import Hyperparameter
from .family import FAMILIES, Family

# An estimated power stays this far inside (1, 2). Nearer to 1 the density is a row of spikes.
_LARGEST_POWER = 1.98
# The series is summed between these expected numbers of amounts. Below them its first term
# is right to 1e-8, and above them the saddlepoint formula is right to 1e-6.
_FEWEST_AMOUNTS, _MOST_AMOUNTS = 1e-8, 300
# The distribution function is summed over this many numbers of amounts, within 7 standard
# deviations of the mean. Where that is not all of them, evenly spaced ones do as well.
_CDF_TERMS = 40


@FAMILIES.named("tweedie")
@dataclass(frozen=True)
class Tweedie(Family):
    """A Poisson number of gamma amounts, for ``1 < power < 2``."""

    power: float = 1.5
    is_power_estimated: bool = False

    _concave_links = ("log",)
    _likelihood = "exact"
    _is_discrete = False

    @property
    def _hyperparameters(self) -> tuple[Hyperparameter, ...]:  # type: ignore[override]
        reach = float(logit(_LARGEST_POWER - 1))
        return (
            Hyperparameter("power", self.power, 0.0, -reach, reach),
        ) * self.is_power_estimated

    def _with_hyperparameters(self, values: Array) -> Tweedie:
        return replace(self, power=1 + float(expit(values[0])))

    def variance(self, mean: Array) -> Array:
        return mean**self.power

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        a, b = 1 - self.power, 2 - self.power
        return 2 * (y**b / (a * b) - y * mean**a / a + mean**b / b)

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        b, positive = 2 - self.power, np.where(y > 0, y, 1.0)
        log_count = b * np.log(positive) - np.log(dispersion * b)
        return np.where(y > 0, _log_density(log_count, self.power) - np.log(positive), 0.0)

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        a, b = self.power - 1, 2 - self.power
        rate = np.minimum(mean**b / (dispersion * b), 1e12)[..., None]
        first = np.floor(np.maximum(rate - 7 * np.sqrt(rate), 0))
        stride = np.ceil((rate + 7 * np.sqrt(rate) + 4 - first) / _CDF_TERMS)
        counts = first + stride * np.arange(_CDF_TERMS)
        chances = softmax(counts * np.log(rate) - gammaln(counts + 1), axis=-1)
        scaled = (y / mean * b / a)[..., None] * rate
        given_count = np.where(counts > 0, gammainc(np.maximum(counts, 1) * b / a, scaled), 1)
        return (chances * given_count).sum(axis=-1)

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        a, b = self.power - 1, 2 - self.power
        count = rng.poisson(np.minimum(mean**b / (dispersion * b), 1e18))
        return rng.gamma(count * b / a, dispersion * a * mean**a)


def _log_density(log_count: Array, power: float) -> Array:
    """Return the log density of ``log(y)`` at its mean, given the amounts expected."""
    low, high = np.log([_FEWEST_AMOUNTS, _MOST_AMOUNTS])
    b, beyond = 2 - power, np.maximum(log_count, high)
    correction = power * (power - 3) / (24 * b) * np.exp(-beyond)
    saddlepoint = (beyond + np.log(b / (2 * np.pi))) / 2 + correction
    series = _series(power)(log_count.clip(low, high)) + np.minimum(log_count - low, 0) / (
        power - 1
    )
    return np.where(log_count > high, saddlepoint, series)


@lru_cache(maxsize=8)
def _series(power: float) -> CubicSpline:
    """Tabulate the sum over the number of amounts.

    It is Wright's Bessel function, but SciPy's is far off for powers of 1.1 or less.
    """
    a, b = power - 1, 2 - power
    log_count = np.linspace(np.log(_FEWEST_AMOUNTS), np.log(_MOST_AMOUNTS), 2000)
    # The terms fall off faster than a Poisson's, so nine standard deviations are plenty.
    amounts = np.arange(1, _MOST_AMOUNTS + 9 * np.sqrt(_MOST_AMOUNTS))
    terms = np.outer(log_count / a + b / a * np.log(b / a), amounts)
    terms -= gammaln(amounts + 1) + gammaln(amounts * b / a)
    return CubicSpline(log_count, logsumexp(terms, axis=1) - np.exp(log_count) / a)
