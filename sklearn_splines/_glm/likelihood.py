"""What the iteration needs to know of a distribution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._typing import Array


def share_explained(deviance: float, null_deviance: float) -> float:
    return float(max(1 - deviance / null_deviance, 0)) if null_deviance > 0 else 0.0


class Likelihood(ABC):
    """A loss for rows of weight one, with linear predictors ``eta`` of shape (n, q)."""

    n_outputs: int = 1
    # Whether each linear predictor has lambdas of its own, or all share theirs.
    separate_penalties: bool = False
    # Whether the observed information is the expected one.
    is_canonical: bool = False
    # Whether it is never negative. If it can be, so can its determinant come near zero
    # by chance, and the Laplace approximation takes the expected one instead.
    is_concave: bool = False
    has_known_dispersion: bool = True
    # Whether responses on the edge of their range can send the fit to infinity.
    can_separate: bool = True
    # Whether an effect of one on the link scale means the same whatever y's unit.
    is_scale_free: bool = True
    # Whether `sample` draws the mean of several observations when the dispersion is small.
    samples_means: bool = False
    # Whether a row of weight k is k observations, of which one at a time is left out.
    weights_are_counts: bool = True

    @abstractmethod
    def deviance(self, y: Array, eta: Array) -> Array:
        """Return each row's deviance, which is infinite where ``eta`` is invalid."""

    @abstractmethod
    def score(self, y: Array, eta: Array) -> Array:
        """Return minus half the deviance's gradient, shape (n, q)."""

    @abstractmethod
    def information(self, y: Array, eta: Array) -> Array:
        """Return half the deviance's expected Hessian, shape (n, q, q)."""

    @abstractmethod
    def mean(self, eta: Array) -> Array:
        """Return the prediction on the response scale."""

    def statistics(self, y: Array) -> Array:
        """Return the columns whose means `start` needs."""
        return y[:, None]

    @abstractmethod
    def start(self, means: Array) -> Array:
        """Return a constant ``eta`` from which to iterate."""

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        """Draw one response for each row."""
        raise NotImplementedError

    def curvature(self, y: Array, eta: Array) -> Array:
        """Return half the deviance's observed Hessian."""
        if self.is_canonical:
            return self.information(y, eta)
        hessian = -self.slopes(lambda moved: self.score(y, moved), eta)
        return (hessian + hessian.transpose(0, 2, 1)) / 2

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        """Return the share of the null deviance that a fit explains."""
        return share_explained(deviance, null_deviance)

    def step_size(self, eta: Array) -> Array:
        """Return changes in ``eta`` that are small for this distribution."""
        return np.full_like(eta, 1e-4)

    def slopes(self, function: Callable[[Array], Array], eta: Array) -> Array:
        """Differentiate a row-wise function, with the predictors along a new last axis.

        Central differences, good to about 1e-8, spare each family its third derivatives.
        """
        steps, slopes = self.step_size(eta), []
        for k, direction in enumerate(np.eye(self.n_outputs)):
            change = function(eta + steps * direction) - function(eta - steps * direction)
            slopes.append((change.T / (2 * steps[:, k])).T)
        return np.stack(slopes, axis=-1)
