"""Positive amounts whose variance grows as the cube of their mean."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, ndtr

from .._typing import Array
from .family import Family
from .gamma import Gamma
from .loss import LOSSES


@LOSSES.named("inverse_gaussian")
class InverseGaussian(Gamma):
    links = (*Family.links, "inverse_squared")
    canonical_link = "inverse_squared"
    concave_links = ()
    dispersion_method = "normal"

    def variance(self, mean: Array) -> Array:
        return mean**3

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return (y / mean - 1) ** 2 / y

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return -(np.log(2 * np.pi * dispersion) + 3 * np.log(y)) / 2

    def cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        root = 1 / np.sqrt(dispersion * y + 1e-300)
        mirrored = 2 / (dispersion * mean) + log_ndtr(-root * (y / mean + 1))
        return ndtr(root * (y / mean - 1)) + np.exp(np.minimum(mirrored, 0))

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.wald(mean, 1 / dispersion)
