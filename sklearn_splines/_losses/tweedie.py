"""Amounts that are often exactly zero, such as insurance claims."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_wright_bessel

from .._typing import Array
from .family import Family
from .loss import LOSSES


@LOSSES.named("tweedie")
@dataclass(frozen=True)
class Tweedie(Family):
    """A Poisson number of gamma amounts, for ``1 < power < 2``."""

    power: float = 1.5

    @classmethod
    def from_parameters(cls, link: str, power: float | None) -> Family:
        return cls(link) if power is None else cls(link, float(power))

    def variance(self, mean: Array) -> Array:
        return mean**self.power

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        a, b = 1 - self.power, 2 - self.power
        return 2 * (y**b / (a * b) - y * mean**a / a + mean**b / b)

    def saturated(self, y: Array, dispersion: Array) -> Array:
        """The density's series over the number of amounts is Wright's Bessel function."""
        a, b = self.power - 1, 2 - self.power
        positive = np.where(y > 0, y, 1.0)
        rate = positive**b / (dispersion * b)
        argument = rate * (rate * b / a) ** (b / a)
        density = log_wright_bessel(b / a, 0, argument) - rate / a - np.log(positive)
        return np.where(y > 0, density, 0.0)

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        a, b = self.power - 1, 2 - self.power
        count = rng.poisson(np.minimum(mean**b / (dispersion * b), 1e18))
        return rng.gamma(count * b / a, dispersion * a * mean**a)
