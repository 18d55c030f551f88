"""Counts with excess zeros: a mixture of a count family and a structural zero.

The predictors are the log of the count's mean and the logit of a structural zero. The log of a
negative binomial's shape is a nuisance parameter.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import digamma, expit, gammaln, log_expit, logit, polygamma, xlogy

from ..._data import Dataset, Rows
from ..._pls import Fit, Problem, Solution, Solver
from ..._support import SEE_CHECKS
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.nuisance import NuisanceFit, NuisanceLikelihood, NuisanceSolver, one_if_equal
from ..irls.separation import EdgeSeparation
from ..link import Link
from ..loss import LOSSES, Hyperparameter, Loss, Pilot
from ..predictive import Predictive, require_one_observation
from ..response import Response
from ..separation import Separation
from ..tuning import LOGIT_RIDGE, SHAPE_TERMS, UNKNOWN_LOGIT
from .builtin import SHAPES, NegativeBinomial, Poisson
from .family import Family
from .links import LINKS
from .loss import GLMLoss
from .predictive import GLMPredictive, mixture_quantiles
from .response import GLMResponse


@LOSSES.named("zero_inflated")
@dataclass(frozen=True)
class ZeroInflated(NuisanceLikelihood):
    """With a nuisance parameter the counts are negative binomial, and otherwise Poisson.

    The deviance is measured from a Poisson count that fits each row exactly. A slight ridge
    keeps the logit finite where there are no excess zeros, and the shape has a cubic wall.
    """

    n_predictors = 2
    predictor_names = ("count", "zero")

    @property
    def family(self) -> Family:
        return NegativeBinomial(float(np.exp(self.nuisance[0]))) if self.nuisance else Poisson()

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:  # type: ignore[override]
        shapes = np.exp(self.nuisance).tolist()
        return tuple(Hyperparameter("shape", each, is_nuisance=True) for each in shapes)

    def solver(self, problem: Problem) -> Solver:
        return _Solver(problem, self)

    def initialized(self, data: Dataset, n_terms: int, pilot: Pilot) -> Loss:
        zeros, others = data.reduce(lambda r: (r.weight @ (r.y == 0), r.weight @ (r.y > 0)))
        if not others:
            raise ValueError("All of y is zero, so the two kinds of zero cannot be told apart.")
        if not zeros:
            raise ValueError(
                "y has no zeros at all, so it has no excess of them. Leave out zero_terms."
            )
        return self

    def _counts(self, eta: Array) -> _PoissonCounts:
        mean = LINKS["log"].mean(eta[:, 0])
        return (
            _SpreadCounts(mean, one_if_equal(eta[:, 2]))
            if self.nuisance
            else _PoissonCounts(mean)
        )

    def _deviance(self, y: Array, eta: Array) -> Array:
        counts = self._counts(eta)
        logs = counts.log_chance(y) + log_expit(-eta[:, 1])
        logs = np.where(y > 0, logs, np.logaddexp(logs, log_expit(eta[:, 1])))
        return -2 * logs + LOGIT_RIDGE * eta[:, 1] ** 2 + abs(counts.excess) ** 3

    def _score(self, y: Array, eta: Array) -> Array:
        counts = self._counts(eta)
        structural = (y == 0) * expit(eta[:, 1] - counts.log_zero)
        score = counts.score(y) * (1 - structural)
        score[1] = structural - expit(eta[:, 1]) - LOGIT_RIDGE * eta[:, 1]
        score[2:] -= 1.5 * counts.excess * abs(counts.excess)
        return score.T

    def _information(self, y: Array, eta: Array, is_observed: bool) -> Array:
        """It is the information if each zero's kind were known, less what is lost with that."""
        counts, chance, rest = self._counts(eta), expit(eta[:, 1]), expit(-eta[:, 1])
        odds = eta[:, 1] - counts.log_zero  # That a zero is structural.
        if is_observed:
            structural = (y == 0) * expit(odds)
            matrix = counts.curvature(y) * (1 - structural)
        else:
            structural, matrix = chance, counts.information() * rest
        matrix[1, 1] = chance * rest + LOGIT_RIDGE
        lost = counts.score(0 * y)
        lost[1] = -1
        matrix -= lost * lost[:, None] * (structural * expit(-odds))
        if len(matrix) > 2 and not is_observed:  # The shape's series is cut short.
            (a, b, u), (_, c, v) = matrix[:2]
            least = (c * u**2 - 2 * b * u * v + a * v**2) / np.maximum(a * c - b**2, 1e-300)
            matrix[2, 2] = np.maximum(matrix[2, 2], least) + LOGIT_RIDGE
        matrix[2:, 2:] += 3 * abs(counts.excess)
        return matrix.transpose(2, 0, 1)

    def statistics(self, y: Array) -> Array:
        return np.column_stack([y, y > 0])

    def start(self, means: Array) -> Array:
        """Take half of the zeros to be structural."""
        chance = np.clip((1 - means[1]) / 2, 1e-3, 0.5)
        log_mean = np.log(max(means[0], 1e-10) / (1 - chance))
        return np.r_[log_mean, logit(chance), np.zeros(len(self.nuisance))]

    @property
    def separation(self) -> Separation:
        return EdgeSeparation(GLMLoss(Poisson(), "log"))

    @property
    def response(self) -> Response:
        return _WholeCounts("counts", family=self.family)

    @property
    def link(self) -> Link:
        return _OverallMean()

    @property
    def predictive(self) -> Predictive:
        return _Predictive(self)


@dataclass(frozen=True)
class _PoissonCounts:
    """The derivatives have a place for the logit too, in their first axes."""

    mean: Array
    excess: Array = field(default_factory=lambda: np.zeros(()), init=False)

    @property
    def log_zero(self) -> Array:
        return -self.mean

    def log_chance(self, y: Array) -> Array:
        return y - self.mean - xlogy(y, y / self.mean)

    def score(self, y: Array) -> Array:
        return np.array([y - self.mean, 0 * y])

    def information(self) -> Array:
        return np.diag([1.0, 0.0])[:, :, None] * self.mean

    def curvature(self, y: Array) -> Array:
        return self.information()


@dataclass(frozen=True)
class _SpreadCounts(_PoissonCounts):
    """The negative binomial."""

    log_shape: Array

    def __post_init__(self) -> None:
        excess = self.log_shape - np.clip(self.log_shape, *np.log(SHAPES))
        object.__setattr__(self, "excess", excess)

    @cached_property
    def shape(self) -> Array:
        return np.exp(self.log_shape.clip(-50, 50))

    @cached_property
    def log_zero(self) -> Array:
        return -self.shape * np.log1p(self.mean / self.shape)

    def _rise(self, function: Callable[[Any], Array], y: Array) -> Array:
        """Return how far a function rises from the shape to the shape plus y."""
        values, position = (
            np.unique(y, return_inverse=True) if len(self.shape) == 1 else (y, slice(None))
        )
        return (function(self.shape + values) - function(self.shape))[position]

    def log_chance(self, y: Array) -> Array:
        ratio = y * (self.mean + self.shape) / self.mean
        return self._rise(gammaln, y) + self.log_zero + y - xlogy(y, ratio)

    def score(self, y: Array) -> Array:
        k = self.shape
        on_mean = k * (y - self.mean) / (k + self.mean)
        return np.array([on_mean, 0 * y, k * self._rise(digamma, y) + self.log_zero - on_mean])

    def information(self) -> Array:
        """The shape's is the series of Fisher (1941, Annals of Eugenics 11, 182-187)."""
        k, j = self.shape, np.arange(1, SHAPE_TERMS + 1)[:, None]
        share, matrix = self.mean / (k + self.mean), np.zeros((3, 3, len(self.mean)))
        terms = k * np.cumprod(j / (k + j), axis=0) / (j + 1)
        matrix[0, 0], matrix[2, 2] = k * share, share**2 * polyval(share, terms, tensor=False)
        return matrix

    def curvature(self, y: Array) -> Array:
        k, (on_mean, _, on_shape) = self.shape, self.score(y)
        share, matrix = self.mean / (k + self.mean), np.zeros((3, 3, len(y)))
        matrix[0, 0] = (y + k) * share * (1 - share)
        matrix[0, 2] = matrix[2, 0] = -on_mean * share
        bend = k**2 * self._rise(lambda x: polygamma(1, x), y)
        matrix[2, 2] = -on_shape - bend - k * share - on_mean * (1 - share)
        return matrix


class _Fit(NuisanceFit):
    def solution(self) -> Solution:
        """With nothing penalized, the covariance is that of the observed information."""
        equations = self.expected if self.solver.penalties.have_contrasts else self.equations
        return self.solver.coordinates.solution(self.coefficients, equations)


class _Solver(NuisanceSolver):
    fit_type = _Fit


class _WholeCounts(GLMResponse):
    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        y, weight = super().read(y, weight)
        if (is_part := (y % 1 != 0) & (weight > 0)).any():
            raise ValueError(
                f"zero_terms needs whole counts, but y holds {y[is_part][0]:g} in row "
                f'{is_part.argmax()}. For rates give an offset, and for amounts use "tweedie".'
            )
        return np.where(weight > 0, y, 0.0), weight


class _OverallMean(Link):
    mean_range = 0.0, np.inf

    @property
    def readout(self) -> Array:
        return np.array([1.0, 0.0])

    def mean(self, eta: Array) -> Array:
        return self.from_interval_scale(self.to_interval_scale(eta))

    def to_interval_scale(self, eta: Array) -> Array:
        return eta[:, 0] + log_expit(-eta[:, 1])

    def from_interval_scale(self, values: Array) -> Array:
        return LINKS["log"].mean(values)


class _Predictive(GLMPredictive):
    """The inherited ``family`` and ``link`` are the count's."""

    def __init__(self, loss: ZeroInflated) -> None:
        super().__init__(loss.family, GLMLoss(loss.family, "log").link, loss.response)
        self.loss, self.samples_means = loss, False
        self.overdispersion_remedy = None if loss.nuisance else 'family="negative_binomial"'

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": f"zero-inflated {super().facts['Family']}", "Link": "log"}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return Poisson()._saturated(y, np.ones(1)) / dispersion

    def _scatter(self, y: Array, eta: Array) -> tuple[Array, Array]:
        """Only the positive counts tell of the Poisson's variance."""
        rate = self.link.mean(eta).clip(1e-6)
        mean = rate / -np.expm1(-rate)
        variance = mean * (1 + rate - mean)
        return (y > 0) * variance, (y > 0) * (y - mean) ** 2 / variance

    def concerns(self, fit: Fit) -> list[str]:
        assert isinstance(fit, IterativeFit)

        def n_unknown(rows: Rows, eta: Array, variances: Array) -> tuple[Any]:
            is_unknown = variances[:, 1, 1] > np.maximum(UNKNOWN_LOGIT, abs(eta[:, 1])) ** 2
            return (np.count_nonzero(is_unknown * rows.weight),)

        passes = fit.solver.passes
        (count,) = passes.sums_with_variances(fit.coefficients, fit.expected.inverse, n_unknown)
        concern = (
            f"The data do not determine the logit of a structural zero in {count:,} row(s), "
            f"since they have no excess zeros or only zeros. Use fewer zero_terms.{SEE_CHECKS}"
        )
        return super().concerns(fit) + [concern] * bool(count)

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        below, at_most = super().probabilities(y, eta, dispersion)
        chance = expit(eta[:, 1])
        return (y > 0) * (chance + (1 - chance) * below), chance + (1 - chance) * at_most

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return super().sample(eta, dispersion, rng) * (rng.random(len(eta)) > expit(eta[:, 1]))

    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        require_one_observation(dispersion)
        posterior = eta[:, 0], variance[:, 0, 0], dispersion
        return mixture_quantiles(
            self.family, self.link, *posterior, (1 - level) / 2, expit(eta[:, 1])
        )

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta) / np.sqrt(
            np.einsum("iaa->ia", self.loss.information(y, eta))
        )

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta)[:, 0] / (self.loss.information(y, eta)[:, 0, 0] + 1e-300)

    pearson_residuals = Predictive.pearson_residuals
