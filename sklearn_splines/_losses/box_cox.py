"""The likelihood of the LMS method (Green and Silverman 1994, section 6.7)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from .._data import Dataset
from .._pls import Fit, Problem, Solver
from .._support import SEE_CHECKS
from .._typing import Array
from .glm.builtin import Gamma
from .glm.loss import GLMLoss
from .irls.fit import IterativeFit
from .irls.likelihood import Likelihood
from .irls.solver import IterativeSolver
from .link import Link
from .loss import LOSSES, Loss, Pilot
from .predictive import Predictive, likelihood_r2, require_one_observation
from .response import Response
from .tuning import ROUGH_SHARE

# Three constants take three observations, and one more is needed to judge them by.
_FEWEST_ROWS = 4
# The spread and the power are held below these. Reference charts stay far inside them.
_LARGEST_SPREAD, _LARGEST_POWER = 5.0, 4.0
# A smaller spread is lost in the rounding of log(y), which is up to 3e-14.
_SMALLEST_SPREAD = 1e-11
# The spread may fall to this share of its overall value. Tables with more than this many
# terms for each row get a higher floor, since their spread collapses more easily.
_SPREAD_SHARE = 1 / 8
# A slight ridge on the power gives it a value even where y does not vary at all.
_RIDGE = np.array([0.0, 0.0, 1e-5])
# The criteria expect a positive deviance. This offset covers twice the log of any spread
# down to 1e-4, and it is raised for smaller ones.
_OFFSET, _OFFSET_SPREAD = 20.0, 1e-4


@LOSSES.named("box_cox")
@dataclass(frozen=True)
class BoxCox(Likelihood):
    """``((y / M) ** L - 1) / (L S)`` is standard normal, for ``eta = (log M, log S, L)``."""

    smallest_spread: float = _OFFSET_SPREAD

    n_predictors = 3
    predictor_names = ("median", "spread", "power")
    known_dispersion = 1.0

    def solver(self, problem: Problem) -> Solver:
        return IterativeSolver(problem, self)

    def initialized(self, data: Dataset, n_terms: int, pilot: Pilot) -> Loss:
        """Set the smallest spread from a gamma fit, whose mean deviance is about its square."""
        if data.total_weight < _FEWEST_ROWS:
            raise ValueError(
                f"A median, a spread and a power need at least {_FEWEST_ROWS} observations, "
                f"got {data.total_weight:g} sample(s). Weights count observations here."
            )
        fit = pilot.rough(GLMLoss(Gamma(), "log"))
        share = np.clip(n_terms / data.n_rows, _SPREAD_SHARE, 1)
        deviance = fit.holdout if share > _SPREAD_SHARE else fit.rss
        spread = np.sqrt(deviance / data.total_weight)
        if share * spread < _SMALLEST_SPREAD:  # The data are exact, so any floor will do.
            return BoxCox()
        return BoxCox(float(min(share * spread, 1)))

    def _excess(self, eta: Array) -> Array:
        """Return how far the predictors are outside generous limits.

        The likelihood is unbounded where the median passes through a lone row, and flat
        in the power when y has few values. So the deviance rises as this excess cubed.
        """
        lower = [-np.inf, np.log(self.smallest_spread), -_LARGEST_POWER]
        return eta - np.clip(eta, lower, [np.inf, np.log(_LARGEST_SPREAD), _LARGEST_POWER])

    def deviance(self, y: Array, eta: Array) -> Array:
        log_ratio, spread, power, z = _parts(y, eta)
        wall = (abs(self._excess(eta)) ** 3).sum(axis=1) + eta**2 @ _RIDGE
        return z**2 + 2 * np.log(spread) - 2 * power * log_ratio + wall + self.offset

    @property
    def offset(self) -> float:
        return _OFFSET + 2 * max(float(np.log(_OFFSET_SPREAD / self.smallest_spread)), 0)

    def score(self, y: Array, eta: Array) -> Array:
        log_ratio, spread, power, z = _parts(y, eta)
        u = power * log_ratio
        safe = np.where(abs(u) < 1e-3, 1.0, u)
        exprel_slope = np.where(
            abs(u) < 1e-3, 1 / 2 + u / 3 + u**2 / 8, (np.exp(safe) - exprel(safe)) / safe
        )
        excess = self._excess(eta)
        wall = 1.5 * excess * abs(excess) + _RIDGE * eta
        return -wall + np.column_stack(
            [
                z * np.exp(u) / spread - power,
                z**2 - 1,
                log_ratio - z * log_ratio**2 * exprel_slope / spread,
            ]
        )

    def information(self, y: Array, eta: Array) -> Array:
        """Return the leading terms in the spread, as Cole and Green's method does.

        The exact expectation for the power is not finite.
        """
        spread, power = spread_of(eta), eta[:, 2]
        matrix = np.empty((len(y), 3, 3))
        matrix[:, 0, 0] = 1 / spread**2 + 2 * power**2
        matrix[:, 1, 1] = 2
        matrix[:, 2, 2] = 7 * spread**2 / 4
        matrix[:, 0, 1] = matrix[:, 1, 0] = 2 * power
        matrix[:, 0, 2] = matrix[:, 2, 0] = -1 / 2
        # Cole and Green's entry for the spread and the power is of higher order. It is left
        # out because it could make the matrix indefinite.
        matrix[:, 1, 2] = matrix[:, 2, 1] = 0
        return matrix + (3 * abs(self._excess(eta)) + _RIDGE)[:, :, None] * np.eye(3)

    def statistics(self, y: Array) -> Array:
        return np.column_stack([np.log(y), np.log(y) ** 2])

    def start(self, means: Array) -> Array:
        variance = max(means[1] - means[0] ** 2, (self.smallest_spread / _SPREAD_SHARE) ** 2)
        return np.array([means[0], np.log(variance) / 2, 0.0])

    @property
    def response(self) -> Response:
        return _PositiveResponse("counts")

    @property
    def link(self) -> Link:
        return _Median()

    @property
    def predictive(self) -> Predictive:
        return _BoxCoxNormal(self)


class _PositiveResponse(Response):
    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        y, weight = super().read(y, weight)
        if (outside := (y <= 0) & (weight > 0)).any():
            raise ValueError(
                f"The Box-Cox transform needs y > 0, but y holds {y[outside][0]:g}."
            )
        return y, weight


class _Median(Link):
    has_scale = True

    def mean(self, eta: Array) -> Array:
        return np.exp(np.clip(eta[:, 0], -700, 700))

    @property
    def readout(self) -> Array:
        return np.array([1.0, 0.0, 0.0])

    def from_interval_scale(self, values: Array) -> Array:
        return np.exp(np.minimum(values, 700))

    def step_size(self, eta: Array) -> Array:
        steps = super().step_size(eta)
        steps[:, 0] *= np.minimum(spread_of(eta), 1)
        return steps


@dataclass(frozen=True)
class _BoxCoxNormal(Predictive):
    loss: BoxCox

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "Box-Cox normal", "Link": "log"}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        """Return what the deviance leaves out of the log density."""
        return ((self.loss.offset - np.log(2 * np.pi)) / 2 - np.log(y)) / dispersion

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        return likelihood_r2(deviance, null_deviance, total_weight)

    def concerns(self, fit: Fit) -> list[str]:
        assert isinstance(fit, IterativeFit)
        is_exact = self.loss == BoxCox()  # Only exact data keep the default limit.
        # In a smooth fit, a spread at its floor is truly small.
        if is_exact or fit.edf < ROUGH_SHARE * fit.solver.data.n_rows:
            return []
        least = self.loss.smallest_spread
        (count,) = fit.sums_over_rows(
            lambda rows, eta: (np.sum((spread_of(eta) < least) & (rows.weight > 0)),)
        )
        if not count:
            return []
        return [
            f"The spread is at its lower limit, {least:.2g}, in {count:,} row(s), so that "
            "limit sets their centiles. Use more rows, fewer terms, or no weights above "
            f"one.{SEE_CHECKS}"
        ]

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        below = ndtr(z_score(y, eta))
        return below, below

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return _response(eta, rng.standard_normal((len(eta), 1)))[:, 0]

    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        """Return the fitted centiles, without the uncertainty of the curves."""
        require_one_observation(dispersion)
        return quantiles(eta, [(1 - level) / 2, (1 + level) / 2])

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return np.log(y) - eta[:, 0]

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        variances = np.einsum("iaa->ia", self.loss.information(y, eta))
        return self.loss.score(y, eta) / np.sqrt(variances)


def spread_of(eta: Array) -> Array:
    return np.exp(np.clip(eta[:, 1], -100, 100))


def _parts(y: Array, eta: Array) -> tuple[Array, Array, Array, Array]:
    log_ratio, power = np.log(y) - eta[:, 0], eta[:, 2]
    spread = spread_of(eta)
    return log_ratio, spread, power, log_ratio * exprel(power * log_ratio) / spread


def z_score(y: Array, eta: Array) -> Array:
    return _parts(y, eta)[3]


def quantiles(eta: Array, probabilities: Any) -> Array:
    """Return shape (rows, probabilities)."""
    return _response(eta, ndtri(probabilities))


def _response(eta: Array, z: Array) -> Array:
    """Return the responses with the given z-scores, one row of ``z`` for each row.

    A power moves one tail of the normal outside the positive numbers. Quantiles
    there are put at the edge, so that they stay finite and in order.
    """
    scaled = spread_of(eta)[:, None] * z
    power = np.where(abs(eta[:, 2:]) < 1e-12, 1e-12, eta[:, 2:])
    log_ratio = np.log1p(np.maximum(power * scaled, -1 + 1e-8)) / power
    return np.exp(np.clip(eta[:, :1] + log_ratio, -700, 700))
