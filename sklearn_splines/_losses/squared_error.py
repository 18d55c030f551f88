"""Least squares, which the kernel solves without any iteration."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from .._data import Rows
from .._pls import Need, NoiseModel, Problem, Solver, solver_for
from .._typing import Array
from .loss import LOSSES, Loss


@LOSSES.named("squared_error")
@dataclass(frozen=True)
class SquaredError(Loss):
    """``known_dispersion`` is the noise variance of a row of mean weight.

    ``bounds`` hold the fit in, and predictions are clipped to them.
    """

    known_dispersion: float | None = None
    bounds: tuple[float, float] | None = None

    dispersion_name = "Noise variance"
    dispersion_advice = "Give noise_variance"
    passes_per_fit = 1
    is_canonical = is_concave = True

    @property
    def needs(self) -> Need:  # type: ignore[override]
        return Need.CONSTRAINTS if self.bounds else Need.NOTHING

    @property
    def weights_are_relative(self) -> bool:
        return True

    def deviance(self, y: Array, eta: Array) -> Array:
        return (y - eta[:, 0]) ** 2

    def log_likelihood(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return self.saturated(y, dispersion) - self.deviance(y, eta) / (2 * dispersion)

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return np.full(y.shape, np.log(2 * np.pi * dispersion) / -2)

    def total_saturated(self, rows: Rows, dispersion: float) -> float:
        weight = rows.weight
        return float(np.log(weight).sum() - len(weight) * np.log(2 * np.pi * dispersion)) / 2

    def score(self, y: Array, eta: Array) -> Array:
        return y[:, None] - eta

    def information(self, y: Array, eta: Array) -> Array:
        return np.ones((len(y), 1, 1))

    def solver(self, problem: Problem) -> Solver:
        return solver_for(replace(problem, bounds=self.bounds) if self.bounds else problem)

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "gaussian", "Link": "identity"}

    def mean(self, eta: Array) -> Array:
        return eta[:, 0].clip(*self.bounds) if self.bounds else eta[:, 0]

    def prediction_slopes(self, prediction: Callable[[Array], Array], eta: Array) -> Array:
        # The prediction is eta itself. Differences would lose digits on a large y.
        return np.ones_like(eta)

    def prediction_interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        return eta + np.sqrt(variance[:, 0] + dispersion[:, None]) * width * [-1, 1]

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        below = ndtr((y - eta[:, 0]) / np.sqrt(dispersion))
        return below, below

    def quantile_residuals(
        self, y: Array, eta: Array, dispersion: Array, rng: np.random.Generator
    ) -> Array:
        return (y - eta[:, 0]) / np.sqrt(dispersion)

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return rng.normal(eta[:, 0], np.sqrt(dispersion))

    def resample(
        self,
        X: Array,
        eta: Array,
        weight: Array,
        dispersion: float,
        noise: NoiseModel,
        rng: np.random.Generator,
    ) -> Array:
        y, present = eta[:, 0].copy(), weight > 0
        y[present] += np.sqrt(dispersion / weight[present]) * noise._draw(X[present], rng)
        return y

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        return y - eta[:, 0]

    def require_additive_noise(self, message: str) -> None:
        """Refuse nothing, since the noise is additive."""
