"""A new term: a smooth surface with a Gaussian covariance."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.polynomial.hermite_e import HermiteE
from scipy.spatial.distance import cdist

from sklearn_splines._spaces import (
    Frame,
    Polynomials,
    SimpleTerm,
    Space,
    radial_decomposition,
    spread_centres,
)


@dataclass(frozen=True)
class GaussianCovariance:
    def between(self, x, y, axis=0, order=0):
        slope = HermiteE.basis(order)(y[:, axis] - x[:, [axis]])
        return slope * np.exp(-cdist(x, y, "sqeuclidean") / 2)

    def diagonal(self, x, axis, order):
        return np.full(len(x), abs(HermiteE.basis(2 * order)(0)))


@dataclass(frozen=True)
class BumpSpace(Space):
    features: tuple
    width: float

    def decompose(self, survey, size):
        sites = survey[self.features]
        frame = Frame(self.features, sites.mean, np.full(len(self.features), self.width))
        centres = None
        if size.count is not None:
            centres = sites.points[spread_centres(sites.points, size.count or 1)]
        constant = Polynomials(frame, 0)
        return radial_decomposition(
            GaussianCovariance(), constant, sites.points, sites.weight, 0.0, centres
        )


@dataclass(frozen=True, repr=False)
class Bumps(SimpleTerm):
    features: tuple
    _: KW_ONLY
    width: float = 3.0
    n_knots: int | str = "auto"
    lam: float | None = None

    def _space(self, table):
        return BumpSpace(table.numeric_features(self.features, self), self.width)
