"""Numbers that carry their derivatives in ``log(alpha)``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Jet:
    """A number with its gradient and, if known, Hessian in ``log(alpha)``.

    Its arithmetic lets a criterion be written once, as a plain formula.
    """

    value: float
    gradient: Array
    hessian: Array | None = None

    __array_ufunc__ = None  # Makes NumPy's scalars defer to the methods below.

    def chain(self, value: float, slope: float, curvature: float = 0.0) -> Jet:
        """Apply a function, given its value and two derivatives here."""
        if self.hessian is None:
            return Jet(value, slope * self.gradient)
        hessian = slope * self.hessian
        if curvature:
            hessian += curvature * np.outer(self.gradient, self.gradient)
        return Jet(value, slope * self.gradient, hessian)

    def __add__(self, other: Jet | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.gradient, self.hessian)
        hessian = None
        if self.hessian is not None and other.hessian is not None:
            hessian = self.hessian + other.hessian
        return Jet(self.value + other.value, self.gradient + other.gradient, hessian)

    __radd__ = __add__

    def __mul__(self, factor: float) -> Jet:
        return self.chain(self.value * factor, factor)

    __rmul__ = __mul__


def log(quantity: Any) -> Any:
    """Return the log of a number, array or `Jet`; minus infinity if not positive."""
    if isinstance(quantity, Jet):
        value = quantity.value
        if value <= 0:
            return quantity.chain(-np.inf, 0.0)
        relative = quantity.chain(1.0, 1 / value)
        return relative.chain(np.log(value), 1.0, -1.0)
    if isinstance(quantity, float) and quantity > 0:
        return np.log(quantity)
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(quantity, 0))
