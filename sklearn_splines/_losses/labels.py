"""The likelihoods of class labels: two classes under any link, or more under the logit."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import helmert
from scipy.special import expit, log_softmax, logsumexp, softmax

from .._data import Dataset
from .._pls import Fit, Problem
from .._typing import Array
from .binomial import Binomial
from .iterative_fit import IterativeFit
from .likelihood import Likelihood
from .loss import LOSSES
from .tuning import EVENTS_PER_COLUMN


class Labels(Likelihood):
    """A loss whose y is the position of each row's class."""

    known_dispersion = 1.0
    weights_are_counts = True
    samples_means = False
    can_separate = True
    is_unbounded = False

    @abstractmethod
    def log_probabilities(self, eta: Array) -> Array:
        """Return shape (rows, classes)."""

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        # With one or two columns, the textbook fit is kept for as long as it exists.
        if n_linear > 2:
            (counts,) = data.reduce(lambda rows: (rows.weight @ self.statistics(rows.y),))
            rarest = min(counts.min(), data.total_weight - counts.max())
            if rarest < EVENTS_PER_COLUMN * n_linear:
                return True
        return super().lacks_information(data, n_linear, unpenalized)

    def separates(self, fit: Fit) -> bool:
        return fit.rss < fit.edf

    def _is_separated(self, fit: IterativeFit) -> bool:
        # Slopes are pinned down by the rows on the wrong side of the boundary. A small
        # deviance means few of those, which is as bad as having few rows of one class.
        n_slopes = fit.solver.null_dim - self.n_predictors
        return fit.rss < EVENTS_PER_COLUMN * n_slopes or super()._is_separated(fit)

    def prediction_interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        raise ValueError(
            'kind="prediction" has no meaning for a label. Use predict_proba, or '
            'kind="confidence" for an interval around the probability.'
        )


@LOSSES.named("bernoulli")
class Bernoulli(Labels, Binomial):
    """Labels of 0 and 1. Unlike with a proportion, a row of weight k is k observations."""

    is_for_regression = False
    more_dispersed = None

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "binomial", "Link": self.link_name}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return np.zeros(len(y))

    def log_probabilities(self, eta: Array) -> Array:
        return np.column_stack(self.link.log_probabilities(eta[:, 0])[::-1])

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return (rng.random(len(eta)) < self.mean(eta)) * 1.0


@LOSSES.named("multinomial")
@dataclass(frozen=True)
class Multinomial(Labels):
    """The classes' logits sum to zero, and the predictors are orthonormal contrasts.

    A penalty shared by the contrasts is then the summed roughness of all the logits, so
    no class is a reference and the labels' order cannot matter.
    """

    n_classes: int

    is_canonical = is_concave = is_scale_free = True

    @property
    def n_predictors(self) -> int:  # type: ignore[override]
        return self.n_classes - 1

    @cached_property
    def contrasts(self) -> Array:
        """Shape (predictors, classes)."""
        return helmert(self.n_classes)

    @property
    def readout(self) -> Array:
        return self.contrasts

    def log_probabilities(self, eta: Array) -> Array:
        return log_softmax(eta @ self.contrasts, axis=1)

    def to_interval_scale(self, eta: Array) -> Array:
        """Return each class's log odds against the rest."""
        logits = eta @ self.contrasts
        rest = [logsumexp(np.delete(logits, k, axis=1), axis=1) for k in range(self.n_classes)]
        return logits - np.column_stack(rest)

    def from_interval_scale(self, values: Array) -> Array:
        return expit(values)

    def mean(self, eta: Array) -> Array:
        return softmax(eta @ self.contrasts, axis=1)

    def deviance(self, y: Array, eta: Array) -> Array:
        return -2 * self.log_probabilities(eta)[np.arange(len(y)), y.astype(int)]

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return np.zeros(len(y))

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        """Take the classes in their order."""
        chances, classes = self.mean(eta), np.arange(self.n_classes)
        below = (chances * (classes < y[:, None])).sum(axis=1)
        return below, (chances * (classes <= y[:, None])).sum(axis=1)

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "multinomial", "Link": "logit"}

    def log_likelihood(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return -self.deviance(y, eta) / (2 * dispersion)

    def score(self, y: Array, eta: Array) -> Array:
        return (self.statistics(y) - self.mean(eta)) @ self.contrasts.T

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        """Return one for each class, since the contrasts depend on the classes' order."""
        mean = self.mean(eta)
        return (self.statistics(y) - mean) / np.sqrt(mean * (1 - mean))

    def information(self, y: Array, eta: Array) -> Array:
        probabilities = self.mean(eta)
        # Written as a covariance about the mean, it stays semidefinite near certainty.
        centred = self.contrasts - (probabilities @ self.contrasts.T)[:, :, None]
        return (centred * probabilities[:, None, :]) @ centred.transpose(0, 2, 1)

    def statistics(self, y: Array) -> Array:
        return (y[:, None] == np.arange(self.n_classes)) * 1.0

    def start(self, means: Array) -> Array:
        return self.contrasts @ np.log(np.maximum(means, 1e-10))

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        logits = eta @ self.contrasts
        return (logits + rng.gumbel(size=logits.shape)).argmax(axis=1) * 1.0


def label_loss(n_classes: int, link: str) -> Labels:
    if n_classes == 2:
        return Bernoulli(link)
    if link != "logit":
        raise ValueError(
            f"Only binary classification is supported: link={link!r} is for two classes, but y "
            f'has {n_classes}. Use "logit".'
        )
    return Multinomial(n_classes)
