"""The covariance of the iterated Laplacian on the sphere (Wahba 1990, eq. 2.2.8).

It is written in the haversine ``h`` of the angle between two points. There the Laplacian
is ``(h (1 - h) f')'``, and it takes each order's covariance to minus the order below.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy.spatial.distance import cdist
from scipy.special import spence, xlogy, zeta

from .._typing import Array
from .generators import GENERATORS

# Each power series is used up to one half, where this many terms reach rounding error.
_N_TERMS = 52
# The covariance at no distance, by order: the sum of (2 l + 1) / (l (l + 1)) ** order.
_VARIANCE = {2: 1.0, 3: 2 * zeta(3) - 2, 4: 5 - 4 * zeta(3)}


def unit_vectors(points: Array, axis: int = 0, order: int = 0) -> Array:
    """Place (latitude, longitude) in radians on the unit sphere, or differentiate that."""
    latitude, longitude = (points + np.eye(2)[axis] * order * np.pi / 2).T
    height = np.sin(latitude) * (not (order and axis))
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])


def _inverse_laplacian(plain: Array, logged: Array) -> tuple[Array, Array]:
    """Invert minus the Laplacian on ``plain(h) + logged(h) log(h)``, with zero at ``h = 0``."""

    def integral_over_h(plain: Array, logged: Array) -> tuple[Array, Array]:
        powers = np.arange(1, _N_TERMS + 1)
        return (plain - logged / powers) / powers, logged / powers

    # A running sum divides a series by 1 - h.
    plain, logged = integral_over_h(*np.cumsum(integral_over_h(plain, logged), axis=1))
    return -np.r_[0, plain[:-1]], -np.r_[0, logged[:-1]]


@cache
def _expansions(order: int) -> tuple[Polynomial, Polynomial, Polynomial]:
    """Return the covariance less the variance: two series in ``h``, and one in ``1 - h``."""
    one = np.eye(_N_TERMS)[0]
    # Order one is -log(h) - 1.
    plain, logged, far = -one, -one, np.r_[-1, 1 / np.arange(1, _N_TERMS)]
    halves = 0.5 ** np.arange(_N_TERMS)
    for each in range(2, order + 1):
        plain, logged = _inverse_laplacian(plain, logged)
        far, _ = _inverse_laplacian(far, 0 * far)
        far[0] = (plain + logged * np.log(0.5) - far) @ halves
        if each < order:
            plain[0] += _VARIANCE[each]
            far[0] += _VARIANCE[each]
    return Polynomial(plain), Polynomial(logged), Polynomial(far)


@GENERATORS.named("spherical_exact")
@dataclass(frozen=True)
class Spherical:
    """Above order 2 the variance is subtracted, which leaves more digits to near points."""

    order: int

    def _higher_order(self, h: Array, derivative: int) -> Array:
        """Return the covariance, or its derivative in the cosine of the angle."""
        plain, logged, far = _expansions(self.order)
        if derivative:
            over_h = Polynomial(logged.coef[1:])
            plain, logged = (plain.deriv() + over_h) / -2, logged.deriv() / -2
            far = far.deriv() / 2
        values, is_near = np.empty_like(h), h < 0.5
        near = h[is_near]
        values[is_near] = plain(near) + xlogy(logged(near), near)
        values[~is_near] = far(1 - h[~is_near])
        return values

    def between(self, x: Array, y: Array, axis: int = 0, order: int = 0) -> Array:
        if order > 1:
            raise ValueError(f"A Sphere has only first derivatives, got order={order}.")
        sites = unit_vectors(y)
        haversine = np.minimum(cdist(unit_vectors(x), sites, "sqeuclidean") / 4, 1)
        values = self.at(haversine, order)
        return values * (unit_vectors(x, axis, 1) @ sites.T) if order else values

    def at(self, haversine: Array, derivative: int) -> Array:
        """Return the covariance, or its derivative in the cosine of the angle."""
        if self.order > 2:
            values = self._higher_order(haversine, derivative)
        elif derivative:
            haversine = np.clip(haversine, 1e-300, 1 - 1e-9)
            values = np.log(haversine) / (2 * (haversine - 1))
        else:
            values = 1 - np.pi**2 / 6 + spence(haversine)
        return values / (4 * np.pi)

    @property
    def subtracted(self) -> float:
        return _VARIANCE[self.order] / (4 * np.pi) if self.order > 2 else 0.0

    def diagonal(self, x: Array, axis: int, order: int) -> Array | None:
        if not order:
            return np.full(len(x), self.between(x[:1], x[:1])[0, 0])
        if self.order == 2:
            return None
        speed = np.square(unit_vectors(x, axis, 1)).sum(axis=1)
        return self._higher_order(np.zeros(1), 1) * speed / (4 * np.pi)


@GENERATORS.named("spherical")
class TruncatedSpherical(Spherical):
    """The first terms of the Legendre series. Models saved in format 1 predict with it."""

    def _higher_order(self, h: Array, derivative: int) -> Array:
        degree = np.arange(1.0, {3: 100, 4: 40}[self.order])
        series = Legendre(np.r_[0, (2 * degree + 1) / (degree * (degree + 1)) ** self.order])
        return series.deriv(derivative)(1 - 2 * h)
