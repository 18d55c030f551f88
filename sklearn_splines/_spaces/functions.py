"""Simple families of functions.

Every function is zero at a row where one of its columns is NaN. Since terms are
centred, that row then gets the term's average effect.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._pls import Derivative, Functions, Span
from .._support import Registry
from .._typing import Array

# Families that a term's own file defines. Their fields are plain values, but for lists
# of spans, whose names end in "spans".
FUNCTIONS: Registry[Functions] = Registry()


@dataclass(frozen=True)
class Frame:
    """Some columns of X, shifted and scaled to be of order one.

    With a ``period``, the columns are angles and are taken the short way from the origin.
    """

    features: tuple[int, ...]
    origin: Array
    unit: Array
    period: float | None = None

    def scaled(self, points: Array) -> Array:
        shifted = points - self.origin
        if self.period:
            shifted -= self.period * np.round(shifted / self.period)
        return shifted / self.unit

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
        if not self.features:
            return np.ones((len(X), 1))
        points, absent = self.frame.read(X)
        axis, order, factor = self.frame.local(derivative)
        values = monomials(points, self.degree, axis, order) * factor
        values[absent] = 0
        return values


# The constant function is the only polynomial in no columns.
ONE = Span(Polynomials(Frame((), np.zeros(0), np.ones(0)), 0), np.ones((1, 1)))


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


@dataclass(frozen=True)
class Readings:
    """Columns of X as they are. A NaN is filled in, so the row's other columns still count."""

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
