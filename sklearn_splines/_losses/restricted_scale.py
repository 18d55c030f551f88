"""Fit a scale as restricted likelihood does (Smyth 2002, JCGS 11, 836-847).

At the joint maximum, a flexible location draws near some rows, their scale shrinks, and it
draws nearer still, without bound. Integrating the location out adds the log-determinant of
its information to the penalized deviance, and that sum is bounded.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import LinAlgError

from .._pls import DenseCholesky, NormalEquations, Penalties
from .._typing import Array
from .passes import Passes
from .secants import secant_solve
from .tuning import (
    CONVERGED_GAIN,
    LEAST_BEND,
    MAX_HALVINGS,
    MAX_STEPS,
    RESTRICTED_GAIN,
    SECANT_PAIRS,
)


@dataclass(frozen=True)
class Point:
    """The criterion, and equations whose score holds the log-determinant's slope."""

    value: float
    equations: NormalEquations
    tilt: Array  # Minus half of that slope.

    @property
    def coefficients(self) -> Array:
        return self.equations.quadratic.base

    @property
    def downhill(self) -> Array:
        """Minus half the gradient."""
        equations = self.equations
        return equations.quadratic.score - equations.penalties.times(
            equations.weights, self.coefficients
        )


@dataclass(frozen=True)
class RestrictedScale:
    passes: Passes
    penalties: Penalties
    log_alpha: Array

    def at(self, coefficients: Array, ceiling: float = np.inf) -> Point | None:
        """Return the point, unless it is invalid or its value is above ``ceiling``."""
        passes, penalties, weights = (
            self.passes,
            self.penalties,
            self.penalties.weights(self.log_alpha),
        )
        quadratic = passes.quadratic(coefficients, passes.loss.information)
        if not np.isfinite(quadratic.loss):
            return None
        own = slice(np.searchsorted(passes.coordinates.kept, passes.coordinates.design.size))
        try:
            factor = DenseCholesky(penalties.added_to(quadratic.gram, weights)[own, own])
            value = (
                quadratic.loss + penalties.value(weights, coefficients) + factor.log_determinant
            )
            if value > ceiling:
                return None
            covariance = np.zeros_like(quadratic.gram)
            covariance[own, own] = factor.inverse
            tilt = passes.trace_gradient(coefficients, covariance, passes.loss.information) / -2
            tilted = replace(quadratic, score=quadratic.score + tilt)
            return Point(value, NormalEquations(tilted, penalties, self.log_alpha), tilt)
        except LinAlgError:
            return None

    def minimum(self, here: Point) -> tuple[Point, bool]:
        """Take scoring steps, corrected by a few secants, and tell if they converged."""
        secants: list[tuple[Array, Array]] = []
        for _ in range(MAX_STEPS):
            step = secant_solve(here.equations.respond, secants, here.downhill)
            if (gain := float(step @ here.downhill)) < RESTRICTED_GAIN:
                break
            for halvings in range(MAX_HALVINGS):
                ceiling = here.value - gain / 2**halvings / 100 + 1e-14 * abs(here.value)
                if there := self.at(here.coefficients + step / 2**halvings, ceiling):
                    break
            else:
                break
            move, change = (
                there.coefficients - here.coefficients,
                here.downhill - there.downhill,
            )
            # Where the objective is not convex, what the secants have learned no longer holds.
            expected = np.square(here.equations.factor.root_times(move)).sum()
            is_convex = move @ change > LEAST_BEND * expected
            secants = [*secants, (move, change)][-SECANT_PAIRS:] if is_convex else []
            here = there
        return here, gain < CONVERGED_GAIN
