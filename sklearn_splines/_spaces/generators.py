"""Closed-form covariances, each correct up to the polynomials that its penalty ignores.

They work on scaled points. A derivative is in one ``axis`` of the first argument.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import bernoulli

from .._support import Registry, plain
from .._typing import Array

# Only a long table repays loading the compiler.
_COMPILED_FROM = 1000


class Generator(Protocol):
    """A frozen dataclass of plain numbers, registered in `GENERATORS` to be saved."""

    def between(self, x: Array, y: Array, axis: int = 0, order: int = 0) -> Array:
        """Return a new matrix of the covariance's derivative."""

    def diagonal(self, x: Array, axis: int, order: int) -> Array | None:
        """Differentiate in both arguments where they meet; None if that is infinite."""


GENERATORS: Registry[Generator] = Registry()


@GENERATORS.named("integrated_wiener")
@dataclass(frozen=True)
class IntegratedWiener:
    """The natural spline's covariance (Wahba 1990, section 1.2), on both sides of zero.

    Unlike ``|x - y| ** (2 m - 1)`` it grows no faster than the spline itself, so
    nothing cancels far from the data.
    """

    order: int

    def between(self, x: Array, y: Array, axis: int = 0, order: int = 0) -> Array:
        m = self.order
        side = np.where(x < 0, -1.0, 1.0)
        a, b, low = abs(x), abs(y), np.arange(m)
        high, signs = 2 * m - 1 - low, (-1) ** (m - 1 - low) * side**order

        def powers(base: Array, exponents: Array) -> Array:
            factors = [1 / math.factorial(k) if k >= 0 else 0.0 for k in exponents.tolist()]
            return base ** np.maximum(exponents, 0) * factors

        a_larger = signs * powers(a, low - order) @ powers(b, high).T
        b_larger = signs * powers(a, high - order) @ powers(b, low).T
        values = np.where(a >= b.T, a_larger, b_larger)
        values *= (x < 0) == (y.T < 0)
        return values

    def diagonal(self, x: Array, axis: int, order: int) -> Array | None:
        left = self.order - order
        if left < 1:
            return None
        return abs(x[:, 0]) ** (2 * left - 1) / (2 * left - 1) / math.factorial(left - 1) ** 2


@GENERATORS.named("periodic_wiener")
@dataclass(frozen=True)
class PeriodicWiener:
    """The covariance of splines of period one (Wahba 1990, section 2.1)."""

    order: int

    def between(self, x: Array, y: Array, axis: int = 0, order: int = 0) -> Array:
        lag = (x % 1 - y.T % 1) % 1
        values = np.zeros_like(lag)
        degree = 2 * self.order - order
        for k, number in enumerate(bernoulli(degree) if degree >= 0 else []):
            values *= lag
            values += number / (math.factorial(k) * math.factorial(degree - k))
        return values if self.order % 2 else -values

    def diagonal(self, x: Array, axis: int, order: int) -> Array | None:
        if order >= self.order:
            return None
        return np.full(len(x), PeriodicWiener(self.order - order).between(x[:1], x[:1])[0, 0])


@GENERATORS.named("polyharmonic")
@dataclass(frozen=True)
class Polyharmonic:
    """``constant * r ** power``, times ``log(r ** 2)`` if the power is even."""

    power: int
    constant: float

    @classmethod
    def for_thin_plate(cls, order: int, dimension: int) -> Polyharmonic:
        """Return the function of Gu and Wahba (1990), theorem 2.1.

        Where ``2 * order <= dimension`` there is no such spline. The function of the
        plane, or for order 1 of the line, is then conditionally positive definite in
        any dimension and takes its place (their appendix B).
        """
        m, d = order, dimension if 2 * order > dimension else min(order, 2)
        scale = 4**m * math.pi ** (d / 2) * math.factorial(m - 1)
        if d % 2:
            return cls(2 * m - d, math.gamma(d / 2 - m) / scale)
        return cls(2 * m - d, (-1) ** (d // 2 + m + 1) / scale / math.factorial(m - d // 2))

    def between(self, x: Array, y: Array, axis: int = 0, order: int = 0) -> Array:
        if not order and len(x) >= _COMPILED_FROM:
            from .radial_loops import polyharmonic

            work, values = np.empty((2, len(y))), np.empty((len(x), len(y)))
            polyharmonic(plain(x), plain(y.T), self.power, self.constant, work, values)
            return values
        squared = cdist(x, y, "sqeuclidean")
        squared += 1e-300  # So each has a logarithm.
        if order:
            return self._derivative(squared, x[:, [axis]] - y[:, axis], order)
        values = np.sqrt(squared) if self.power % 2 else np.log(squared)
        for _ in range(self.power // 2):
            values *= squared
        values *= self.constant
        return values

    def _derivative(self, squared: Array, gap: Array, order: int) -> Array:
        """Apply Faa di Bruno's formula to ``g(s) = s ** (power / 2) * (a log s + b)``."""
        at_site = squared < 1e-60
        if order > 1 and order >= self.power and at_site.any():
            raise ValueError(
                f"This thin plate has no derivative of order {order} at its own knots. "
                "Move the points off the training rows, or refit with a higher order."
            )
        squared[at_site] = 1
        log = np.log(squared)
        a, b = (0.0, self.constant) if self.power % 2 else (self.constant, 0.0)
        values = np.zeros_like(squared)
        for j in range(1, order + 1):
            exponent = self.power / 2 - j
            a, b = (exponent + 1) * a, (exponent + 1) * b + a
            if (odd := 2 * j - order) >= 0:
                count = math.factorial(order) / math.factorial(order - j) / math.factorial(odd)
                values += count * (2 * gap) ** odd * squared**exponent * (a * log + b)
        values[at_site] = 0
        return values

    def diagonal(self, x: Array, axis: int, order: int) -> Array | None:
        return np.zeros(len(x)) if 2 * order < self.power else None
