"""The distribution of a response, given its linear predictors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._pls import Fit
from .._typing import Array


class Levels(NamedTuple):
    """A column's few distinct values, in order, and how a message names each."""

    feature: int
    values: Array
    names: Sequence[str]


class Predictive(ABC):
    """The likelihood's constants, prediction intervals, draws and residuals of a loss.

    A ``dispersion`` is each row's own: the model's, divided by that row's precision.
    """

    # Whether its dispersion has no likelihood, and so must be estimated by moments.
    is_quasi_likelihood: bool = False
    # Whether `sample` can draw a row of weight k, as the mean of k observations.
    samples_means: bool = False
    # The argument to use when the responses vary more than a known dispersion allows.
    overdispersion_remedy: str | None = None

    @property
    @abstractmethod
    def facts(self) -> dict[str, str]:
        """The distribution and the link, as a summary names them."""

    @abstractmethod
    def saturated(self, y: Array, dispersion: Array) -> Array:
        """Return the log density of y plus half its scaled deviance; NaN if there is none."""

    def likeliest_dispersion(self, fit: Fit) -> float:
        """Return the estimate that goes into the reported likelihood, as in R's ``glm``."""
        return fit.rss / fit.solver.n_rows

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        """Return the share of the null deviance that a fit explains."""
        return float(max(1 - deviance / null_deviance, 0)) if null_deviance > 0 else 0.0

    def concerns(self, fit: Fit) -> list[str]:
        """Return a warning for each way in which it does not suit the fitted data."""
        return []

    def concerns_by_level(self, fit: Fit, columns: Iterable[Levels]) -> list[str]:
        """Return the warnings that can name some levels of these columns as their cause."""
        return []

    @abstractmethod
    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        """Return the chances of a response below y, and of one that is at most y."""

    @abstractmethod
    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        """Draw one response for each row."""

    @abstractmethod
    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        """Return quantiles of a new response, shape (n, 2), each row's from that row alone.

        ``variance`` is the posterior's of ``eta``, and ``width`` the number of standard
        deviations that holds the share ``level``.
        """

    @abstractmethod
    def standardized_scores(self, y: Array, eta: Array) -> Array:
        """Return residuals of mean zero and equal variance, in one column or more."""

    def working_residuals(self, y: Array, eta: Array) -> Array:
        """Return residuals on the link scale."""
        raise ValueError(_SEVERAL_PREDICTORS)

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        """Return residuals in units of the noise, for a dispersion of one."""
        raise ValueError(_SEVERAL_PREDICTORS)

    def quantile_residuals(
        self, y: Array, eta: Array, dispersion: Array, rng: np.random.Generator
    ) -> Array:
        """Return residuals that are standard normal under the model (Dunn and Smyth 1996)."""
        below, at_most = self.probabilities(y, eta, dispersion)
        return ndtri((below + rng.random(len(y)) * (at_most - below)).clip(1e-16, 1 - 1e-16))


_SEVERAL_PREDICTORS = (
    "Leverages and residuals are not defined for multiclass, zero-inflated, LMS or "
    "location-scale fits, which have several predictors for each row. Use quantile_residuals."
)


def likelihood_r2(deviance: float, null_deviance: float, total_weight: float) -> float:
    """Return Cox and Snell's R squared, for a loss with no saturated model."""
    return float(-np.expm1(min(deviance - null_deviance, 0) / total_weight))


def require_one_observation(dispersion: Array) -> None:
    if (dispersion != 1).any():
        raise ValueError(
            "This model's intervals are for one observation, so they take no sample_weight."
        )
