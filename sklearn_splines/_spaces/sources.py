"""Simple families of functions, and products of them.

Every function is zero at a row where one of its columns is NaN. Since terms are
centred, that row then gets the term's average effect.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._pls.problem import Covariance, Derivative, Span
from .._state import saved_as
from .._typing import Array


@saved_as("frame")
@dataclass(frozen=True)
class Frame:
    """Some columns of X, shifted and scaled to be of order one."""

    features: tuple[int, ...]
    origin: Array
    unit: Array

    def scaled(self, points: Array) -> Array:
        return (points - self.origin) / self.unit

    def read(self, X: Array) -> tuple[Array, Array]:
        """Return the scaled points, with zero for NaN, and which rows had a NaN."""
        points = self.scaled(X.take(self.features, axis=1))
        absent = np.isnan(points)
        points[absent] = 0
        return points, np.asarray(absent.any(axis=1))

    def local(self, derivative: Derivative | None) -> tuple[int, int, float]:
        """Return a derivative's axis and order, and the chain rule's factor."""
        if derivative is None:
            return 0, 0, 1.0
        axis = self.features.index(derivative.feature)
        return axis, derivative.order, float(self.unit[axis]) ** -derivative.order


def monomials(points: Array, degree: int, axis: int = 0, order: int = 0) -> Array:
    """Return a derivative of all monomials up to ``degree``, the constant first."""
    n, d = points.shape
    if not degree:
        return np.full((n, 1), 0.0 if order else 1.0)
    padded = np.column_stack([np.ones(n), points])
    factors = np.array(list(itertools.combinations_with_replacement(range(d + 1), degree)))
    if order:
        padded[:, axis + 1] = 1
    values: Array = padded[:, factors[:, 0]]
    for column in factors.T[1:]:
        values *= padded[:, column]
    if order:
        powers = (factors == axis + 1).sum(axis=1)
        values *= [math.perm(power, order) for power in powers]
        values *= points[:, [axis]] ** np.maximum(powers - order, 0)
    return values


@saved_as("polynomials")
@dataclass(frozen=True)
class Polynomials:
    """All monomials in a frame's columns, up to a total degree."""

    frame: Frame
    degree: int

    @property
    def features(self) -> tuple[int, ...]:
        return self.frame.features

    @property
    def n_columns(self) -> int:
        return math.comb(len(self.features) + self.degree, self.degree)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        points, absent = self.frame.read(X)
        axis, order, factor = self.frame.local(derivative)
        values = monomials(points, self.degree, axis, order) * factor
        values[absent] = 0
        return values


@saved_as("constant")
@dataclass(frozen=True)
class Constant:
    """The function that is one everywhere."""

    features = ()
    n_columns = 1

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        return np.ones((len(X), 1))


ONE = Span(Constant(), np.ones((1, 1)))


@saved_as("missingness")
@dataclass(frozen=True)
class Missingness:
    """Whether any of some columns is NaN, less the share of rows where that is so."""

    watched: tuple[int, ...]
    share: float

    features = ()
    n_columns = 1

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        absent = np.isnan(X.take(self.watched, axis=1)).any(axis=1, keepdims=True)
        return np.asarray(absent - self.share)


@saved_as("readings")
@dataclass(frozen=True)
class Readings:
    """Columns of X as they are. One NaN is filled in, and leaves the others in use."""

    features: tuple[int, ...]
    fill: Array

    @property
    def n_columns(self) -> int:
        return len(self.features)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        values = X.take(self.features, axis=1)
        if derivative is None:
            return np.where(np.isnan(values), self.fill, values)
        is_slope = (np.array(self.features) == derivative.feature) & (derivative.order == 1)
        return is_slope * ~np.isnan(values) * 1.0


def _own(derivative: Derivative | None, factor: Covariance) -> Derivative | None:
    """Factors share no column, so a derivative acts on just one of them."""
    return derivative if derivative and derivative.feature in factor.features else None


@saved_as("products")
@dataclass(frozen=True)
class Products:
    """Products of one function from each span: those in the rows of ``index``."""

    factors: list[Span]
    index: Array

    @property
    def features(self) -> tuple[int, ...]:
        return tuple(feature for factor in self.factors for feature in factor.features)

    @property
    def n_columns(self) -> int:
        return len(self.index)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        values = np.ones((len(X), len(self.index)))
        for factor, index in zip(self.factors, self.index.T, strict=True):
            values *= factor.evaluate(X, _own(derivative, factor)).take(index, axis=1)
        return values


@saved_as("product kernel")
@dataclass(frozen=True)
class ProductKernel:
    """The reproducing kernel of a tensor product of spaces."""

    factors: list[Covariance]

    @property
    def features(self) -> tuple[int, ...]:
        return tuple(feature for factor in self.factors for feature in factor.features)

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        first, *others = self.factors
        matrix = first.between(X, Y, _own(derivative, first))
        for factor in others:
            matrix *= factor.between(X, Y, _own(derivative, factor))
        return matrix

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        product = np.ones(len(X))
        for factor in self.factors:
            diagonal = factor.diagonal(X, _own(derivative, factor))
            if diagonal is None:
                return None
            product *= diagonal
        return product


@saved_as("representers")
@dataclass(frozen=True)
class Representers:
    """A kernel's sections at the given rows, which span the exact solution."""

    covariance: Covariance
    rows: Array

    @property
    def features(self) -> tuple[int, ...]:
        return self.covariance.features

    @property
    def n_columns(self) -> int:
        return len(self.rows)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        return self.covariance.between(X, self.rows, derivative)
