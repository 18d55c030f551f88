"""A user's function of some columns and some parameters, to first order in the parameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._pls import Derivative
from .._support import checked_call, difference
from .._typing import Array
from .functions import FUNCTIONS

# Differences of the second order at this relative step are good to about 1e-10.
_STEP = 6e-6


@FUNCTIONS.named("linearized")
@dataclass(frozen=True)
class Linearized:
    """The function at ``point``, and then its slopes in the parameters if ``sizes`` has theirs.

    A missing value is replaced by ``fill``. ``spread`` is about each column's.
    """

    name: str
    function: Callable[[Array, Array], Any]
    jacobian: Callable[[Array, Array], Any] | None
    features: tuple[int, ...]
    fill: Array
    spread: Array
    point: Array
    sizes: Array

    @property
    def n_columns(self) -> int:
        return 1 + len(self.sizes)

    def _at(self, values: Array) -> Array:
        def call(point: Array) -> Array:
            return checked_call(self.name, self.function, (len(values),), values, point)

        here = call(self.point)
        if self.jacobian is not None and len(self.sizes):
            shape = len(values), len(self.point)
            return np.column_stack(
                [here, checked_call("jacobian", self.jacobian, shape, values, self.point)]
            )
        # The steps go only upwards, since a parameter at zero may not be allowed below it.
        moves = np.eye(len(self.sizes), len(self.point)) * (_STEP * self.sizes)[:, None]
        slopes = [
            (4 * call(self.point + h) - call(self.point + 2 * h) - 3 * here) / (2 * h.sum())
            for h in moves
        ]
        return np.column_stack([here, *slopes])

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        values = X.take(self.features, axis=1)
        is_absent = np.isnan(values)
        values = np.where(is_absent, self.fill, values)
        if derivative is None:
            return self._at(values)
        axis = self.features.index(derivative.feature)
        along = np.eye(len(self.features))[axis]
        slopes = difference(
            lambda h: self._at(values + h * along), derivative.order, self.spread[axis]
        )
        return slopes * ~is_absent[:, [axis]]
