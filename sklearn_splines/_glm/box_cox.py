"""The likelihood of the LMS method (Green and Silverman 1994, section 6.7)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from .._state import saved_as
from .._typing import Array
from .likelihood import Likelihood

PREDICTORS = ("median", "spread", "power")
_RIDGE = np.array([0.0, 0.0, 1e-5])  # Settles the power where y does not vary at all.
_OFFSET = 20.0  # Keeps the deviance positive, as the criteria expect.


@saved_as("box cox")
@dataclass(frozen=True)
class BoxCox(Likelihood):
    """``((y / M) ** L - 1) / (L S)`` is standard normal, for ``eta = (log M, log S, L)``."""

    smallest_spread: float = 1e-4

    n_outputs = 3
    separate_penalties = True
    can_separate = False

    def _parts(self, y: Array, eta: Array) -> tuple[Array, Array, Array, Array]:
        log_ratio, power = np.log(y) - eta[:, 0], eta[:, 2]
        spread = self.spread(eta)
        return log_ratio, spread, power, log_ratio * exprel(power * log_ratio) / spread

    def _excess(self, eta: Array) -> Array:
        """Return how far the predictors are outside generous limits.

        The likelihood is unbounded where the median passes through a lone row, and flat
        in the power when y has few values. So the deviance rises as this excess cubed.
        """
        lower = [-np.inf, np.log(self.smallest_spread), -4.0]
        return eta - np.clip(eta, lower, [np.inf, np.log(5.0), 4.0])

    def spread(self, eta: Array) -> Array:
        return np.exp(np.clip(eta[:, 1], -100, 100))

    def z_score(self, y: Array, eta: Array) -> Array:
        return self._parts(y, eta)[3]

    def quantile(self, eta: Array, z: Array) -> Array:
        """Return the responses with the given z-scores, one row of ``z`` for each row.

        A power moves one tail of the normal outside the positive numbers. Quantiles
        there are put at the edge, so that they stay finite and in order.
        """
        scaled = self.spread(eta)[:, None] * z
        power = np.where(abs(eta[:, 2:]) < 1e-12, 1e-12, eta[:, 2:])
        log_ratio = np.log1p(np.maximum(power * scaled, -1 + 1e-8)) / power
        return np.exp(np.clip(eta[:, :1] + log_ratio, -700, 700))

    def mean(self, eta: Array) -> Array:
        return np.exp(np.clip(eta[:, 0], -700, 700))

    def deviance(self, y: Array, eta: Array) -> Array:
        log_ratio, spread, power, z = self._parts(y, eta)
        wall = (abs(self._excess(eta)) ** 3).sum(axis=1) + eta**2 @ _RIDGE
        return z**2 + 2 * np.log(spread) - 2 * power * log_ratio + wall + _OFFSET

    def score(self, y: Array, eta: Array) -> Array:
        log_ratio, spread, power, z = self._parts(y, eta)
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
        spread, power = self.spread(eta), eta[:, 2]
        matrix = np.empty((len(y), 3, 3))
        matrix[:, 0, 0] = 1 / spread**2 + 2 * power**2
        matrix[:, 1, 1] = 2
        matrix[:, 2, 2] = 7 * spread**2 / 4
        matrix[:, 0, 1] = matrix[:, 1, 0] = 2 * power
        matrix[:, 0, 2] = matrix[:, 2, 0] = -1 / 2
        # Their term here is of higher order, and could make the matrix indefinite.
        matrix[:, 1, 2] = matrix[:, 2, 1] = 0
        return matrix + (3 * abs(self._excess(eta)) + _RIDGE)[:, :, None] * np.eye(3)

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        """There is no saturated model, so return the R squared of the likelihood ratio."""
        return float(-np.expm1(min(deviance - null_deviance, 0) / total_weight))

    def step_size(self, eta: Array) -> Array:
        steps = super().step_size(eta)
        steps[:, 0] *= np.minimum(self.spread(eta), 1)
        return steps

    def statistics(self, y: Array) -> Array:
        return np.column_stack([np.log(y), np.log(y) ** 2])

    def start(self, means: Array) -> Array:
        variance = max(means[1] - means[0] ** 2, 1e-8)
        return np.array([means[0], np.log(variance) / 2, 0.0])

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return self.quantile(eta, rng.standard_normal((len(eta), 1)))[:, 0]
