"""Functions of the rows of X, as the kernel sees them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._typing import Array
from .local import LocalProducts
from .piecewise import Piecewise


@dataclass(frozen=True)
class Derivative:
    """A partial derivative in one column of X."""

    feature: int
    order: int


class Functions(Protocol):
    """Finitely many functions, of which a `Span` takes combinations.

    If they have a faster way to those, they add a method ``times(X, matrix, derivative)``.
    """

    @property
    def features(self) -> tuple[int, ...]:
        """The columns of X in which the functions have a derivative."""

    @property
    def n_columns(self) -> int: ...

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array: ...


class Covariance(Protocol):
    """The prior covariance of a space of functions, also called its reproducing kernel."""

    @property
    def features(self) -> tuple[int, ...]: ...

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        """Return a new matrix of covariances, differentiated in the first argument."""

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        """Return the prior variance of the derivative, or None if it is infinite."""


@dataclass(frozen=True)
class Span:
    """The combinations ``functions @ transform``.

    It is also a `Covariance`: that of their sum with standard normal coefficients.
    """

    functions: Functions | Piecewise
    transform: Any  # An array. That of `LocalProducts` may be sparse, and its values then are.

    @property
    def features(self) -> tuple[int, ...]:
        return self.functions.features

    @property
    def size(self) -> int:
        return int(self.transform.shape[1])

    def select(self, index: Array | slice) -> Span:
        return Span(self.functions, self.transform[:, index])

    @property
    def width(self) -> int:
        """How many numbers evaluating one row takes."""
        if isinstance(self.functions, Piecewise):
            return self.size * int(self.functions.table.shape[1])
        if isinstance(self.functions, LocalProducts):
            return self.functions.width + self.size
        return self.functions.n_columns

    def combined(self, coefficients: Array) -> Span:
        return Span(self.functions, self.transform @ coefficients)

    def evaluate(self, X: Array, derivative: Derivative | None = None) -> Array:
        matrix = self.transform
        if derivative is not None and derivative.feature not in self.features:
            return np.zeros((len(X), matrix.shape[1]))
        if isinstance(self.functions, Piecewise):
            return self.functions.apply(X, matrix, derivative.order if derivative else 0)
        if times := getattr(self.functions, "times", None):
            return times(X, matrix, derivative)
        return self.functions.evaluate(X, derivative) @ matrix

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        return self.evaluate(X, derivative) @ self.evaluate(Y).T

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array:
        values = self.evaluate(X, derivative)
        return np.einsum("ij,ij->i", values, values)
