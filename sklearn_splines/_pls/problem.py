"""What the kernel is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._state import saved_as
from .._typing import Array
from .piecewise import Piecewise
from .rows import Dataset, distinct_rows

FREE = -1  # The penalty of an unpenalized column.
INTERCEPT = -1  # The term of the constant column.


@dataclass(frozen=True)
class Derivative:
    """A partial derivative in one column of X."""

    feature: int
    order: int


class Source(Protocol):
    """Functions of the rows of X, of which a `Span` takes combinations."""

    @property
    def features(self) -> tuple[int, ...]:
        """The columns of X in which the functions have a derivative."""

    @property
    def n_columns(self) -> int: ...

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array: ...


class Covariance(Protocol):
    """A reproducing kernel."""

    @property
    def features(self) -> tuple[int, ...]: ...

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        """Return a new matrix of the kernel, differentiated in its first argument."""

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        """Return the prior variance of the derivative, or None if it is infinite."""


@saved_as("span")
@dataclass(frozen=True)
class Span:
    """The functions ``source @ transform``. It is also their own `Covariance`."""

    source: Source | Piecewise
    transform: Array

    @property
    def features(self) -> tuple[int, ...]:
        return self.source.features

    @property
    def size(self) -> int:
        return int(self.transform.shape[1])

    def select(self, index: Array | slice) -> Span:
        return Span(self.source, self.transform[:, index])

    @property
    def width(self) -> int:
        """How many numbers evaluating one row takes."""
        if isinstance(self.source, Piecewise):
            return self.size * int(self.source.table.shape[1])
        return self.source.n_columns

    def combined(self, coefficients: Array) -> Span:
        return Span(self.source, self.transform @ coefficients)

    def evaluate(self, X: Array, derivative: Derivative | None = None) -> Array:
        matrix = self.transform
        if derivative is not None and derivative.feature not in self.features:
            return np.zeros((len(X), matrix.shape[1]))
        if isinstance(self.source, Piecewise):
            return self.source.apply(X, matrix, derivative.order if derivative else 0)
        return self.source.evaluate(X, derivative) @ matrix

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        return self.evaluate(X, derivative) @ self.evaluate(Y).T

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array:
        return np.square(self.evaluate(X, derivative)).sum(axis=1)


@saved_as("columns")
@dataclass(frozen=True)
class Columns:
    """Finitely many functions. A penalty is the sum of its squared coefficients."""

    term: int
    span: Span
    penalties: Array  # One for each function.


@saved_as("kernel")
@dataclass(frozen=True)
class Kernel:
    """A whole space of functions, penalized by its squared norm."""

    term: int
    covariance: Covariance
    penalty: int


@saved_as("curve")
@dataclass(frozen=True)
class Curve:
    """Any centred function of ``x / unit``, penalized by its squared derivative."""

    term: int
    feature: int
    order: int
    unit: float
    penalty: int = 0


Component = Columns | Kernel | Curve


@dataclass(frozen=True)
class Problem:
    """Rows, and the components whose sum is fitted to them.

    ``constraints`` pairs a component's position with a matrix whose product with that
    component's coefficients must not be negative.
    """

    data: Dataset
    components: Sequence[Component]
    n_penalties: int
    features: Sequence[int]  # The columns of X that the components read.
    constraints: Sequence[tuple[int, Array]] = ()

    def sites(self) -> tuple[Array, Array]:
        """Return one row of X for each distinct site, and each row's site."""
        X = self.data.rows.X
        first, site_of_row = distinct_rows(X[:, list(self.features)])
        return X[first], site_of_row


@dataclass(frozen=True)
class Query:
    """Which part of the fitted function is wanted: by default the value of all of it."""

    term: int | None = None
    derivative: Derivative | None = None

    def includes(self, term: int) -> bool:
        return self.term is None or self.term == term


class Solution(Protocol):
    """A fitted function and its posterior, for a noise variance of one.

    The axis after the rows is for the linear predictors. Least squares has one.
    """

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        """Return shape (rows, predictors)."""

    def variance(self, X: Array, query: Query) -> Array:
        """Return shape (rows, predictors, predictors)."""

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        """Return joint draws about the mean, shape (rows, predictors, draws)."""


def evaluate_all(parts: Sequence[Columns], X: Array, query: Query) -> Array:
    """Return the parts' columns side by side, with zeros for terms not asked for."""
    blocks = [
        part.span.evaluate(X, query.derivative)
        if query.includes(part.term)
        else np.zeros((len(X), part.span.size))
        for part in parts
    ]
    return np.hstack(blocks) if blocks else np.zeros((len(X), 0))


def keep_columns(parts: Sequence[Columns], keep: Array) -> list[Columns]:
    """Return the parts with only those of their stacked columns that are marked."""
    kept, stop = [], 0
    for part in parts:
        start, stop = stop, stop + part.span.size
        mask = keep[start:stop]
        if mask.any():
            kept.append(Columns(part.term, part.span.select(mask), part.penalties[mask]))
    return kept
