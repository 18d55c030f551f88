"""The deviance of a family under a link (Green and Silverman 1994, chapter 5)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import xlogy

from ..._pls import Curve, Problem, Solver
from ..._typing import Array
from ..irls.curve import CurveIteration
from ..irls.likelihood import Likelihood
from ..irls.separation import EdgeSeparation
from ..loss import LOSSES, Hyperparameter, Loss
from ..predictive import Predictive
from ..response import Response, Weights
from ..separation import Separation
from .family import Family, typical_means
from .mean import GLMLink
from .predictive import GLMPredictive
from .response import GLMResponse, allowed_ends
from .solver import GLMSolver


@LOSSES.named("glm")
@dataclass(frozen=True)
class GLMLoss(Likelihood):
    family: Family
    link_name: str

    _weights_if_known: ClassVar[Weights] = "counts"  # Where the dispersion is known.

    @property
    def known_dispersion(self) -> float | None:  # type: ignore[override]
        return self.family.dispersion

    @cached_property
    def is_canonical(self) -> bool:  # type: ignore[override]
        """The canonical link's inverse has a slope that is proportional to the variance."""
        function, mean = self.link.function, typical_means(self.family)
        ratio = function.slope(function(mean)) / self.family.variance(mean)
        return bool(np.ptp(ratio) < 1e-12 * abs(ratio[0]))

    @property
    def is_concave(self) -> bool:  # type: ignore[override]
        return self.is_canonical or self.link_name in self.family._concave_links

    @property
    def supports_curve(self) -> bool:  # type: ignore[override]
        is_plain = self.is_canonical and self.link.function.is_scale_free
        return is_plain and self.known_dispersion == 1 and not self.link.can_leave_range

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:  # type: ignore[override]
        return self.family._hyperparameters

    def with_hyperparameters(self, values: Array) -> Loss:
        return replace(self, family=self.family._with_hyperparameters(values))

    def solver(self, problem: Problem) -> Solver:
        if not any(isinstance(component, Curve) for component in problem.components):
            return GLMSolver(problem, self, self.family, self.link)
        constant = replace(problem, components=problem.components[:1]).unpenalized()
        return CurveIteration(problem, self, self.solver(constant))

    def deviance(self, y: Array, eta: Array) -> Array:
        deviance, link = self._deviance(y, eta), self.link
        return (
            np.where(link.is_valid(eta), deviance, np.inf) if link.can_leave_range else deviance
        )

    def _deviance(self, y: Array, eta: Array) -> Array:
        return self.family.unit_deviance(y, self.link.mean(eta))

    def score(self, y: Array, eta: Array) -> Array:
        mean = self.link.mean(eta)
        return ((y - mean) / self.family.variance(mean))[:, None] * self.link.function.slope(
            eta
        )

    def information(self, y: Array, eta: Array) -> Array:
        slope, mean = self.link.function.slope(eta[:, 0]), self.link.mean(eta)
        return (slope**2 / self.family.variance(mean))[:, None, None]

    def start(self, means: Array) -> Array:
        low, high = self.family.mean_range
        low = low if self.link_name == "identity" else max(low, 0)
        inside = np.where(
            means <= low, low + 1e-10, np.where(means < high, means, high - 1e-10)
        )
        return self.link.function(inside)

    @property
    def separation(self) -> Separation:
        return EdgeSeparation(self) if any(allowed_ends(self.family)) else Separation()

    @property
    def response(self) -> Response:
        is_known = self.known_dispersion is not None
        weights = self._weights_if_known if is_known else "precisions"
        return GLMResponse(weights, is_known, family=self.family)

    @cached_property
    def link(self) -> GLMLink:
        return GLMLink(self.family, self.link_name)

    @property
    def predictive(self) -> Predictive:
        return GLMPredictive(self.family, self.link, self.response)


class BinomialLoss(GLMLoss):
    """It uses the link's own tails, because one minus a mean near one is all rounding."""

    _weights_if_known: ClassVar[Weights] = "trials"

    def _deviance(self, y: Array, eta: Array) -> Array:
        success, failure = self.link.function.log_probabilities(eta[:, 0])
        deviance: Array = -2 * (y * success + (1 - y) * failure)
        inner = np.flatnonzero((y > 0) & (y < 1))
        deviance[inner] += 2 * (xlogy(y[inner], y[inner]) + xlogy(1 - y[inner], 1 - y[inner]))
        return deviance

    def score(self, y: Array, eta: Array) -> Array:
        up, down = self.link.function.hazards(eta[:, 0])
        return (y * up - (1 - y) * down)[:, None]

    def information(self, y: Array, eta: Array) -> Array:
        up, down = self.link.function.hazards(eta[:, 0])
        return (up * down)[:, None, None]
