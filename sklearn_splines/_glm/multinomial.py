"""The multinomial likelihood, symmetric in its classes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import helmert
from scipy.special import log_softmax, softmax

from .._state import saved_as
from .._typing import Array
from .likelihood import Likelihood


@saved_as("multinomial")
@dataclass(frozen=True)
class Multinomial(Likelihood):
    """The classes' logits sum to zero, and the predictors are orthonormal contrasts.

    A penalty shared by the contrasts is then the summed roughness of all the logits, so
    no class is a reference and the labels' order cannot matter.
    """

    n_classes: int

    is_canonical = is_concave = True

    @property
    def n_outputs(self) -> int:  # type: ignore[override]
        return self.n_classes - 1

    @cached_property
    def contrasts(self) -> Array:
        """Shape (predictors, classes)."""
        return helmert(self.n_classes)

    def mean(self, eta: Array) -> Array:
        return softmax(eta @ self.contrasts, axis=1)

    def deviance(self, y: Array, eta: Array) -> Array:
        log_probabilities = log_softmax(eta @ self.contrasts, axis=1)
        return -2 * log_probabilities[np.arange(len(y)), y.astype(int)]

    def score(self, y: Array, eta: Array) -> Array:
        return (self.statistics(y) - self.mean(eta)) @ self.contrasts.T

    def information(self, y: Array, eta: Array) -> Array:
        probabilities = self.mean(eta)
        # As a covariance about the mean, which stays semidefinite near certainty.
        centred = self.contrasts - (probabilities @ self.contrasts.T)[:, :, None]
        return (centred * probabilities[:, None, :]) @ centred.transpose(0, 2, 1)

    def statistics(self, y: Array) -> Array:
        return (y[:, None] == np.arange(self.n_classes)) * 1.0

    def start(self, means: Array) -> Array:
        return self.contrasts @ np.log(np.maximum(means, 1e-10))

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        logits = eta @ self.contrasts
        return (logits + rng.gumbel(size=logits.shape)).argmax(axis=1) * 1.0
