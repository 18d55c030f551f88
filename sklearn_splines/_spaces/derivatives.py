"""A curve of which each row reads the value or a derivative, as one of its columns says."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._pls import Derivative, Span
from .._typing import Array
from .functions import FUNCTIONS
from .omitted import BetweenKnots


@dataclass(frozen=True)
class _ByOrder:
    """``features`` are the curve's column and the orders'. Each level has one of ``orders``."""

    features: tuple[int, ...]
    orders: tuple[int, ...]

    def _groups(self, X: Array, derivative: Derivative | None) -> Iterator[tuple[int, Array]]:
        """Yield each order of derivative that is wanted, with its rows."""
        if np.isnan(X[:, self.features]).any():
            raise ValueError(
                "With derivative_feature, each row needs a place on the curve and one of the "
                f"orders {sorted(self.orders)}. Some have a missing value, or another order."
            )
        for code, order in enumerate(self.orders):
            if len(rows := np.flatnonzero(X[:, self.features[1]] == code)):
                yield order + (derivative.order if derivative else 0), rows


@FUNCTIONS.named("observed_derivatives")
@dataclass(frozen=True)
class DerivativeFunctions(_ByOrder):
    spans: list[Span]

    @property
    def n_columns(self) -> int:
        return sum(span.size for span in self.spans)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        values = np.zeros((len(X), self.n_columns))
        for order, rows in self._groups(X, derivative):
            own = Derivative(self.features[0], order)
            values[rows] = np.hstack([span.evaluate(X[rows], own) for span in self.spans])
        return values


@dataclass(frozen=True)
class DerivativeCovariance(_ByOrder):
    """It leaves out the derivatives that have no finite variance."""

    curve: BetweenKnots

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        found = np.zeros((len(X), len(Y)))
        for order, rows in self._groups(X, derivative):
            for other, columns in self._groups(Y, None) if order < self.curve.order else ():
                block = self.curve.between_derivatives(X[rows], Y[columns], order, other)
                found[np.ix_(rows, columns)] = block
        return found

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array:
        found = np.zeros(len(X))
        for order, rows in self._groups(X, derivative):
            own = self.curve.diagonal(X[rows], Derivative(self.features[0], order))
            found[rows] = 0 if own is None else own
        return found
