"""The Gaussian family, for a normal response under any link."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from .family import Family
from .loss import LOSSES


@LOSSES.named("gaussian")
class Gaussian(Family):
    links = ("identity", "log", "sqrt", "inverse")
    canonical_link = "identity"
    concave_links = ()
    can_separate = False
    dispersion_method = "normal"
    mean_range = -np.inf, np.inf

    def variance(self, mean: Array) -> Array:
        return np.ones_like(mean)

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return (y - mean) ** 2

    def allows(self, y: Array) -> Array:
        return np.isfinite(y)

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return np.zeros_like(y) - np.log(2 * np.pi * dispersion) / 2

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.normal(mean, np.sqrt(dispersion))
