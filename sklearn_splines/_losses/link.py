"""From the linear predictors to the prediction."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._typing import Array

# Central differences at this step are good to about 1e-8.
STEP = 1e-4


class Link(ABC):
    """The inverse link of a loss, which may have several predictors."""

    mean_range: tuple[float, float] = -np.inf, np.inf
    # Whether predictions are in y's unit, and can grow without bound.
    is_unbounded: bool = True
    has_scale: bool = False  # Whether the second predictor is the log of a scale.
    has_thresholds: bool = False  # Whether the intercept stands for one of some thresholds.

    @abstractmethod
    def mean(self, eta: Array) -> Array:
        """Return the prediction on the response scale."""

    @property
    def prediction_range(self) -> tuple[float, float]:
        """That of the mean, or the user's bounds, which a response may exceed."""
        return self.mean_range

    @property
    def readout(self) -> Array:
        """The vector that takes the predictors to the link scale, or one for each class."""
        return np.ones(1)

    def impossible_means(self, eta: Array) -> str | None:
        """Return a warning if some predictors stand for no mean within the range."""
        return None

    def to_interval_scale(self, eta: Array) -> Array:
        """Return the prediction on a scale where its posterior is about normal."""
        return eta[:, 0]

    def from_interval_scale(self, values: Array) -> Array:
        return self.mean(values.reshape(-1, 1)).reshape(values.shape)

    def step_size(self, eta: Array) -> Array:
        """Return changes in ``eta`` that are small enough for finite differences."""
        return np.full_like(eta, STEP)

    def slopes(self, function: Callable[[Array], Array], eta: Array) -> Array:
        """Differentiate a row-wise function, with the predictors along a new last axis.

        Central differences spare each loss its third derivatives.
        """
        steps, slopes = self.step_size(eta), []
        for k, direction in enumerate(np.eye(eta.shape[1])):
            change = function(eta + steps * direction) - function(eta - steps * direction)
            slopes.append((change.T / (2 * steps[:, k])).T)
        return np.stack(slopes, axis=-1)

    def prediction_slopes(self, prediction: Callable[[Array], Array], eta: Array) -> Array:
        """Differentiate the prediction, on the response scale or on the interval scale."""
        return self.slopes(prediction, eta)
