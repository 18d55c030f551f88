"""Least squares, which the kernel solves without any iteration."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from .._pls import Need, Problem, Solver, solver_for
from .._typing import Array
from .link import Link
from .loss import LOSSES, Loss
from .predictive import Predictive
from .response import Response


@LOSSES.named("squared_error")
@dataclass(frozen=True)
class SquaredError(Loss):
    """``known_dispersion`` is the noise variance of a row of mean weight.

    ``bounds`` hold the fit in, and predictions are clipped to them.
    """

    known_dispersion: float | None = None
    bounds: tuple[float, float] | None = None

    supports_curve = True

    @property
    def needs(self) -> Need:  # type: ignore[override]
        return Need.CONSTRAINTS if self.bounds else Need.NOTHING

    def solver(self, problem: Problem) -> Solver:
        return solver_for(replace(problem, bounds=self.bounds) if self.bounds else problem)

    def score(self, y: Array, eta: Array) -> Array:
        return y[:, None] - eta

    def information(self, y: Array, eta: Array) -> Array:
        return np.ones((len(y), 1, 1))

    @property
    def response(self) -> Response:
        return Response("precisions", self.known_dispersion is not None)

    @property
    def link(self) -> Link:
        return _Identity(self.bounds)

    @property
    def predictive(self) -> Predictive:
        return _NormalErrors()


@dataclass(frozen=True)
class _Identity(Link):
    bounds: tuple[float, float] | None

    @property
    def prediction_range(self) -> tuple[float, float]:
        return self.bounds or self.mean_range

    def mean(self, eta: Array) -> Array:
        return eta[:, 0].clip(*self.bounds) if self.bounds else eta[:, 0]

    def prediction_slopes(self, prediction: Callable[[Array], Array], eta: Array) -> Array:
        # The prediction is eta itself. Differences would lose digits on a large y.
        return np.ones_like(eta)


class _NormalErrors(Predictive):
    samples_means = True

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "gaussian", "Link": "identity"}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return np.full(y.shape, np.log(2 * np.pi * dispersion) / -2)

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        below = ndtr((y - eta[:, 0]) / np.sqrt(dispersion))
        return below, below

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.normal(eta[:, 0], np.sqrt(dispersion))

    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        return eta + np.sqrt(variance[:, 0] + dispersion[:, None]) * width * [-1, 1]

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        return y[:, None] - eta

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return y - eta[:, 0]

    pearson_residuals = working_residuals

    def quantile_residuals(
        self, y: Array, eta: Array, dispersion: Array, rng: np.random.Generator
    ) -> Array:
        return (y - eta[:, 0]) / np.sqrt(dispersion)
