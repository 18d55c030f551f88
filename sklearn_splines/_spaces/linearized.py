"""A user's function of some columns and some parameters, to first order in the parameters."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._pls import Derivative
from .._support import NotFinite, check_rows_are_apart, checked_call, difference
from .._typing import Array
from .functions import FUNCTIONS

# Differences of the second order at this relative step are good to about 1e-10.
_STEP = 6e-6
# A step is shortened while the slope changes by more than this share across it, which leaves an
# error near that share's square.
_MOST_BEND, _MOST_SHORTENINGS = 1e-4, 14
# A jacobian may be off by this share, as one from a solver's own discretization is.
_JACOBIAN_SLACK = 0.02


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

    def _call(self, values: Array, point: Array) -> Array:
        return checked_call(self.name, self.function, (len(values),), values, point)

    def _filled(self, X: Array) -> Array:
        values = X.take(self.features, axis=1)
        return np.where(np.isnan(values), self.fill, values)

    def check_rows_are_apart(self, X: Array) -> None:
        check_rows_are_apart(self.name, partial(self._call, point=self.point), self._filled(X))

    def with_steps_for(self, X: Array) -> Linearized:
        """Shorten the steps of parameters that are large beside their scale, as dates are."""
        values, sizes = self._filled(X), self.sizes.copy()
        here = self._call(values, self.point)
        for k, along in enumerate(np.eye(len(sizes))):
            for _ in range(_MOST_SHORTENINGS):
                step = _exact_step(self.point, _STEP * sizes[k] * along)
                with suppress(NotFinite):
                    near, far = (self._call(values, self.point + j * step) for j in (1, 2))
                    allowed = _MOST_BEND * abs(near - here).max() + 1e-13 * abs(here).max()
                    if abs(far - 2 * near + here).max() <= allowed:
                        break
                if step[k] < 100 * np.spacing(abs(self.point[k])):
                    break
                sizes[k] /= 10
            else:  # The function has no slope here, and the longest step says most.
                sizes[k] = self.sizes[k]
        return replace(self, sizes=sizes)

    def has_wrong_jacobian(self, X: Array) -> bool:
        """Compare it with differences of the function, along one direction."""
        if self.jacobian is None:
            return False
        values = self._filled(X)
        along = self.sizes * np.random.default_rng(0).random(len(self.sizes))
        given = self._at(values)
        change = (self._call(values, self.point + 1e-4 * along) - given[:, 0]) / 1e-4
        error = np.linalg.norm(given[:, 1:] @ along - change)
        return bool(error > _JACOBIAN_SLACK * np.linalg.norm(change))

    def _at(self, values: Array) -> Array:
        call = partial(self._call, values)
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
            for h in _exact_step(self.point, moves)
        ]
        return np.column_stack([here, *slopes])

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        values = self._filled(X)
        if derivative is None:
            return self._at(values)
        axis = self.features.index(derivative.feature)
        along = np.eye(len(self.features))[axis]
        slopes = difference(
            lambda h: self._at(values + h * along), derivative.order, self.spread[axis]
        )
        return slopes * ~np.isnan(X[:, [derivative.feature]])


def _exact_step(point: Array, step: Array) -> Array:
    """Return the step that rounding lets the point take."""
    return point + step - point
