"""Functions of which only a few are other than zero in any row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._typing import Array
from .piecewise import Piecewise, horner


@dataclass(frozen=True)
class LocalProducts:
    """All products of one column from each axis, the last axis changing fastest.

    ``multiplier`` is a `Span` of one function, by which they are all multiplied.
    """

    axes: Sequence[Piecewise]
    multiplier: Any = None

    @property
    def features(self) -> tuple[int, ...]:
        own = tuple(axis.feature for axis in self.axes)
        return own + (self.multiplier.features if self.multiplier else ())

    @property
    def n_columns(self) -> int:
        return math.prod(axis.n_columns for axis in self.axes)

    @property
    def width(self) -> int:
        """How many are other than zero in a row."""
        return math.prod(axis.table.shape[2] for axis in self.axes)

    def are_absent(self, X: Array) -> Array:
        """Mark the rows that lack the value of an axis."""
        return np.asarray(np.isnan(X[:, [axis.feature for axis in self.axes]]).any(axis=1))

    def evaluate(self, X: Array, derivative: Any) -> Any:
        n, moved = len(X), derivative.feature if derivative else None
        values, columns = np.ones((n, 1)), np.zeros((n, 1), np.int32)
        if self.multiplier:
            values = self.multiplier.evaluate(
                X, derivative if moved in self.multiplier.features else None
            )
        for axis in self.axes:
            order = derivative.order if axis.feature == moved else 0
            piece, offset = axis.locate(X)
            own = horner(axis.table, piece, offset, order)
            if order:
                own /= axis.unit[piece, None] ** order
            run = (axis.start[piece, None] + np.arange(own.shape[1])).astype(np.int32)
            values = (values[:, :, None] * own[:, None]).reshape(n, -1)
            columns = (columns[:, :, None] * axis.n_columns + run[:, None]).reshape(n, -1)
        starts = np.arange(n + 1, dtype=np.int32) * self.width
        return csr_array((values.ravel(), columns.ravel(), starts), shape=(n, self.n_columns))
