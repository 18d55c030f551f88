"""A limit on what a basis is thought to omit at the training rows.

A basis cannot miss a row by more than the noise, or the residuals would show it. The prior
says otherwise in a skewed column's tail, where knots are far apart and the bulk sets lambda.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._pls import Covariance, Derivative
from .._spaces import ProductCovariance, Unspanned
from .._typing import Array


def largest_variance(covariance: Covariance, sites: Array) -> float:
    """The sites pair the columns at random, so a product tries its first factor with each."""
    whole = covariance.whole if isinstance(covariance, Unspanned) else covariance
    if isinstance(whole, ProductCovariance):
        first, crossed = list(whole.factors[0].features), np.tile(sites, (len(sites), 1))
        crossed[:, first] = sites[:, first].repeat(len(sites), axis=0)
        sites = crossed
    variances = covariance.diagonal(sites, None)
    assert variances is not None
    return float(variances.max())


@dataclass(frozen=True)
class LimitedByNoise:
    """A covariance whose variance is cut to ``noise`` where it lies between that and ``peak``.

    The peak is the largest at a training site. A variance beyond it, as in a forecast, is cut
    in the same proportion as the peak, and so is that of a derivative.
    """

    whole: Covariance
    noise: float
    peak: float

    @property
    def features(self) -> tuple[int, ...]:
        return self.whole.features

    def _shares(self, variances: Array | None) -> Array | float:
        if variances is None:
            return self.noise / self.peak
        return self.noise / variances.clip(self.noise, self.peak)

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        left, right = (
            np.sqrt(self._shares(None if derivative else self.whole.diagonal(each, None)))
            for each in (X, Y)
        )
        return self.whole.between(X, Y, derivative) * np.outer(left, right)

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        if (variances := self.whole.diagonal(X, derivative)) is None:
            return None
        return variances * self._shares(None if derivative else variances)
