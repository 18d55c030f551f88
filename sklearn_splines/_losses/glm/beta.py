"""Beta regression, for proportions that are not counts of trials.

The mean has the terms, and the log of the precision is a nuisance parameter.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import digamma

from ..._pls import (
    NormalEquations,
    Problem,
    Quadratic,
    SearchHints,
    Solver,
    derivatives,
    normal_equations,
)
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.nuisance import NuisanceFit, NuisanceLikelihood, NuisanceSolver, one_if_equal
from ..link import STEP
from ..loss import LOSSES, Hyperparameter
from ..predictive import Predictive, likelihood_r2
from ..response import Response
from ..tuning import LARGEST_PRECISION
from .builtin import Beta, beta_log_density
from .mean import GLMLink
from .predictive import GLMPredictive

_MOST = np.log(LARGEST_PRECISION)


def _trigamma(x: Array) -> Array:
    """Use the recurrence and then the series, which is twenty times as fast as SciPy."""
    total = sum(1 / np.square(x + k) for k in range(6))
    u = 1 / (x + 6)
    v = u * u
    return total + u * (
        1 + u / 2 + v * (1 / 6 - v * (1 / 30 - v * (1 / 42 - v * (1 / 30 - v * 5 / 66))))
    )


@LOSSES.named("beta")
@dataclass(frozen=True)
class BetaLoss(NuisanceLikelihood):
    """The deviance is measured from a bound on the density, so it is positive.

    Exact data would send the precision to infinity. Past its limit, the deviance rises as the
    excess cubed.
    """

    link_name: str = "logit"
    nuisance: tuple[float, ...] = field(default=(0.0,), kw_only=True)

    @property
    def family(self) -> Beta:
        return Beta(float(np.exp(self.nuisance[0])))

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:  # type: ignore[override]
        return (Hyperparameter("shape", self.family.shape, is_nuisance=True),)

    def solver(self, problem: Problem) -> Solver:
        return _BetaSolver(problem, self)

    def _parts(self, eta: Array) -> tuple[Array, ...]:
        """Return the mean, one minus it, the precision, and the excess of its log."""
        mean, rest = np.exp(self.link.function.log_probabilities(eta[:, 0]))
        log_shape = one_if_equal(eta[:, 1])
        return mean, rest, np.exp(log_shape), np.maximum(log_shape - _MOST, 0)

    def _deviance(self, y: Array, eta: Array) -> Array:
        mean, rest, shape, excess = self._parts(eta)
        return _MOST - 2 * beta_log_density(y, mean, rest, shape) + excess**3

    def _score(self, y: Array, eta: Array) -> Array:
        mean, rest, shape, excess = self._parts(eta)
        up, down = np.log(y) - digamma(shape * mean), np.log1p(-y) - digamma(shape * rest)
        on_mean = shape * self.link.function.slope(eta[:, 0]) * (up - down)
        on_shape = shape * (mean * up + rest * down + digamma(shape))
        return np.column_stack([on_mean, on_shape - 1.5 * excess**2])

    def _information(self, y: Array, eta: Array, is_observed: bool) -> Array:
        (mean, rest, shape, excess), slope_at = self._parts(eta), self.link.function.slope
        a, b, slope = shape * mean, shape * rest, slope_at(eta[:, 0])
        up, down = _trigamma(a), _trigamma(b)
        own, both = (shape * slope) ** 2 * (up + down), shape * slope * (a * up - b * down)
        other = a**2 * up + b**2 * down - shape**2 * _trigamma(shape) + 3 * excess
        if is_observed:
            on_mean, on_shape = self._score(y, eta).T
            bend = (slope_at(eta[:, 0] + STEP) - slope_at(eta[:, 0] - STEP)) / (2 * STEP)
            own, both = own - on_mean * bend / (slope + 1e-300), both - on_mean
            other = other - on_shape - 1.5 * excess**2
        return np.array([[own, both], [both, other]]).transpose(2, 0, 1)

    def statistics(self, y: Array) -> Array:
        return np.column_stack([y, y**2])

    def start(self, means: Array) -> Array:
        mean, variance = means[0], max(means[1] - means[0] ** 2, 1e-300)
        shape = np.clip(mean * (1 - mean) / variance - 1, 0.1, LARGEST_PRECISION)
        return np.r_[self.link.function(means[:1]), np.log(shape)]

    @property
    def response(self) -> Response:
        return _Proportions("counts")

    @cached_property
    def link(self) -> GLMLink:
        return GLMLink(Beta(), self.link_name)

    @property
    def predictive(self) -> Predictive:
        return _BetaPredictive(self)


class _Proportions(Response):
    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        y, weight = super().read(y, weight)
        if (outside := ((y <= 0) | (y >= 1)) & (weight > 0)).any():
            raise ValueError(
                f"family='beta' needs 0 < y < 1, but y holds {y[outside][0]:g} in row "
                f'{outside.argmax()}. For proportions that can be 0 or 1, use "quasibinomial".'
            )
        return np.where(weight > 0, y, 0.5), weight


class _BetaFit(NuisanceFit):
    def slope_through_coefficients(self, pull: Array) -> Array:
        """The charge on the precision moves with the degrees of freedom."""
        on_precision = self.equations.respond(pull)[self.solver.passes.unknowns[0]]
        return super().slope_through_coefficients(pull) - on_precision / 2 * self._edf_gradient

    @cached_property
    def _edf_gradient(self) -> Array:
        return derivatives(self.equations).edf.gradient


class _BetaSolver(NuisanceSolver):
    """With a penalty, the precision is that of the restricted likelihood.

    The information is nearly proportional to the precision. So integrating the coefficients out
    charges the log of the precision once for each degree of freedom that they use.
    """

    fit_type = _BetaFit
    _charge = 0.0

    def _hints(self) -> SearchHints:
        return replace(super()._hints(), effect_information=np.inf)

    def _adjustment(self) -> Array:
        adjustment = np.zeros(len(self.first.base))
        adjustment[self.passes.unknowns] = -self._charge / 2
        return adjustment

    def _objective(self, quadratic: Quadratic, weights: Array) -> float:
        return super()._objective(quadratic, weights) - 2 * self._adjustment() @ quadratic.base

    def _equations(self, log_alpha: Array) -> NormalEquations:
        equations = super()._equations(log_alpha)
        if not self.penalties.have_contrasts:
            return equations
        self._charge = float(np.clip(equations.edf - 1, 0, self.n_rows - 1))
        adjusted = replace(self._latest, score=self._latest.score + self._adjustment())
        return normal_equations(adjusted, self.penalties, log_alpha)

    def _minimise(self, log_alpha: Array) -> IterativeFit:
        fit = super()._minimise(log_alpha)
        fit.score_adjustment = self._adjustment()
        return fit


class _BetaPredictive(GLMPredictive):
    def __init__(self, loss: BetaLoss) -> None:
        super().__init__(loss.family, loss.link, loss.response)
        self.loss = loss

    def saturated(self, y: Array, dispersion: Array) -> Array:
        """Return what the deviance leaves out of the log density."""
        return (_MOST / 2 - np.log(y) - np.log1p(-y)) / dispersion

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        return likelihood_r2(deviance, null_deviance, total_weight)

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta) / np.sqrt(self.loss.information(y, eta)[:, 0])

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta)[:, 0] / self.loss.information(y, eta)[:, 0, 0]
